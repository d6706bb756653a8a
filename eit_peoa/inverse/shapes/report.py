"""A fit as the result that the user gets."""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ...forward.protocol import without_ground, without_leads
from ...geometry.shapes import Shape
from ..calibration.covariance import Covariance, estimate_error_sizes
from ..calibration.likelihood import Likelihood
from ..calibration.preparation import Prepared
from ..result import Reconstruction, Run
from .evidence import Fit
from .proposals import alike
from .refinement import needs_taste
from .uncertainty import parameter_covariance, shape_warnings, standard_errors


def report(
    prepared: Prepared, fit: Fit, runs: Sequence[Run] = (), ends: Sequence[Sequence[Shape]] = ()
) -> Reconstruction:
    """`ends` are where all searches for this count ended, PEOA's `runs` among them."""
    estimate, likelihood = fit.estimate, fit.estimate.problem.likelihood
    background, freedom = estimate.parameters.background, max(len(likelihood.data) - len(estimate.x), 1)
    matrix = parameter_covariance(estimate, fit.covariance, needs_taste(fit))
    if fit.covariance.beyond_noise:  # the error parts have limits, and may leave more than they allow for
        matrix *= max(1, fit.chi_squared / freedom)
    inclusions = [s.with_parameters(s.conductivity * background, s.parameters) for s in estimate.shapes]
    errors = [
        standard_errors(shape, matrix[span, span], estimate.scale[span])
        for shape, span in zip(inclusions, estimate.spans)
    ]
    noise = _noise_alone(fit)
    misfit = float(np.sum(noise(estimate.residual) ** 2)) / freedom
    residual = without_ground(likelihood.data.protocol, estimate.residual, noise.variance)

    warnings = [*prepared.warnings, *_misfit_warnings(fit, misfit, freedom, residual)]
    warnings += [note for i, (std, _) in enumerate(errors) for note in shape_warnings(estimate, i, std)]
    agreeing = sum(alike(estimate.shapes, end, estimate.problem.model.rim.radius) for end in ends)
    if len(runs) > 1 and agreeing < len(runs) / 2:
        warnings.append(
            f"the runs disagree: {agreeing} of {len(ends)} searches found this answer; try more runs"
        )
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
        calibration=prepared.calibration,
        runs=[run.in_units(background) for run in runs],
        evaluations=sum(run.evaluations for run in runs),
    )


def _noise_alone(fit: Fit) -> Covariance:
    """The stated noise, which the reported misfit is measured in. Without one, the fit's own errors."""
    estimate, likelihood = fit.estimate, fit.estimate.problem.likelihood
    if not (likelihood.noise and fit.covariance.beyond_noise):
        return fit.covariance
    parts = likelihood.error_parts(estimate.transfer, False)
    return estimate_error_sizes(parts, estimate.residual, estimate.directions, fit.covariance)


def _misfit_warnings(fit: Fit, misfit: float, freedom: int, residual: Array) -> list[str]:
    likelihood = fit.estimate.problem.likelihood
    if likelihood.noise and misfit > 1 + max(4 * np.sqrt(2 / freedom), 0.1):
        return [
            f"the misfit, {misfit:.3g}, is too large for the stated noise: the noise is greater than stated, "
            "or the setup, the count or the shapes do not match the tank"
        ]
    share = _unexplained(likelihood, residual) if fit.covariance.beyond_noise else 0.0
    if likelihood.baseline is None and share > 0.03:
        return [f"the fit misses the voltages by {share:.0%}; check the setup, or give a reference"]
    if fit.shapes and share > 0.4:
        return [f"the fit leaves {share:.0%} of the change unexplained, so do not rely on it"]
    return []


def _unexplained(likelihood: Likelihood, residual: Array) -> float:
    """The residual's share of the signal, once both are rid of what drifting contacts explain."""
    signal = likelihood.data.values - (0 if likelihood.baseline is None else likelihood.baseline)
    left, whole = (np.linalg.norm(without_leads(likelihood.data.protocol, v)) for v in (residual, signal))
    return float(left / (whole + 1e-300))
