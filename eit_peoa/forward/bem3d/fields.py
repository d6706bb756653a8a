"""The homogeneous body's potentials on a grid, and between its points by cubics."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from ..._base import Array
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


# From the powers of t to the weights of Lagrange's cubic through t = 0, 1, 2 and 3.
_LAGRANGE = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))


def _cubic(values: Array, places: Array) -> Array:
    sizes, count = np.array(values.shape[:3]), len(places)
    places = np.nan_to_num(places).clip(0, sizes - 1)
    first = (places.astype(np.int32) - 1).clip(0, sizes - 4)
    t = (places - first).T[:, :, None]
    x, y, z = _LAGRANGE[0] + t * (_LAGRANGE[1] + t * (_LAGRANGE[2] + t * _LAGRANGE[3]))
    weights = (x[:, :, None] * y[:, None]).reshape(count, 16, 1) * z[:, None]
    strides = np.array([sizes[1] * sizes[2], sizes[2], 1], dtype=np.int32)
    corners = (first @ strides).astype(np.int32)[:, None] + strides @ np.indices((4, 4, 4), np.int32).reshape(
        3, -1
    )
    rows = np.arange(0, 64 * count + 1, 64, dtype=np.int32)
    return csr_array((weights.ravel(), corners.ravel(), rows), (count, sizes.prod())) @ values.reshape(
        -1, values.shape[3]
    )
