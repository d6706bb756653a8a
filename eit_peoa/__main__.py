"""`python -m eit_peoa`."""

from .cli import script

script()
