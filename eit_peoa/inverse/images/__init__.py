"""Methods that give a conductivity at every place. Each is a function of a `Problem`."""
