"""The Philippine Eagle Optimization Algorithm (Enriquez, Mendoza and Velasco, IEEE Access 10, 2022)."""

from .driver import peoa
from .pareto import peoa_pareto
from .settings import Settings

__all__ = ["Settings", "peoa", "peoa_pareto"]
