"""A wider search, for the separate optima that a posterior must not miss."""

from collections.abc import Sequence
from dataclasses import replace

from ..._effort import Effort
from ...geometry.shapes import Shape
from ..constants import CONSTANTS
from . import priors
from .estimate import Estimate
from .evidence import Fit, fit_with_errors, refitted
from .proposals import alike
from .selection import Counted, freed, proposer_for

MOST_OPTIMA = 8


def explore(
    counted: Counted, count: int | None, kinds: Sequence[type[Shape]], free: bool, effort: Effort
) -> None:
    """Search beside the best fit once more, and in place of each of its inclusions, while that
    finds better.
    """
    for turn in range(1, 4):
        best = refitted(counted.fits[counted.best if count is None else count], 3)
        counted.offer(best)
        fewer = [
            best.estimate.with_shapes([s for s in best.shapes if s is not gone])
            for gone in sorted(best.shapes, key=priors.strength)
        ]
        bases = [best] * (count is None) + [
            fit_with_errors(estimate, best.covariance, 1) for estimate in fewer
        ]
        for number, base in enumerate(bases):
            counted.offer(base)
            proposer = proposer_for(
                base, kinds, replace(effort, seed=effort.seed + 1000 * turn + number, runs=None)
            )
            for start in proposer.one_more(base).starts:
                estimate = Estimate(best.estimate.problem, start, best.accuracy)
                counted.offer(
                    fit_with_errors(freed(estimate, best) if free else estimate, best.covariance, 2)
                )
            effort.progress("Other optima", number + 1, len(bases))
        counted.decide()
        now = counted.fits[counted.best if count is None else count]
        if len(now.shapes) == len(best.shapes) and alike(
            now.shapes, best.shapes, best.estimate.problem.model.rim.radius
        ):
            return


def separate_optima(counted: Counted, best: Fit, count: int | None) -> list[Estimate]:
    """The fits that are good enough to matter, and unlike each other."""
    kept, radius = [best], best.estimate.problem.model.rim.radius / 2
    bar = counted.fits[len(best.shapes)].score + CONSTANTS.decisive / 3
    for fit in sorted([*counted.offered, *counted.fits.values()], key=lambda fit: fit.score):
        wanted = fit.score < bar and count in (None, len(fit.shapes)) and len(kept) <= MOST_OPTIMA
        if wanted and not any(
            len(fit.shapes) == len(k.shapes) and alike(fit.shapes, k.shapes, radius) for k in kept
        ):
            kept.append(fit)
    return [fit.estimate for fit in kept[1:]]
