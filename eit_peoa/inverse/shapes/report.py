"""A fit as the result that the user gets."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ...data.protocol import without_ground
from ...geometry.shapes import Shape
from ..calibration.preparation import Prepared
from ..detection import detection_limits
from ..noise.covariance import Covariance, estimate_error_sizes
from ..result import BlindSpots, Reconstruction, Run
from .cautions import misfit_warnings, shape_cautions
from .evidence import Fit
from .proposals import alike
from .refinement import needs_taste
from .uncertainty import parameter_covariance, standard_errors, widened


def report(
    prepared: Prepared, fit: Fit, runs: Sequence[Run] = (), ends: Sequence[Sequence[Shape]] = ()
) -> Reconstruction:
    """`ends` are where all searches for this count ended, PEOA's `runs` among them."""
    estimate, likelihood = fit.estimate, fit.estimate.problem.likelihood
    background, freedom = estimate.parameters.background, max(len(likelihood.data) - len(estimate.x), 1)
    matrix = parameter_covariance(estimate, fit.covariance, needs_taste(fit))
    if fit.covariance.model_errors:  # the error parts have limits, and may leave more than they allow for
        matrix *= max(1, fit.chi_squared / freedom)
    plain, matrix = matrix, widened(matrix, estimate, likelihood.shape_misfit)
    inclusions = [s.with_parameters(s.conductivity * background, s.parameters) for s in estimate.shapes]
    errors = [
        standard_errors(shape, matrix[span, span], estimate.scale[span])
        for shape, span in zip(inclusions, estimate.spans)
    ]
    noise = _noise_alone(fit)
    misfit = float(np.sum(noise(estimate.residual) ** 2)) / freedom
    residual = without_ground(likelihood.data.protocol, estimate.residual, noise.variance)

    warnings, notes = (
        [*prepared.warnings, *misfit_warnings(fit, misfit, freedom, residual)],
        list(prepared.notes),
    )
    agreeing = sum(alike(estimate.shapes, end, estimate.problem.model.rim.radius) for end in ends)
    if len(runs) > 1 and agreeing < min(2, len(runs) / 2):
        warnings.append(
            f"the runs disagree: {agreeing} of {len(ends)} searches found this answer; try more runs"
        )
    for index, (std, _) in enumerate(errors):
        grave, slight = shape_cautions(
            estimate, index, std, plain[estimate.spans[index], estimate.spans[index]]
        )
        warnings, notes = warnings + grave, notes + slight
    return Reconstruction(
        domain=prepared.setup.domain,
        measurements=likelihood.data,
        background=float(background),
        contact_impedance=estimate.parameters.contacts,
        inclusions=inclusions,
        std=[std for std, _ in errors],
        bands=[band for _, band in errors],
        covariance=matrix,
        misfit=misfit,
        residual=residual,
        noise_std=np.sqrt(noise.variance),
        warnings=warnings,
        notes=notes,
        blind_spots=_blind_spots(fit),
        calibration=prepared.calibration,
        runs=[run.in_units(background) for run in runs],
        evaluations=sum(run.evaluations for run in runs),
    )


_SEEN: WeakKeyDictionary[Covariance, BlindSpots] = WeakKeyDictionary()


def _blind_spots(fit: Fit) -> BlindSpots:
    """The frames of a track that share their errors share these."""
    if fit.covariance not in _SEEN:
        _SEEN[fit.covariance] = detection_limits(
            fit.estimate.problem, fit.covariance, fit.estimate.directions
        )
    return _SEEN[fit.covariance]


def _noise_alone(fit: Fit) -> Covariance:
    """The stated noise, which the reported misfit is measured in. Without one, the fit's own errors."""
    estimate, likelihood = fit.estimate, fit.estimate.problem.likelihood
    if not (likelihood.noise and fit.covariance.model_errors):
        return fit.covariance
    parts = likelihood.error_parts(estimate.transfer, False)
    return estimate_error_sizes(parts, estimate.residual, estimate.directions, fit.covariance)
