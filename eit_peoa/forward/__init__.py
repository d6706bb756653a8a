"""The models that predict voltages, and simulation."""
