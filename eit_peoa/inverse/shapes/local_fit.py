"""Local least squares on meshes that follow the outlines, and the evidence for the result."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from ..._base import Array, InputError
from ...experiment.tank import State
from ...geometry.shapes import DENSE
from ..calibration.covariance import Errors, Weights, estimate
from ..calibration.likelihood import Problem
from . import priors

REACH = 0.5  # of an inclusion's radius: how far one parameter is expected to move its outline
INCLUSION_COST = 25.0  # in the score, for the many places where an inclusion could have been tried
ERROR_COST = 30.0  # in the score, for admitting errors beyond noise
SPARSE = 8  # priors look at every eighth point of an outline


class Point:
    """A state with its residual and derivatives.

    The variables are each shape's polarisation and parameters, then the free directions of the tank.
    """

    def __init__(self, problem: Problem, state: State, fine: bool = False) -> None:
        self.problem, self.state, self.fine = problem, state, fine
        self.response = problem.tank.solve(state, problem.corrections[fine], fine)
        self.residual = problem.residual(self.response.transfer)
        anchor = problem.anchor
        moved = np.log(np.append(state.background / anchor.background, state.contacts / anchor.contacts))
        blocks = [np.append(priors.polarisation(s.conductivity), s.parameters) for s in state.shapes]
        self.x = np.concatenate([*blocks, np.linalg.lstsq(problem.freedom, moved)[0]])
        ends = np.cumsum([len(block) for block in blocks], dtype=int)
        self.spans = [slice(end - len(block), end) for block, end in zip(blocks, ends)]
        self.tank_span = slice(ends[-1] if blocks else 0, None)
        stds = [np.append(np.inf, shape.prior_std) for shape in state.shapes]
        self.prior_std = np.concatenate([*stds, np.ones(problem.freedom.shape[1])])
        self._outlines = [np.ascontiguousarray(shape.outline(DENSE)[::SPARSE]) for shape in state.shapes]

    def moved(self, x: Array) -> "Point":
        problem = self.problem
        shapes = [
            shape.with_parameters(priors.contrast_of(x[span][0]), x[span][1:])
            for shape, span in zip(self.state.shapes, self.spans)
        ]
        factors = np.exp(problem.freedom @ x[self.tank_span])
        state = State(shapes, problem.anchor.background * factors[0], problem.anchor.contacts * factors[1:])
        return Point(problem, state, self.fine)

    @property
    def errors(self) -> list[Errors]:
        return self.problem.errors(self.response.transfer)

    @cached_property
    def jacobian(self) -> Array:
        changes = [self.response.by_shape(index) for index in range(len(self.spans))]
        for change, span in zip(changes, self.spans):
            change[0] *= 2 / (1 - self.x[span][0] ** 2)
        changes.append(np.tensordot(self.problem.freedom.T, self.response.by_tank(), axes=1))
        return self.problem.columns(np.concatenate(changes))

    @cached_property
    def scale(self) -> Array:
        """A natural step for each variable, which is also the width of its prior in the evidence."""
        scale = np.ones(len(self.x))
        for shape, motions, span in zip(self.state.shapes, self.response.motions, self.spans):
            reach = REACH * np.sqrt(abs(shape.area) / np.pi)
            scale[span] = np.append(0.5, reach / np.maximum(np.abs(motions).max(axis=(1, 2)), 1e-3 * reach))
        return np.minimum(scale, self.prior_std)

    @cached_property
    def box(self) -> Array:
        rim = self.problem.tank.rim
        box = priors.ellipse_box(self.problem.bounds, rim, self.state.background)
        tank = np.tile([-4.0, 4.0], (self.problem.freedom.shape[1], 1))
        return np.concatenate(
            [*(priors.parameter_box(shape, box, rim.radius) for shape in self.state.shapes), tank]
        )

    def prior(self, taste: bool, pressure: float) -> Array:
        """Residuals for the parameters' priors, for the shapes' oddness if `taste`, and for crowding."""
        odd = [priors.oddness(o, s.conductivity) for o, s in zip(self._outlines, self.state.shapes) if taste]
        crowding = pressure * priors.crowding(self._outlines, self.problem.tank.rim)
        return np.concatenate([self.x / self.prior_std, *odd, crowding])

    def prior_jacobian(self, taste: bool, pressure: float) -> Array:
        rim, count = self.problem.tank.rim, len(self.spans)
        crowding = priors.crowding(self._outlines, rim)
        odd, crowd = np.zeros((count, 4, len(self.x))), np.zeros((len(crowding), len(self.x)))
        for index, (span, outline) in enumerate(zip(self.spans, self._outlines)):
            contrast, strength = self.state.shapes[index].conductivity, self.x[span][0]
            here = priors.oddness(outline, contrast)
            odd[index, 3, span.start] = -np.sign(strength) / priors.WEAKNESS
            for column, motion in enumerate(self.response.motions[index], span.start + 1):
                step = 1e-5 * self.scale[column]
                moved = outline + step * motion[::SPARSE]
                if taste:
                    odd[index, :, column] = (priors.oddness(moved, contrast) - here) / step
                if crowding.any():
                    outlines = [*self._outlines[:index], moved, *self._outlines[index + 1 :]]
                    crowd[:, column] = pressure * (priors.crowding(outlines, rim) - crowding) / step
        return np.vstack([np.diag(1 / self.prior_std), *(odd if taste else []), crowd])

    def information(self, weights: Weights, taste: bool) -> Array:
        """The inverse covariance of the variables, in units of `scale`."""
        rows = (
            np.vstack([trust(weights) * weights(self.jacobian), self.prior_jacobian(taste, 0.0)]) * self.scale
        )
        return rows.T @ rows


def trust(weights: Weights) -> float:
    """A real tank's errors are never quite the Gaussian that we give them, so there its data count half."""
    return 0.5**0.5 if weights.errors.robust else 1.0


