"""How many inclusions, and of what shape: candidates are fitted and compared by their evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._base import InputError
from ..._choices import MOST_INCLUSIONS
from ..._effort import Effort
from ...geometry import polygons
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse, Polygon, Shape, Smooth, smooth_like
from ...geometry.solid import Prism
from ..constants import CONSTANTS
from . import priors
from .estimate import Estimate
from .evidence import Fit, best_errors, fit_with_errors, laplace_fit, refitted
from .guesses import diffuse, merged
from .local_fit import levenberg_marquardt
from .proposals import Proposal, Proposer, alike
from .tall_search import TallProposer


@dataclass
class Counted:
    """The best fit of each count, and the search made for each."""

    fits: dict[int, Fit]
    faint: float  # the least strength that counts, unless the stated noise explains all the rest
    stated: bool
    proposals: dict[int, Proposal] = field(default_factory=dict)
    offered: list[Fit] = field(default_factory=list)

    def offer(self, fit: Fit) -> None:
        count = len(fit.shapes)
        self.offered = [*(f for f in self.offered if f.score < fit.score + CONSTANTS.decisive), fit]
        if count not in self.fits or self.rank(fit) < self.rank(self.fits[count]):
            self.fits[count] = fit

    def decide(self) -> None:
        """Go on fitting those counts that could still overtake the best, and that one with them."""
        for _ in range(4):
            best = self.fits[self.best]
            rivals = [
                fit
                for fit in self.fits.values()
                if fit is not best and fit.score - min(2 * fit.gain, CONSTANTS.decisive) < best.score
            ]
            unsettled = [fit for fit in (*rivals, best) if not fit.converged]
            if not (rivals and unsettled):
                return
            for fit in unsettled:
                self.fits[len(fit.shapes)] = refitted(fit, 1)

    @property
    def best(self) -> int:
        return min(self.fits, key=lambda count: self.rank(self.fits[count]))

    def score(self, fit: Fit) -> float:
        return fit.score + _halving_cost(fit)

    def rank(self, fit: Fit) -> tuple[bool, float]:
        """With little noise, any flaw of the model is fitted by a speck. Such fits come last."""
        doubtful = fit.covariance.model_errors or not self.stated
        faint = doubtful and any(priors.strength(shape) < self.faint for shape in fit.shapes)
        return (
            faint or fit.least_share < CONSTANTS.bar * fit.estimate.problem.likelihood.unexplained,
            self.score(fit),
        )


def _halving_cost(fit: Fit) -> float:
    """Two outlines can always mend each other's flaws.

    In a real tank that is worth half of all the errors.
    """
    pairs, gaps = fit.estimate.touching, fit.estimate.prediction.gaps / fit.estimate.problem.model.rim.radius
    pressing = any(gaps[pair] < CONSTANTS.pressing for pair in pairs) and fit.covariance.model_errors
    return CONSTANTS.inclusion_cost * len(pairs) + pressing * len(fit.estimate.residual) / 2


def proposer_for(empty: Fit, kinds: Sequence[type[Shape]], effort: Effort) -> Proposer | TallProposer:
    problem = empty.estimate.problem
    solid, rods = problem.model.solid, any(kind is not Ellipsoid for kind in kinds)
    if not solid and rods:
        return Proposer(problem, empty, effort)
    if not solid or not (Ellipsoid in kinds or isinstance(solid, Prism)):
        raise InputError(
            "this tank is no upright prism, so only ellipsoids can be fitted"
            if solid
            else "an ellipsoid needs a tall tank: give the electrodes' z and heights"
        )
    return TallProposer(problem, effort, rods and isinstance(solid, Prism), Ellipsoid in kinds)


def count_inclusions(empty: Fit, count: int | None, free: bool, proposer: Proposer | TallProposer) -> Counted:
    """Add inclusions one by one, to `count` or until the evidence falls.

    With `free`, outlines are freed before counts are compared, so that a corner needs no second inclusion.
    """
    problem, likelihood = empty.estimate.problem, empty.estimate.problem.likelihood
    counted = Counted({0: empty}, CONSTANTS.faint * problem.model.rim.radius**2, likelihood.noise is not None)
    room = len(likelihood.data) // CONSTANTS.values_an_inclusion
    for number in range(1, 1 + (min(MOST_INCLUSIONS, room) if count is None else count)):
        before = counted.fits[number - 1]
        proposal = counted.proposals[number] = proposer.one_more(before)
        if not proposal.starts:
            if count is None:
                break
            raise InputError(f"the tank has no room for {count} inclusions")
        promising = proposal.misfit_ratio >= CONSTANTS.promising_ratio
        # The parts of a divided inclusion start far from their places, and need longer to show their worth.
        rounds = 2 if diffuse(before.shapes, problem.model.rim) else 1
        for start in proposal.starts[:1] if count is not None and number < count else proposal.starts:
            estimate = Estimate(problem, start, before.accuracy)
            counted.offer(
                fit_with_errors(freed(estimate, before) if free else estimate, before.covariance, rounds)
            )
        if count is not None:
            continue
        _try_fewer(counted, number)
        counted.decide()
        evidence_fell = counted.best < number
        # With several inclusions missing the evidence is no guide, but the misfit still falls fast.
        promising |= bool(diffuse(counted.fits[counted.best].shapes, problem.model.rim))
        # Two hidden ones may each fall just short of its cost, while the other is taken for errors.
        shortfall = counted.score(counted.fits[number]) - counted.score(counted.fits[counted.best])
        near_miss = shortfall * before.covariance.weight < CONSTANTS.nearly_paid
        # One sign earns a look past the best count, and only both a look further.
        go_on = (promising or near_miss) if counted.best == number - 1 else (promising and near_miss)
        if evidence_fell and not go_on:
            break
    return counted


def freed(estimate: Estimate, before: Fit) -> Estimate:
    """With free outlines. An inclusion that the last fit had already keeps the outline that it got there."""
    if estimate.problem.model.solid and estimate.problem.likelihood.shape_misfit > CONSTANTS.plain_misfit:
        return estimate  # the model is too poor to see corners, and rods would pay for them against bodies
    shapes: list[Shape] = [s if isinstance(s, Ellipsoid) else Smooth.starts(s)[0] for s in estimate.shapes]
    kept = list(shapes)
    for index, shape in enumerate(shapes):
        reach = 0.25 * np.sqrt(shape.area / np.pi)
        for known in before.shapes:
            same_size = 0.8 < known.area / shape.area < 1.25
            if (
                same_size
                and type(known) is type(shape) is Smooth
                and alike([shape], [known], reach / CONSTANTS.same_place)
            ):
                kept[index] = known
    trial = estimate.with_shapes(kept)
    return estimate.with_shapes(shapes) if trial.overlap else trial


def _try_fewer(counted: Counted, number: int) -> None:
    """An inclusion may stand in for what the others can explain, or two may be halves of one."""
    fit = counted.fits[number]
    if fit.score > min(other.score for other in counted.fits.values()):
        if counted.best < number - 1:  # the last count was a near miss, and this search may have mended it
            stronger = sorted(fit.shapes, key=priors.strength)[1:]
            counted.offer(fit_with_errors(fit.estimate.with_shapes(stronger), fit.covariance))
        return
    if number == 1:  # the empty tank was fitted only roughly, and its water may have drifted
        empty = laplace_fit(fit.estimate.with_shapes([]), fit.covariance)
        if empty.score < fit.score + CONSTANTS.decisive:
            counted.offer(fit_with_errors(empty.estimate, fit.covariance))
        return
    earlier, estimate = counted.fits[number - 1], fit.estimate
    if pairs := [p for p in estimate.touching if not any(isinstance(fit.shapes[i], Ellipsoid) for i in p)]:
        counted.offer(refitted(earlier, 3))
        others = [shape for index, shape in enumerate(fit.shapes) if index not in pairs[0]]
        whole = estimate.with_shapes([*others, merged(*(fit.shapes[index] for index in pairs[0]))])
        if not whole.overlap:
            counted.offer(fit_with_errors(whole, fit.covariance))
        return
    stronger = sorted(fit.shapes, key=priors.strength)[1:]
    moved = not alike(stronger, earlier.shapes, estimate.problem.model.rim.radius)
    if moved or fit.score > earlier.score - CONSTANTS.decisive:
        counted.offer(fit_with_errors(estimate.with_shapes(stronger), fit.covariance, rounds=1))


def without_stand_in(fit: Fit, counted: Counted) -> Fit | None:
    """A speck may have stood for a corner that its neighbour now has. The fit without it, if that wins."""
    stronger = sorted(fit.shapes, key=priors.strength)[1:]
    if not stronger or min(map(priors.strength, fit.shapes)) > CONSTANTS.slight * counted.faint:
        return None
    fewer = fit_with_errors(fit.estimate.with_shapes(stronger), fit.covariance)
    # Beside another outline it can also carve a notch, which is worth something to any real tank.
    speck = int(np.argmin([priors.strength(shape) for shape in fit.shapes]))
    gap = np.delete(fit.estimate.prediction.gaps[speck], speck).min() / fit.estimate.problem.model.rim.radius
    carves = fit.covariance.model_errors and gap < CONSTANTS.touching
    if counted.rank(fit) < counted.rank(fewer) and not (
        carves and fewer.score < fit.score + CONSTANTS.decisive
    ):
        return None
    counted.fits |= {len(fit.shapes): fit, len(stronger): fewer}
    return fewer


def choose_shapes(fit: Fit, kinds: Sequence[type[Shape]], effort: Effort) -> Fit:
    """Give each inclusion in turn the kind of shape with the most evidence.

    The best seen goes first, since one that is seen poorly would take any shape to mend its flaws.
    """
    rows = fit.misfit.rows(fit.estimate.changes)
    seen = [np.sum(rows[span][1:] ** 2, axis=1).mean() for span in fit.estimate.spans]
    order = [i for i in np.argsort(seen)[::-1].tolist() if not isinstance(fit.shapes[i], Ellipsoid)]
    for done, index in enumerate(order, 1):
        starts = [start for kind in kinds for start in kind.starts(fit.shapes[index])]
        best, least = None, np.inf
        # Where the model's flaws dwarf the noise, they pass for corners and waves.
        doubt = max(1, np.log10(1 + fit.covariance.faults_over_noise) / 1.5) / fit.covariance.weight
        if Smooth in kinds and _is_wavy(fit.shapes[index]):
            starts.append(smooth_like(fit.shapes[index], CONSTANTS.rich_harmonics))
        # The inclusion's present kind goes first, to set a bar for the others.
        for start in sorted(starts, key=lambda shape: type(shape) is not type(fit.shapes[index])):
            trial = _tried(fit, index, start, best.chi_squared if best else np.inf)
            cost = doubt * _cost(trial.shapes[index], kinds) if trial else 0.0
            if trial and (not best or trial.score + cost < least):
                best, least = trial, trial.score + cost
        if not best:
            raise InputError("no shape of the kinds asked for can be fitted within the setup's bounds")
        fit = best_errors(best.estimate, fit.covariance)
        effort.progress("Shapes", done, len(order))
    return fit


def _is_wavy(shape: Shape) -> bool:
    return (
        isinstance(shape, Smooth)
        and len(shape.harmonics) < CONSTANTS.rich_harmonics
        and np.sum(np.square(shape.harmonics)) > 0.1**2
    )


def _cost(shape: Shape, kinds: Sequence[type[Shape]]) -> float:
    unconstrained = int(np.isinf(shape.prior_std).sum())
    cost = CONSTANTS.shape_cost * (type(shape) is not kinds[0]) + CONSTANTS.parameter_cost * unconstrained
    if (
        type(shape) is Polygon
    ):  # a spike reaches far at little cost in area, and so goes where nothing is seen
        spikes = (np.abs(polygons.turns(np.array(shape.vertices))) - CONSTANTS.sharpest).clip(0)
        cost += CONSTANTS.corner_cost * (len(shape.vertices) - 3) + float(np.sum((spikes / 0.12) ** 2))
    return cost


def _tried(fit: Fit, index: int, shape: Shape, chi_squared: float) -> Fit | None:
    """The fit with `shape` in one inclusion's place; None if it ends outside the setup's bounds.

    It is given up if it stays far above `chi_squared`.
    """
    start = fit.estimate.with_shapes([*fit.shapes[:index], shape, *fit.shapes[index + 1 :]], fit.accuracy)
    bar = fit.covariance.weight * chi_squared + np.sum(fit.estimate.prior(True, 0.0)[0] ** 2) + 30
    end, _ = levenberg_marquardt(start, fit.misfit, 14, 0.3, bar=bar)
    box = priors.ellipse_box(end.problem.bounds, end.problem.model.rim, end.parameters.background)[1:]
    unbounded = [shape for shape in end.shapes if not isinstance(shape, Ellipse | Smooth | Ellipsoid)]
    if any(np.any((p := Ellipse.starts(s)[0].parameters[:4]).clip(*box.T) != p) for s in unbounded):
        return None
    return laplace_fit(end, fit.covariance, fit.misfit)
