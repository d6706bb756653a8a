"""The empty tall tank's potentials on a grid, and between its points by cubics."""

from collections.abc import Callable

import numpy as np

from ..._base import Array
from ..._compiled import kernel
from ...geometry.solid import Solid

SPACING = 0.055  # in radii
MOST_VALUES = 12_000_000


class FieldGrid:
    """`potentials` gives (plan points, heights, electrodes), and must go on smoothly a little past
    the walls.
    """

    def __init__(self, solid: Solid, potentials: Callable[[Array, Array], Array]) -> None:
        box = np.vstack([solid.plan.box, [solid.bottom, solid.top]])
        sizes = np.ptp(box, axis=1)
        self.spacing = max(
            SPACING * solid.plan.radius, float(sizes.prod() * len(solid.z) / MOST_VALUES) ** (1 / 3)
        )
        counts = np.ceil(sizes / self.spacing).astype(int) + 3
        self.origin = box.mean(axis=1) - self.spacing * (counts - 1) / 2
        x, y, z = (first + self.spacing * np.arange(count) for first, count in zip(self.origin, counts))
        plan = np.stack(np.meshgrid(x, y, indexing="ij"), axis=2).reshape(-1, 2)
        near = solid.plan.depth(plan) > -2.9 * self.spacing
        values = np.zeros((len(plan), len(z), len(solid.z)))
        values[near] = potentials(plan[near], z)
        self._values = values.reshape(*counts, -1)

    def __call__(self, points: Array) -> Array:
        """(*points, electrodes)."""
        places = (points.reshape(-1, 3) - self.origin) / self.spacing
        return _cubic(self._values, places).reshape(*points.shape[:-1], -1)

    def gradients(self, points: Array) -> Array:
        """(points, axes, electrodes)."""
        steps = 0.2 * self.spacing * np.eye(3)
        return (self(points[:, None] + steps) - self(points[:, None] - steps)) / (0.4 * self.spacing)


@kernel
def _cubic(values: Array, places: Array) -> Array:
    found, weights, first = np.zeros((len(places), values.shape[3])), np.empty((3, 4)), np.empty(3, np.int64)
    for p in range(len(places)):
        for axis in range(3):
            place = min(places[p, axis], values.shape[axis] - 1.0) if places[p, axis] > 0 else 0.0
            first[axis] = min(max(int(place) - 1, 0), values.shape[axis] - 4)
            t = place - first[axis]
            weights[axis, 0], weights[axis, 1] = (1 - t) * (2 - t) * (3 - t) / 6, t * (2 - t) * (3 - t) / 2
            weights[axis, 2], weights[axis, 3] = t * (t - 1) * (3 - t) / 2, t * (t - 1) * (t - 2) / 6
        row = found[p]
        for i in range(4):
            for j in range(4):
                for k in range(4):
                    weight, corner = (
                        weights[0, i] * weights[1, j] * weights[2, k],
                        values[first[0] + i, first[1] + j, first[2] + k],
                    )
                    for e in range(len(row)):
                        row[e] += weight * corner[e]
    return found
