"""Figures. Each `plot_` function draws on `ax`, or on a new pyplot figure, and returns the axes."""

from .conductivity import plot_comparison, plot_conductivity, plot_tank
from .fit import plot_convergence, plot_residual
from .views import plot_views

__all__ = [
    "plot_comparison",
    "plot_conductivity",
    "plot_convergence",
    "plot_residual",
    "plot_tank",
    "plot_views",
]
