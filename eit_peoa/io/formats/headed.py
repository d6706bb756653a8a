"""Tables with a header: a row for each reading, or a row for each pattern."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base import Array, InputError
from ...data.measurements import Measurements
from ...data.series import NEAR_FREQUENCY, SAME_FREQUENCY, distinct_frequencies
from ..frames.building import Place, first_electrode, from_four_terminal, from_matrices
from ..frames.columns import Values
from ..frames.source import Frame, Frames, Source
from ..frames.times import Time, time_of
from ..guard import located
from ..tables.buffer import Buffer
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


def time_column(header: Row) -> int | None:
    names = plain_names(header.cells)
    return next((names.index(name) for name in ("time", "t") if name in names), None)


def wanted_rows(hertz: Array, source: Source) -> dict[float | None, Array]:
    """For each frequency that is to be read, whether each row has it. A row with none counts for all."""
    distinct = distinct_frequencies(hertz[~np.isnan(hertz)].tolist())
    if not distinct:
        return {None: np.ones(len(hertz), dtype=bool)}
    if distinct[-1] <= (1 + NEAR_FREQUENCY) * distinct[0] and not source.selection.frequency:
        return {distinct[0]: np.ones(len(hertz), dtype=bool)}
    chosen = [distinct[index] for index in source.frequencies_among(distinct)]
    return {frequency: ~(np.abs(hertz - frequency) > SAME_FREQUENCY * frequency) for frequency in chosen}


@dataclass(frozen=True)
class _Body:
    """The rows at the chosen frequencies. One that cannot be read is NaN, and invalidates its frame."""

    cells: Array
    lines: Array
    labels: list[Array | None]  # frames, times and blocks
    times: Callable[[int], Time | None]  # from a time's label
    frequencies: dict[float | None, Array]
    faults: dict[int, InputError]
    table: Table

    def frames(self, keys: Array, build: Callable[[Array, Place], Measurements]) -> Frames:
        """`keys` are the columns that say what a row measures."""
        codes = np.unique(np.nan_to_num(keys), axis=0, return_inverse=True)[1].ravel()
        for frequency, kept in self.frequencies.items():
            frames, times, blocks = (None if labels is None else labels[kept] for labels in self.labels)
            assert blocks is not None
            places = np.flatnonzero(kept)
            for rows in split_frames(codes[kept], frames, times, blocks):
                time = None if times is None else self.times(times[rows[0]])
                yield Frame(partial(self._frame, places[rows], build), time, frequency)

    def _frame(self, rows: Array, build: Callable[[Array, Place], Measurements]) -> Measurements:
        for line in self.lines[rows].tolist() if self.faults else ():
            if line in self.faults:
                raise self.faults[line]
        return build(rows, lambda index: self.table.place(Row(int(self.lines[rows[index]]), [])))


def _body(table: Table, header: Row, columns: list[int], source: Source) -> _Body:
    names, frequency = plain_names(header.cells), frequency_column(table, header)
    places = [names.index("frame") if "frame" in names else None, time_column(header)]
    if frequency:
        columns = [*columns, frequency[0]]
    cells, marks = Buffer(), array("q")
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
    lines, blocks, *labels = np.reshape(marks, (-1, 4)).T
    matrix, hertz = cells.matrix(len(lines)), np.full(len(lines), np.nan)
    if frequency:
        matrix, hertz = matrix[:, :-1], matrix[:, -1].real * frequency[1]
    wanted = wanted_rows(hertz, source)
    kept = np.any(list(wanted.values()), axis=0)
    found = [None if place is None else label[kept] for place, label in zip(places, labels)]
    texts, unit = list(seen[1]), None if places[1] is None else heading(header.cells[places[1]]).unit

    def time(label: int) -> Time | None:
        return time_of(texts[label], unit) if texts else None

    wanted = {hertz: rows[kept] for hertz, rows in wanted.items()}
    return _Body(matrix[kept], lines[kept], [*found, blocks[kept]], time, wanted, faults, table)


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
    ends = body.cells[:, :4].real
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
