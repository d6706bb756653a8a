"""The whole road from measurements to a result, for one frame or a series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import InputError, unknown_name
from .._checks import instance
from .._choices import EVALUATIONS, METHODS, MOST_INCLUSIONS, MOST_SAMPLES
from .._effort import Effort
from .._messages import Message, option
from .._parallel import one_thread
from ..data.measurements import Measurements
from ..data.setup import Setup
from ..geometry.ellipsoid import Ellipsoid
from ..geometry.shapes import Ellipse, Phantom, Polygon, Shape, Smooth
from .calibration.preparation import Preparation, Prepared
from .images.method import IMAGE_METHODS, ImageMethod, Method, shared_parts
from .prior import Prior
from .problem import Problem
from .result import Reconstruction
from .shapes.method import ShapeMethod

SHAPES: dict[str, list[type[Shape]]] = {
    "auto": [Ellipse, Polygon, Smooth, Ellipsoid],
    "ellipse": [Ellipse, Ellipsoid],
    "ellipsoid": [Ellipsoid],
    "polygon": [Polygon],
    "smooth": [Smooth],
}


@dataclass(frozen=True)
class Options:
    """The user's choices, as `reconstruct` documents them."""

    effort: Effort
    inclusions: int | str = "auto"
    shape: str | Sequence[type[Shape]] = "auto"
    method: str | Method = "shapes"
    misfit: str = "weighted"
    samples: int = 0
    regularisation: float = 1.0
    prior: Prior | None = None
    reference_phantom: Phantom | None = None

    def solver(self) -> Callable[[Prepared], Reconstruction]:
        count, kinds = self.count, _kinds(self.shape)
        instance(self.prior or Prior(), Prior, "prior")
        if not callable(self.method) and self.method not in METHODS:
            raise unknown_name("method", self.method, METHODS)
        if not isinstance(self.samples, int | np.integer) or not 0 <= self.samples <= MOST_SAMPLES:
            raise InputError(
                f"samples must be a whole number from 0 to {MOST_SAMPLES:,}, not {self.samples!r}"
            )
        if self.samples and self.method != "shapes":
            raise InputError(f"samples are drawn of shapes, and {self._name} makes an image")
        if (
            not isinstance(self.regularisation, int | float | np.number)
            or not 1e-6 <= float(self.regularisation) <= 1e6
        ):
            raise InputError(f"regularisation must be a factor from 1e-6 to 1e6, not {self.regularisation!r}")
        if self.method != "shapes":
            return ImageMethod(
                self.method if callable(self.method) else IMAGE_METHODS[self.method], self.regularisation
            )
        if self.regularisation != 1:
            raise InputError("regularisation is for the image methods, and shapes have none")
        return ShapeMethod(count, kinds, self.effort, self.samples)

    @property
    def _name(self) -> str:
        return str(getattr(self.method, "__name__", self.method))

    @property
    def ignored(self) -> list[Message]:
        """A warning for each option that was given, but that the method has no use for."""
        if self.method == "shapes":
            return []
        given = {
            "inclusions": self.count is not None,
            "shape": self.shape != "auto",
            "runs": self.effort.runs is not None,
            "evaluations": self.effort.evaluations != EVALUATIONS,
            "misfit": self.misfit != "weighted" and self.method not in ("tv", "absolute"),
            "prior": self.prior is not None and not self.prior._only_of_the_medium,
        }
        names = [name for name in given if given[name]]
        return [
            Message(f"{option(name)} is ignored, since {self._name} has no use for it", "ignored-option")
            for name in names
        ]

    @property
    def count(self) -> int | None:
        if isinstance(self.inclusions, str) and self.inclusions == "auto":
            return None
        if (
            not isinstance(self.inclusions, int | np.integer)
            or not 0 <= self.inclusions <= 2 * MOST_INCLUSIONS
        ):
            raise InputError(
                f'inclusions must be "auto" or a count from 0 to {2 * MOST_INCLUSIONS}, not '
                f"{self.inclusions!r}"
            )
        return int(self.inclusions)


@dataclass(frozen=True)
class Skipped:
    """A bad frame of a series."""

    frame: int
    fault: str
    time: float | None = None

    def __str__(self) -> str:
        return f"frame {self.frame} is skipped: {self.fault}"


class Reconstructor:
    """Takes the frames of one body in turn."""

    def __init__(self, setup: Setup, reference: Measurements | None, options: Options) -> None:
        self.solve, self.seed = options.solver(), options.effort.seed
        self.ignored = options.ignored
        with one_thread():
            self.prepare = Preparation(
                setup,
                reference,
                options.count or 0,
                options.misfit,
                options.prior or Prior(),
                options.reference_phantom,
            )

    def __call__(self, frame: Measurements) -> Reconstruction:
        with one_thread():
            prepared = self.prepare(frame)
            result = self.solve(prepared)
        return replace(
            result, warnings=[*self.ignored, *result.warnings], seed=self.seed, _unit=prepared.setup._unit
        )

    def series(self, frames: Iterable[Measurements]) -> Iterator[Reconstruction | Skipped]:
        """If no frame is good the fault is hardly the frames', and it is raised."""
        held: list[Skipped] | None = []
        for number, frame in enumerate(frames, 1):
            instance(frame, Measurements, "a frame")
            try:
                outcome: Reconstruction | Skipped = self(frame)
            except InputError as error:
                outcome = Skipped(frame.frame or number, str(error), frame.time)
            if held is not None and isinstance(outcome, Skipped):
                held.append(outcome)
                continue
            yield from [*(held or []), outcome]
            held = None
        if held:
            raise InputError(held[0].fault)


def problem_of(frame: Measurements, setup: Setup, reference: Measurements | None) -> Problem:
    with one_thread():
        prepared = Preparation(setup, reference, 0, "weighted", Prior())(frame)
        return Problem(shared_parts(prepared), prepared.model.likelihood)


def _kinds(shape: str | Sequence[type[Shape]]) -> list[type[Shape]]:
    if isinstance(shape, str):
        if shape not in SHAPES:
            raise unknown_name("shape", shape, SHAPES)
        return SHAPES[shape]
    kinds: list[Any] = list(shape) if isinstance(shape, Iterable) else [shape]
    if not kinds or not all(isinstance(kind, type) and issubclass(kind, Shape) for kind in kinds):
        raise InputError(f"shape must be a name or a list of Shape classes, not {shape!r}")
    return kinds
