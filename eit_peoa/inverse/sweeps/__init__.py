"""Shapes with a spectrum each, from one frame at several frequencies."""
