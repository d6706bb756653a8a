"""The `peoa` function: checks the arguments, runs a variant and reports."""

from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from .._base import Array, InputError, unknown_name
from . import paper, robust
from .objective import Finished, Objective
from .settings import Settings
from .workers import Map, started

VARIANTS = {"robust": robust.generations, "paper": paper.generations}


def peoa(
    func: Callable[[Array], Any],
    bounds: ArrayLike | Bounds,
    max_evals: int | None = None,
    target: float | None = None,
    rng: int | np.random.SeedSequence | np.random.Generator | None = None,
    variant: str = "robust",
    vectorized: bool = False,
    callback: Callable[[OptimizeResult], Any] | None = None,
    *,
    x0: ArrayLike | None = None,
    settings: Settings | None = None,
    workers: int | Map = 1,
    jac: Callable[[Array], ArrayLike] | None = None,
) -> OptimizeResult:
    """Minimise `func` in a box with the Philippine Eagle Optimization Algorithm.

    Args:
        func: Takes a point and returns a number. NaN ranks as +inf.
        bounds: One (lower, upper) pair a variable. Equal ends fix the variable.
        max_evals: The budget, finite differences included; by default 10,000 a variable.
        target: Stop once `fun <= target`.
        rng: A seed or a generator.
        variant: "robust", which ignores the origin and the variables' units, or "paper".
        vectorized: `func` takes shape (variables, points), as in SciPy, and returns one value a point.
        callback: Gets the result so far after each generation. True or StopIteration ends the run.
        x0: One point, or one a row, to put in the first population.
        settings: Other constants than the paper's.
        workers: Processes that share each generation's points, -1 for one a core, or a function like `map`.
            The result does not depend on it.
        jac: The gradient of `func` at one point. The local phase then spends no evaluations on differences.

    Returns:
        `x`, `fun`, `nfev`, `njev`, `nit`, `success` and `message`.
    """
    if variant not in VARIANTS:
        raise unknown_name("variant", variant, VARIANTS)
    box = _box(bounds)
    budget = 10_000 * len(box) if max_evals is None else max_evals
    if not isinstance(budget, Real) or not 1 <= budget < np.inf or budget != int(budget):
        raise InputError(f"max_evals must be a whole number of at least 1, not {max_evals!r}")
    if jac is not None and not callable(jac):
        raise InputError(f"jac must be a function that returns the gradient, not {jac!r}")
    objective = Objective(func, box, int(budget), target, vectorized, jac)
    seeds = _seeds(x0, box)[:, objective.free]

    nit, stopped = 0, False
    with started(workers) as objective.workers, suppress(Finished):
        if not objective.dimension:
            objective(np.empty((1, 0)))
            raise Finished
        for _ in VARIANTS[variant](objective, seeds, settings or Settings(), np.random.default_rng(rng)):
            nit += 1
            if stopped := callback is not None and _asks_to_stop(callback, _result(objective, nit)):
                break

    result = _result(objective, nit)
    if stopped:
        result.update(success=False, message="The callback stopped the run.")
    elif objective.best_value == np.inf:
        result.update(success=False, message="No point gave a finite value.")
    elif objective.reached:
        result.update(success=True, message="The target was reached.")
    else:
        result.update(success=target is None, message="The search ended without reaching a target.")
    return result


def _result(objective: Objective, nit: int) -> OptimizeResult:
    return OptimizeResult(
        x=objective.best.copy(),
        fun=objective.best_value,
        nfev=objective.count,
        njev=objective.gradients,
        nit=nit,
    )


def _asks_to_stop(callback: Callable[[OptimizeResult], Any], result: OptimizeResult) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True


def _box(bounds: ArrayLike | Bounds) -> Array:
    try:
        box = np.array(
            np.column_stack([bounds.lb, bounds.ub]) if isinstance(bounds, Bounds) else bounds, float
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"bounds must be (lower, upper) pairs of numbers: {error}") from None
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError(f"bounds must be one (lower, upper) pair a variable, not shape {box.shape}")
    for index, (lower, upper) in enumerate(box.tolist()):
        if not 0 <= upper - lower < np.inf:
            raise InputError(f"bounds[{index}] must be finite with lower <= upper, not ({lower}, {upper})")
    return box


def _seeds(x0: ArrayLike | None, box: Array) -> Array:
    seeds = np.empty((0, len(box))) if x0 is None else np.atleast_2d(np.asarray(x0, dtype=float))
    if seeds.shape[1:] != (len(box),) or not np.all((seeds >= box[:, 0]) & (seeds <= box[:, 1])):
        raise InputError(f"x0 must hold points of {len(box)} variables inside the bounds")
    return seeds
