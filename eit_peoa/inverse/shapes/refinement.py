"""The last local fit, on the finest model."""

from dataclasses import replace

import numpy as np

from ...forward.bem2d.model import FINE
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse
from .estimate import Estimate
from .evidence import Fit, best_errors, fit_with_errors
from .local_fit import levenberg_marquardt


def needs_taste(fit: Fit) -> bool:
    """Ellipses in plain noise need no prior on their form, and are then unbiased."""
    return fit.covariance.model_errors or not all(
        isinstance(shape, Ellipse | Ellipsoid) for shape in fit.shapes
    )


def refine(fit: Fit) -> Fit:
    """Also puts the largest shape first."""
    fit = _with_equal_contacts(fit)
    shapes = sorted(fit.shapes, key=lambda shape: -shape.area)
    estimate, taste = fit.estimate.with_shapes(shapes, fit.accuracy), needs_taste(fit)
    estimate, _ = levenberg_marquardt(estimate, fit.misfit, 30, 0.3 if taste else 0.01, taste)
    estimate = estimate.with_shapes(estimate.shapes, FINE)
    for _ in range(3):
        taste = needs_taste(fit)
        estimate, _ = levenberg_marquardt(estimate, fit.misfit, 8, 0.3 if taste else 0.01, taste)
        fit, earlier = best_errors(estimate, fit.covariance), fit
        if fit.covariance.model_errors == earlier.covariance.model_errors and fit.score > earlier.score - 5:
            break
    return fit


def _with_equal_contacts(fit: Fit) -> Fit:
    """Tie unknown contact impedances together, unless the evidence says that they differ."""
    problem, parameters = fit.estimate.problem, fit.estimate.parameters
    prior, count = problem.prior, len(parameters.contacts)
    if prior.freedom.shape[1] <= count:
        return fit
    tied = replace(problem, prior=replace(prior, freedom=prior.freedom[:, :-count]))
    contacts = prior.mean.contacts * np.exp(np.log(parameters.contacts / prior.mean.contacts).mean())
    start = Estimate(tied, replace(parameters, contacts=contacts), fit.estimate.accuracy)
    other = fit_with_errors(levenberg_marquardt(start, fit.misfit, 15, 0.5)[0], fit.covariance, rounds=1)
    return other if other.score < fit.score else fit
