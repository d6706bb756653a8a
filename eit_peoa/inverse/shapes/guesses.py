"""Shapes for a local fit to start from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base import Array
from ...forward.materials import polarisation
from ...geometry.ellipsoid import Ellipsoid, ball
from ...geometry.region import Region
from ...geometry.shapes import Ellipse, Shape
from .constraints import MARGIN


def strength(shape: Shape) -> float:
    """The area of metal or plastic that would change distant voltages as much."""
    return float(shape.area * abs(polarisation(shape.conductivity)))


def round_shape(contrast: float, center: Array, radius: float) -> Shape:
    """A disk or a rod for a centre with two coordinates, and a ball for one with three."""
    if len(center) == 3:
        return ball(float(contrast), center, radius)
    return Ellipse(float(contrast), tuple(center), (2 * radius, 2 * radius))


def plain(shape: Shape) -> Ellipse | Ellipsoid:
    return shape if isinstance(shape, Ellipsoid) else Ellipse.starts(shape)[0]


def with_room(shapes: Sequence[Shape], region: Region) -> list[Shape] | None:
    """Those that cross the boundary or each other are made plain and shrunk. None if that does not help."""
    shapes = list(shapes)
    for _ in range(12):
        crowded = region.gaps(shapes).min(axis=0, initial=np.inf) < MARGIN * region.radius / 2
        if not crowded.any():
            return shapes
        for index in np.flatnonzero(crowded):
            shape: Any = plain(shapes[index])
            shapes[index] = replace(shape, axes=tuple(0.8 * np.array(shape.axes)))
    return None


def split(shape: Shape, count: int, turn: float = 0.0) -> list[Shape]:
    """Round objects of high contrast that are together as strong. The first is `turn` from the long axis."""
    shadow, center = Ellipse.starts(shape)[0], np.array(plain(shape).center)
    contrast, radius = 12.0 ** np.sign(shape.conductivity - 1), np.sqrt(strength(shape) / (count * np.pi))
    half_axes = np.maximum(0.3 * np.array(shadow.axes), 1.1 * radius / np.sin(np.pi / count))
    angles = turn + 2 * np.pi * np.arange(count) / count
    arms = np.exp(1j * shadow.angle) * (half_axes[0] * np.cos(angles) + 1j * half_axes[1] * np.sin(angles))
    return [round_shape(contrast, center + [arm.real, arm.imag, 0][: len(center)], radius) for arm in arms]


def other_heights(shape: Shape, region: Region) -> Iterator[Shape]:
    """A rod for a body, and its mirror image in the electrodes; for a rod, a body near their height."""
    if not region.holds(Ellipsoid):
        return
    radius, middle = np.sqrt(shape.area / np.pi), region.middle[2]
    if not isinstance(shape, Ellipsoid):
        yield round_shape(shape.conductivity, np.append(shape.centroid, middle + radius), 1.4 * radius)
        return
    yield round_shape(shape.conductivity, shape.centroid, radius / 1.4)
    mirrored = np.append(shape.centroid, 2 * middle - shape.center[2])
    if region.mirrored_height(shape) is None and region.depth(mirrored[None])[0] > 0:
        yield round_shape(shape.conductivity, mirrored, radius)


def alike(shapes: Sequence[Shape], others: Sequence[Shape], distance: float) -> bool:
    """Whether each of `shapes` has one among `others` that is as near as this, and of the same sign."""
    known = [(other.conductivity > 1, other.centroid) for other in others]
    for shape in shapes:
        conducts, here = shape.conductivity > 1, shape.centroid
        if not any(conducts == theirs and np.linalg.norm(here - there) < distance for theirs, there in known):
            return False
    return True
