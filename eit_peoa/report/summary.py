"""A result in words and tables, for a terminal, a notebook or a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from .._base import Array
from ..forward.materials import contrast_of, polarisation
from ..geometry.domain import length_unit
from ..geometry.ellipsoid import Ellipsoid
from ..geometry.shapes import Ellipse, Shape

POOR_CALIBRATION = "the model misses the reference"  # starts the one warning that goes above all else


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def quantities(shape: Shape) -> dict[str, Any]:
    """What is reported of a shape's geometry: an ellipsoid's own numbers, or those of the matching
    ellipse.
    """
    if isinstance(shape, Ellipsoid):
        return {
            name: getattr(shape, name)
            for name in ("center", "axes", "angle", "tilt", "roll", "volume", "area")
        }
    like = Ellipse.starts(shape)[0]
    return {"center": like.center, "axes": like.axes, "angle": like.angle, "area": shape.area}


def plus_minus(value: float, std: float) -> str:
    """To the standard error's second digit."""
    exponent = int(f"{std:.1e}".partition("e")[2] or 0)
    if not -9 < exponent < 4:
        return f"{value:.6g} ± {std:.2g}"
    decimals = max(1 - exponent, 0)
    return f"{value:z.{decimals}f} ± {std:.{decimals}f}"


def conductivity_range(
    conductivity: float, std: float, background: float
) -> tuple[float | None, float | None] | None:
    """Where a standard error would mislead: 95% bounds, with None for a side that the data leave open."""
    polarised = polarisation(conductivity / background)
    if not std > 0.3 * conductivity and abs(polarised) < 0.9979:
        return None
    reach = 1.96 * std * (1 - polarised**2) / (2 * conductivity)
    low, high = (
        background * contrast_of(p) if abs(p) < 0.9979 else None
        for p in (polarised - reach, polarised + reach)
    )
    return low, high


def conductivity_text(conductivity: float, std: float, background: float) -> str:
    if (bounds := conductivity_range(conductivity, std, background)) is None:
        return plus_minus(conductivity, std)
    low, high = bounds
    if low is None and high is None and abs(polarisation(conductivity / background)) > 0.9979:
        return f"> {500 * background:.2g}" if conductivity > background else f"< {background / 500:.2g}"
    return (
        f"{low:.2g} to {high:.2g}"
        if low and high
        else f"> {low:.2g}"
        if low
        else f"< {high:.2g}"
        if high
        else "unknown"
    )


def _cells(values: Mapping[str, Any]) -> dict[str, Any]:
    """With a label for each single number."""
    cells = dict(zip(("centre x", "centre y", "centre z"), values["center"])) | dict(
        zip(("axis a", "axis b", "axis c"), values["axes"])
    )
    return cells | {
        name: values[name]
        for name in ("angle", "tilt", "volume" if "volume" in values else "area")
        if name in values
    }


_ORDER = [
    "shape",
    "kind",
    "probability",
    "conductivity",
    "centre x",
    "centre y",
    "centre z",
    "axis a",
    "axis b",
    "axis c",
    "angle",
    "tilt",
    "area",
    "volume",
]


def inclusion_table(result: Any) -> Table:
    columns, tall = [], bool(result.domain._solid)
    for shape, std in zip(result.inclusions, result.std):
        errors = _cells(std)
        column = {
            label: plus_minus(value, errors[label]) for label, value in _cells(quantities(shape)).items()
        }
        column["conductivity"] = conductivity_text(shape.conductivity, std["conductivity"], result.background)
        column["shape"] = shape.kind + " rod" * (tall and not isinstance(shape, Ellipsoid))
        column["kind"] = "conductive" if shape.conductivity > result.background else "resistive"
        columns.append(column)
    length = length_unit(result.domain)
    units = {
        "conductivity": result._unit,
        "angle": "rad",
        "tilt": "rad",
        "area": f"{length}²",
        "volume": f"{length}³",
    }
    labels = [label for label in _ORDER if any(label in column for column in columns)]
    units |= {label: length for label in labels if label.startswith(("centre", "axis"))}
    rows = [
        [f"{label} ({units[label]})" if units.get(label) else label, *(c.get(label, "") for c in columns)]
        for label in labels
    ]
    return Table(
        "Inclusions, with standard errors", ["inclusion", *map(str, range(1, len(columns) + 1))], rows
    )


def posterior_table(result: Any) -> Table:
    """Objects that the best fit lacks have letters."""
    found, columns = result.posterior, []
    for entry in (*found.inclusions, *found.others):
        interval = entry["interval"]
        spans = {"conductivity": interval["conductivity"], **_cells(interval)}
        column = {label: f"{low:.3g} to {high:.3g}" for label, (low, high) in spans.items()}
        column["shape"] = max(entry["kinds"], key=entry["kinds"].get)
        columns.append(column | {"probability": f"{entry['probability']:.2f}"})
    names = [*map(str, range(1, len(found.inclusions) + 1)), *"abcdefghijkl"[: len(found.others)]]
    rows = [
        [label, *(c.get(label, "") for c in columns)] for label in _ORDER if any(label in c for c in columns)
    ]
    return Table("The posterior: 95% intervals, given that the inclusion exists", ["inclusion", *names], rows)


