"""Overlapping bumps of conductivity that cover the tank: the unknowns of uneven water, and of a
quick image.
"""

import numpy as np
from scipy.spatial import KDTree

from ..._base import Array
from ...forward.interface import InterfaceModel, Parameters
from ...forward.protocol import Protocol
from ..constants import CONSTANTS


class Patches:
    """`columns` say how each measurement moves with each bump's height in the log conductivity."""

    def __init__(self, model: InterfaceModel, parameters: Parameters, protocol: Protocol) -> None:
        rim, (points, volume) = model.rim, model.grid
        self.spacing = CONSTANTS.patch * rim.radius
        grid = rim.grid(self.spacing)
        self.centers = grid[rim.depth(grid) > -0.3 * self.spacing]
        fields = model.fields(parameters, points)
        roots = np.sqrt(volume * self.heights(points))
        self.columns = np.empty((len(protocol), len(self.centers)), order="F")
        for patch, near in enumerate(KDTree(points).query_ball_point(self.centers, 2.2 * self.spacing)):
            weighted = (fields[near] * roots[near, patch, None, None]).reshape(-1, protocol.electrodes)
            self.columns[:, patch] = protocol.read(-(weighted.T @ weighted))

    def heights(self, points: Array) -> Array:
        """(points, patches): Gaussians that sum to about 1."""
        squares = (
            np.sum(points**2, axis=1)[:, None] + np.sum(self.centers**2, axis=1) - 2 * points @ self.centers.T
        )
        return np.exp(-(squares / self.spacing**2).clip(0, 50)) / np.pi ** (points.shape[1] / 2)
