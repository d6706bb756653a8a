"""What is expected of inclusions: bounds, room, and a mild taste for compact shapes of high contrast."""

from math import atanh, hypot, log, pi

import numpy as np

from ..._base import Array, InputError
from ..._compiled import kernel
from ...data.setup import Bounds
from ...forward.materials import polarisation
from ...geometry import polygons
from ...geometry.rim import Rim
from ...geometry.shapes import Ellipse, Shape, Smooth
from ..constants import CONSTANTS


def strength(shape: Shape) -> float:
    """The area of metal or plastic that would change distant voltages as much."""
    return float(shape.area * abs(polarisation(shape.conductivity)))


def ellipse_box(bounds: Bounds, rim: Rim, background: float) -> Array:
    """Rows contrast, x, y, a, b; columns least and greatest."""
    widest = 1 / CONSTANTS.contrast, CONSTANTS.contrast
    contrast = widest if bounds.conductivity is None else np.divide(bounds.conductivity, background)
    axes = bounds.axes or (CONSTANTS.least_axis * rim.radius, np.ptp(rim.box, axis=1).max())
    box = np.array([contrast, bounds.x or rim.box[0], bounds.y or rim.box[1], axes, axes], dtype=float)
    box[1:3] = box[1:3].clip(rim.box[:, :1], rim.box[:, 1:])
    if np.any(box[1:3, 0] == box[1:3, 1]):
        raise InputError("the setup's bounds on x and y lie outside the domain")
    return box


def parameter_box(shape: Shape, box: Array, radius: float) -> Array:
    """The same for a shape's polarisation and parameters. Shapes not built on an ellipse are unbounded."""
    limits = np.full((1 + len(shape.parameters), 2), (-np.inf, np.inf))
    limits[0] = (box[0] - 1) / (box[0] + 1)
    if isinstance(shape, Ellipse | Smooth):
        limits[1:5] = box[1:]
        limits[3:5, 0] = max(box[3, 0], min(CONSTANTS.least_axis * radius, box[3, 1] / 2))
    return limits


def rim_crowding(outline: Array, motions: Array, rim: Rim) -> tuple[float, Array]:
    """How far an outline presses on the rim, in gaps, and the gradient for these `motions` of its points."""
    gap = CONSTANTS.gap * rim.radius
    pressing = np.maximum(1 - rim.depth(outline) / gap, 0)
    size = float(np.linalg.norm(pressing)) + 1e-300
    return size, -np.tensordot(motions, pressing[:, None] * rim.inward(outline)) / (gap * size)


def pair_crowding(outlines: tuple[Array, Array], gap: float) -> tuple[float, list[Array]]:
    """The same for two outlines, with its gradient by each one's points."""
    squares, forces = 1e-300, [np.zeros_like(outline) for outline in outlines]
    for mover, obstacle in ((0, 1), (1, 0)):
        points, segments = outlines[mover], polygons.segments_of(outlines[obstacle])
        depth, places = polygons.nearest(segments, points)
        pressing = np.maximum(1 + depth / gap, 0)
        force = (points - polygons.points_at(segments, places)) * (pressing / (gap * depth + 1e-300))[:, None]
        forces[mover] += force
        corner, share = places.astype(int), (places % 1)[:, None]
        np.add.at(forces[obstacle], corner, (share - 1) * force)
        np.add.at(forces[obstacle], (corner + 1) % len(segments), -share * force)
        squares += pressing @ pressing
    return squares**0.5, [force / squares**0.5 for force in forces]


def oddness(outline: Array, motions: Array) -> Array:
    """In standard deviations, how far an outline is from round: two numbers of elongation, and raggedness.

    The first column holds those, and the others their derivatives for each of the `motions`.
    """
    return _oddness(outline - outline[0], motions) / _WIDTHS


_WIDTHS = np.array([[CONSTANTS.elongation], [CONSTANTS.elongation], [CONSTANTS.raggedness]])


@kernel
def _moment_rates(outline: Array, motion: Array) -> Array:
    """Of the integrals of 1, x, y, xx, xy and yy, by Hadamard's formula; then of the perimeter."""
    rates = np.zeros(7)
    for i in range(len(outline)):
        dx, dy = outline[i, 0] - outline[i - 1, 0], outline[i, 1] - outline[i - 1, 1]
        du, dv = motion[i, 0] - motion[i - 1, 0], motion[i, 1] - motion[i - 1, 1]
        for t, weight in ((0.0, 1 / 6), (0.5, 2 / 3), (1.0, 1 / 6)):  # Simpson's rule is exact here
            x, y = outline[i - 1, 0] + t * dx, outline[i - 1, 1] + t * dy
            flux = weight * ((motion[i - 1, 0] + t * du) * dy - (motion[i - 1, 1] + t * dv) * dx)
            for k, value in enumerate((1.0, x, y, x * x, x * y, y * y)):
                rates[k] += flux * value
        rates[6] += (dx * du + dy * dv) / (hypot(dx, dy) + 1e-300)
    return rates


@kernel
def _oddness(outline: Array, motions: Array) -> Array:
    # By Euler's theorem each moment follows from its own rate under a dilation.
    area, x, y, xx, xy, yy, length = _moment_rates(outline, outline) / np.array([2, 3, 3, 4, 4, 4, 1])
    x, y = x / area, y / area
    trace = xx + yy - area * (x * x + y * y)
    u, v = (xx - yy - area * (x * x - y * y)) / trace, 2 * (xy - area * x * y) / trace
    size = min(max(hypot(u, v), 1e-6), 1 - 1e-9)
    stretch = atanh(size) / size
    bend = (1 / (1 - size**2) - stretch) / size**2
    rows = np.empty((3, 1 + len(motions)))
    rows[:, 0] = u * stretch, v * stretch, log(length**2 / (4 * pi * abs(area)))
    for k in range(len(motions)):
        da, dx, dy, dxx, dxy, dyy, dlength = _moment_rates(outline, motions[k])
        dxx, dyy = dxx - 2 * x * dx + x * x * da, dyy - 2 * y * dy + y * y * da
        dxy += x * y * da - x * dy - y * dx
        du, dv = (dxx - dyy - u * (dxx + dyy)) / trace, (2 * dxy - v * (dxx + dyy)) / trace
        outward = bend * (u * du + v * dv)
        rows[:, 1 + k] = (
            stretch * du + u * outward,
            stretch * dv + v * outward,
            2 * dlength / length - da / area,
        )
    return rows


def radius_of(outline: Array) -> float:
    return float(np.sqrt(abs(polygons.signed_area(outline)) / np.pi))
