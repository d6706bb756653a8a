"""The mesh at whose nodes an image is given."""

from functools import lru_cache

import numpy as np
import skfem

from ..._base import Array
from ...geometry.domain import Domain
from ...geometry.mesher import Mesher, Resolution
from ...geometry.tetrahedra import extruded
from ...geometry.vessel import Shell

FLAT = Resolution(0.06, 0.055, 0.05, smoothing=2)
TALL = Resolution(0.14, 0.14, 0.14, edge_share=1.0, smoothing=2)


@lru_cache(maxsize=2)
def image_mesh(domain: Domain) -> skfem.Mesh:
    vessel = domain._vessel
    plan = Mesher(domain.rim, TALL if vessel else FLAT).mesh().mesh
    if not vessel:
        return plan
    layers = 2 * int(np.clip(round(vessel.depth / (2.4 * TALL.interior * domain.rim.radius)), 1, 8))
    points, cells = extruded(plan, np.linspace(vessel.bottom, vessel.top, layers + 1))
    if isinstance(vessel, Shell):
        cells = cells[vessel.walls(points[cells].mean(axis=1))[0][:, 0] > 0]
    used, cells = np.unique(cells, return_inverse=True)
    return skfem.MeshTet(points[used].T.copy(), cells.reshape(-1, 4).T.copy())


def node_measures(mesh: skfem.Mesh) -> Array:
    """The area or the volume that each node stands for."""
    corners = mesh.p[:, mesh.t].T
    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / (2 if mesh.dim() == 2 else 6)
    return np.bincount(mesh.t.ravel(), np.tile(sizes, len(mesh.t))) / len(mesh.t)
