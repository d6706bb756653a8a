"""Methods that give a conductivity everywhere, one file each."""
