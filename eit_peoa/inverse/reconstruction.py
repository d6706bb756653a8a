"""The whole road from measurements to a result, for one frame or a series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import InputError, unknown_name
from .._parallel import Progress, one_thread, silent, starting_workers
from ..experiment.measurements import Measurements
from ..experiment.setup import Setup
from ..geometry.shapes import Ellipse, Polygon, Shape, Smooth
from .calibration.empty_tank import fit_empty
from .calibration.preparation import Prepared, prepare
from .images.linear import linear_image
from .result import Reconstruction
from .shapes.local_fit import Fit, Point, assess, descend, settle, with_shapes
from .shapes.proposals import Effort
from .shapes.report import conclude
from .shapes.selection import MOST_INCLUSIONS, choose_shapes, count_inclusions

RUNS, EVALUATIONS = 4, 1200
METHODS = ("shapes", "linear")
SHAPES: dict[str, list[type[Shape]]] = {
    "auto": [Ellipse, Polygon, Smooth],
    "ellipse": [Ellipse],
    "polygon": [Polygon],
    "smooth": [Smooth],
}


def reconstruct(
    measurements: Measurements,
    setup: Setup,
    reference: Measurements | None = None,
    *,
    inclusions: int | str = "auto",
    shape: str | Sequence[type[Shape]] = "auto",
    method: str = "shapes",
    misfit: str = "weighted",
    runs: int = RUNS,
    evaluations: int = EVALUATIONS,
    seed: int = 0,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Reconstruction:
    """Find what is in the tank.

    Args:
        measurements: The frame to explain.
        setup: The tank.
        reference: The empty tank. With it, the model is calibrated and the change is fitted.
        inclusions: How many, or "auto" to choose by the evidence.
        shape: "auto", "ellipse", "polygon", "smooth", or the Shape classes to choose among.
        method: "shapes", or "linear" for the one-step difference image.
        misfit: "weighted" by the errors, or the "plain" sum of squares.
        runs: PEOA runs for each count.
        evaluations: The budget of each run.
        seed: Of the runs.
        jobs: Processes; None means one a core. The result does not depend on it.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    effort = Effort(runs, evaluations, seed, jobs, progress)
    return next(_series([measurements], setup, reference, inclusions, shape, method, misfit, effort))


def track(
    frames: Iterable[Measurements], setup: Setup, reference: Measurements | None = None, **options: Any
) -> Iterator[Reconstruction]:
    """Reconstruct a series, with the options of `reconstruct`.

    Each frame starts from the last, and is searched afresh only if that fails to explain it.
    """
    defaults = reconstruct.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        raise unknown_name("option", name, defaults)
    options = defaults | options
    choices = {name: options.pop(name) for name in ("inclusions", "shape", "method", "misfit")}
    return _series(frames, setup, reference, **choices, effort=Effort(**options))


def _series(
    frames: Iterable[Measurements],
    setup: Setup,
    reference: Measurements | None,
    inclusions: int | str,
    shape: str | Sequence[type[Shape]],
    method: str,
    misfit: str,
    effort: Effort,
) -> Iterator[Reconstruction]:
    count, kinds = _count(inclusions), _kinds(shape)
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    fit, usual = None, 0.0
    for frame in frames:
        with one_thread():
            with starting_workers(1 if fit or method == "linear" else effort.jobs, effort.runs):
                prepared = prepare(frame, setup, reference, count or 0, misfit)
            if method == "linear":
                result = linear_image(prepared)
            elif fit and (fit := _follow(prepared, fit, usual, count)):
                result, fit = conclude(prepared, fit)
            else:
                result, fit = _search(prepared, count, kinds, effort)
                usual = _unexplained(fit)
        yield replace(result, seed=effort.seed)


def _count(inclusions: int | str) -> int | None:
    if inclusions == "auto":
        return None
    if not isinstance(inclusions, int | np.integer) or not 0 <= inclusions <= 2 * MOST_INCLUSIONS:
        raise InputError(
            f'inclusions must be "auto" or a count from 0 to {2 * MOST_INCLUSIONS}, not {inclusions!r}'
        )
    return int(inclusions)


def _kinds(shape: str | Sequence[type[Shape]]) -> list[type[Shape]]:
    if isinstance(shape, str):
        if shape not in SHAPES:
            raise unknown_name("shape", shape, SHAPES)
        return SHAPES[shape]
    kinds: list[Any] = [shape] if isinstance(shape, type) else list(shape)
    if not kinds or not all(isinstance(kind, type) and issubclass(kind, Shape) for kind in kinds):
        raise InputError(f"shape must be a name or a list of Shape classes, not {shape!r}")
    return kinds


def _search(
    prepared: Prepared, count: int | None, kinds: list[type[Shape]], effort: Effort
) -> tuple[Reconstruction, Fit]:
    problem = prepared.problem
    free = count is None or kinds != [Ellipse]
    counted = count_inclusions(problem, fit_empty(problem), count, free, effort)
    chosen = counted.best if count is None else count
    fit = choose_shapes(problem, counted.fits[chosen], kinds, effort) if free else counted.fits[chosen]
    proposal = counted.proposals.get(chosen)
    result, fit = (
        conclude(prepared, fit, proposal.runs, proposal.ends) if proposal else conclude(prepared, fit)
    )
    evidence = {
        n: (counted.fits[counted.best].score - other.score) / 2 for n, other in sorted(counted.fits.items())
    }
    warnings = list(result.warnings)
    if count is None and chosen == max(evidence):
        warnings.append(f"the count stopped at its limit of {chosen}, so there may be more inclusions")
    if count is None and max(evidence.values()) > 0:
        warnings.append(
            "a speck would fit better, but is too faint to tell from the model's own errors; "
            f"ask for a count of {max(evidence, key=evidence.__getitem__)} to see it"
        )
    evaluations = sum(run.evaluations for made in counted.proposals.values() for run in made.runs)
    return replace(result, evidence=evidence, evaluations=evaluations, warnings=warnings), fit


def _unexplained(fit: Fit) -> float:
    """The size of the errors that a fit needs: the geometric mean of their standard deviations."""
    return float(np.exp(fit.weights.logdet / (2 * len(fit.residual))))


def _follow(prepared: Prepared, last: Fit, usual: float, count: int | None) -> Fit | None:
    """The last fit moved to this frame, or None if it explains this one worse or has a shape to spare."""
    problem = prepared.problem
    point = Point(problem, last.state)
    if len(point.residual) == len(last.residual):
        point, _ = descend(point, last.weights, 15, 1.0)
    fit = settle(point, last.weights)
    appeared = fit.beyond_noise and not last.beyond_noise
    if appeared or _unexplained(fit) > 1.2 * usual:
        return None
    shapes = list(fit.state.shapes)
    for index in range(len(shapes) if count is None else 0):
        fewer = Point(problem, with_shapes(fit, shapes[:index] + shapes[index + 1 :]))
        if assess(fewer, fit.weights).score < fit.score:
            return None
    return fit
