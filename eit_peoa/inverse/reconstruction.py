"""The whole road from measurements to a result, for one frame or a series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import InputError, unknown_name
from .._choices import EVALUATIONS, METHODS, MOST_INCLUSIONS
from .._effort import Effort
from .._parallel import Progress, one_thread, silent
from ..experiment.measurements import Measurements
from ..experiment.setup import Setup
from ..geometry.shapes import Ellipse, Polygon, Shape, Smooth
from .calibration.preparation import Preparation
from .images.linear import linear_image
from .result import Reconstruction
from .shapes.method import ShapeMethod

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
    runs: int | None = None,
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
        runs: PEOA runs for each count. By default, until the starts agree.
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
    prepare = Preparation(setup, reference, count or 0, misfit)
    solve = linear_image if method == "linear" else ShapeMethod(count, kinds, effort)
    for frame in frames:
        with one_thread():
            result = solve(prepare(frame))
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
