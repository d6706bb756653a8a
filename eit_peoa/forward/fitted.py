"""P2 on a mesh that follows the outlines: the source of synthetic data. No fit uses it."""

from collections.abc import Sequence

import numpy as np

from .._base import Array
from ..geometry import polygons
from ..geometry.mesher import Mesher, Resolution, divide_outline
from ..geometry.rim import Rim
from ..geometry.shapes import DENSE, Shape
from .laminate import laminate
from .system import System

TRUTH = Resolution(0.03, 0.01, 0.0003, outline=0.01, edge_share=0.01)


def fitted_transfer(rim: Rim, shapes: Sequence[Shape], impedances: Array) -> Array:
    """For a background of 1: conductivities are contrasts, and impedances are times the background."""
    outlines = []
    for shape in shapes:
        dense = shape.outline(DENSE)
        positions = divide_outline(dense, TRUTH.outline * rim.radius, rim.radius)
        outlines.append(_with_area(polygons.along(dense, positions), shape.area))
    system = System(Mesher(rim, TRUTH).following(outlines), 2)
    tensors = laminate(system.triangles, outlines, [shape.conductivity for shape in shapes], 1.0)
    return system.solve(tensors, system.contact_matrices(impedances)).transfer


def _with_area(outline: Array, area: float) -> Array:
    """Push each corner out by the bulge that its chords cut off, then make the area exact."""
    turns, chords = polygons.turns(outline), polygons.following(outline) - np.roll(outline, 1, axis=0)
    bulge = np.where(np.abs(turns) < 0.3, turns, 0)[:, None] * chords[:, ::-1] * (1, -1) / 24
    outline = outline + bulge
    center = outline.mean(axis=0)
    return center + (outline - center) * np.sqrt(area / polygons.signed_area(outline))
