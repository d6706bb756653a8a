"""Estimates with one inclusion more, for the evidence to judge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base import Array
from ..._effort import Effort
from ...data.protocol import without_ground
from ...forward.bem2d.model import ROUGH, Parameters
from ...geometry.shapes import Ellipse, Shape
from ..constants import CONSTANTS
from ..noise.covariance import DRIFT, NOISE, Covariance
from ..noise.likelihood import Problem
from ..noise.misfit import Misfit
from ..result import Run
from .estimate import Estimate
from .evidence import Fit
from .guesses import Peaks, diffuse, lobes, made_feasible, splits
from .local_fit import levenberg_marquardt
from .search import AddedMisfit, EllipseMisfit, search


def blurred_misfit(fit: Fit, estimate: Estimate) -> Misfit:
    """A fit's errors, without those that stand in for missing inclusions, and with the noise raised.

    Far from the answer, finely weighted details only make a rough landscape.
    """
    likelihood, residual = estimate.problem.likelihood, estimate.residual
    parts = fit.covariance.parts.only({*NOISE, *DRIFT, "common mode", "frame gain"})
    blur = CONSTANTS.blur**2 * np.mean(without_ground(likelihood.data.protocol, residual) ** 2)
    parts = replace(
        parts, independent={**parts.independent, "blur": np.full(len(residual), blur)}, model_errors=False
    )
    return Misfit(likelihood, Covariance(parts, {**fit.covariance.sizes, "blur": 1.0}), estimate.transfer)


def alike(shapes: Sequence[Shape], others: Sequence[Shape], radius: float) -> bool:
    """Whether each of `shapes` has one of its kind in the same place among `others`."""
    known = [(other.conductivity > 1, other.centroid) for other in others]
    return all(
        any(
            (shape.conductivity > 1) == kind and np.linalg.norm(here - place) < CONSTANTS.same_place * radius
            for kind, place in known
        )
        for shape in shapes
        for here in [shape.centroid]
    )


@dataclass(frozen=True)
class Proposal:
    starts: list[Parameters]  # the best distinct ones
    runs: list[Run]
    ends: list[Sequence[Shape]]  # of every search: PEOA's runs and the local starts
    misfit_ratio: float  # by which the ellipses' misfit fell


class _End(NamedTuple):
    cost: float
    number: int
    parameters: Parameters


class Task(NamedTuple):
    """A PEOA run that adds its ellipses to `fixed`."""

    fixed: Parameters
    misfit: AddedMisfit
    x0: Array | None = None
    seed: tuple[int, ...] = ()
    evaluations: int = 0


def run_task(task: Task) -> Run:
    return search(task.misfit, task.evaluations, task.seed, "robust", task.x0)


class Proposer:
    """Keeps the best set of plain ellipses, since free outlines bend to cover for what is still missing."""

    def __init__(self, problem: Problem, first: Fit, effort: Effort) -> None:
        self.problem, self.effort, self.peaks = problem, effort, Peaks(problem)
        shapes = (
            made_feasible([Ellipse.starts(shape)[0] for shape in first.shapes], problem.model.rim)
            if first.shapes
            else []
        )
        self.ellipses = replace(
            problem.prior.mean, shapes=shapes, contacts=first.estimate.parameters.contacts
        )

    def with_best_kinds(self, fit: Fit) -> Fit:
        return fit  # in a flat tank every inclusion is a rod

    def one_more(self, before: Fit) -> Proposal:
        base = Estimate(self.problem, self.ellipses, ROUGH)
        guesses = [self.peaks.circles(len(base.shapes) + 1), *splits(base.shapes)]
        guesses += [
            guess for i in diffuse(before.shapes, self.peaks.rim) for guess in lobes(before.shapes, i)
        ]
        proposal, self.ellipses = _Round(base, before, guesses, self.effort).search()
        return proposal


class _Round:
    """The searches for one count: local fits from the guesses, and PEOA's runs until the ends agree."""

    def __init__(self, base: Estimate, before: Fit, guesses: list[list[Shape]], effort: Effort) -> None:
        self.base, self.before, self.effort, self.count = base, before, effort, len(base.shapes) + 1
        self.rim, self.misfit = base.problem.model.rim, blurred_misfit(before, base)
        self.guesses = [made_feasible(guess, self.rim) for guess in guesses]
        self.ends: list[_End] = []
        self.runs: list[Run] = []
        # A further ellipse may only stand for a corner that the free outlines already have.
        self.start_cost = min(self.misfit.chi_squared(known.transfer) for known in (base, before.estimate))

    @cached_property
    def _adding(self) -> Task:
        return Task(self.base.parameters, EllipseMisfit(self.base, self.misfit, 1))

    @cached_property
    def _close(self) -> Task:
        """Beside the free outlines of the last fit, whose smaller residual shows fainter things."""
        fitted = self.before.estimate
        return Task(fitted.parameters, EllipseMisfit(fitted, blurred_misfit(self.before, fitted), 1))

    @cached_property
    def _moving(self) -> Task:
        empty = self.base.with_shapes([])
        misfit = EllipseMisfit(empty, self.misfit, self.count)
        return Task(empty.parameters, misfit, np.array([misfit.encode(guess) for guess in self.guesses]))

    def _task(self, run: int) -> Task:
        kind = 0 if self.count == 1 else run % 3
        task = self._adding if kind == 0 else self._close if kind == 1 else self._moving
        # Left to itself, the search tries short runs first.
        short = not self.effort.runs and run < 2
        evaluations = -(-self.effort.evaluations // (CONSTANTS.short_run if short else 1))
        return task._replace(seed=(self.effort.seed, self.count, run), evaluations=evaluations)

    def _batches(self) -> Iterator[list[Task]]:
        if self.effort.runs:
            yield [self._task(run) for run in range(self.effort.runs)]
            return
        while not self._enough():
            yield [self._task(len(self.runs))]

    def _enough(self) -> bool:
        if not self.runs:
            return False
        best = min(self.ends)
        near = [end.parameters.shapes for end in self.ends if end.cost < CONSTANTS.same_cost * best.cost]
        if sum(alike(best.parameters.shapes, shapes, self.rim.radius) for shapes in near) > 1:
            return True
        # Where nothing is left to find, each start ends on a speck of its own.
        promising = self.start_cost > CONSTANTS.promising_ratio * best.cost
        doubtful = bool(diffuse(self.before.shapes, self.rim))
        return len(self.runs) >= (CONSTANTS.most_runs if promising else 6 if doubtful else 2)

    def _descend(self, parameters: Parameters) -> Sequence[Shape]:
        bar = CONSTANTS.rival_cost * min(self.ends).cost if self.ends else np.inf
        start = Estimate(self.base.problem, parameters, ROUGH)
        end, cost = levenberg_marquardt(start, self.misfit, 14, 10.0, bar=bar)
        self.ends.append(_End(cost, len(self.ends), end.parameters))
        return end.shapes

    def search(self) -> tuple[Proposal, Parameters]:
        """Also returns the best set of plain ellipses."""
        for guess in self.guesses:
            self._descend(replace(self.base.parameters, shapes=guess))
        for tasks in self._batches():
            for task, run in zip(tasks, self.effort.each(run_task, tasks)):
                shapes = self._descend(replace(task.fixed, shapes=[*task.fixed.shapes, *run.inclusions]))
                self.runs.append(replace(run, inclusions=shapes))
                most = self.effort.runs or CONSTANTS.most_runs
                self.effort.progress(f"Searching for {self.count}", len(self.runs), most)
        ends = sorted(self.ends)
        plain, *runners_up = (e for e in ends if all(type(shape) is Ellipse for shape in e.parameters.shapes))
        others = [
            end.parameters
            for end in ends
            if end.cost < min(CONSTANTS.rival_cost * plain.cost, self.start_cost / CONSTANTS.same_cost)
            and not alike(end.parameters.shapes, plain.parameters.shapes, self.rim.radius)
        ]
        starts = [plain.parameters, *others[:1]]
        if diffuse(
            self.before.shapes, self.rim
        ):  # the blurred misfit cannot tell the ways to divide it apart
            for end in runners_up:
                new = not any(alike(end.parameters.shapes, s.shapes, self.rim.radius) for s in starts)
                if new and len(starts) < 3 and end.cost < CONSTANTS.rival_cost * plain.cost:
                    starts.append(end.parameters)
        found = [end.parameters.shapes for end in ends]
        return Proposal(starts, self.runs, found, self.start_cost / ends[0].cost), plain.parameters
