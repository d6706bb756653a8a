"""The model of a tall tank, with ellipsoids and rods. It answers as the flat tank's interface model does."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from ..._base import Array
from ...geometry import polygons
from ...geometry.clearance import clearances
from ...geometry.ellipsoid import Ellipsoid, gap_between, reach
from ...geometry.quadrature import nodes_needed, quadrature
from ...geometry.shapes import Shape
from ...geometry.solid import Prism, Solid
from ..bem2d.model import OUTLINE, ROUGH, Accuracy, Parameters, by_tank, empty_tank
from .ellipsoids import Ellipsoids, harmonics
from .fields import FieldGrid
from .meshed import EmptyMesh
from .prism import EmptyPrism, Waves
from .rods import Rods

GRID = 0.085  # spacing of the points at which fields are sampled, in radii
ROD_WAVES, FIELD_WAVES = (
    (24.0, 20),
    (45.0, 120),
)  # the greatest wavenumber over the radius, and the most modes


@lru_cache(maxsize=2)
def empty_prism(prism: Prism) -> EmptyPrism:
    return EmptyPrism(prism)


class BoundaryElements3D:
    """The fields inside are those for the contact `impedances`, each times the background: they
    hardly matter.
    """

    def __init__(self, solid: Solid, impedances: Array) -> None:
        self.solid, self.rim, self._impedances = solid, solid.plan, impedances
        self._empty = empty_prism(solid) if isinstance(solid, Prism) else EmptyMesh(solid, impedances)
        self.electrodes, self.areas, self.widths = self._empty.electrodes, solid.areas, np.sqrt(solid.areas)

    def solve(
        self, parameters: Parameters, accuracy: Accuracy, like: "Prediction3D | None" = None
    ) -> "Prediction3D":
        return Prediction3D(self, parameters, accuracy, like)

    def _waves(self, greatest: float, most: int) -> Waves:
        assert isinstance(self._empty, EmptyPrism)
        return self._empty.waves(self._impedances, greatest / self.rim.radius, most)

    @cached_property
    def waves(self) -> Waves:
        return self._waves(*ROD_WAVES)

    @cached_property
    def potentials(self) -> FieldGrid:
        if isinstance(self._empty, EmptyMesh):
            return FieldGrid(self.solid, self._empty.potentials)
        waves = self._waves(*FIELD_WAVES)
        return FieldGrid(
            self.solid,
            lambda plan, z: waves.upright(z).T @ waves.in_plan(polygons.as_complex(plan)).swapaxes(0, 1),
        )

    def lattice(self, spacing: float, margin: float = 0.0) -> Array:
        """The points of a cubic grid that are in the water, or within `margin` of it."""
        solid, plan = self.solid, self.rim.grid(spacing)
        layers = max(round(solid.depth / spacing), 1)
        z = (solid.bottom + solid.top) / 2 + spacing * (np.arange(layers) - (layers - 1) / 2)
        points = np.column_stack([plan.repeat(layers, axis=0), np.tile(z, len(plan))])
        return points[
            (solid.walls(points)[0].min(axis=1) > -margin) & (self.rim.depth(points[:, :2]) > -margin)
        ]

    @cached_property
    def grid(self) -> tuple[Array, float]:
        """Points that fill the tank evenly, and the volume that each stands for."""
        spacing = GRID * self.rim.radius * max(1, self.solid.depth / self.rim.radius / 3) ** (1 / 3)
        points = self.lattice(spacing)
        layers = max(round(self.solid.depth / spacing), 1)
        return points, spacing**2 * self.solid.depth / layers

    def fields(self, parameters: Parameters, points: Array) -> Array:
        return self.potentials.gradients(points) / np.sqrt(parameters.background)


def wall_gap(body: Ellipsoid, solid: Solid) -> float:
    distances, normals = solid.walls(np.array([body.center]))
    return float(min(np.min(distances - reach(body, normals)), solid.plan.depth(body.outline(OUTLINE)).min()))


def solid_gaps(shapes: Sequence[Shape], solid: Solid) -> Array:
    """As `clearances`, but ellipsoids may pass above one another."""
    gaps = clearances(
        [np.ascontiguousarray(shape.outline(OUTLINE), dtype=float) for shape in shapes], solid.plan
    )
    bodies = [(index, shape) for index, shape in enumerate(shapes) if isinstance(shape, Ellipsoid)]
    for index, body in bodies:
        gaps[index, index] = wall_gap(body, solid)
    for (i, one), (j, other) in combinations(bodies, 2):
        gaps[i, j] = gaps[j, i] = max(gaps[i, j], gap_between(one, other))
    return gaps


class Prediction3D:
    """Ellipsoids meet the field that the rods have bent; the rods' derivatives leave that out."""

    def __init__(
        self,
        model: BoundaryElements3D,
        parameters: Parameters,
        accuracy: Accuracy,
        like: "Prediction3D | None",
    ) -> None:
        self.model, self.unit, self.shapes = model, 1 / parameters.background, parameters.shapes
        self.contacts, transfer = empty_tank(model.electrodes, parameters, accuracy)
        self.outlines = [np.ascontiguousarray(shape.outline(OUTLINE), dtype=float) for shape in self.shapes]
        self.gaps = solid_gaps(self.shapes, model.solid)
        rods = [index for index, shape in enumerate(self.shapes) if not isinstance(shape, Ellipsoid)]
        bodies = [shape for shape in self.shapes if isinstance(shape, Ellipsoid)]
        self.modes, self.counts = self._resolution(rods, accuracy) if rods else (0, [])
        if like:
            self.modes, self.counts = max(self.modes, like.modes), list(map(max, self.counts, like.counts))
        rules = [quadrature(self.shapes[index], count) for index, count in zip(rods, self.counts)]
        self._rods = Rods(model.waves, self.modes, rules) if rods else None
        self._bodies = None
        if bodies:
            basis = harmonics(2, 7) if accuracy is ROUGH else harmonics(4, 11)
            self._bodies = Ellipsoids(
                bodies, basis, model.solid, model.potentials, self._rods.scattered if self._rods else None
            )
        self.change = self.unit * sum(
            (part.change for part in (self._rods, self._bodies) if part), 0 * transfer
        )
        self.transfer = self.unit * transfer + self.change

    def _resolution(self, rods: list[int], accuracy: Accuracy) -> tuple[int, list[int]]:
        gaps, radius = self.gaps[np.ix_(rods, rods)], self.model.rim.radius
        tolerance, shallowest = max(accuracy.tolerance, 1e-3), max(gaps.diagonal().min(), 0.05 * radius)
        # A mode's share of the change falls as exp(-2 k distance).
        modes = np.count_nonzero(2 * self.model.waves.wavenumbers * shallowest < 1 - np.log(tolerance))
        gaps = gaps + 0.03 * radius * np.eye(len(rods))
        needed = (
            nodes_needed(self.shapes[i], self.outlines[i], gap, tolerance)
            for i, gap in zip(rods, gaps.min(axis=0))
        )
        return max(int(modes), 2), [int(np.clip(count, 16, min(accuracy.most_nodes, 64))) for count in needed]

    def by_shapes(self) -> list[Array]:
        rods, bodies = (iter(part.derivatives() if part else []) for part in (self._rods, self._bodies))
        return [self.unit * next(bodies if isinstance(shape, Ellipsoid) else rods) for shape in self.shapes]

    def by_tank(self, directions: Array) -> Array:
        shunts = self.contacts.shunted(self.contacts.mixed)
        return by_tank(self.contacts, directions, (shunts, shunts), self.unit, self.transfer)
