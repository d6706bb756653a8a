"""Several objects in faulty tanks: whether the count is right, and what the global search buys."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from time import process_time

import numpy as np

from ..._parallel import silent
from ...experiment.tank import State
from ...geometry.shapes import Ellipse, Phantom, Shape
from ...inverse.calibration.empty_tank import fit_empty
from ...inverse.calibration.preparation import prepare
from ...inverse.reconstruction import EVALUATIONS, RUNS, reconstruct
from ...inverse.segmentation import mask, phantom_mask
from ...inverse.shapes.local_fit import Point, descend, settle
from ...inverse.shapes.proposals import Effort, Proposer, alike, search_weights
from ...inverse.shapes.selection import count_inclusions
from ...io.reports import Report
from ..challenge import LEVELS, score
from .cases import Case, Plan
from .phantoms import SimulatedTank, faulty_tank


def _tank(seed: int, number: int, count: int, lost: bool = False) -> SimulatedTank:
    """One in three is like KIT4 and the others like KTC2023. `lost` ones are at level 2 to 7."""
    electrodes, level = (32, LEVELS[1 + number % 6]) if lost else (16 if number % 3 == 0 else 32, 1)
    return faulty_tank(count, electrodes, level, np.random.default_rng([seed, number, lost]))


def _count(seed: int, number: int, lost: bool = False) -> Case:
    tank = _tank(seed, number, number % 5, lost)
    result = reconstruct(tank.target, tank.setup, tank.reference, seed=number)
    return {
        "objects": len(tank.truth.inclusions),
        "found": len(result.inclusions),
        "values": len(tank.target),
        "score": score(phantom_mask(tank.truth, tank.setup.domain.rim), mask(result)),
    }


def _count_table(title: str, cases: list[Case]) -> Report:
    rows = []
    for objects in [*sorted({case["objects"] for case in cases}), "all"]:
        group = [case for case in cases if objects in (case["objects"], "all")]
        signs = [np.sign(case["found"] - case["objects"]) for case in group]
        rows.append(
            [objects, len(group), *map(signs.count, (0, -1, 1)), np.mean([c["score"] for c in group])]
        )
    return Report(title, ["objects", "phantoms", "right count", "too few", "too many", "mean score"], rows)


def counts(plan: Plan) -> list[Report]:
    """Phantoms of 0 to 4 objects, with the count left to the fit."""
    return [_count_table("Counts with all electrodes", plan.collect("counts", _count, 50))]


def levels(plan: Plan) -> list[Report]:
    """The same, with the electrodes that the challenge's levels leave."""
    return [_count_table("Counts at levels 2 to 7", plan.collect("levels", partial(_count, lost=True), 20))]


def _random_circles(count: int, rng: np.random.Generator) -> list[Ellipse]:
    centers = 0.75 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return [
        Ellipse(8.0 ** rng.choice([-1, 1]), (center.real, center.imag), (0.3, 0.297)) for center in centers
    ]


def _search(seed: int, number: int) -> Case:
    count, rng = 2 + number // 3 % 3, np.random.default_rng([seed, number, 2])
    tank = _tank(seed, number, count)
    problem = prepare(tank.target, tank.setup, tank.reference, count, "weighted").problem
    empty, effort, rim = fit_empty(problem), Effort(RUNS, EVALUATIONS, number, 1, silent), problem.tank.rim
    truth = [
        s.with_parameters(s.conductivity / tank.truth.background, s.parameters) for s in tank.truth.inclusions
    ]
    weights, true_mask = search_weights(problem, empty, empty.residual), phantom_mask(tank.truth, rim)

    def outcome(shapes: Sequence[Shape], began: float, starts: int | None) -> Case:
        seconds, found = process_time() - began, phantom_mask(Phantom(1.0, shapes), rim)
        return {
            "found": alike(truth, shapes, 1.0),
            "score": score(true_mask, found),
            "seconds": seconds,
            "starts": starts,
        }

    def local(first: Sequence[Shape], seconds: float) -> Case:
        began, start = process_time(), first
        ends: list[tuple[float, int, State]] = []
        while True:
            point, cost = descend(Point(problem, replace(empty.state, shapes=start)), weights, 30, 10.0)
            ends.append((cost, len(ends), point.state))
            if process_time() - began >= seconds:
                return outcome(
                    settle(Point(problem, min(ends)[2]), empty.weights).state.shapes, began, len(ends)
                )
            start = _random_circles(count, rng)

    began = process_time()
    ours = outcome(
        count_inclusions(problem, empty, count, False, effort).fits[count].state.shapes, began, None
    )
    return {
        "PEOA and the local step": ours,
        "local step, one random start": local(_random_circles(count, rng), 0),
        "local step, from the linear image": local(Proposer(problem, empty, effort).peaks(count), 0),
        "local step, random starts for as long": local(_random_circles(count, rng), ours["seconds"]),
    }


def search(plan: Plan) -> list[Report]:
    """The search against the local step alone, all fitting the true number of ellipses."""
    cases, rows = plan.collect("search", _search, 18), []
    for method in cases[0]:
        found, scores, seconds, starts = np.array(
            [list(case[method].values()) for case in cases], dtype=float
        ).T
        rows.append([method, int(found.sum()), scores.mean(), seconds.mean(), starts.mean()])
    header = ["method", "all objects found", "mean score", "mean seconds", "mean starts"]
    return [Report(f"{len(cases)} phantoms of 2 to 4 objects", header, rows)]
