"""States with one inclusion more, for the evidence to judge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base import Array, InputError
from ..._parallel import Progress, R, spread
from ...experiment.tank import State
from ...forward.protocol import without_ground
from ...geometry.shapes import Ellipse, Shape
from ..calibration.covariance import Weights
from ..calibration.error_model import DRIFT
from ..calibration.likelihood import Problem
from ..images.linear import one_step
from .local_fit import Fit, Point, descend
from .search import EllipseMisfit, Run, search

BLUR = 0.1  # of the unexplained signal: added to the noise while searching


@dataclass(frozen=True)
class Effort:
    runs: int
    evaluations: int
    seed: int
    jobs: int | None
    progress: Progress

    def __post_init__(self) -> None:
        floors = {"runs": 1, "evaluations": 1, "seed": 0} | ({} if self.jobs in (None, -1) else {"jobs": 1})
        for name, least in floors.items():
            if not isinstance(value := getattr(self, name), int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")

    def repeat(self, run: Callable[[tuple[int, ...]], R]) -> list[R]:
        """The same PEOA run, once for each seed."""
        results: list[R] = []
        self.progress("PEOA runs", 0, self.runs)
        for result in spread(run, [(self.seed, 1, number) for number in range(self.runs)], self.jobs):
            results.append(result)
            self.progress("PEOA runs", len(results), self.runs)
        return results


class _Task(NamedTuple):
    """Descend from `state`, after a PEOA run has added its ellipses if there is a `misfit`."""

    state: State
    misfit: EllipseMisfit | None = None
    seed: tuple[int, ...] = ()
    x0: Array | None = None


def search_weights(problem: Problem, fit: Fit, residual: Array, also: Array | None = None) -> Weights:
    """A fit's errors, without those that stand in for missing inclusions, and with the noise raised.

    Far from the answer, finely weighted details only make a rough landscape.
    """
    errors = fit.weights.errors
    errors = errors.only({"stated", "absolute", "relative", "ground", "common mode"} | DRIFT)
    blur = BLUR**2 * np.mean(without_ground(problem.data.protocol, residual) ** 2)
    errors = replace(
        errors, independent={**errors.independent, "blur": np.full(len(residual), blur)}, robust=False
    )
    return Weights(errors, {**fit.weights.sizes, "blur": 1.0}, also=also)


@dataclass(frozen=True)
class Proposal:
    states: list[State]  # the best distinct ones
    runs: list[Run]
    ends: list[Sequence[Shape]]  # of every search: PEOA's runs and the local starts
    gain: float  # the factor by which the ellipses' misfit fell


class Proposer:
    """Keeps the best set of plain ellipses, since free outlines bend to cover for what is still missing."""

    def __init__(self, problem: Problem, empty: Fit, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.ellipses = replace(problem.anchor, contacts=empty.state.contacts)
        self.image = one_step(problem)[0]

    def one_more(self, before: Fit) -> Proposal:
        problem, effort, number = self.problem, self.effort, len(before.state.shapes) + 1
        base = Point(problem, self.ellipses)
        weigh = partial(search_weights, problem, before, base.residual)
        directions, weights = base.jacobian * base.scale, weigh()
        # While one is added the others may shift: to first order, that is one more kind of error.
        adding = EllipseMisfit(problem, base.state, base.residual, weigh(directions), 1, base.state.shapes)
        kinds, guesses = [_Task(base.state, adding)], [self.peaks(number), *_splits(base.state.shapes)]
        if number > 1:
            moving = EllipseMisfit(
                problem, base.state, base.residual, weigh(directions[:, base.tank_span]), number
            )
            close = search_weights(problem, before, before.residual, before.directions)
            kinds += [
                _Task(
                    replace(base.state, shapes=[]), moving, x0=np.array([moving.encode(g) for g in guesses])
                ),
                _Task(
                    before.state,
                    EllipseMisfit(problem, before.state, before.residual, close, 1, before.state.shapes),
                ),
            ]
        tasks = [
            kinds[run % len(kinds)]._replace(seed=(effort.seed, number, run)) for run in range(effort.runs)
        ]
        tasks += [_Task(replace(base.state, shapes=guess)) for guess in guesses]

        runs: list[Run] = []
        plain: list[tuple[float, int, State]] = []
        free: list[tuple[float, int, State]] = []
        for done, (run, state, cost) in enumerate(
            spread(partial(_try, problem, weights, effort.evaluations), tasks, effort.jobs), 1
        ):
            runs += [run] if run else []
            (plain if all(isinstance(shape, Ellipse) for shape in state.shapes) else free).append(
                (cost, done, state)
            )
            effort.progress(f"Searching for {number}", done, len(tasks))
        least, _, self.ellipses = min(plain)
        states = [self.ellipses]
        for cost, _, state in sorted(plain + free):
            if (
                len(states) < 2
                and cost < 3 * least
                and not alike(state.shapes, states[0].shapes, problem.tank.rim.radius)
            ):
                states.append(state)
        gain = float(np.sum(weights(base.residual) ** 2)) / least
        return Proposal(states, runs, [state.shapes for *_, state in plain + free], gain)

    def peaks(self, count: int) -> list[Ellipse]:
        """Circles on the strongest extremes of the linear image."""
        rim, nodes = self.problem.tank.rim, self.problem.tank.search_system.domain.mesh.p.T
        room = rim.depth(nodes) / rim.radius
        strength, circles = np.abs(self.image) * (room > min(0.12, room.max() / 2)), []
        for _ in range(count):
            peak = strength.argmax()
            diameter = rim.radius * np.clip(1.5 * room[peak], 0.05, 0.3)
            circles.append(
                Ellipse(8.0 ** np.copysign(1, self.image[peak]), nodes[peak], (diameter, 0.99 * diameter))
            )
            strength = strength * (
                1 - np.exp(-((np.linalg.norm(nodes - nodes[peak], axis=1) / (0.45 * rim.radius)) ** 4))
            )
        return circles


def _splits(shapes: Sequence[Shape]) -> list[list[Ellipse]]:
    """For each of the two largest ellipses, all of them with that one cut in two."""
    ellipses, splits = sorted((Ellipse.starts(shape)[0] for shape in shapes), key=lambda e: -e.area), []
    for index, whole in enumerate(ellipses[:2]):
        (a, b), along = whole.axes, np.array([np.cos(whole.angle), np.sin(whole.angle)])
        centers = [tuple(whole.center + side * 0.27 * a * along) for side in (-1, 1)]
        halves = [Ellipse(whole.conductivity, center, (0.4 * a, 0.8 * b), whole.angle) for center in centers]
        splits.append([*ellipses[:index], *halves, *ellipses[index + 1 :]])
    return splits


def _try(
    problem: Problem, weights: Weights, evaluations: int, task: _Task
) -> tuple[Run | None, State, float]:
    run = search(task.misfit, evaluations, task.seed, "robust", task.x0) if task.misfit else None
    state = replace(task.state, shapes=[*task.state.shapes, *(run.inclusions if run else [])])
    point, cost = descend(Point(problem, state), weights, 14, 10.0)
    return run and replace(run, inclusions=point.state.shapes), point.state, cost


def alike(shapes: Sequence[Shape], others: Sequence[Shape], radius: float) -> bool:
    """Whether each of `shapes` has one of its kind among `others`, within 0.15 radii."""
    return all(
        any(
            (shape.conductivity > 1) == (other.conductivity > 1)
            and np.linalg.norm(shape.centroid - other.centroid) < 0.15 * radius
            for other in others
        )
        for shape in shapes
    )
