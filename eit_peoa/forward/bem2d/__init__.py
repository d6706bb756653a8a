"""Uniform inclusions in a flat body, by boundary elements."""
