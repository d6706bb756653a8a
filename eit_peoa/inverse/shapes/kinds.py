"""What kind of shape each inclusion has: every kind is fitted, and the evidence chooses."""

from collections.abc import Iterator

import numpy as np

from ..._base import InputError
from ..._effort import Effort
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Shape, Smooth, smooth_like
from .constraints import within_bounds
from .estimate import Estimate
from .evidence import Fit, best_errors, laplace_fit
from .guesses import other_heights
from .local_fit import levenberg_marquardt
from .proposals import feasible


def other_kinds(estimate: Estimate, index: int) -> Iterator[Estimate]:
    """The estimate with each allowed kind of shape in one inclusion's place, its own kind first."""
    shapes, assumptions = estimate.shapes, estimate.assumptions
    shape, starts = shapes[index], list[Shape]()
    for like in (shape, *other_heights(shape, assumptions.region)):
        for kind in assumptions.kinds:
            if isinstance(like, Ellipsoid) != issubclass(kind, Ellipsoid):
                continue
            if kind is Smooth and not isinstance(like, Smooth):
                starts.append(smooth_like(like))
            else:
                starts += kind.starts(like)
    for start in sorted(starts, key=lambda start: type(start) is not type(shape)):
        tried: list[Shape] | None = [*shapes[:index], start, *shapes[index + 1 :]]
        if isinstance(start, Ellipsoid) or isinstance(shape, Ellipsoid):
            tried = feasible(estimate, tried or [])
        if tried:
            yield estimate.with_shapes(tried)


def choose_kinds(fit: Fit, effort: Effort) -> Fit:
    """The best seen inclusion goes first, since one that is seen poorly would bend to mend its flaws."""
    estimate = fit.estimate.with_shapes(fit.shapes, fit.accuracy)
    rows = fit.misfit.rows(estimate.changes)
    seen = [np.sum(rows[estimate.spans[name]] ** 2) for name in estimate.names]
    for done, index in enumerate(np.argsort(seen)[::-1].tolist(), 1):
        trials, least = [], np.inf
        for start in other_kinds(estimate, index):
            end, cost = levenberg_marquardt(start, fit.misfit, 14, 0.3, to_beat=least + 30)
            if within_bounds(end):
                trials.append(laplace_fit(end, fit.covariance, fit.misfit))
                least = min(least, cost)
        if not trials:
            raise InputError("no shape of the kinds asked for can be fitted within the setup's bounds")
        fit = best_errors(min(trials, key=lambda trial: trial.score).estimate, fit.covariance)
        estimate = fit.estimate
        effort.progress("Shapes", done, len(seen))
    return fit
