"""The posterior's density, with its gradient, and the Gaussian that touches it at a mode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ..._base import Array, InputError
from ...forward.bem2d.model import FINE, Accuracy
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse, Shape
from ..constants import CONSTANTS, PRIOR
from ..noise.covariance import NOISE, Covariance
from ..noise.misfit import Misfit
from ..shapes import priors
from ..shapes.evidence import Fit
from .charts import LOG_ROOT, Chart

DRAWING = Accuracy(3e-3, 48, 0, 0.05)  # well inside a real tank's errors
FAULT_SCALES = (
    1.0,
    0.25,
    0.5,
    2.0,
    4.0,
)  # on the variances of all that is not noise; equally likely before the data


class _Errors:
    """One covariance. The water and the contacts are nearly linear, so they are integrated out."""

    def __init__(self, fit: Fit, covariance: Covariance) -> None:
        estimate = fit.estimate
        self.misfit = Misfit(estimate.problem.likelihood, covariance, estimate.transfer)
        rows = self.misfit.rows(estimate.changes[estimate.tank_span])
        self._at_mean = -(estimate.x / estimate.scale)[estimate.tank_span] @ rows
        self._basis, sizes, _ = np.linalg.svd(rows.T, full_matrices=False)
        self._shrinking = 1 - 1 / np.sqrt(1 + sizes**2)
        self.logdet = covariance.weight * covariance.logdet + np.log1p(sizes**2).sum()

    def _without_tank(self, white: Array) -> Array:
        return white - (white @ self._basis * self._shrinking) @ self._basis.T

    def residual(self, transfer: Array) -> Array:
        return self._without_tank(self.misfit.residual(transfer) + self._at_mean)

    def rows(self, changes: Array) -> Array:
        return self._without_tank(self.misfit.rows(changes))


class Density:
    """Unless the stated noise explains the residual, a common factor on all errors is integrated out too."""

    def __init__(self, fit: Fit) -> None:
        covariance, self.problem, self.tank = fit.covariance, fit.estimate.problem, fit.estimate.parameters
        likelihood, real = self.problem.likelihood, covariance.model_errors
        self.accuracy = (
            DRAWING
            if real
            else fit.accuracy
            if fit.accuracy is FINE
            else replace(fit.accuracy, tolerance=5e-4)
        )
        self.errors = [
            _Errors(fit, _scaled(covariance, scale)) for scale in FAULT_SCALES[: None if real else 1]
        ]
        self.values = covariance.weight * len(likelihood.data) if real or not likelihood.noise else 0.0
        self.box = priors.ellipse_box(self.problem.bounds, self.problem.model.rim, self.tank.background)
        self.log_rate = float(
            np.log(PRIOR.rate / 2) - real * PRIOR.doubt - CONSTANTS.dearer * likelihood.unexplained / 2
        )

    def at(self, charts: Sequence[Chart], u: Array, strays: Sequence[Shape] = ()) -> "Point | None":
        """None where the prior is 0. `strays` are further shapes, whose coordinates are held."""
        if not np.abs(u).max(initial=0) < 14:
            return None
        ends = [0, *accumulate(chart.size for chart in charts)]
        # Each chart is taken at its point and at steps from it, in one call.
        blocks = [
            chart.unbent(u[first:last] + _nudges(last - first))
            for chart, first, last in zip(charts, ends, ends[1:])
        ]
        if not all(
            chart.allows(rows[0]) and np.abs(rows[0]).max() < 14 for chart, rows in zip(charts, blocks)
        ):
            return None
        try:
            point = Point(self, charts, u, blocks, strays)
        except (InputError, np.linalg.LinAlgError):  # an outline that crosses itself
            return None
        return point if point.allowed else None

    def within_bounds(self, shape: Shape) -> bool:
        bounds = self.problem.bounds
        if not (bounds.x or bounds.y or bounds.axes):
            return True
        like = shape if isinstance(shape, Ellipsoid) else Ellipse.starts(shape)[0]
        numbers = np.array([*like.center[:2], like.axes[0], like.axes[-1]])
        return bool(
            np.all(np.abs(numbers.clip(*self.box[1:].T) - numbers) < 1e-3 * self.problem.model.rim.radius)
        )


@cache
def _nudges(size: int) -> Array:
    return 1e-6 * np.eye(size + 1, size, -1)


def _scaled(covariance: Covariance, scale: float) -> Covariance:
    if scale == 1:
        return covariance
    sizes = {
        name: size * (1 if name in (*NOISE, "ground") else scale) for name, size in covariance.sizes.items()
    }
    return covariance.with_sizes(sizes)


class Point:
    def __init__(
        self,
        density: Density,
        charts: Sequence[Chart],
        u: Array,
        blocks: list[Array],
        strays: Sequence[Shape],
    ) -> None:
        self.density, self.charts, self.u, self.strays = density, charts, u, strays
        self._numbers = [chart.numbers(rows) for chart, rows in zip(charts, blocks)]
        self._deviates = [chart.deviates(rows) for chart, rows in zip(charts, blocks)]
        self.shapes = [*(chart.shape(numbers[0]) for chart, numbers in zip(charts, self._numbers)), *strays]
        model = density.problem.model
        self.prediction: Any = model.solve(replace(density.tank, shapes=self.shapes), density.accuracy)
        gaps = self.prediction.gaps / model.rim.radius
        self.allowed = gaps.min(initial=1) > CONSTANTS.gap / 3 and np.isfinite(self.prediction.transfer).all()
        self.allowed = self.allowed and all(map(density.within_bounds, self.shapes))
        kinds = np.array([shape.conductivity > 1 for shape in self.shapes])
        touching = np.triu((gaps < CONSTANTS.pressing) & (kinds[:, None] == kinds), 1).sum()
        self.deviates = np.concatenate([[], *(rows[0] for rows in self._deviates)])
        constants = sum(chart.log_constant + density.log_rate for chart in charts)
        self.log_prior = float(constants - self.deviates @ self.deviates / 2 - PRIOR.touching * touching)
        self._residuals: dict[int, Array] = {}

    def _residual(self, level: int) -> tuple[Array, float]:
        errors = self.density.errors[level]
        if level not in self._residuals:
            self._residuals[level] = errors.residual(self.prediction.transfer)
        white = self._residuals[level]
        return white, float(errors.misfit.floor + white @ white) + 1e-300

    def log_likelihood(self, level: int = 0) -> float:
        squares, values = self._residual(level)[1], self.density.values
        return (
            -float(
                (values * np.log(squares / values) if values else squares) + self.density.errors[level].logdet
            )
            / 2
        )

    def log_density(self, level: int = 0) -> float:
        return self.log_likelihood(level) + self.log_prior

    @cached_property
    def _changes(self) -> Array:
        """Of the transfer matrix, by each coordinate."""
        blocks = []
        for chart, numbers, block in zip(self.charts, self._numbers, self.prediction.by_shapes()):
            steps = numbers[1:] - numbers[0]
            if chart.turning:
                steps[:, chart.turning] = (steps[:, chart.turning] + np.pi / 2) % np.pi - np.pi / 2
            blocks.append(1e6 * steps @ block.reshape(len(block), -1))
        return np.concatenate(blocks).reshape(-1, *self.prediction.transfer.shape)

    @property
    def _prior_pull(self) -> Array:
        return np.concatenate([1e6 * (rows[1:] - rows[0]) @ rows[0] for rows in self._deviates])

    def _precision(self, level: int) -> float:
        return self.density.values / self._residual(level)[1] if self.density.values else 1.0

    def gradient(self, level: int = 0) -> Array:
        errors = self.density.errors[level]
        adjoint = errors.misfit.adjoint(errors._without_tank(self._residual(level)[0]))
        return -self._precision(level) * np.tensordot(self._changes, adjoint) - self._prior_pull

    def rows(self) -> Array:
        """How the whitened residual moves with each coordinate."""
        return self.density.errors[0].rows(self._changes)

    def gradient_by(self, rows: Array) -> Array:
        """As `gradient`, with the `rows` of another point."""
        return -self._precision(0) * rows @ self._residual(0)[0] - self._prior_pull

    def curvature(self) -> Array:
        """Gauss and Newton's, with the flat parts of the prior as wide Gaussians."""
        rows, slopes = self.rows(), block_diag(*(1e6 * (rows[1:] - rows[0]) for rows in self._deviates))
        flat = np.concatenate([chart.spread for chart in self.charts]) ** -2
        return self._precision(0) * rows @ rows.T + slopes @ slopes.T + np.diag(flat)


