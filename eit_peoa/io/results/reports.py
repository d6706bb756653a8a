"""Tables as CSV, Markdown and LaTeX. In each, text stays text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..atomic import write_text

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {mark: "\\" + mark for mark in "&%$#_{}"}


@dataclass(frozen=True)
class Report:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def shown(cell: Any, digits: int = 4) -> str:
    """A cell on one line. What is missing is blank."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float):
        return f"{cell:.{digits}g}"
    return "".join(character if character.isprintable() else " " for character in str(cell))


def csv_line(cells: Sequence[Any], digits: int = 8) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    guards = (
        "'" if isinstance(c, str) and c.lstrip().startswith(("=", "+", "-", "@")) else "" for c in cells
    )
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(g + shown(cell, digits) for g, cell in zip(guards, cells))
    return line.getvalue()


def as_markdown(report: Report) -> str:
    def line(cells: Sequence[Any]) -> str:
        return (
            "| " + " | ".join(re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", shown(cell)) for cell in cells) + " |\n"
        )

    return f"{report.title}\n\n{line(report.header)}{'|---' * len(report.header)}|\n" + "".join(
        map(line, report.rows)
    )


def as_latex(report: Report) -> str:
    def line(cells: Sequence[Any]) -> str:
        return " & ".join(shown(cell).translate(str.maketrans(_LATEX)) for cell in cells) + " \\\\\n"  # type: ignore[arg-type]

    start = f"% {shown(report.title)}\n\\begin{{tabular}}{{l{'r' * (len(report.header) - 1)}}}\n\\hline\n"
    return (
        f"{start}{line(report.header)}\\hline\n{''.join(map(line, report.rows))}\\hline\n\\end{{tabular}}\n"
    )


def write_report(stem: Path, report: Report, formats: Sequence[str] = ("csv", "md")) -> None:
    texts = {
        "csv": "".join(map(csv_line, [report.header, *report.rows])),
        "md": as_markdown(report),
        "tex": as_latex(report),
    }
    for suffix in formats:
        write_text(stem.with_name(f"{stem.name}.{suffix}"), texts[suffix])
