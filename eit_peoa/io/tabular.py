"""Measurements from a table of text or a workbook, in whichever layout its header shows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from .._base import Array, InputError
from ..experiment.measurements import Measurements
from ..experiment.setup import Layout
from .frames import Vectors, from_four_terminal, from_matrices
from .guard import located
from .tables import Row, Table, plain_names
from .text import is_number
from .units import factor, split_heading

FORMAT_VERSION = 1
TITLE = "# eit-peoa measurements format_version="


def table_frames(table: Table, electrodes: int, layout: Layout) -> Iterator[Measurements]:
    title = " ".join(table.head[0].cells).strip()
    if title.startswith(TITLE) and title != f"{TITLE}{FORMAT_VERSION}":
        raise InputError(f"{table.place(table.head[0])}: written in a newer format; upgrade eit-peoa")
    if title.startswith(TITLE):  # we write amperes and volts, whatever the tank's device does
        layout = replace(layout, current_unit=None, voltage_unit=None)
    if header := table.header(lambda cells: len(set(plain_names(cells)) & set("abmn")) >= 3):
        yield _four_terminal(table, header, electrodes, layout)
    elif header := table.header(lambda cells: len(_numbered(cells).get("i", [])) >= 2):
        yield _wide(table, header, electrodes, layout)
    else:
        yield from _bare(table, electrodes, layout)


def _numbered(cells: list[str]) -> dict[str, list[tuple[int, int]]]:
    """For each name, the (number, column) pairs of the headings that carry it, in numeric order."""
    groups = defaultdict(list)
    for column, (name, number, _) in enumerate(map(split_heading, cells)):
        if number is not None:
            groups[name].append((number, column))
    return {name: sorted(pairs) for name, pairs in groups.items()}


def _factors(table: Table, header: Row, columns: list[int], quantity: str, default: str | None) -> Array:
    """A unit in the header overrides the setup's. One on some columns must not leave the others in doubt."""
    units = [split_heading(header.cells[column])[2] for column in columns]
    with located(table.place(header)):
        if any(units) and not all(units) and not default:
            raise InputError(
                f"other {quantity} columns state a unit, but not {header.cells[columns[units.index(None)]]}"
            )
        return np.array([factor(unit or default, quantity) for unit in units])


def _wide(table: Table, header: Row, electrodes: int, layout: Layout) -> Measurements:
    groups, columns = _numbered(header.cells), []
    first = min(groups["i"][0][0], 1)
    for name in ("i", "v" if "v" in groups and "u" not in groups else "u"):
        numbers, expected = [number for number, _ in groups.get(name, [])], range(first, electrodes + first)
        if numbers != list(expected):
            odd = min({*numbers} ^ {*expected} or {n for n in numbers if numbers.count(n) > 1})
            problem = (
                "is missing"
                if odd not in numbers
                else "is repeated"
                if odd in expected
                else "is one too many"
            )
            raise InputError(
                f"{table.place(header)}: column {name.upper()}{odd} {problem}, "
                f"since the setup has {electrodes} electrodes"
            )
        columns.append([column for _, column in groups[name]])
    values, place = table.read(header, columns[0] + columns[1])
    currents = values[:, :electrodes] * _factors(table, header, columns[0], "current", layout.current_unit)
    voltages = values[:, electrodes:] * _factors(table, header, columns[1], "voltage", layout.voltage_unit)
    return from_matrices(currents, None, voltages, layout, str(table.path), place)


def _four_terminal(table: Table, header: Row, electrodes: int, layout: Layout) -> Measurements:
    names = plain_names(header.cells)
    voltage = "v" if "v" in names and "u" not in names else "u"
    resistances = "r" in names and not {"i", voltage} <= set(names)
    columns = table.named(header, [*"abmn", *(["r"] if resistances else ["i", voltage])])
    values, place = table.read(header, columns)
    if resistances:
        amperes = 1.0 if layout.current is None else layout.current * factor(layout.current_unit, "current")
        current = np.full(len(values), amperes)
        volts = current * values[:, 4] * _factors(table, header, columns[4:], "resistance", None)
    else:
        current = values[:, 4] * _factors(table, header, columns[4:5], "current", layout.current_unit)
        volts = values[:, 5] * _factors(table, header, columns[5:], "voltage", layout.voltage_unit)
    return from_four_terminal(values[:, :4], current, volts, electrodes, layout, str(table.path), place)


def _bare(table: Table, electrodes: int, layout: Layout) -> Iterator[Measurements]:
    """One frame a line; or one frame in all, as a column or with a line for each pattern."""
    name = str(table.path)
    vectors = Vectors(electrodes, layout, name)
    start = next(
        (row for row in table.head if 2 * sum(map(is_number, row.cells)) > sum(map(bool, row.cells))), None
    )
    if start is None:
        raise InputError(f"{table.place(table.head[0])}: neither a known header nor a row of numbers follows")
    header = next((row for row in reversed(table.head) if row.number < start.number), None)
    columns, scale = _bare_columns(table, header, vectors.lengths, layout)

    def values_of(row: Row, widths: list[int]) -> Array:
        if header and columns:
            return scale * np.array(table.values(row, header, columns))
        cells, place = list(row.cells), table.place(row)
        while len(cells) not in widths and not cells[-1]:
            cells.pop()
        if (
            table.workbook and len(cells) not in widths
        ):  # a sheet does not store the empty cells that end a row
            cells += [""] * (len(start.cells) - len(cells))
        return scale * np.array([table.numbers(cell, place, f"value {i}") for i, cell in enumerate(cells, 1)])

    rows = (row for row in table.below(header) if row.number >= start.number)
    if sum(map(bool, start.cells)) > electrodes or len(columns) > electrodes:
        first = list(islice(rows, 2))
        for row in chain(first, rows):
            values = values_of(row, vectors.lengths)
            table.numbers.check()
            yield vectors.frame(values, table.place(row), table.place(row) if len(first) > 1 else name)
        return
    kept = list(islice(rows, max(vectors.lengths) + 1))
    parts = [values_of(row, [1, *(length // electrodes for length in vectors.lengths)]) for row in kept]
    table.numbers.check()
    for row, part in zip(kept, parts):
        if len(part) != len(parts[0]):
            raise InputError(
                f"{table.place(row)}: has {len(part)} values, but the first row has {len(parts[0])}"
            )
    if len(parts[0]) > 1 and len(parts) != electrodes:
        raise InputError(
            f"{name}: its {len(parts)} rows of {len(parts[0])} values are neither frames nor patterns"
        )
    values = np.concatenate(parts)
    span = kept[-1].number - start.number + 1 if kept else 0
    if len(parts[0]) == 1 and len(values) not in vectors.lengths and span in vectors.lengths:
        values, present = np.full(span, np.nan), values  # in a column, an empty line is an empty cell
        values[[row.number - start.number for row in kept]] = present
    yield vectors.frame(values, name, name)


def _bare_columns(
    table: Table, header: Row | None, lengths: list[int], layout: Layout
) -> tuple[list[int], Array | float]:
    """The columns that a header marks as values, as in `time,U1,U2,...` or `U (mV)`, and their units."""
    if header:
        columns = [column for _, column in max(_numbered(header.cells).values(), key=len, default=[])]
        if len(columns) not in lengths:
            columns = [
                column
                for column, name in enumerate(plain_names(header.cells))
                if name in ("u", "v", "voltage")
            ]
        if len(columns) in (1, *lengths):
            return columns, _factors(table, header, columns, "voltage", layout.voltage_unit)
    return [], factor(layout.voltage_unit, "voltage")
