"""A fit carried from one frame to the next."""

from dataclasses import replace

import numpy as np

from ..constants import CONSTANTS
from ..noise.likelihood import Problem
from ..noise.misfit import Misfit
from .estimate import Estimate
from .evidence import Fit, fit_with_errors, laplace_fit
from .local_fit import levenberg_marquardt
from .refinement import needs_taste

STALE = 8  # frames after which the errors are estimated again: some follow the objects


class Tracker:
    """Follows the shapes of a searched fit for as long as they explain the frames."""

    def __init__(self, fit: Fit, counting: bool) -> None:
        self.fit, self.counting = fit, counting
        self._usual, self._level, self._age = _error_size(fit), fit.chi_squared, 0

    def follow(self, problem: Problem) -> Fit | None:
        """None if the shapes explain this frame worse, or if one of them is to spare."""
        last = self.fit
        problem = replace(problem, prior=last.estimate.problem.prior)
        estimate, fit = Estimate(problem, last.estimate.parameters, last.accuracy), None
        if problem.likelihood.data.protocol is last.estimate.problem.likelihood.data.protocol:
            misfit = Misfit(problem.likelihood, last.covariance, estimate.transfer, compress=False)
            estimate, _ = levenberg_marquardt(estimate, misfit, 15, 0.1, needs_taste(last))
            fit, self._age = laplace_fit(estimate, last.covariance, misfit), self._age + 1
        # chi-squared of two frames differs by 2 sqrt(values) for noise alone.
        if (
            not fit
            or self._age >= STALE
            or abs(fit.chi_squared - self._level) > 5 * len(estimate.residual) ** 0.5
        ):
            fit = fit_with_errors(estimate, last.covariance)
            self._level, self._age = fit.chi_squared, 0
            appeared = fit.covariance.model_errors and not last.covariance.model_errors
            if appeared or _error_size(fit) > CONSTANTS.lost_track * self._usual:
                return None
        if self.counting and _one_to_spare(fit):
            return None
        self.fit = fit
        return fit


def _error_size(fit: Fit) -> float:
    """The geometric mean of the errors' standard deviations."""
    return float(np.exp(fit.covariance.logdet / (2 * len(fit.estimate.residual))))


def _one_to_spare(fit: Fit) -> bool:
    estimate, shapes = fit.estimate, fit.shapes
    for index, span in enumerate(estimate.spans):
        # To first order, the chi-squared that the shape's own signal has. A large one needs no closer look.
        signal = (
            fit.covariance(estimate.directions[:, span.start])
            * estimate.x[span.start]
            / estimate.scale[span.start]
        )
        if signal @ signal > 100 * CONSTANTS.inclusion_cost:
            continue
        if (
            laplace_fit(estimate.with_shapes(shapes[:index] + shapes[index + 1 :]), fit.covariance).score
            < fit.score
        ):
            return True
    return False
