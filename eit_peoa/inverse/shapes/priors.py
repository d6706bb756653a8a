"""What is expected of inclusions: bounds, room, and a mild taste for compact shapes of high contrast."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..._base import Array, InputError
from ...experiment.setup import Bounds
from ...geometry import polygons
from ...geometry.rim import Rim
from ...geometry.shapes import Ellipse, Shape, Smooth

CONTRAST = 1e3  # voltages cannot tell a greater one from metal, or its inverse from plastic
LEAST_AXIS = 0.01  # in radii
GAP = 0.01  # between an inclusion and the rim or another inclusion, in radii
ELONGATION = 0.6  # standard deviation of the log of the aspect ratio
RAGGEDNESS = 0.6  # of the squared perimeter's excess over a circle's
WEAKNESS = 0.35  # of 1 - |polarisation|


def polarisation(contrast: float | Array) -> Array:
    """From -1 for an insulator to 1 for a metal. Voltages are nearly linear in it."""
    return np.tanh(np.log(contrast) / 2)


def strength(shape: Shape) -> float:
    """The area of metal or plastic that would change distant voltages as much."""
    return float(shape.area * abs(polarisation(shape.conductivity)))


def contrast_of(polarised: float) -> float:
    return float((1 + polarised) / (1 - polarised))


def ellipse_box(bounds: Bounds, rim: Rim, background: float) -> Array:
    """Rows contrast, x, y, a, b; columns least and greatest."""
    contrast = (
        (1 / CONTRAST, CONTRAST)
        if bounds.conductivity is None
        else np.divide(bounds.conductivity, background)
    )
    axes = bounds.axes or (LEAST_AXIS * rim.radius, np.ptp(rim.box, axis=1).max())
    box = np.array([contrast, bounds.x or rim.box[0], bounds.y or rim.box[1], axes, axes], dtype=float)
    box[1:3] = box[1:3].clip(rim.box[:, :1], rim.box[:, 1:])
    if np.any(box[1:3, 0] == box[1:3, 1]):
        raise InputError("the setup's bounds on x and y lie outside the domain")
    return box


def parameter_box(shape: Shape, box: Array, radius: float) -> Array:
    """The same for a shape's polarisation and parameters. Shapes not built on an ellipse are unbounded."""
    limits = np.tile([-np.inf, np.inf], (1 + len(shape.parameters), 1))
    limits[0] = polarisation(box[0])
    if isinstance(shape, Ellipse | Smooth):
        limits[1:5] = box[1:]
        limits[3:5, 0] = limits[3:5, 0].clip(min=min(LEAST_AXIS * radius, box[3, 1] / 2))
    return limits


def crowding(outlines: Sequence[Array], rim: Rim) -> Array:
    """How far each outline presses on the rim, then each pair on one another, in gaps."""
    gap = GAP * rim.radius
    depths = [-rim.depth(outline) for outline in outlines]
    for one, other in combinations(outlines, 2):
        pairs = ((one, other), (other, one))
        depths.append(np.concatenate([polygons.depth_inside(polygons.segments_of(a), b) for a, b in pairs]))
    return np.array([np.linalg.norm(np.maximum(depth / gap + 1, 0)) for depth in depths])


def oddness(outline: Array, contrast: float) -> Array:
    """In standard deviations, how far a shape is from a round piece of metal or plastic."""
    (xx, xy), (_, yy) = polygons.moments(outline)[1]
    stretch = np.array([xx - yy, 2 * xy]) / (xx + yy)
    size = min(float(np.hypot(*stretch)), 1 - 1e-9)
    perimeter = np.linalg.norm(polygons.following(outline) - outline, axis=1).sum()
    excess = perimeter**2 / (4 * np.pi * abs(polygons.signed_area(outline)))
    elongation = stretch * np.arctanh(size) / max(size, 1e-12) / ELONGATION
    return np.array([*elongation, np.log(excess) / RAGGEDNESS, (1 - abs(polarisation(contrast))) / WEAKNESS])
