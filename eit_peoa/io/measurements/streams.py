"""Frames from text that arrives bit by bit: a pipe, a port, or the end of a growing file.

This only finds where a frame ends. Its lines are then read as a file's would be, below the stream's own
titles and header, so that units, columns and limits mean the same.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..._base import InputError
from ...data.measurements import Measurements, unchecked_copy
from ...data.setup import Setup
from ..formats.headed import is_four_terminal, is_wide
from ..frames.source import Selection
from ..guard import MAX_LINE
from ..tables.headings import plain_names
from ..tables.table import HEAD, Row, best_delimiter, split
from ..tables.text import decoded, is_number
from ..tables.units import mentions
from .files import file_readers

LARGEST_FRAME = 20_000_000  # characters
_CURRENT = re.compile(r"[-+]?[0-9]{0,30}[.,]?[0-9]{1,30}([eE][-+]?[0-9]{1,2})?")
_LABEL = re.compile(r"^[A-Za-z_]{1,20}: *(?=[-+.0-9])")  # as in OpenEIT's "magnitudes: 1.2, ..."


class Arrival(NamedTuple):
    """A frame's text, with its values or with the reason why it has none."""

    text: str
    frame: Measurements | None
    fault: str = ""


class Stream:
    """`scratch` is a file that it may write. `name` is what messages call the source."""

    def __init__(self, name: str, setup: Setup, selection: Selection, scratch: Path) -> None:
        self.name, self.setup, self.selection, self._scratch = name, setup, selection, scratch
        self.heading: list[str] = []
        self._rest, self._overlong = b"", False
        self._rows: list[str] = []
        self._size = self._usual_rows = 0
        self._delimiter, self._key = "", list[str]()
        self._key_columns: list[int] | None = None  # of a header: they tell where a frame starts
        self._numbered = self._started = False

    def forget(self) -> None:
        """The source was lost, so the frame in hand will never be finished."""
        self._rest, self._rows, self._size = b"", [], 0

    def feed(self, data: bytes) -> Iterator[Arrival]:
        *whole, self._rest = re.split(rb"[\r\n]+", self._rest + data)
        for raw in whole:
            overlong, self._overlong = self._overlong, False
            if not overlong:
                yield from self._line(decoded(raw).replace("\0", "?").lstrip("\ufeff").strip(" "))
        if len(self._rest) > MAX_LINE:
            if not self._overlong:
                yield Arrival("", None, f"a line is past the limit of {MAX_LINE:,} characters")
            self._rest, self._overlong = b"", True

    def close(self) -> Iterator[Arrival]:
        """At the end of a pipe, what is in hand is all there will be."""
        yield from self.feed(b"\n")
        yield from self._flush()

    def _line(self, line: str) -> Iterator[Arrival]:
        if not line.strip(" \t,;|") or line in self.heading:
            return
        line = bare if len(bare := _LABEL.sub("", line)) > 100 else line
        delimiter = self._delimiter or best_delimiter([*self.heading[-1:], line[:2000]])
        cells = split(line if line.count('"') % 2 == 0 else line.replace('"', "?"), delimiter) or [""]
        row, numbers = Row(0, cells[:40]), sum(map(is_number, cells[:40]))
        counts_columns = cells[:4] in (list("0123"), ["", *"012"]) and len(cells) > 40  # as pandas does
        if row.comment or not (self._started or (row.numeric and numbers and not counts_columns)):
            wanted = not self._started or any(mentions([line], "voltage"))
            self.heading += [line] * (wanted and len(self.heading) < HEAD // 2)
            return
        if not self._started:
            self._read_header(delimiter)
        if self._key_columns is not None:
            yield from self._headed(line, cells)
        else:
            yield from self._bare(line, len(cells))

    def _read_header(self, delimiter: str) -> None:
        self._started = True
        for cells in (split(line.replace('"', ""), delimiter) for line in self.heading):
            if cells and (is_four_terminal(cells) or is_wide(cells)):
                names = plain_names(cells)
                self._numbered, self._delimiter = "frame" in names, delimiter
                keys = ["frame"] if self._numbered else list("abmn")
                self._key_columns = [column for column, name in enumerate(names) if name in keys]

    def _headed(self, line: str, cells: list[str]) -> Iterator[Arrival]:
        """A frame ends where the next starts. Once that has shown its length, it need not wait for that."""
        key = [cells[column] for column in self._key_columns or [] if column < len(cells)] or _driven(
            cells, self.setup.domain._count
        )
        if self._rows and (key != self._key if self._numbered else key == self._key):
            self._usual_rows = max(self._usual_rows, len(self._rows))
            yield from self._flush()
        if not self._rows:
            self._key = key
        self._add(line)
        if len(self._rows) == self._usual_rows or self._size > LARGEST_FRAME:
            yield from self._flush()

    def _bare(self, line: str, width: int) -> Iterator[Arrival]:
        """A line is a frame; or else a pattern, if it is no wider than that."""
        electrodes = self.setup.domain._count
        if alone := not electrodes - 4 <= width <= electrodes or self._usual_rows == 1:
            yield from self._flush()
        self._add(line)
        if alone or len(self._rows) == electrodes:
            count = len(self._rows)
            for arrival in self._flush():
                self._usual_rows = count if arrival.frame else self._usual_rows
                yield arrival

    def _add(self, line: str) -> None:
        self._rows.append(line)
        self._size += len(line)

    def _flush(self) -> Iterator[Arrival]:
        if not self._rows:
            return
        text, self._rows, self._size = "\n".join([*self._rows, ""]), [], 0
        self._scratch.write_text("\n".join([*self.heading, text]), encoding="utf-8")
        try:
            frame = next(file_readers(self._scratch, self.setup, self.selection)).read()
        except InputError as error:
            yield Arrival(text, None, self._renamed(str(error), "").lstrip(":, "))
            return
        notes, warnings = (
            tuple(self._renamed(s, self.name) for s in some) for some in (frame.notes, frame.warnings)
        )
        yield Arrival(text, unchecked_copy(frame, name=self.name, notes=notes, warnings=warnings))

    def _renamed(self, message: str, name: str) -> str:
        return re.sub(re.escape(str(self._scratch)) + "(, line [0-9]+)?", lambda _: name, message)


def _driven(cells: list[str], electrodes: int) -> list[str]:
    """A wide row's pattern, roughly: measured currents differ a little from frame to frame."""
    numbers = cells[-2 * electrodes : -electrodes]
    currents = [float(cell.replace(",", ".")) if _CURRENT.fullmatch(cell) else 0.0 for cell in numbers]
    largest = max(map(abs, currents), default=0.0) or 1.0
    return [str(round(4 * current / largest)) for current in currents]
