"""The evidence for a fit, with the errors that it leaves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import Array
from ...forward.bem2d.model import FAIR, FINE, ROUGH, Accuracy
from ...geometry.shapes import Shape
from ..constants import CONSTANTS
from ..noise.covariance import Covariance, estimate_error_sizes
from ..noise.likelihood import Problem
from ..noise.misfit import Misfit
from .estimate import Estimate
from .local_fit import levenberg_marquardt


@dataclass(frozen=True)
class Fit:
    """An estimate, the errors that it leaves, and its score: -2 log evidence, so that lower is better."""

    estimate: Estimate
    covariance: Covariance
    score: float
    chi_squared: float
    gain: float = np.inf  # in the score, by the last round of fitting

    @property
    def converged(self) -> bool:
        return not self.gain > 5

    @property
    def shapes(self) -> list[Shape]:
        return self.estimate.shapes

    @cached_property
    def misfit(self) -> Misfit:
        return Misfit(self.estimate.problem.likelihood, self.covariance, self.estimate.transfer)

    @cached_property
    def least_share(self) -> float:
        """Of the whole signal, the least that one inclusion makes. Readings count by their ratios."""
        estimate, likelihood = self.estimate, self.estimate.problem.likelihood
        if likelihood.baseline is None or len(self.shapes) < 2 or not likelihood.unexplained:
            return 1.0
        fewer = [
            estimate.with_shapes(self.shapes[:i] + self.shapes[i + 1 :], ROUGH)
            for i in range(len(self.shapes))
        ]
        whole = estimate.with_shapes(self.shapes, ROUGH).prediction.change
        signals = likelihood.columns(np.array([whole, *(whole - other.prediction.change for other in fewer)]))
        sizes = np.abs(likelihood.baseline) + np.median(np.abs(likelihood.baseline))
        norms = np.linalg.norm(signals / sizes[:, None], axis=0)
        return float(norms[1:].min() / norms[0])

    @property
    def accuracy(self) -> Accuracy:
        """What the model needs, so that its own error does not count as evidence."""
        if self.covariance.model_errors:
            return FAIR
        change = self.estimate.problem.likelihood.data.protocol.read(self.estimate.prediction.change)
        return FINE if FAIR.tolerance**2 * np.sum(change**2 / self.covariance.variance) > 1 else FAIR


def information(estimate: Estimate, rows: Array, taste: bool) -> Array:
    """The inverse covariance of the variables, in natural steps, from the whitened `rows` of the data."""
    slopes = estimate.prior(taste, 0.0)[1]
    return rows @ rows.T + slopes.T @ slopes


def laplace_fit(estimate: Estimate, covariance: Covariance, misfit: Misfit | None = None) -> Fit:
    """Laplace's approximation: misfit, priors, and the share of the prior's volume that the data leave."""
    misfit = misfit or Misfit(estimate.problem.likelihood, covariance, estimate.transfer, compress=False)
    white, prior = misfit.residual(estimate.transfer), estimate.prior(True, 1.0)[0]
    flat = np.isinf(estimate.prior_std)
    curvature = information(estimate, misfit.rows(estimate.changes), True) + np.diag(flat * 1.0)
    occam = np.linalg.slogdet(curvature)[1] + 2 * np.log((estimate.prior_std / estimate.scale)[~flat]).sum()
    # What the model misses of one object's signal can pass for another, so all but the first cost more.
    count, dearer = len(estimate.shapes), CONSTANTS.dearer * estimate.problem.likelihood.unexplained
    complexity = prior @ prior + occam + CONSTANTS.inclusion_cost * count + dearer * max(count - 1, 0)
    chi_squared = float(misfit.floor + white @ white) / covariance.weight
    errors = covariance.logdet + CONSTANTS.error_cost * covariance.model_errors
    score = np.inf if estimate.overlap > 0 else chi_squared + errors + complexity / covariance.weight
    return Fit(estimate, covariance, float(score), chi_squared)


def errors_at(estimate: Estimate, model_errors: bool, earlier: Covariance | None, rounds: int) -> Fit:
    parts = estimate.problem.likelihood.error_parts(
        estimate.transfer, model_errors, estimate.prediction.change
    )
    covariance = estimate_error_sizes(parts, estimate.residual, estimate.directions, earlier, rounds)
    return laplace_fit(estimate, covariance)


def best_errors(estimate: Estimate, earlier: Covariance | None, rounds: int = 2) -> Fit:
    """Estimate the errors as noise alone, or with a real tank's, whichever scores better."""
    likelihood, rounds = estimate.problem.likelihood, rounds if earlier else 2 * rounds
    real = errors_at(estimate, True, earlier, rounds) if earlier and earlier.model_errors else None
    if real and real.covariance.faults_over_noise > 1:
        return real
    if likelihood.weighting == "weighted" and likelihood.shape_misfit > CONSTANTS.plain_misfit:
        return real or errors_at(estimate, True, earlier, rounds)
    quiet = errors_at(estimate, False, earlier, rounds)
    # Errors beyond noise could gain no more than the excess of chi-squared, and they have their cost.
    explained = likelihood.noise and quiet.chi_squared < len(likelihood.data) + CONSTANTS.error_cost
    if explained or likelihood.weighting != "weighted":
        return quiet
    return min(quiet, real or errors_at(estimate, True, earlier, rounds), key=lambda fit: fit.score)


def refitted(fit: Fit, rounds: int) -> Fit:
    """Alternate between fitting the parameters and estimating the errors, until the score stays."""
    estimate = fit.estimate
    for done in range(1, 1 if fit.converged or not rounds else rounds + 3):
        if fit.accuracy is FINE and estimate.accuracy is not FINE:
            estimate = estimate.with_shapes(estimate.shapes, FINE)
        estimate, _ = levenberg_marquardt(estimate, fit.misfit, 8, 0.5)
        fit, before = best_errors(estimate, fit.covariance), fit
        # The errors' sizes count on where the fit is heading, so one that lags behind them scores worse.
        gain = before.score - fit.score
        lags = gain < -CONSTANTS.lag
        fit = replace(fit, gain=abs(gain) if lags else gain)
        if fit.converged or (done >= rounds and not lags):
            break
    return fit


def fit_with_errors(estimate: Estimate, earlier: Covariance | None, rounds: int = 3) -> Fit:
    """The errors' sizes start from `earlier` ones."""
    return refitted(best_errors(estimate, earlier), rounds)


def empty_fit(problem: Problem) -> Fit:
    """Only roughly, unless the tank itself is still unknown."""
    return fit_with_errors(
        Estimate(problem, problem.prior.mean, FAIR), None, 3 * (problem.likelihood.baseline is None)
    )
