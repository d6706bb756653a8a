"""Protocols, and the models that predict voltages."""
