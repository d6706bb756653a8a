"""Choosing currents and electrodes before there is a measurement."""
