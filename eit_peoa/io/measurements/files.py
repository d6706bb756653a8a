"""Reading and writing measurement files."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..._base import Array, InputError
from ..._checks import instance
from ...data.measurements import Measurements, invalid_frame, mean_of, unchecked_copy, with_values
from ...data.protocol import driven_readings, table
from ...data.setup import Setup
from ...geometry.domain import electrode_centers
from ..atomic import PathLike, as_path, write_text
from ..formats import FORMATS
from ..formats.table import TITLE
from ..frames.source import Frames, Picks, Selection, Source, spans
from ..frames.vectors import NeedsWiring
from ..guard import checked_file
from ..setups.files import as_setup
from ..tables.text import Ambiguous
from .folders import frame_files


def read_frames(
    path: PathLike,
    setup: Setup | PathLike | None = None,
    *,
    variable: str | None = None,
    column: Picks = None,
    frames: Picks = None,
    frequency: float | None = None,
) -> Iterator[Measurements]:
    """Each frame of a file or a folder in any supported format, which is recognised by its content.

    A frame of a series that cannot be read keeps its place: it has no values, and its `fault` says why.

    Args:
        path: A file, or a folder with a file for each frame.
        setup: The tank, or its file. It may be left out where the file gives the geometry.
        variable: Of a MAT or NPZ file; or a workbook's sheet.
        column: Of a bare table, from 1. Two are a real and an imaginary part.
        frames: From 1, such as 45, "1-20" or a sequence.
        frequency: In hertz, where the file holds several.
    """
    return selected_frames(path, as_setup(setup, path), Selection(variable, column, frames, frequency))


def read_measurements(
    path: PathLike,
    setup: Setup | PathLike | None = None,
    *,
    variable: str | None = None,
    column: Picks = None,
    frames: Picks = None,
    frequency: float | None = None,
) -> Measurements:
    """A file's one frame, or the mean of its frames. The arguments are those of `read_frames`."""
    found = read_frames(path, setup, variable=variable, column=column, frames=frames, frequency=frequency)
    return mean_of(found, str(path))


def selected_frames(path: PathLike, setup: Setup, selection: Selection) -> Iterator[Measurements]:
    path = as_path(path)
    wanted = spans("all" if selection.frames is None else selection.frames, "frames")
    last, readers = max(span[-1] for span in wanted), _readers(path, setup, selection)
    first = list(islice(readers, 2))
    held: list[Measurements] | None = []  # bad frames wait for a good one, lest the file itself be at fault
    number = 0
    for number, read in enumerate(islice(chain(first, readers), last), 1):
        if not any(number in span for span in wanted):
            continue
        try:
            frame = read()
            frame = (
                unchecked_copy(frame, frame=number, name=f"{path}, frame {number}")
                if len(first) > 1
                else frame
            )
        except InputError as error:
            if len(first) == 1 or isinstance(error, Ambiguous | NeedsWiring):
                raise
            frame = invalid_frame(len(setup.domain.electrodes), f"{path}, frame {number}", number, str(error))
        if held is not None and frame.fault:
            held.append(frame)
        else:
            yield from [*(held or []), frame]
            held = None
    if any(span[0] > number or number < span[-1] < 2**40 for span in wanted):
        raise InputError(
            f"{path}: has {number} frame{'s' * (number != 1)}, too few for --{selection.role}frames "
            f"{selection.frames}"
        )
    if held:
        raise InputError(held[0].fault)


def _readers(path: Path, setup: Setup, selection: Selection) -> Frames:
    if not path.is_dir():
        return file_readers(path, setup, selection)
    if not (files := frame_files(path)):
        raise InputError(f"{path}: the folder holds no measurements")
    return (partial(_one_frame, file, setup, selection) for file in files)


def _one_frame(path: Path, setup: Setup, selection: Selection) -> Measurements:
    first, *others = islice(file_readers(path, setup, selection), 2)
    if others:
        raise InputError(f"{path}: holds several frames, and a folder's files must hold one each")
    return first()


def file_readers(path: Path, setup: Setup, selection: Selection) -> Frames:
    source = Source(
        checked_file(path),
        len(setup.domain.electrodes),
        setup.layout,
        selection,
        electrode_centers(setup.domain)[:, :2],
    )
    kind, empty = next(kind for kind in FORMATS if kind.recognises(source)), True
    for read in kind.frames(source):
        # One --frequency serves the data and a reference, which may have been saved at that one alone.
        for selector in {"variable", "column", *["frequency"] * (not selection.role)} - source.used:
            if getattr(selection, selector) is not None:
                raise InputError(
                    f"{path}: has no {selector}s to pick from, so {source.flag(selector)} does not apply"
                )
        empty = False
        yield partial(finished, read, source)
    if empty:
        raise InputError(f"{path}: holds no frame")


def finished(read: Callable[[], Measurements], source: Source) -> Measurements:
    """A frame without the driven electrodes' readings where those are unwanted, and with all remarks."""
    frame = read()
    driven = driven_readings(frame.protocol)
    if driven.all() and not source.layout.driven:
        raise InputError(
            f"{source.path}: every reading touches a driven electrode, so driven = false leaves none"
        )
    if driven.any() and not (source.layout.driven and frame.values[driven].any()):
        filler = not frame.values[driven].any()
        frame = with_values(frame, np.where(driven, np.nan, frame.values))
        if filler:
            source.note(f"{driven.sum()} zeros only fill the driven electrodes' places, and count as missing")
            frame = unchecked_copy(
                frame, missing=frame.missing + int(driven.sum()), _fillers=int(driven.sum())
            )
    return unchecked_copy(
        frame,
        unsigned=frame.unsigned or source.layout.unsigned,
        notes=(*source.notes, *frame.notes),
        warnings=(*source.warnings, *frame.warnings),
    )


def as_rows(data: Measurements) -> tuple[list[str], list[str]]:
    """A header and lines: wide if each electrode is a channel, or else four-terminal."""
    protocol, count = data.protocol, data.protocol.electrodes
    if np.array_equal(protocol.channels, np.eye(count)):
        header = [f"{name}{number} ({unit})" for name, unit in ("IA", "UV") for number in range(1, count + 1)]
        rows = np.hstack([protocol.currents, table(protocol, data.values, np.nan)]).tolist()
    elif all(map(_are_pairs, (protocol.currents, protocol.channels))):
        drives, probes = (
            m[i] for m, i in zip((protocol.currents, protocol.channels), np.nonzero(protocol.mask))
        )
        ends = [end + 1 for m in (drives, probes) for end in (m.argmax(axis=1), m.argmin(axis=1))]
        header = [*"ABMN", "I (A)", "U (V)"]
        rows = list(zip(*(c.tolist() for c in (*ends, drives.max(axis=1), data.values / probes.max(axis=1)))))
    else:
        raise InputError(
            "a CSV file holds single electrodes or four-terminal rows; save other protocols as NPZ"
        )
    return header, [",".join("" if value != value else repr(value) for value in row) for row in rows]


def _are_pairs(rows: Array) -> bool:
    return bool(np.all(np.count_nonzero(rows, axis=1) == 2) and not rows.sum(axis=1).any())


def write_measurements(path: PathLike, data: Measurements) -> None:
    """A CSV file: wide if each electrode is a channel, or else four-terminal rows."""
    header, lines = as_rows(instance(data, Measurements, "data"))
    write_text(path, "\n".join([f"{TITLE}1", ",".join(header), *lines, ""]))
