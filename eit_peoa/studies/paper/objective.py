"""The misfit of one ellipse in a known disk, as the paper's PEOA minimises it."""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ...forward.bem2d.model import BoundaryElements2D
from ...forward.interface import FINE
from ...geometry.clearance import project_to_feasible, walls_of
from ...geometry.shapes import Ellipse, Shape
from ...inverse.model import StatisticalModel
from ...inverse.noise.covariance import Covariance
from ...inverse.noise.error_model import noise_parts
from ...inverse.noise.misfit import Misfit
from ...inverse.shapes.constraints import MARGIN

LOGARITHMS = [0, 3, 4]  # the contrast and the axes
# These define the benchmark's problems, whose stored runs must stay comparable.
RANDOM_CONTRASTS, RANDOM_AXES = (0.01, 100.0), (0.06, 1.7)
REPAIR_COST = 0.3  # share of the misfit, for an ellipse that had to shrink to nothing


class EllipseMisfit:
    """chi-squared for each value. The variables are the contrast, x, y, a, b and the angle.

    Unless `literal`, as in the paper, the contrast and the axes are searched by their logarithms. An ellipse
    that would cross the boundary is moved and shrunk, at a penalty.
    """

    def __init__(self, model: StatisticalModel, literal: bool = True) -> None:
        forward, likelihood, rim = model.forward, model.likelihood, model.forward.region.rim
        assert isinstance(forward, BoundaryElements2D)
        part = "absolute" if likelihood.weighting == "plain" else "stated"
        noise = noise_parts(likelihood.data, likelihood.noise, likelihood.data.values, None).only({part})
        empty = forward.solve(model.medium.median, FINE).transfer
        self.misfit, self.literal = Misfit(likelihood, Covariance(noise, {part: 1.0}), empty), literal
        self._start, self._batch = (
            self.misfit.residual(empty),
            forward.ellipse_batch(model.medium.median, literal),
        )
        self._room = walls_of(rim), 2 * MARGIN * rim.radius, MARGIN * rim.radius

        bounds = model.bounds
        box = np.array(
            [bounds.conductivity or RANDOM_CONTRASTS, *rim.box, *[bounds.axes or RANDOM_AXES] * 2],
            dtype=float,
        )
        if not literal:
            box[LOGARITHMS] = np.log(box[LOGARITHMS])
        # Axes may swap, so an ellipse at angle 0 or pi has a twin at pi/2, far from either bound.
        self.bounds = np.vstack([box, [0, np.pi]])

    def _decoded(self, columns: Array) -> tuple[Array, Array]:
        batch = np.array(columns.T, order="C").reshape(-1, 1, 6)
        if not self.literal:
            batch[:, :, LOGARITHMS] = np.exp(batch[:, :, LOGARITHMS])
        return batch, project_to_feasible(batch, *self._room)

    def __call__(self, columns: Array) -> Array:
        batch, repairs = self._decoded(columns)
        white = self._start + self.misfit.rows(self._batch(batch))
        squares = self.misfit.floor + np.einsum("ij,ij->i", white, white)
        return squares * (1 + REPAIR_COST * repairs) / self.misfit.count

    def shapes(self, x: Array) -> list[Shape]:
        return [Ellipse(c, (x, y), (a, b), angle) for c, x, y, a, b, angle in self._decoded(x)[0][0].tolist()]

    def encode(self, shapes: Sequence[Shape]) -> Array:
        rows = np.array([[shape.conductivity, *shape.parameters] for shape in shapes])
        if not self.literal:
            rows[:, LOGARITHMS] = np.log(rows[:, LOGARITHMS])
        return rows.ravel().clip(*self.bounds.T)
