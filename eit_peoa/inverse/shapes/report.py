"""The last refinement, on the fine mesh, and the report of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base import Array
from ...forward.protocol import series_columns, without_ground
from ...geometry.shapes import Ellipse, Shape
from ..calibration.covariance import estimate
from ..calibration.likelihood import Problem
from ..calibration.preparation import Prepared
from ..result import Reconstruction
from .local_fit import Fit, Point, descend, reweigh, settle
from .proposals import alike
from .search import Run
from .uncertainty import covariance, shape_warnings, standard_errors


def conclude(
    prepared: Prepared, fit: Fit, runs: Sequence[Run] = (), ends: Sequence[Sequence[Shape]] = ()
) -> tuple[Reconstruction, Fit]:
    """`ends` are where all searches for this count ended, PEOA's `runs` among them."""
    problem, fit = _with_equal_contacts(prepared.problem, fit)
    state = replace(fit.state, shapes=sorted(fit.state.shapes, key=lambda shape: -shape.area))
    for fine, steps in ((False, 30), (True, 8), (True, 4)):
        if problem.baseline is None and problem.freedom.size:
            problem = problem.corrected_at(state)
        # Ellipses in plain noise need no prior, and are then unbiased.
        taste = fit.beyond_noise or not all(isinstance(shape, Ellipse) for shape in state.shapes)
        point, _ = descend(Point(problem, state, fine), fit.weights, steps, 0.3 if taste else 0.01, taste)
        fit, earlier, state = reweigh(point, fit.weights), fit, point.state
        if fine and fit.beyond_noise == earlier.beyond_noise and not (problem.freedom.shape[1] > 1):
            break

    matrix, freedom = covariance(point, fit.weights, taste), max(len(problem.data) - len(point.x), 1)
    if fit.beyond_noise:  # the error parts have limits, and may leave more than they allow for
        matrix *= max(1, np.sum(fit.weights(point.residual) ** 2) / freedom)
    inclusions = [
        shape.with_parameters(shape.conductivity * state.background, shape.parameters)
        for shape in state.shapes
    ]
    errors = [
        standard_errors(s, matrix[span, span], point.scale[span]) for s, span in zip(inclusions, point.spans)
    ]
    warnings = [
        *prepared.warnings,
        *(w for i, (std, _) in enumerate(errors) for w in shape_warnings(point, i, std)),
    ]

    noise = (
        estimate(point.errors[0], point.residual, fit.directions, fit.weights.sizes)
        if problem.noise
        else fit.weights
    )
    misfit = float(np.sum(noise(point.residual) ** 2)) / freedom
    residual = without_ground(problem.data.protocol, point.residual, noise.variance)
    if problem.noise and misfit > 1 + max(4 * np.sqrt(2 / freedom), 0.1):
        warnings.append(
            f"the misfit, {misfit:.3g}, is too large for the stated noise: the noise is greater than stated, "
            "or the setup, the count or the shapes do not match the tank"
        )
    elif fit.beyond_noise:
        share = _unexplained(problem, residual)
        if problem.baseline is None and share > 0.03:
            warnings.append(
                f"the fit misses the voltages by {share:.0%}; check the setup, or give a reference"
            )
        elif inclusions and share > 0.4:
            warnings.append(f"the fit leaves {share:.0%} of the change unexplained, so do not rely on it")
    agreeing = sum(alike(state.shapes, end, problem.tank.rim.radius) for end in ends)
    if len(runs) > 1 and agreeing < len(runs) / 2:
        warnings.append(
            f"the runs disagree: {agreeing} of {len(ends)} searches found this answer; try more runs"
        )

    result = Reconstruction(
        domain=prepared.setup.domain,
        measurements=problem.data,
        background=float(state.background),
        contact_impedance=state.contacts,
        inclusions=inclusions,
        std=[std for std, _ in errors],
        bands=[band for _, band in errors],
        covariance=matrix,
        misfit=misfit,
        residual=residual,
        noise_std=np.sqrt(noise.variance),
        warnings=warnings,
        calibration=prepared.calibration,
        runs=[run.in_units(state.background) for run in runs],
        evaluations=sum(run.evaluations for run in runs),
    )
    return result, fit


def _unexplained(problem: Problem, residual: Array) -> float:
    """The residual's share of the signal, once both are rid of what drifting contacts explain."""
    signal = problem.data.values - (0 if problem.baseline is None else problem.baseline)
    both, leads = np.column_stack([residual, signal]), series_columns(problem.data.protocol)
    left, whole = np.linalg.norm(both - leads @ np.linalg.lstsq(leads, both)[0], axis=0)
    return float(left / (whole + 1e-300))


def _with_equal_contacts(problem: Problem, fit: Fit) -> tuple[Problem, Fit]:
    """Tie unknown contact impedances together, unless the evidence says that they differ."""
    count = problem.data.protocol.electrodes
    if problem.freedom.shape[1] <= count:
        return problem, fit
    tied = replace(problem, freedom=problem.freedom[:, :-count])
    contacts = problem.anchor.contacts * np.exp(np.log(fit.state.contacts / problem.anchor.contacts).mean())
    point, _ = descend(Point(tied, replace(fit.state, contacts=contacts)), fit.weights, 15, 0.5)
    other = settle(point, fit.weights, rounds=1)
    return (tied, other) if other.score < fit.score else (problem, fit)
