"""Draws from the posterior of the shapes, their number and their kinds."""
