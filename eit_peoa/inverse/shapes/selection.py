"""How many inclusions, and of what shape: candidates are fitted and compared by their evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..._base import InputError
from ..._parallel import spread
from ...experiment.tank import State
from ...geometry.shapes import Ellipse, Shape, Smooth
from ..calibration.covariance import Weights
from ..calibration.likelihood import VALUES_AN_INCLUSION, Problem
from . import priors
from .local_fit import Fit, Point, assess, descend, reweigh, settle, trust, with_shapes
from .proposals import Effort, Proposal, Proposer

MOST_INCLUSIONS = 6
FAINT = 0.005  # strength, in squared radii: that of a metal rod 0.08 radii across
# In the score. Where data say nothing of shape, Laplace's approximation alone favours a polygon by about 9.
SHAPE_COST = 9.0  # for leaving the first kind of shape allowed
PARAMETER_COST = 0.7  # for each parameter that has no prior


@dataclass
class Counted:
    """The best fit of each count, and the search made for each."""

    fits: dict[int, Fit]
    faint: float  # the least strength that counts, unless the stated noise explains all the rest
    stated: bool
    proposals: dict[int, Proposal] = field(default_factory=dict)

    def offer(self, fit: Fit) -> None:
        count = len(fit.state.shapes)
        if count not in self.fits or self._rank(fit) < self._rank(self.fits[count]):
            self.fits[count] = fit

    @property
    def best(self) -> int:
        return min(self.fits, key=lambda count: self._rank(self.fits[count]))

    def _rank(self, fit: Fit) -> tuple[bool, float]:
        """With little noise, any flaw of the model is fitted by a speck. Such fits come last."""
        doubtful = fit.beyond_noise or not self.stated
        return doubtful and any(priors.strength(shape) < self.faint for shape in fit.state.shapes), fit.score


def count_inclusions(problem: Problem, empty: Fit, count: int | None, free: bool, effort: Effort) -> Counted:
    """Add inclusions one by one, to `count` or until the evidence falls.

    With `free`, outlines are freed before counts are compared, so that a corner needs no second inclusion.
    """
    counted = Counted({0: empty}, FAINT * problem.tank.rim.radius**2, problem.noise is not None)
    proposer = Proposer(problem, empty, effort)
    room = len(problem.data) // VALUES_AN_INCLUSION
    for number in range(1, 1 + (min(MOST_INCLUSIONS, room) if count is None else count)):
        before = counted.fits[number - 1]
        proposal = counted.proposals[number] = proposer.one_more(before)
        starts = proposal.states[:1] if count is not None and number < count else proposal.states
        for fit in spread(partial(_settled, problem, before.weights, free), starts, effort.jobs):
            counted.offer(fit)
        if count is None and number > 1:
            _try_fewer(problem, counted, number)
        # With several inclusions missing the evidence is no guide, but the plain misfit still falls fast.
        if count is None and counted.best < number and (proposal.gain < 2 or counted.best < number - 1):
            break
    return counted


def _try_fewer(problem: Problem, counted: Counted, number: int) -> None:
    """An early inclusion may have stood in for what later ones now explain: drop the faintest."""
    fit = counted.fits[number]
    if fit.score == min(other.score for other in counted.fits.values()):
        shapes = sorted(fit.state.shapes, key=priors.strength)
        counted.offer(settle(Point(problem, with_shapes(fit, shapes[1:])), fit.weights, rounds=1))


def _settled(problem: Problem, weights: Weights, free: bool, state: State) -> Fit:
    shapes = [Smooth.starts(shape)[0] for shape in state.shapes] if free else state.shapes
    return settle(Point(problem, replace(state, shapes=shapes)), weights)


def choose_shapes(problem: Problem, fit: Fit, kinds: Sequence[type[Shape]], effort: Effort) -> Fit:
    """Give each inclusion in turn the kind of shape with the most evidence."""
    count = len(fit.state.shapes)
    for index in np.argsort([-shape.area for shape in fit.state.shapes]).tolist():
        starts = [start for kind in kinds for start in kind.starts(fit.state.shapes[index])]
        states = [
            with_shapes(fit, [*fit.state.shapes[:index], s, *fit.state.shapes[index + 1 :]]) for s in starts
        ]
        trials = [
            trial for trial in spread(partial(_tried, problem, fit.weights), states, effort.jobs) if trial
        ]
        if not trials:
            raise InputError("no shape of the kinds asked for can be fitted within the setup's bounds")
        costs = [
            score + _cost(state.shapes[index], kinds) / trust(fit.weights) ** 2 for score, state in trials
        ]
        state = trials[np.argmin(costs)][1]
        fit = reweigh(Point(problem, state), fit.weights)
        effort.progress("Shapes", index + 1, count)
    return fit


def _cost(shape: Shape, kinds: Sequence[type[Shape]]) -> float:
    return SHAPE_COST * (type(shape) is not kinds[0]) + PARAMETER_COST * float(
        np.isinf(shape.prior_std).sum()
    )


def _tried(problem: Problem, weights: Weights, state: State) -> tuple[float, State] | None:
    point, _ = descend(Point(problem, state), weights, 14, 0.3)
    box = priors.ellipse_box(problem.bounds, problem.tank.rim, state.background)[1:]
    unbounded = [shape for shape in point.state.shapes if not isinstance(shape, Ellipse | Smooth)]
    if any(np.any((p := Ellipse.starts(s)[0].parameters[:4]).clip(*box.T) != p) for s in unbounded):
        return None
    return assess(point, weights).score, point.state
