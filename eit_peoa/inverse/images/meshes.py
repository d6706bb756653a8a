"""The mesh at whose nodes an image is given."""

from functools import lru_cache

import numpy as np
import skfem

from ...geometry.domain import Domain
from ...geometry.mesher import Mesher, Resolution
from ...geometry.tetrahedra import extruded
from ...geometry.vessel import Shell

FLAT = Resolution(0.07, 0.06, 0.05, smoothing=2)
TALL = 0.13  # edge length in a tall tank, in radii


@lru_cache(maxsize=2)
def image_mesh(domain: Domain) -> skfem.Mesh:
    vessel = domain._vessel
    if not vessel:
        return Mesher(domain.rim, FLAT).mesh().mesh
    if isinstance(vessel, Shell):
        return vessel.mesh
    plan = Mesher(domain.rim, Resolution(TALL, TALL, TALL, edge_share=1.0, smoothing=2)).mesh().mesh
    layers = 2 * int(np.clip(round(vessel.depth / (2 * TALL * domain.rim.radius)), 1, 12))
    points, cells = extruded(plan, np.linspace(vessel.bottom, vessel.top, layers + 1))
    return skfem.MeshTet(points.T.copy(), cells.T.copy())
