"""The shape method: search a frame, or follow the last one's shapes into it."""

from collections.abc import Sequence
from dataclasses import replace

from ..._effort import Effort
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse, Shape
from ..calibration.preparation import Prepared
from ..constants import CONSTANTS
from ..result import Reconstruction
from .evidence import Fit, empty_fit, refitted
from .exploration import explore, separate_optima
from .refinement import refine
from .report import report
from .selection import Counted, choose_shapes, count_inclusions, proposer_for, without_stand_in
from .tracking import Tracker


class ShapeMethod:
    """`count` of None leaves the number of inclusions to the evidence."""

    def __init__(
        self, count: int | None, kinds: Sequence[type[Shape]], effort: Effort, samples: int = 0
    ) -> None:
        self.count, self.kinds, self.effort, self.samples = count, list(kinds), effort, samples
        self._tracker: Tracker | None = None

    def __call__(self, prepared: Prepared) -> Reconstruction:
        if self._tracker and not self.samples and (fit := self._tracker.follow(prepared.problem)):
            return report(prepared, fit)
        return self._search(prepared)

    def _search(self, prepared: Prepared) -> Reconstruction:
        problem, counting = prepared.problem, self.count is None
        free = counting or not {*self.kinds} <= {Ellipse, Ellipsoid}
        empty = empty_fit(problem)
        proposer = proposer_for(empty, self.kinds, self.effort)
        counted = count_inclusions(empty, self.count, free, proposer)
        if self.samples or (counting and _may_hide_more(counted.fits[counted.best])):
            explore(counted, self.count, self.kinds, free, self.effort)
        chosen = counted.best if self.count is None else self.count
        fit = proposer.with_best_kinds(refitted(counted.fits[chosen], 3))
        fit = choose_shapes(fit, self.kinds, self.effort) if free else fit
        while counting and (fewer := without_stand_in(fit, counted)):
            fit = choose_shapes(fewer, self.kinds, self.effort)
        fit = refine(fit)
        self._tracker, proposal = Tracker(fit, counting), counted.proposals.get(len(fit.shapes))
        result = report(prepared, fit, proposal.runs, proposal.ends) if proposal else report(prepared, fit)
        evidence = _log_evidence(counted)
        result = replace(
            result,
            evidence=evidence,
            evaluations=sum(run.evaluations for made in counted.proposals.values() for run in made.runs),
            warnings=[*result.warnings, *(_count_warnings(fit, evidence) if counting else [])],
        )
        if not self.samples:
            return result
        from ..mcmc.sampling import sample

        return sample(
            result,
            fit,
            separate_optima(counted, fit, self.count),
            self.kinds,
            counting,
            self.samples,
            self.effort,
        )


def _is_cluttered(fit: Fit) -> bool:
    return fit.covariance.sizes.get("inhomogeneity", 0) > (0.9 * CONSTANTS.fault) ** 2


def _may_hide_more(fit: Fit) -> bool:
    """Objects that were missed pass for uneven water. So does a poor model, but the reference shows that."""
    likelihood = fit.estimate.problem.likelihood
    return _is_cluttered(fit) and likelihood.baseline is not None and not likelihood.uneven


def _log_evidence(counted: Counted) -> dict[int, float]:
    best = counted.score(counted.fits[counted.best])
    return {count: (best - counted.score(fit)) / 2 for count, fit in sorted(counted.fits.items())}


def _count_warnings(fit: Fit, evidence: dict[int, float]) -> list[str]:
    chosen, warnings = len(fit.shapes), []
    rival = max(evidence.keys() - {chosen}, key=evidence.__getitem__, default=chosen)
    if rival != chosen and -CONSTANTS.close_call < evidence[rival] * fit.covariance.weight <= 0:
        warnings.append(
            f"the count is in doubt: {rival} would fit almost as well; --inclusions {rival} shows it"
        )
    if _may_hide_more(fit) if chosen else _is_cluttered(fit):
        warnings.append("something has changed that no shape explains; --method linear shows it")
    if chosen == max(evidence):
        warnings.append(f"the count stopped at its limit of {chosen}, so there may be more inclusions")
    if max(evidence.values()) > 0:
        warnings.append(
            "a speck would fit better, but is too faint to tell from the model's own errors; "
            f"ask for a count of {max(evidence, key=evidence.__getitem__)} to see it"
        )
    return warnings