def level_sizes(result: Any) -> tuple[Array, Array]:
    """The blind spots' points in the plane and their sizes; in a tall tank, at the electrodes'
    middle height.
    """
    points, sizes, solid = result.blind_spots.points, result.blind_spots.sizes, result.domain._solid
    if points.shape[1] == 2:
        return points, sizes
    middle = solid.z.mean() if solid else points[:, 2].mean()
    level = points[:, 2] == points[np.abs(points[:, 2] - middle).argmin(), 2]
    return points[level, :2], sizes[level]


def _ruled_out(result: Any) -> str:
    sizes, length = level_sizes(result)[1], length_unit(result.domain)
    where = " level with the electrodes" * bool(result.domain._solid)
    half, worst = (
        f"Metal or plastic over {size:.2g} {length} across would show"
        for size in (np.median(sizes), sizes.max())
    )
    if sizes.max() >= 2 * result.domain.rim.radius:
        return f"{half} in half the tank; in parts, nothing would."
    return f"{worst} anywhere{where}, and over {np.median(sizes):.2g} in half the tank."


def _calibration(result: Any, unit: str) -> list[str]:
    found = result.calibration
    contacts = np.percentile(found.contact_impedance, [0, 100, 50])
    spread = "{:.2g} to {:.2g}, median {:.2g}" if np.ptp(contacts) > 1e-9 * contacts[2] else "{:.2g} or less"
    return [
        f"Calibration: a {'tall' if found.tall else 'flat'} tank, background "
        f"{found.background:.4g}{unit}, model error {found.misfit:.1%}",
        "  contact impedance " + spread.format(*contacts),
        *[f"  noise {found.noise.relative:.2%} of the voltage and {found.noise.absolute:.2g} V"]
        * (not found.gain_spread),
        "",
    ]


def sections(result: Any) -> list[str | Table]:
    """Lines and tables, without the notes and the lesser warnings."""
    unit = f" {result._unit}".rstrip()
    parts: list[str | Table] = [f"Warning: {w}" for w in result.warnings if w.startswith(POOR_CALIBRATION)]
    parts += _calibration(result, unit) if result.calibration else []
    if result.evidence:
        row = ["log evidence", *(f"{value:.1f}" for value in result.evidence.values())]
        parts.append(
            Table(
                "Evidence for each count, against the best", ["inclusions", *map(str, result.evidence)], [row]
            )
        )
    if result.inclusions:
        parts.append(inclusion_table(result))
    elif result.image:
        values = result.image.conductivity
        parts.append(
            f"Image by {result.image.method}: conductivity {values.min():.3g} to {values.max():.3g}{unit}"
        )
    else:
        parts.append("No inclusion found." + (f" {_ruled_out(result)}" if result.blind_spots else ""))
    if found := result.posterior:
        parts += [posterior_table(result)] * bool(found.inclusions or found.others)
        parts.append(
            f"Draws: {found.samples}; effective sample size {found.effective_size:.0f}; R-hat "
            f"{found.r_hat:.3f}"
        )
    if result.blind_spots and result.inclusions:
        parts.append(_ruled_out(result))
    error = result.background_std
    background = plus_minus(result.background, error) if error else f"{result.background:.4g}"
    return [
        *parts,
        f"Background: {background}{unit}",
        f"Misfit: {result.misfit:.3g} over {len(result.residual)} values",
    ]


def remarks(result: Any) -> list[str]:
    warnings = [f"Warning: {w}" for w in result.warnings if not w.startswith(POOR_CALIBRATION)]
    return [*warnings, *(f"Note: {note}" for note in result.notes)]


def as_text(parts: Sequence[str | Table]) -> str:
    lines = []
    for part in parts:
        if isinstance(part, str):
            lines.append(part)
            continue
        first, *widths = (max(map(len, column)) for column in zip(part.header, *part.rows))
        rows = [
            "   ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)])
            for row in (part.header, *part.rows)
        ]
        lines += [part.title, rows[0], "-" * len(rows[0]), *rows[1:], ""]
    return "\n".join(lines)


def as_html(parts: Sequence[str | Table]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return (
            f'<tr><th scope="row">{escape(cells[0])}</th>'
            + "".join(f"<{tag}>{escape(c)}</{tag}>" for c in cells[1:])
            + "</tr>"
        )

    blocks = []
    for part in filter(None, parts):
        if isinstance(part, str):
            blocks.append(
                f'<p class="{"warning" if part.startswith("Warning") else "line"}">{escape(part)}</p>'
            )
        else:
            body = "".join(row(cells, "td") for cells in part.rows)
            blocks.append(
                f"<table><caption>{escape(part.title)}</caption><thead>{row(part.header, 'th')}</thead>"
                f"<tbody>{body}</tbody></table>"
            )
    # A notebook would set what stands between two dollar signs as a formula.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(blocks) + "</div>"
