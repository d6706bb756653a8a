"""A tank's frames and its reference, from the files and the selectors that a user gave."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._base import InputError
from ...data.measurements import Measurements, mean_of
from ...data.setup import Setup
from ..atomic import PathLike
from ..frames.source import Picks, Selection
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


@dataclass(frozen=True)
class Inputs:
    data: Measurements | Iterable[Measurements] | PathLike
    tank: Setup | PathLike | None = None
    empty: Measurements | PathLike | None = None
    variable: str | None = None
    column: Picks = None
    frames: Picks = None
    frequency: float | None = None
    reference_variable: str | None = None
    reference_column: Picks = None
    reference_frames: Picks = None

    @cached_property
    def setup(self) -> Setup:
        return as_setup(self.tank, self.data)

    def read(self) -> Iterator[Measurements]:
        data: Any = self.data
        if is_path(data):
            return selected_frames(
                data, self.setup, Selection(self.variable, self.column, self.frames, self.frequency)
            )
        for name in (name for name in SELECTORS[:3] if getattr(self, name) is not None):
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
                path, self.setup, Selection(variable, column, frames, self.frequency, "reference-")
            )
            return mean_of(found, f"{path}" + " (the reference)" * (self.empty is None), rename=True)
        if picked:
            raise InputError("the reference's selectors pick from a file, and it is no file's name")
        if not isinstance(path, Measurements | None):
            raise InputError(f"reference must be Measurements or a file's name, not {type(path).__name__}")
        return path
