"""Tables with a header: a row for each reading, or a row for each pattern."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base import Array, InputError
from ...data.measurements import Measurements
from ..frames.building import Place, first_electrode, from_four_terminal, from_matrices
from ..frames.columns import Values
from ..frames.source import Frames, Source
from ..guard import located
from ..tables.grouping import split_frames
from ..tables.headings import heading, leads, plain_names
from ..tables.table import Row, Table
from ..tables.text import Ambiguous
from ..tables.units import factor


def numbered(cells: list[str]) -> dict[str, list[tuple[int, int]]]:
    """For each name, the (number, column) pairs of the headings that carry it, in numeric order."""
    groups = defaultdict(list)
    for column, found in enumerate(map(heading, cells)):
        if found.number is not None and leads(found):
            groups[found.name].append((found.number, column))
    return {name: sorted(pairs) for name, pairs in groups.items()}


def frequency_column(table: Table, header: Row) -> tuple[int, float] | None:
    """Its place, and the factor to hertz."""
    for column, found in enumerate(map(heading, header.cells)):
        if found.name in ("frequency", "f") and found.number is None:
            with located(table.place(header)):
                return column, factor(found.unit, "frequency")
    return None


@dataclass(frozen=True)
class _Body:
    """The rows at the chosen frequency. One that cannot be read is all NaN, and spoils its frame."""

    cells: Array
    lines: Array
    labels: list[Array | None]  # frames, times and blocks
    faults: dict[int, InputError]
    table: Table

    def frames(self, keys: Array, build: Callable[[Array, Place], Measurements]) -> Frames:
        """`keys` are the columns that say what a row measures."""
        frames, times, blocks = self.labels
        assert blocks is not None
        codes = np.unique(np.nan_to_num(keys), axis=0, return_inverse=True)[1].ravel()
        for rows in split_frames(codes, frames, times, blocks):
            yield partial(self._frame, rows, build)

    def _frame(self, rows: Array, build: Callable[[Array, Place], Measurements]) -> Measurements:
        for line in self.lines[rows].tolist() if self.faults else ():
            if line in self.faults:
                raise self.faults[line]
        return build(rows, lambda index: self.table.place(Row(int(self.lines[rows[index]]), [])))


def _body(table: Table, header: Row, columns: list[int], source: Source) -> _Body:
    names, frequency = plain_names(header.cells), frequency_column(table, header)
    places = [next((names.index(n) for n in some if n in names), None) for some in (["frame"], ["time", "t"])]
    columns = [*columns, *(frequency or [])[:1]]
    cells, marks = array("d"), array("q")
    faults: dict[int, InputError] = {}
    seen: list[dict[str, int]] = [{}, {}]
    for row in table.below(header):
        try:
            cells.extend(table.values(row, header, columns))
        except InputError as error:
            if isinstance(error, Ambiguous) or len(faults) > 1000:
                raise
            if not table.starts_block(row):
                cells.extend([np.nan] * len(columns))
                faults[row.number] = error
            else:
                continue
        marks.extend((row.number, table.breaks))
        for place, known in zip(places, seen):
            label = (
                ""
                if place is None or (row.number in faults and place + 1 >= len(row.cells))
                else "".join(row.cells[place : place + 1])
            )
            # A label that is written only once holds until the next.
            marks.append(known.setdefault(label, len(known)) if label else marks[-4] if len(marks) > 4 else 0)
    if not marks:
        raise InputError(f"{table.place(header)}: no data follow the header")
    table.numbers.check()
    matrix, (lines, blocks, *labels) = (
        np.frombuffer(cells).reshape(-1, len(columns)),
        np.reshape(marks, (-1, 4)).T,
    )
    kept = np.ones(len(matrix), dtype=bool)
    if frequency:
        matrix, hertz = matrix[:, :-1], matrix[:, -1] * frequency[1]
        distinct = np.unique(hertz[~np.isnan(hertz)]).tolist()
        if distinct and (distinct[-1] > 1.01 * distinct[0] or source.selection.frequency):
            kept = ~(np.abs(hertz / distinct[source.frequency_among(distinct)] - 1) > 0.002)
    found = [None if place is None else label[kept] for place, label in zip(places, labels)]
    return _Body(matrix[kept], lines[kept], [*found, blocks[kept]], faults, table)


def is_four_terminal(cells: list[str]) -> bool:
    return len(set(plain_names(cells)) & set("abmn")) >= 3


def is_wide(cells: list[str]) -> bool:
    return len(numbered(cells).get("i", [])) >= 2


def four_terminal_frames(table: Table, header: Row, source: Source) -> Frames:
    names, layout = plain_names(header.cells), source.layout
    resistances = "r" in names and not {"i", "u"} <= set(names)
    terminals = table.named(header, "abmn")
    measured = Values(
        table,
        header,
        [_measured(table, header, "r" if resistances else "u")],
        "resistance" if resistances else "voltage",
        source,
    )
    stated = resistances or ("i" not in names and layout.current is not None)
    driven = [] if stated else table.named(header, "i")
    body = _body(table, header, [*terminals, *driven, *measured.columns], source)
    if stated:
        amperes = 1.0 if layout.current is None else layout.current * factor(layout.current_unit, "current")
        current = np.full(len(body.cells), amperes)
    else:
        current = Values(table, header, driven, "current", source)(body.cells[:, 4:5])[:, 0]
    volts = measured(body.cells[:, 4 + len(driven) :])[:, 0] * (current if resistances else 1)
    ends = body.cells[:, :4]
    first = first_electrode(ends, source)
    return body.frames(
        ends,
        lambda rows, place: from_four_terminal(ends[rows], first, current[rows], volts[rows], source, place),
    )


def _measured(table: Table, header: Row, name: str) -> int:
    """Among several spellings, the plain letter wins, and then the real part."""
    found = [column for column, other in enumerate(plain_names(header.cells)) if other == name]

    def rank(column: int) -> tuple[int, bool]:
        cell = header.cells[column].lstrip("# ").lower()
        return [None, "real", "magnitude"].index(heading(header.cells[column]).part), not cell.startswith(
            name
        )

    best = [column for column in found if rank(column) == min(map(rank, found))]
    return best[0] if len(best) == 1 else table.named(header, name)[0]


def _electrode_columns(table: Table, header: Row, electrodes: int) -> Iterator[list[int]]:
    groups = numbered(header.cells)
    first = min(groups["i"][0][0], 1)
    for name in "iu":
        numbers, expected = [number for number, _ in groups.get(name, [])], range(first, electrodes + first)
        if numbers != list(expected):
            odd = min({*numbers} ^ {*expected} or {n for n in numbers if numbers.count(n) > 1})
            problem = "missing" if odd not in numbers else "repeated" if odd in expected else "one too many"
            raise InputError(
                f"{table.place(header)}: column {name.upper()}{odd} is {problem}, "
                f"since the setup has {electrodes} electrodes"
            )
        yield [column for _, column in groups[name]]


def wide_frames(table: Table, header: Row, source: Source) -> Frames:
    columns, count = _electrode_columns(table, header, source.electrodes), source.electrodes
    driven, measured = (Values(table, header, c, q, source) for c, q in zip(columns, ("current", "voltage")))
    body = _body(table, header, driven.columns + measured.columns, source)
    currents, voltages = driven(body.cells[:, :count]), measured(body.cells[:, count:])
    # Measured currents differ a little from frame to frame.
    keys = np.round(8 * currents / (np.abs(currents).max(axis=1, keepdims=True) + 1e-300)) + 0.0
    return body.frames(
        keys, lambda rows, place: from_matrices(currents[rows], None, voltages[rows], source, place)
    )
