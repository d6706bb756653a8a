"""The functions that take files' names as well as values."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ._base import InputError, unknown_name
from ._checks import instance
from ._choices import EVALUATIONS
from ._effort import Effort
from ._parallel import Progress, silent
from .data.measurements import Measurements
from .data.protocol import Protocol
from .data.setup import Setup
from .forward import simulation
from .geometry.shapes import Phantom, Shape
from .inverse.reconstruction import Options, Reconstructor, Skipped
from .inverse.result import Reconstruction
from .io.atomic import PathLike
from .io.frames.source import Picks
from .io.measurements.inputs import SELECTORS, Inputs, is_path
from .io.results.files import read_phantom
from .io.setups.files import as_setup


def reconstruct(
    measurements: Measurements | PathLike,
    setup: Setup | PathLike | None = None,
    reference: Measurements | PathLike | None = None,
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
    samples: int = 0,
    regularisation: float = 1.0,
    variable: str | None = None,
    column: Picks = None,
    frames: Picks = None,
    frequency: float | None = None,
    reference_variable: str | None = None,
    reference_column: Picks = None,
    reference_frames: Picks = None,
) -> Reconstruction:
    """Find what is in the tank.

    Args:
        measurements: The frame to explain, or its file.
        setup: The tank, or its file. It may be left out where the measurements' file gives the geometry.
        reference: The empty tank, or its file. With it, the model is calibrated and the change is fitted.
        inclusions: How many, or "auto" to choose by the evidence.
        shape: "auto", "ellipse", "polygon", "smooth", or the Shape classes to choose among.
        method: "shapes"; or for an image "linear", "greit", "tv" or "absolute".
        misfit: "weighted" by the errors, or the "plain" sum of squares.
        runs: PEOA runs for each count. By default, until the starts agree.
        evaluations: The budget of each run.
        seed: Of the runs.
        jobs: Processes; None means one a core. The result does not depend on it.
        progress: Called with a stage's name, the steps done and the steps in all.
        samples: Draws from the posterior of the shapes, their number and their kinds.
        regularisation: A factor on an image method's own strength. More is smoother.
        variable, column, frames, frequency: Pick from the measurements' file, as in `read_frames`.
        reference_variable, reference_column, reference_frames: Pick from the reference's file, or else
            from the measurements'. Several frames are averaged.
    """
    inputs, options = _arguments(measurements, setup, reference, dict(locals()))
    first, *others = *islice(inputs.read(), 2), None
    if len(others) > 1:
        name = measurements if is_path(measurements) else "measurements"
        raise InputError(f"{name}: holds several frames; pick one with frames=N, or use track")
    return Reconstructor(inputs.setup, inputs.reference, options)(
        instance(first, Measurements, "measurements")
    )


def track(
    frames: Iterable[Measurements] | PathLike,
    setup: Setup | PathLike | None = None,
    reference: Measurements | PathLike | None = None,
    **options: Any,
) -> Iterator[Reconstruction]:
    """Reconstruct a series, with the options of `reconstruct`. To pick frames, pass those of `read_frames`.

    Each frame starts from the last, and is searched afresh only if that fails to explain it.
    A bad frame is skipped, and named in a Python warning.
    """
    defaults = reconstruct.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        raise unknown_name("option", name, defaults)
    inputs, chosen = _arguments(frames, setup, reference, defaults | options)
    return _results(Reconstructor(inputs.setup, inputs.reference, chosen).series(inputs.read()))


def _results(outcomes: Iterator[Reconstruction | Skipped]) -> Iterator[Reconstruction]:
    for outcome in outcomes:
        if isinstance(outcome, Skipped):
            warnings.warn(str(outcome), stacklevel=2)
        else:
            yield outcome


def _arguments(data: Any, setup: Any, reference: Any, given: dict[str, Any]) -> tuple[Inputs, Options]:
    def fields(kind: type) -> dict[str, Any]:
        return {name: given[name] for name in kind.__annotations__ if name in given}

    inputs = Inputs(data, setup, reference, **{name: given[name] for name in SELECTORS})
    return inputs, Options(Effort(**fields(Effort)), **fields(Options))


def simulate(
    phantom: Phantom | PathLike,
    setup: Setup | PathLike,
    protocol: Protocol,
    rng: int | np.random.Generator | None = None,
) -> Measurements:
    """What `protocol` would measure of `phantom`, with the setup's contact impedance and Gaussian noise."""
    content = read_phantom(phantom) if is_path(phantom) else phantom  # type: ignore[arg-type]
    return simulation.simulate(instance(content, Phantom, "phantom"), as_setup(setup), protocol, rng)
