"""Reading and writing measurement files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._base import Array, InputError
from ..experiment.measurements import Measurements
from ..experiment.setup import Layout, Setup
from ..forward.protocol import table
from .arrays import Variables, mat_variables, npz_variables
from .atomic import PathLike, write_text
from .frames import Vectors, from_four_terminal, from_matrices
from .guard import archive_names, checked_file
from .tables import Table
from .tabular import FORMAT_VERSION, TITLE, table_frames
from .units import factor

ROLES = ("currents", "channels", "voltages")


def read_frames(path: PathLike, setup: Setup) -> Iterator[Measurements]:
    """Each frame of a file in any supported format, which is recognised by its content."""
    path, electrodes, layout = checked_file(path), len(setup.domain.electrodes), setup.layout
    with path.open("rb") as file:
        start = file.read(128)
    members = archive_names(path) if start.startswith(b"PK\x03\x04") else []
    if start.startswith(b"MATLAB ") and (len(start) < 128 or start[126:] in (b"IM", b"MI")):
        yield from _array_frames(path, mat_variables(path), electrodes, layout, layout.patterns_in)
    elif any(member.endswith(".npy") for member in members):
        yield from _array_frames(
            path, npz_variables(path, members), electrodes, layout, layout.patterns_in or "rows"
        )
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as plain xlsx or as CSV")
    else:
        yield from table_frames(Table(path, layout.sheet, layout.decimal), electrodes, layout)


def read_measurements(path: PathLike, setup: Setup) -> Measurements:
    """A file's one frame, or the mean of its frames."""
    frames = read_frames(path, setup)
    first = next(frames)
    sums, counts, missing, alone = (
        table(first.protocol, first.values),
        1.0 * first.protocol.mask,
        first.missing,
        True,
    )
    for frame in frames:
        sums, counts = sums + table(frame.protocol, frame.values), counts + frame.protocol.mask
        missing, alone = missing + frame.missing, False
    if alone:
        return first
    present = counts > 0
    protocol = type(first.protocol)(first.protocol.currents, first.protocol.channels, present)
    return Measurements(
        protocol, sums[present] / counts[present], repeats=counts[present], missing=missing, name=str(path)
    )


def _array_frames(
    path: Path, variables: Variables, electrodes: int, layout: Layout, patterns_in: str | None
) -> Iterator[Measurements]:
    name, amperes, volts = (
        str(path),
        factor(layout.current_unit, "current"),
        factor(layout.voltage_unit, "voltage"),
    )
    lower = {key.lower(): load for key, load in variables.items()}
    if not layout.variables and (set("abmniu") <= lower.keys() or set("abmnr") <= lower.keys()):
        columns = [lower[key]().ravel() for key in ("abmniu" if set("iu") <= lower.keys() else "abmnr")]
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{path}: A, B, M, N and the values differ in length")
        current = columns[4] * amperes if len(columns) == 6 else np.ones(len(columns[4]))
        voltage = columns[5] * volts if len(columns) == 6 else columns[4]
        terminals = np.column_stack(columns[:4])
        yield from_four_terminal(
            terminals, current, voltage, electrodes, layout, name, lambda i: f"{path}, entry {i + 1}"
        )
        return

    found = {}
    for role in ROLES:
        names = layout.variables.get(role, (role,))
        if key := next((key for key in names if key in variables), None):
            found[role] = variables[key]()
        elif role == "voltages" and len(variables) == 1 and not layout.variables:
            found[role] = next(iter(variables.values()))()
        elif role in layout.variables or role == "voltages":
            raise InputError(
                f"{path}: has no numeric variable {' or '.join(names)} for the {role}, "
                f"only {sorted(variables)[:12]}; name them in the setup's [data.variables]"
            )
    voltages = found["voltages"] * volts
    if "currents" not in found:
        vectors, rows = Vectors(electrodes, layout, name), np.atleast_2d(voltages.squeeze())
        if rows.ndim != 2 or not rows.size:
            raise InputError(f"{path}: the voltages have shape {voltages.shape}, not (frames, values)")
        rows = rows.T if rows.shape[1] not in vectors.lengths and len(rows) in vectors.lengths else rows
        for number, row in enumerate(rows, 1):
            yield vectors.frame(row, name, f"{path}, frame {number}" if len(rows) > 1 else name)
        return

    by_columns = _patterns_are_columns(path, found["currents"], electrodes, patterns_in)
    currents = _shaped(path, "currents", found["currents"], None, electrodes, by_columns)
    channels = (
        _shaped(path, "channels", found["channels"], None, electrodes, by_columns)
        if "channels" in found
        else None
    )
    shape = len(currents), electrodes if channels is None else len(channels)
    if voltages.squeeze().ndim == 1 and voltages.size == shape[0] * shape[1]:
        voltages = voltages.reshape(shape).T if by_columns else voltages.reshape(shape)
    voltages = _shaped(path, "voltages", voltages, *shape, by_columns)
    yield from_matrices(
        currents * amperes, channels, voltages, layout, name, lambda i: f"{path}, pattern {i + 1}"
    )


def _patterns_are_columns(path: Path, currents: Array, electrodes: int, patterns_in: str | None) -> bool:
    if currents.shape != (electrodes, electrodes):
        return currents.shape[:1] == (electrodes,) and currents.ndim == 2
    if patterns_in is None:
        raise InputError(
            f'{path}: the currents are square; put patterns_in = "rows" or "columns" in the setup\'s [data]'
        )
    return patterns_in == "columns"


def _shaped(path: Path, role: str, array: Array, rows: int | None, columns: int, transposed: bool) -> Array:
    """`array` as (rows, columns). Where both ways round fit, it is taken to lie as the currents do."""
    matrix = np.atleast_2d(array)
    for candidate in (matrix.T, matrix) if transposed else (matrix, matrix.T):
        if candidate.size and candidate.shape == (rows or len(candidate), columns):
            return candidate
    wanted = f"{rows} patterns by {columns} channels" if rows else f"for the setup's {columns} electrodes"
    raise InputError(f"{path}: the {role} have shape {array.shape}, which is not {wanted}")


def write_measurements(path: PathLike, data: Measurements) -> None:
    """A CSV file: wide if each electrode is a channel, or else four-terminal rows."""
    protocol, count = data.protocol, data.protocol.electrodes
    if np.array_equal(protocol.channels, np.eye(count)):
        header = [f"{name}{number}" for name in "IU" for number in range(1, count + 1)]
        rows = np.hstack([protocol.currents, table(protocol, data.values, np.nan)]).tolist()
    elif all(
        np.all(np.count_nonzero(m, axis=1) == 2) and not m.sum(axis=1).any()
        for m in (protocol.currents, protocol.channels)
    ):
        drives, probes = (
            m[i] for m, i in zip((protocol.currents, protocol.channels), np.nonzero(protocol.mask))
        )
        ends = [end + 1 for m in (drives, probes) for end in (m.argmax(axis=1), m.argmin(axis=1))]
        header = list("ABMNIU")
        rows = list(zip(*(c.tolist() for c in (*ends, drives.max(axis=1), data.values / probes.max(axis=1)))))
    else:
        raise InputError(
            "a CSV file holds single electrodes or four-terminal rows; save other protocols as NPZ"
        )
    lines = [",".join("" if value != value else repr(value) for value in row) for row in rows]
    write_text(path, "\n".join([f"{TITLE}{FORMAT_VERSION}", ",".join(header), *lines, ""]))
