"""The boundary-element model in two dimensions."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._base import Array
from ...geometry import polygons
from ...geometry.mesher import Mesher, Resolution
from ...geometry.quadrature import nodes_needed, quadrature
from ...geometry.region import Region, outlines_of
from ...geometry.rim import Rim
from ...geometry.shapes import Shape
from ..fem.system import System
from ..interface import FINE, Accuracy, Parameters, Prediction
from ..medium import MediumPrediction
from .batch import EllipseBatch
from .disks import disk_changes
from .green import Bases, Contacts, Green
from .single_layer import SingleLayer

ELEMENTS = Resolution(0.075, 0.05, 0.015, edge_share=0.2, smoothing=1)


class BoundaryElements2D:
    """A `Model` of a body whose currents are spread evenly over its `depth`."""

    def __init__(self, rim: Rim, depth: float = 1.0) -> None:
        self.region, self.depth, self.bases = Region(rim), depth, Bases(rim)
        self.widths = rim.widths
        self.areas = rim.widths * depth

    def solve(
        self, parameters: Parameters, accuracy: Accuracy, like: Prediction | None = None
    ) -> "Prediction2D":
        assert isinstance(like, Prediction2D | None)
        return Prediction2D(self, parameters, accuracy, like)

    def fields(self, parameters: Parameters, points: Array) -> Array:
        empty = self.solve(Parameters([], parameters.background, parameters.contacts), FINE)
        return empty.green.gradients(points) * np.sqrt(empty.unit)

    def with_contacts(self, impedances: Array) -> "BoundaryElements2D":
        return self

    def finite_elements(self) -> tuple[System, float]:
        return System(Mesher(self.region.rim, ELEMENTS).mesh(), 2), self.depth

    def ellipse_batch(self, parameters: Parameters, precise: bool) -> EllipseBatch:
        """For many single ellipses in the empty body, as the paper's experiment needs."""
        empty = self.solve(parameters, FINE)
        return EllipseBatch(_green(self, int(precise), empty.contacts), 24 if precise else 12, empty.unit)


@lru_cache(maxsize=12)
def _green(model: BoundaryElements2D, level: int, contacts: Contacts) -> Green:
    return Green(model.bases.levels[level], contacts)


class Prediction2D(MediumPrediction):
    """It chooses its own resolution: a basis of sources, and the nodes on each outline."""

    def __init__(
        self,
        model: BoundaryElements2D,
        parameters: Parameters,
        accuracy: Accuracy,
        like: "Prediction2D | None",
    ) -> None:
        super().__init__(
            model.bases.electrodes, parameters, accuracy, 1 / (parameters.background * model.depth)
        )
        self.model, shapes = model, parameters.shapes
        outlines = outlines_of(shapes)
        self.gaps = model.region.gaps(shapes, outlines)
        self.level, self.counts = self._resolution(shapes, outlines, accuracy)
        if like:
            self.level = max(self.level, like.level)
            self.counts = list(map(max, self.counts, like.counts))
        self._layer = SingleLayer(self.green, list(map(quadrature, shapes, self.counts))) if shapes else None
        self.change = self.unit * self._layer.change if self._layer else np.zeros_like(self.empty)
        self.transfer = self.empty + self.change

    def _resolution(
        self, shapes: Sequence[Shape], outlines: Sequence[Array], accuracy: Accuracy
    ) -> tuple[int, list[int]]:
        levels, level = self.model.bases.levels, accuracy.coarsest
        shallowest = max(self.gaps.diagonal().min(initial=np.inf), 0)
        # What the sources cannot resolve dies away from the rim, over their spacing.
        while level + 1 < len(levels):
            if 0.02 * np.exp(-np.pi * shallowest / levels[level].spacing) <= accuracy.tolerance:
                break
            level += 1
        gaps = self.gaps + 0.2 * levels[level].spacing * np.eye(len(shapes))
        counts = [
            min(nodes_needed(shape, outline, row.min(), accuracy.tolerance), accuracy.most_nodes)
            for shape, outline, row in zip(shapes, outlines, gaps)
        ]
        return level, counts

    @property
    def green(self) -> Green:
        return _green(self.model, self.level, self.contacts)

    def _shape_derivatives(self) -> list[Array]:
        return self._layer.derivatives() if self._layer else []

    def _shunted(self) -> tuple[Array, Array]:
        contacts = self.contacts
        if not self._layer:
            return contacts.empty_shunts, contacts.empty_shunts
        adjoint, direct = (
            contacts.shunted(contacts.mixed + self.green.shunting @ moments)
            for moments in self._layer.moments
        )
        return adjoint, direct

    def round_changes(self, polarisations: Array, centers: Array, radii: Array) -> Array:
        green = self.green
        places, strengths = self._layer.sources if self._layer else (green.basis.places, green.fields)
        return self.unit * disk_changes(places, strengths, polarisations, polygons.as_complex(centers), radii)
