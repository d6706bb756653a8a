"""The global search: PEOA over ellipses, a batch at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from ..._base import Array
from ...forward.bem2d.model import BoundaryElements2D
from ...geometry.clearance import project_to_feasible, walls_of
from ...geometry.shapes import Ellipse, Shape
from ...optimize import peoa
from ..constants import CONSTANTS
from ..noise.misfit import Misfit
from ..result import Run
from . import priors
from .estimate import Estimate

LOGARITHMS = [0, 3, 4]  # the contrast and the axes


class AddedMisfit(ABC):
    """chi-squared for each value, for the shapes that a column of variables adds to those of `fixed`."""

    bounds: Array

    def __init__(self, fixed: Estimate, misfit: Misfit) -> None:
        self.misfit, self._start = misfit, misfit.residual(fixed.transfer)
        # The fixed shapes and the tank may shift: to first order, that is one more kind of error.
        shifts = misfit.rows(fixed.changes)
        root = np.linalg.cholesky(shifts @ shifts.T + np.eye(len(shifts)))
        self._shifts = solve_triangular(root, shifts, lower=True).T if len(shifts) else shifts.T

    @abstractmethod
    def changes(self, columns: Array) -> tuple[Array, Array]:
        """Of the transfer matrix; and how much each candidate had to be repaired to fit in the tank."""

    @abstractmethod
    def shapes(self, x: Array) -> list[Shape]: ...

    def __call__(self, columns: Array) -> Array:
        changes, repairs = self.changes(columns)
        white = self._start + self.misfit.rows(changes)
        shifted = white @ self._shifts
        squares = np.einsum("ij,ij->i", white, white) - np.einsum("ij,ij->i", shifted, shifted)
        return (self.misfit.floor + squares) * (1 + CONSTANTS.repair_cost * repairs) / self.misfit.count


class EllipseMisfit(AddedMisfit):
    """For `count` ellipses in a flat tank.

    An ellipse is contrast, x, y, a, b, angle. Unless `literal`, as in the paper, the contrast and the axes
    are searched by their logarithms. One that would cross something is moved and shrunk, at a penalty.
    """

    def __init__(self, fixed: Estimate, misfit: Misfit, count: int, literal: bool = False) -> None:
        problem, rim = fixed.problem, fixed.problem.model.rim
        assert isinstance(problem.model, BoundaryElements2D)
        super().__init__(fixed, misfit)
        self.count, self.literal = count, literal
        self._flock = problem.model.batch(fixed.parameters, precise=literal)
        self._room = (
            walls_of(rim, fixed.shapes),
            2 * CONSTANTS.gap * rim.radius,
            CONSTANTS.least_axis * rim.radius,
        )
        # The batch's coarse model is made to agree with the accurate one where no ellipse is added.
        if fixed.shapes:
            self._start = self._start - misfit.rows(self._flock(np.empty((1, 0, 6))))[0]
        box = priors.ellipse_box(problem.bounds, rim, fixed.parameters.background)
        if not literal:
            if problem.bounds.conductivity is None:
                box[0] = 1 / CONSTANTS.searched_contrast, CONSTANTS.searched_contrast
            box[3:] = np.multiply(CONSTANTS.searched_axes, rim.radius).clip(*box[3])
            box[LOGARITHMS] = np.log(box[LOGARITHMS])
        # Axes may swap, so an ellipse at angle 0 or pi has a twin at pi/2, far from either bound.
        self.bounds = np.tile(np.vstack([box, [0, np.pi]]), (count, 1))

    def _decoded(self, columns: Array) -> tuple[Array, Array]:
        batch = np.array(columns.T, order="C").reshape(-1, self.count, 6)
        if not self.literal:
            batch[:, :, LOGARITHMS] = np.exp(batch[:, :, LOGARITHMS])
        return batch, project_to_feasible(batch, *self._room)

    def shapes(self, x: Array) -> list[Shape]:
        return [Ellipse(c, (x, y), (a, b), angle) for c, x, y, a, b, angle in self._decoded(x)[0][0].tolist()]

    def encode(self, shapes: Sequence[Shape]) -> Array:
        rows = np.array([[shape.conductivity, *shape.parameters] for shape in shapes])
        if not self.literal:
            rows[:, LOGARITHMS] = np.log(rows[:, LOGARITHMS])
        return rows.ravel().clip(*self.bounds.T)

    def changes(self, columns: Array) -> tuple[Array, Array]:
        batch, repairs = self._decoded(columns)
        return self._flock(batch), repairs


def search(
    misfit: AddedMisfit, evaluations: int, seed: Sequence[int], variant: str, x0: Array | None = None
) -> Run:
    batches = []

    def recorded(columns: Array) -> Array:
        batches.append(misfit(columns))
        return batches[-1]

    rng = np.random.default_rng(seed)
    best = peoa(recorded, misfit.bounds, evaluations, rng=rng, variant=variant, vectorized=True, x0=x0)
    so_far = np.fmin.accumulate(np.concatenate(batches))
    steps = np.append(np.flatnonzero(np.diff(so_far, prepend=np.inf)), len(so_far) - 1)
    return Run(misfit.shapes(best.x), best.fun, best.nfev, np.column_stack([steps + 1, so_far[steps]]))
