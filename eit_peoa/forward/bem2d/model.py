"""The interface model of a flat tank: the transfer matrix for shapes, water and contacts, in the
tank's units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._base import Array
from ...geometry.clearance import clearances
from ...geometry.quadrature import nodes_needed, quadrature
from ...geometry.rim import Rim
from ...geometry.shapes import Shape
from .batch import EllipseBatch
from .green import Bases, Contacts, Electrodes, Green
from .single_layer import SingleLayer

OUTLINE = 48  # points at which outlines are held apart
GRID = 0.05  # spacing of the points at which fields are sampled, in radii


@dataclass(frozen=True)
class Parameters:
    """What a fit moves. A shape's `conductivity` is here its contrast with the background."""

    shapes: Sequence[Shape]
    background: float
    contacts: Array


@dataclass(frozen=True)
class Accuracy:
    tolerance: float  # of the change that the shapes make
    most_nodes: int  # on one outline
    coarsest: int  # of the bases of sources
    # The Green's function is kept for impedances on a grid of this step in their logarithm, and the empty
    # tank is corrected to first order. Water that drifts then costs no factorisation.
    contact_step: float


ROUGH = Accuracy(1e-2, 32, 0, 0.1)
FAIR = Accuracy(1e-3, 96, 0, 0.05)
FINE = Accuracy(3e-5, 192, 2, 0.004)


class BoundaryElements2D:
    solid = None  # which only a tall tank has

    def __init__(self, rim: Rim, depth: float = 1.0) -> None:
        self.rim, self.depth, self.bases = rim, depth, Bases(rim)
        self.widths = rim.widths
        self.areas = rim.widths * depth

    def solve(
        self, parameters: Parameters, accuracy: Accuracy, like: "Prediction | None" = None
    ) -> "Prediction":
        """No coarser than `like`, so that a fit does not step to and fro between two resolutions."""
        return Prediction(self, parameters, accuracy, like)

    def batch(self, parameters: Parameters, precise: bool = False) -> EllipseBatch:
        """For ellipses beside the parameters' own shapes."""
        fixed = self.solve(parameters, ROUGH)
        green = _green(self, int(precise), fixed.contacts)
        return EllipseBatch(green, fixed.rules, 24 if precise else 12, fixed.unit)

    def lattice(self, spacing: float, margin: float = 0.0) -> Array:
        """The points of a square grid that are in the water, or within `margin` of it."""
        points = self.rim.grid(spacing)
        return points[self.rim.depth(points) > -margin]

    @cached_property
    def grid(self) -> tuple[Array, float]:
        """Points that fill the tank evenly, and the area that each stands for."""
        return self.lattice(GRID * self.rim.radius), (GRID * self.rim.radius) ** 2

    def fields(self, parameters: Parameters, points: Array) -> Array:
        """(points, axes, electrodes): g, where the empty tank's transfer matrix changes by -g^T g
        d(log sigma).
        """
        empty = self.solve(Parameters([], parameters.background, parameters.contacts), FINE)
        return empty.green.gradients(points) * np.sqrt(empty.unit)


@lru_cache(maxsize=8)
def _contacts(electrodes: Electrodes, logarithms: bytes) -> Contacts:
    return Contacts(electrodes, np.exp(np.frombuffer(logarithms)))


def empty_tank(electrodes: Electrodes, parameters: Parameters, accuracy: Accuracy) -> tuple[Contacts, Array]:
    """Its contacts on the accuracy's grid, and its transfer matrix for conductivity 1."""
    logarithms, step = np.log(parameters.contacts * parameters.background), accuracy.contact_step
    excess = (logarithms.mean() + step / 2) % step - step / 2
    contacts = _contacts(electrodes, (logarithms - excess).round(10).tobytes())
    return contacts, contacts.transfer + np.expm1(excess) * contacts.by_scale


def by_tank(
    contacts: Contacts, directions: Array, shunts: Sequence[Array], unit: float, transfer: Array
) -> Array:
    """Along each column of `directions`: the log background at fixed contrasts, then each log impedance."""
    changes = contacts.derivatives(directions[1:] + directions[0], *shunts)
    for change, water in zip(changes, directions[0]):
        change[:] = unit * (change + change.T) / 2 - water * transfer
    return changes


@lru_cache(maxsize=12)
def _green(model: BoundaryElements2D, level: int, contacts: Contacts) -> Green:
    return Green(model.bases.levels[level], contacts)


class Prediction:
    """The transfer matrix at some parameters, and its derivatives. It chooses its own resolution."""

    def __init__(
        self, model: BoundaryElements2D, parameters: Parameters, accuracy: Accuracy, like: "Prediction | None"
    ) -> None:
        self.model, self.unit = model, 1 / (parameters.background * model.depth)
        self.contacts, transfer = empty_tank(model.bases.electrodes, parameters, accuracy)

        self.outlines = [
            np.ascontiguousarray(shape.outline(OUTLINE), dtype=float) for shape in parameters.shapes
        ]
        self.gaps = clearances(self.outlines, model.rim)
        self.level, self.counts = self._resolution(parameters.shapes, accuracy)
        if like:
            self.level, self.counts = max(self.level, like.level), list(map(max, self.counts, like.counts))
        self.rules = list(map(quadrature, parameters.shapes, self.counts))
        self._charges = SingleLayer(self.green, self.rules) if self.rules else None
        self.change = self.unit * self._charges.change if self._charges else np.zeros_like(transfer)
        self.transfer = self.unit * transfer + self.change

    def _resolution(self, shapes: Sequence[Shape], accuracy: Accuracy) -> tuple[int, list[int]]:
        levels, level = self.model.bases.levels, accuracy.coarsest
        shallowest = max(self.gaps.diagonal().min(initial=np.inf), 0)
        # What the sources cannot resolve dies away from the rim, over their spacing.
        while (
            level + 1 < len(levels)
            and 0.02 * np.exp(-np.pi * shallowest / levels[level].spacing) > accuracy.tolerance
        ):
            level += 1
        gaps = self.gaps.copy()
        np.fill_diagonal(gaps, gaps.diagonal() + 0.2 * levels[level].spacing)
        needed = map(
            nodes_needed,
            shapes,
            self.outlines,
            gaps.min(axis=0, initial=np.inf),
            [accuracy.tolerance] * len(shapes),
        )
        return level, [min(count, accuracy.most_nodes) for count in needed]

    @property
    def green(self) -> Green:
        return _green(self.model, self.level, self.contacts)

    def by_shapes(self) -> list[Array]:
        """For each shape, by its polarisation and then by each of its parameters."""
        return [self.unit * block for block in self._charges.derivatives()] if self._charges else []

    def by_tank(self, directions: Array) -> Array:
        if not directions.size:
            return np.empty((0, *self.transfer.shape))
        seen = (
            [self.green.shunting @ moments for moments in self._charges.moments] if self._charges else [0, 0]
        )
        shunts = [self.contacts.shunted(self.contacts.mixed + some) for some in seen]
        return by_tank(self.contacts, directions, shunts, self.unit, self.transfer)