@dataclass(frozen=True)
class Gaussian:
    mean: Array
    covariance: Array
    log_evidence: float  # in Laplace's approximation

    @cached_property
    def root(self) -> Array:
        return np.linalg.cholesky(self.covariance)

    def ordered(self, order: Array) -> "Gaussian":
        return Gaussian(self.mean[order], self.covariance[np.ix_(order, order)], self.log_evidence)

    def whitened(self, u: Array) -> Array:
        return solve_triangular(self.root, u - self.mean, lower=True, check_finite=False) if len(u) else u

    def log_density(self, white: Array) -> float:
        return float(-white @ white / 2 - np.log(self.root.diagonal()).sum() - LOG_ROOT * len(white))


def mode(density: Density, charts: Sequence[Chart], start: Array, steps: int) -> Gaussian | None:
    """By Levenberg and Marquardt's steps. None if the prior rules the start out."""
    point, damping = density.at(charts, start), 0.0
    if point is None:
        return None
    if not charts:
        return Gaussian(start, np.empty((0, 0)), point.log_density())
    curvature, gradient = point.curvature(), point.gradient()
    for _ in range(steps):
        step = np.linalg.solve(curvature + damping * np.eye(len(start)), gradient)
        if step @ gradient < 0.1:
            break
        trial = density.at(charts, point.u + step / max(1, np.abs(step).max() / 1.5))
        if trial and trial.log_density() > point.log_density():
            point, damping, curvature, gradient = trial, damping / 5, trial.curvature(), trial.gradient()
        else:
            damping = 6 * damping + 2
    covariance = np.linalg.inv(curvature)
    evidence = point.log_density() + LOG_ROOT * len(start) - np.linalg.slogdet(curvature)[1] / 2
    return Gaussian(point.u, (covariance + covariance.T) / 2, float(evidence))
