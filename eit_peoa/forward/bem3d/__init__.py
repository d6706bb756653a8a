"""Ellipsoids and rods in a three-dimensional body, by boundary elements."""
