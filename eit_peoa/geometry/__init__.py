"""Shapes, domains with their electrodes, and meshers. No physics."""
