"""The global search: PEOA over ellipses, on the fast model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp

import numpy as np

from ..._base import Array
from ...experiment.tank import State
from ...forward.shape_models import CUT_POINTS
from ...geometry.shapes import Ellipse, Shape, ellipse_outline
from ...optimize import peoa
from ..calibration.covariance import Weights
from ..calibration.likelihood import Problem
from . import priors

SEARCHED_AXES = (0.06, 1.7)  # in radii; the refinement may go on beyond
SEARCHED_CONTRAST = 100.0


class EllipseMisfit:
    """The weighted squared misfit of `count` ellipses beside the `fixed` shapes, over the number of values.

    An ellipse is contrast, x, y, a, b, angle. Unless `literal`, as in the paper, the contrast and the axes
    are searched by their logarithms and crowding is penalised.
    """

    def __init__(
        self,
        problem: Problem,
        state: State,
        residual: Array,
        weights: Weights,
        count: int,
        fixed: Sequence[Shape] = (),
        literal: bool = False,
    ) -> None:
        """`residual` is the accurate model's at `state`; the fast model is made to agree with it there."""
        self.model, self.rim, self.weights, self.literal = (
            problem.tank.cut_model(state),
            problem.tank.rim,
            weights,
            literal,
        )
        self.protocol, self.unit = problem.data.protocol, 1 / (state.background * problem.tank.depth)
        self.defect = residual - self.unit * self.protocol.read(self.model.solve(state.shapes).transfer)
        self.outlines = [shape.outline(CUT_POINTS) for shape in fixed]
        self.contrasts = [shape.conductivity for shape in fixed]
        box = priors.ellipse_box(problem.bounds, self.rim, state.background)
        if not literal:
            if problem.bounds.conductivity is None:
                box[0] = 1 / SEARCHED_CONTRAST, SEARCHED_CONTRAST
            box[3:] = np.multiply(SEARCHED_AXES, self.rim.radius).clip(*box[3])
            box[[0, 3, 4]] = np.log(box[[0, 3, 4]])
        # Axes may swap, so an ellipse at angle 0 or pi has a twin at pi/2, far from either bound.
        self.bounds = np.tile(np.vstack([box, [0, np.pi]]), (count, 1))

    def _decode(self, x: Array) -> list[list[float]]:
        rows = x.reshape(-1, 6).tolist()
        return (
            rows if self.literal else [[exp(c), x, y, exp(a), exp(b), turn] for c, x, y, a, b, turn in rows]
        )

    def ellipses(self, x: Array) -> list[Ellipse]:
        return [Ellipse(c, (x, y), (a, b), angle) for c, x, y, a, b, angle in self._decode(x)]

    def encode(self, ellipses: Sequence[Ellipse]) -> Array:
        rows = np.array([[e.conductivity, *e.parameters] for e in ellipses])
        if not self.literal:
            rows[:, [0, 3, 4]] = np.log(rows[:, [0, 3, 4]])
        return rows.ravel().clip(*self.bounds.T)

    def __call__(self, x: Array) -> float:
        rows = self._decode(x)
        outlines = self.outlines + [ellipse_outline(x, y, a, b, t, CUT_POINTS) for _, x, y, a, b, t in rows]
        solution = self.model.solve_outlines(outlines, self.contrasts + [row[0] for row in rows])
        white = self.weights(self.unit * self.protocol.read(solution.transfer) + self.defect)
        misfit = float(white @ white) / len(white)
        return (
            misfit if self.literal else misfit * (1 + 0.02 * float(priors.crowding(outlines, self.rim).sum()))
        )


@dataclass(frozen=True)
class Run:
    """One PEOA run: its ellipses, its misfit, and rows of (evaluations, best misfit so far)."""

    inclusions: Sequence[Shape]
    misfit: float
    evaluations: int
    history: Array

    def in_units(self, background: float) -> "Run":
        shapes = [
            shape.with_parameters(shape.conductivity * background, shape.parameters)
            for shape in self.inclusions
        ]
        return replace(self, inclusions=shapes)


def search(
    misfit: EllipseMisfit, evaluations: int, seed: Sequence[int], variant: str, x0: Array | None = None
) -> Run:
    values = []

    def recorded(x: Array) -> float:
        values.append(misfit(x))
        return values[-1]

    best = peoa(recorded, misfit.bounds, evaluations, rng=np.random.default_rng(seed), variant=variant, x0=x0)
    so_far = np.fmin.accumulate(values)
    steps = np.append(np.flatnonzero(np.diff(so_far, prepend=np.inf)), len(values) - 1)
    return Run(misfit.ellipses(best.x), best.fun, best.nfev, np.column_stack([steps + 1, so_far[steps]]))
