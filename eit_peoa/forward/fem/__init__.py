"""The Complete Electrode Model by finite elements."""
