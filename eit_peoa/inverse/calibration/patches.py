"""Overlapping bumps of conductivity that cover the tank: the unknowns of uneven water, and of
linear images.
"""

import numpy as np
from scipy.spatial import KDTree

from ..._base import Array
from ...experiment.tank import Model
from ...forward.interface import Parameters
from ...forward.protocol import Protocol


class Patches:
    """`columns` say how each measurement moves with each bump's height in the log conductivity."""

    def __init__(
        self, model: Model, parameters: Parameters, protocol: Protocol, gains: Array, spacing: float
    ) -> None:
        """`spacing` is in radii, for a flat tank. A tall one's grows to keep their number within bounds."""
        (points, volume), self.spacing = model.grid, spacing * model.rim.radius
        if points.shape[1] == 3:
            self.spacing = max(1.5 * self.spacing, (volume * len(points) * spacing**2 / 14) ** (1 / 3))
        self.centers = model.lattice(self.spacing, 0.3 * self.spacing)
        fields = model.fields(parameters, points)
        self.columns = np.empty((len(protocol), len(self.centers)), order="F")
        self.measures = np.empty(len(self.centers))  # the area or the volume of each
        for patch, near in enumerate(KDTree(points).query_ball_point(self.centers, 2.2 * self.spacing)):
            roots = np.sqrt(volume * self._bumps(np.sum((points[near] - self.centers[patch]) ** 2, axis=1)))
            self.measures[patch] = roots @ roots
            weighted = (fields[near] * roots[:, None, None]).reshape(-1, protocol.electrodes)
            self.columns[:, patch] = gains * protocol.read(-(weighted.T @ weighted))

    def _bumps(self, squares: Array) -> Array:
        return np.exp(-(squares / self.spacing**2).clip(0, 50)) / np.pi ** (self.centers.shape[1] / 2)

    def heights(self, points: Array) -> Array:
        """(points, patches): Gaussians that sum to about 1."""
        return self._bumps(
            np.sum(points**2, axis=1)[:, None] + np.sum(self.centers**2, axis=1) - 2 * points @ self.centers.T
        )
