"""The shape method: search a frame, or follow the last one's shapes into it."""

from collections.abc import Sequence
from dataclasses import replace

from ..._base import InputError
from ..._effort import Effort
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.region import Region
from ...geometry.shapes import Shape
from ..calibration.preparation import Prepared
from ..result import Reconstruction
from .cautions import count_warnings, kind_warnings
from .counting import Counts, count_inclusions, rank, without_spare
from .evidence import Fit, empty_fit, fit_with_errors, refitted
from .exploration import explore
from .kinds import choose_kinds
from .refinement import refine
from .report import report
from .tracking import Tracker


class ShapeMethod:
    """A `count` of None leaves the number of inclusions to the evidence."""

    def __init__(
        self, count: int | None, kinds: Sequence[type[Shape]], effort: Effort, samples: int = 0
    ) -> None:
        self.count, self.kinds, self.effort, self.samples = count, list(kinds), effort, samples
        self._tracker: Tracker | None = None

    def __call__(self, prepared: Prepared) -> Reconstruction:
        if self._tracker and not self.samples and (fit := self._tracker.follow(prepared.model)):
            return report(prepared, fit)
        return self._search(prepared)

    def _search(self, prepared: Prepared) -> Reconstruction:
        model, counting = prepared.model, self.count is None
        empty = empty_fit(model, _possible(self.kinds, model.forward.region))
        counts = count_inclusions(empty, self.count, self.effort)
        if self.samples:
            explore(counts, self.count, self.effort)
        chosen = counts.best if self.count is None else counts.fits[self.count]
        fit, other_kinds = choose_kinds(refitted(chosen, 3), self.effort)
        while counting and (fewer := _without_weakest(fit, counts)):
            fit, other_kinds = choose_kinds(fewer, self.effort)
        fit = refine(fit)
        self._tracker = Tracker(fit, counting)

        searched = [number for number in counts.proposals if number <= len(fit.shapes)]
        proposal = counts.proposals[max(searched)] if searched else None
        result = report(prepared, fit, proposal.runs, proposal.ends) if proposal else report(prepared, fit)
        evidence = _log_odds(counts)
        warnings = [*result.warnings, *kind_warnings(fit, other_kinds)]
        if counting:
            warnings += count_warnings(fit, evidence)
        result = replace(
            result,
            evidence=evidence,
            evaluations=sum(run.evaluations for made in counts.proposals.values() for run in made.runs),
            warnings=warnings,
        )
        if not self.samples:
            return result
        from ..mcmc.sampling import sample

        rivals = [
            other
            for other in (*counts.offered, *counts.fits.values())
            if counting or len(other.shapes) == self.count
        ]
        return sample(result, fit, rivals, counting, self.samples, self.effort)


def _possible(kinds: Sequence[type[Shape]], region: Region) -> list[type[Shape]]:
    possible = [kind for kind in kinds if region.holds(kind)]
    if possible:
        return possible
    if region.holds(Ellipsoid):
        raise InputError("this domain is no upright prism, so only ellipsoids can be fitted")
    raise InputError("an ellipsoid needs a domain in 3D: give the electrodes' z and heights")


def _without_weakest(fit: Fit, counts: Counts) -> Fit | None:
    """The weakest inclusion may only have made up for an error in a neighbour's outline, which is now mended.

    So it is removed and the fit repeated. None if the fit with it is still the better.
    """
    count = len(fit.shapes)
    start = without_spare(fit) if count > 1 else None
    if not start:
        return None
    fewer = fit_with_errors(start, fit.covariance)
    if rank(fit) < rank(fewer):
        return None
    counts.fits |= {count: fit, count - 1: fewer}
    return fewer


def _log_odds(counts: Counts) -> dict[int, float]:
    best = counts.best
    return {
        count: (best.score - fit.score) * best.covariance.weight / 2
        for count, fit in sorted(counts.fits.items())
    }
