"""Cheap first guesses of where the inclusions are."""

from collections.abc import Sequence

import numpy as np

from ...forward.materials import polarisation
from ...geometry import polygons
from ...geometry.clearance import project_to_feasible, walls_of
from ...geometry.rim import Rim
from ...geometry.shapes import Ellipse, Shape, ellipse_with, smooth_like
from ..constants import CONSTANTS
from ..noise.likelihood import Problem
from .priors import strength
from .quick_image import one_step


class Peaks:
    """The extremes of a quick linear image."""

    def __init__(self, problem: Problem) -> None:
        self.rim, self.points = problem.model.rim, problem.model.grid[0]
        self.image = problem.likelihood.standing.patches.heights(self.points) @ one_step(problem)

    def circles(self, count: int) -> list[Shape]:
        radius, points = self.rim.radius, self.points
        room = self.rim.depth(points) / radius
        height = np.abs(self.image) * (room > min(0.12, room.max() / 2))
        circles: list[Shape] = []
        for _ in range(count):
            peak = height.argmax()
            diameter, contrast = (
                radius * np.clip(1.5 * room[peak], 0.05, 0.3),
                8.0 ** np.copysign(1, self.image[peak]),
            )
            circles.append(Ellipse(contrast, points[peak], (diameter, 0.99 * diameter)))
            distances = np.linalg.norm(points - points[peak], axis=1) / radius
            height = height * -np.expm1(-((distances / 0.45) ** 4))
        return circles


def splits(shapes: Sequence[Shape]) -> list[list[Shape]]:
    """For each of the two largest ellipses, all of them with that one cut in two."""
    ellipses = sorted((Ellipse.starts(shape)[0] for shape in shapes), key=lambda ellipse: -ellipse.area)
    guesses: list[list[Shape]] = []
    for index, whole in enumerate(ellipses[:2]):
        (a, b), along = whole.axes, np.array([np.cos(whole.angle), np.sin(whole.angle)])
        centers = [tuple(whole.center + side * 0.27 * a * along) for side in (-1, 1)]
        halves = [Ellipse(whole.conductivity, center, (0.4 * a, 0.8 * b), whole.angle) for center in centers]
        guesses.append([*ellipses[:index], *ellipses[index + 1 :], *halves])
    return guesses


def diffuse(shapes: Sequence[Shape], rim: Rim) -> list[int]:
    """Those so large and of so little contrast that each may be several objects, seen as one."""
    return [
        index
        for index, shape in enumerate(shapes)
        if abs(polarisation(shape.conductivity)) < CONSTANTS.diffuse
        and strength(shape) > CONSTANTS.diffuse_strength * rim.radius**2
    ]


def lobes(shapes: Sequence[Shape], index: int) -> list[list[Shape]]:
    """All as ellipses, with one shape replaced by two of high contrast: on its axis, or in its lobes."""
    whole, others = shapes[index], [Ellipse.starts(s)[0] for k, s in enumerate(shapes) if k != index]
    contrast, diameter = 12.0 ** np.sign(whole.conductivity - 1), np.sqrt(2 * strength(whole) / np.pi)
    arms = whole.outline(48) - whole.centroid
    lengths = np.linalg.norm(arms, axis=1)
    first = arms[lengths.argmax()]
    second = arms[(lengths * np.linalg.norm(arms - first, axis=1)).argmax()]
    across = 0.8 * first[::-1] * (1, -1)
    return [
        [
            *others,
            *(Ellipse(contrast, tuple(whole.centroid + arm), (diameter, 0.99 * diameter)) for arm in pair),
        ]
        for pair in (
            (0.6 * first, 0.55 * second),
            (0.7 * first, -0.25 * first),
            (0.5 * across, -0.5 * across),
        )
    ]


def merged(one: Shape, other: Shape) -> Shape:
    """A free outline with the area and the moments of the two together."""
    areas = np.array([one.area, other.area])
    centroids, spreads = map(np.array, zip(*(polygons.moments(shape.outline()) for shape in (one, other))))
    center = np.average(centroids, axis=0, weights=areas)
    apart = (centroids - center)[:, :, None] * (centroids - center)[:, None, :]
    spread, larger = np.average(spreads + apart, axis=0, weights=areas), (one, other)[areas.argmax()]
    whole = ellipse_with(larger.conductivity, center, spread, areas.sum())
    return smooth_like(whole, CONSTANTS.rich_harmonics, [one.outline(), other.outline()])


def made_feasible(ellipses: Sequence[Shape], rim: Rim) -> list[Shape]:
    """The ellipses, moved and shrunk so that none crosses the rim or an earlier one."""
    flock = np.array([[[ellipse.conductivity, *ellipse.parameters] for ellipse in ellipses]])
    project_to_feasible(
        flock, walls_of(rim, []), 2 * CONSTANTS.gap * rim.radius, CONSTANTS.least_axis * rim.radius
    )
    return [Ellipse(c, (x, y), (a, b), angle) for c, x, y, a, b, angle in flock[0].tolist()]