def descend(
    point: Point, weights: Weights, steps: int, tolerance: float, taste: bool = True
) -> tuple[Point, float]:
    """Levenberg-Marquardt within bounds. Returns the end, and its sum of squares.

    SciPy's least_squares stops on relative changes, and so spends its steps on the noise of remeshing.
    This stops when a step promises less than `tolerance`, in units of chi-squared.
    """
    white = trust(weights) * weights(point.residual)
    # Crowding by one gap must hurt however poor the fit still is.
    pressure = 1 + 0.05 * float(np.linalg.norm(white))
    residual = np.concatenate([white, point.prior(taste, pressure)])
    damping, normal = 1e-3 * (residual @ residual), None
    for _ in range(steps if len(point.x) else 0):
        cost, scale = residual @ residual, point.scale
        if normal is None:
            rows = (
                np.vstack([trust(weights) * weights(point.jacobian), point.prior_jacobian(taste, pressure)])
                * scale
            )
            normal, gradient = rows.T @ rows, rows.T @ residual
        limits = (point.box - point.x[:, None]) / scale[:, None]
        while (
            np.abs(step := _bounded_step(normal, gradient, damping, limits)).max() > 1.5
            and damping < 1e3 * cost
        ):
            damping *= 3
        promised = -step @ (2 * gradient + normal @ step)
        inside = np.all(limits[:, 0] < 1e-9) and np.all(limits[:, 1] > -1e-9)
        if inside and promised < tolerance * max(1, cost / len(white)):
            break
        try:
            trial = point.moved((point.x + step * scale).clip(*point.box.T))
            tried = np.concatenate([trust(weights) * weights(trial.residual), trial.prior(taste, pressure)])
        except (InputError, np.linalg.LinAlgError):  # an outline that crosses itself
            damping = 8 * damping + 1e-3 * cost
            continue
        gain = (cost - tried @ tried) / promised if inside else 1.0
        if gain > 0:
            point, residual, normal = trial, tried, None
            damping *= 0.1 if gain > 0.75 else 1.0 if gain > 0.3 else 3.0
        else:
            damping = max(5 * damping, 2 * promised / (step @ step))
    return point, float(residual @ residual)


def _bounded_step(normal: Array, gradient: Array, damping: float, limits: Array) -> Array:
    root = np.linalg.cholesky(
        normal + (damping + 1e-12 * normal.diagonal().max() + 1e-9) * np.eye(len(normal))
    )
    return lsq_linear(root.T, -np.linalg.solve(root, gradient), tuple(limits.T), method="bvls").x


@dataclass(frozen=True)
class Fit:
    """A state, the errors that it leaves, and its score: -2 log evidence, so that lower is better."""

    state: State
    weights: Weights
    score: float
    residual: Array
    directions: Array  # in which the variables move the residual, each for its natural step

    @property
    def beyond_noise(self) -> bool:
        return self.weights.errors.robust


def score(point: Point, weights: Weights) -> float:
    """Laplace's approximation: misfit, priors, and the share of the prior's volume that the data leave."""
    white, prior = weights(point.residual), point.prior(True, 1.0)
    information = point.information(weights, True) + np.diag(np.isinf(point.prior_std) * 1.0)
    widths = np.where(np.isinf(point.prior_std), 1, point.prior_std / point.scale)
    occam = np.linalg.slogdet(information)[1] + 2 * np.log(widths).sum()
    complexity = prior @ prior + occam + INCLUSION_COST * len(point.spans)
    return float(
        white @ white + weights.logdet + complexity / trust(weights) ** 2 + ERROR_COST * weights.errors.robust
    )


def assess(point: Point, weights: Weights) -> Fit:
    return Fit(point.state, weights, score(point, weights), point.residual, point.jacobian * point.scale)


def reweigh(point: Point, earlier: Weights | None, rounds: int = 4) -> Fit:
    """Estimate the errors at `point`: as noise alone, or with a real tank's, whichever scores better."""
    directions, sizes = point.jacobian * point.scale, earlier.sizes if earlier else {}
    rounds = rounds if earlier else 3 * rounds
    fits = (
        assess(point, estimate(errors, point.residual, directions, sizes, rounds)) for errors in point.errors
    )
    return min(fits, key=lambda fit: fit.score)


def settle(point: Point, earlier: Weights | None, rounds: int = 3) -> Fit:
    """Alternate between estimating the errors, starting from `earlier` ones, and fitting the state."""
    fit = reweigh(point, earlier)
    for _ in range(rounds):
        point, _ = descend(point, fit.weights, 8, 0.5)
        fit, before = reweigh(point, fit.weights), fit
        if fit.score > before.score - 5:
            break
    return fit


def with_shapes(fit: Fit, shapes: list) -> State:
    return replace(fit.state, shapes=shapes)
