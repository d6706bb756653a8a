"""Local least squares within bounds."""

import numpy as np
from scipy.linalg.lapack import dposv

from ..._base import Array, InputError
from ..noise.misfit import Misfit
from .estimate import Estimate

LONGEST_STEP = 1.5  # in natural steps


def levenberg_marquardt(
    estimate: Estimate, misfit: Misfit, steps: int, tolerance: float, taste: bool = True, bar: float = np.inf
) -> tuple[Estimate, float]:
    """The end, and its sum of squares. It stops when a step promises less than `tolerance` in chi-squared.

    `taste` adds the prior for round shapes of high contrast. It gives up when the sum of squares is far
    above `bar` and falls slowly.
    """
    white = misfit.residual(estimate.transfer)
    # Crowding by one gap must hurt however poor the fit still is.
    pressure = 5 + 0.25 * float(np.sqrt(misfit.floor + white @ white))

    def cost_of(white: Array, prior: Array) -> float:
        return float(misfit.floor + white @ white + prior @ prior)

    prior, slopes = estimate.prior(taste, pressure)
    cost = cost_of(white, prior)
    damping, normal, last_fall = 1e-3 * (cost - misfit.floor), None, np.inf
    for _ in range(steps if len(estimate.x) else 0):
        if normal is None:
            rows = misfit.rows(estimate.changes)
            normal, gradient = rows @ rows.T + slopes.T @ slopes, rows @ white + prior @ slopes
            limits = (estimate.box - estimate.x[:, None]) / estimate.scale[:, None]
            inside = limits[:, 0].max() < 1e-9 and limits[:, 1].min() > -1e-9
        step = bounded_step(normal, gradient, damping, limits)
        while np.abs(step).max() > LONGEST_STEP and damping < 1e3 * cost:
            damping = 4 * damping + 1e-6
            step = bounded_step(normal, gradient, damping, limits)
        promised = -step @ (2 * gradient + normal @ step)
        if inside and promised < tolerance * max(1, cost / misfit.count):
            break
        trial = _stepped(estimate, step)
        if trial is None:
            damping = 8 * damping + 1e-3 * cost
            continue
        tried, (tried_prior, tried_slopes) = misfit.residual(trial.transfer), trial.prior(taste, pressure)
        gain = (cost - cost_of(tried, tried_prior)) / promised if inside else 1.0
        if gain > 0:
            estimate, white, prior, slopes, normal = trial, tried, tried_prior, tried_slopes, None
            cost, fall = cost_of(white, prior), cost - cost_of(white, prior)
            if cost - 5 * max(fall, last_fall) > bar:
                break
            last_fall = fall
            damping *= 0.1 if gain > 0.75 else 1.0 if gain > 0.3 else 3.0
        else:
            damping = max(5 * damping, 2 * promised / (step @ step))
    return estimate, cost


def _stepped(estimate: Estimate, step: Array) -> Estimate | None:
    """The step, or as much of it as makes no outlines cross. It shrinks in place."""
    for _ in range(3):
        try:
            trial = estimate.moved((estimate.x + step * estimate.scale).clip(*estimate.box.T))
            if trial.overlap <= estimate.overlap and np.isfinite(trial.transfer).all():
                return trial
        except (InputError, np.linalg.LinAlgError):  # an outline that crosses itself
            pass
        step /= 2
    return None


def bounded_step(normal: Array, gradient: Array, damping: float, limits: Array) -> Array:
    """The damped Gauss-Newton step between `limits`, by an active set."""
    matrix = normal.copy()
    matrix.flat[:: len(matrix) + 1] += damping + 1e-12 * normal.diagonal().max() + 1e-9
    lower, upper = limits.T
    step = np.zeros(len(gradient)).clip(lower, upper)
    held = ((lower > -1e-9) & (gradient > 0)) | ((upper < 1e-9) & (gradient < 0))
    for _ in range(8):
        free = np.flatnonzero(~held)
        if len(free):
            step[free] -= dposv(matrix[free][:, free], (gradient + matrix @ step)[free])[1]
        outside = (step < lower) | (step > upper)
        step = step.clip(lower, upper)
        slope = gradient + matrix @ step
        released = held & np.where(step - lower < upper - step, slope < 0, slope > 0)
        if outside.any():
            held |= outside
        elif released.any():
            held &= ~released
        else:
            break
    return step
