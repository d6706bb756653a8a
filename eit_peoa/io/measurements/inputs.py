"""A body's frames and its reference, from the files and the selectors that a user gave."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._base import InputError
from ...data.measurements import Measurements, mean_of
from ...data.series import Series
from ...data.setup import Setup
from ..atomic import PathLike
from ..frames.source import Picks, Selection, spans
from ..setups.files import as_setup
from .files import selected_frames

SELECTORS = (
    "variable",
    "column",
    "frames",
    "frequency",
    "reference_variable",
    "reference_column",
    "reference_frames",
)


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _picked(series: Series, picks: Picks, frequency: float | None) -> list[Measurements]:
    """`picks` count the series' own frames from 1."""
    frames = series._at(frequency)
    if picks is None:
        return frames
    wanted = spans(picks, "frames")
    if any(span[0] > len(frames) or len(frames) < span[-1] < 2**40 for span in wanted):
        raise InputError(f"the series has {len(frames)} frames, too few for {picks!r}")
    return [frame for number, frame in enumerate(frames, 1) if any(number in span for span in wanted)]


@dataclass(frozen=True)
class Inputs:
    data: Measurements | Iterable[Measurements] | PathLike
    stated: Setup | PathLike | None = None
    empty: Measurements | Series | PathLike | None = None
    variable: str | None = None
    column: Picks = None
    frames: Picks = None
    frequency: float | None = None
    reference_variable: str | None = None
    reference_column: Picks = None
    reference_frames: Picks = None

    @cached_property
    def setup(self) -> Setup:
        return as_setup(self.stated, self.data)

    def read(self) -> Iterator[Measurements]:
        data: Any = self.data
        if is_path(data):
            return selected_frames(
                data, self.setup, Selection(self.variable, self.column, self.frames, self.frequency)
            )
        if isinstance(data, Series) and self.variable is None and self.column is None:
            return iter(_picked(data, self.frames, self.frequency))
        for name in SELECTORS[:3]:
            if getattr(self, name) is not None:
                raise InputError(f"{name} picks from a file, and the measurements are no file's name")
        if not isinstance(data, Measurements | Iterable) or hasattr(data, "dtype"):
            raise InputError(
                "measurements must be Measurements(protocol, values) or a file's name, not "
                f"{type(data).__name__}"
            )
        return iter([data] if isinstance(data, Measurements) else data)

    @cached_property
    def reference(self) -> Measurements | None:
        """Without a file of its own, any of its selectors takes it from the data's file."""
        variable, column, frames = self.reference_variable, self.reference_column, self.reference_frames
        picked = any(selector is not None for selector in (variable, column, frames))
        path: Any = self.empty
        if path is None and picked:
            path, variable, column = self.data, variable or self.variable, column or self.column
        if is_path(path):
            found = selected_frames(
                path, self.setup, Selection(variable, column, frames, self.frequency, "reference_")
            )
            return mean_of(found, f"{path} (the reference)" if self.empty is None else f"{path}", rename=True)
        if isinstance(path, Series) and variable is None and column is None:
            return mean_of(_picked(path, frames, self.frequency), "the reference", rename=True)
        if picked:
            raise InputError("the reference's selectors pick from a file, and it is no file's name")
        if not isinstance(path, Measurements | None):
            raise InputError(f"reference must be Measurements or a file's name, not {type(path).__name__}")
        return path
