"""What `reconstruct` prints."""

import numpy as np

from ..inverse.result import Reconstruction
from ..io.reports import Report
from ..studies.paper import ellipse
from .terminal import plus_minus, say, show

_LABELS = ("conductivity", "centre x", "centre y", "axis a", "axis b", "angle")


def _with_errors(result: Reconstruction, index: int) -> list[str]:
    std = result.std[index]
    errors = [std["conductivity"], *std["center"], *std["axes"], std["angle"]]
    return list(map(plus_minus, ellipse.numbers_of(result.inclusions[index]), errors))


def show_experiment(result: Reconstruction) -> None:
    mean = ellipse.mean_of([run.inclusions[0] for run in result.runs])
    columns = [_LABELS, [f"{value:.4g}" for value in ellipse.numbers_of(ellipse.TRUTH.inclusions[0])]]
    for values, errors in (
        ([f"{value:.3f}" for value in ellipse.PAPER], ellipse.PAPER_ERRORS),
        ([f"{value:.4f}" for value in mean], ellipse.relative_errors(mean)),
        (_with_errors(result, 0), ellipse.relative_errors(ellipse.numbers_of(result.inclusions[0]))),
    ):
        columns += [values, [f"{100 * error:.2f}%" for error in errors]]
    header = ["", "truth", "paper", "error", "PEOA mean", "error", "refined", "error"]
    title = f"The paper's experiment: {len(result.runs)} PEOA runs, seed {result.seed}"
    show(Report(title, header, list(zip(*columns))))
    say(f"Misfit: {result.misfit:.3g}")


def show_result(result: Reconstruction, unit: str) -> None:
    if found := result.calibration:
        contacts = np.percentile(found.contact_impedance, [0, 50, 100])
        spread = (
            "{:.2g} to {:.2g}, median {:.2g}" if np.ptp(contacts) > 1e-9 * contacts[1] else "{:.2g} or less"
        )
        say(
            f"Calibration: background {found.background:.4g}{unit}, model error {found.misfit:.1%}",
            "  contact impedance " + spread.format(*contacts[[0, 2, 1]]),
            f"  noise {found.noise.relative:.2%} of the voltage and {found.noise.absolute:.2g} V",
            "",
        )
    if result.evidence:
        row = ["log evidence", *(f"{value:.1f}" for value in result.evidence.values())]
        show(
            Report(
                "Evidence for each count, against the best", ["inclusions", *map(str, result.evidence)], [row]
            )
        )
    if result.inclusions:
        columns = [["shape", "kind", *_LABELS, "area"]]
        for index, (shape, std) in enumerate(zip(result.inclusions, result.std)):
            kind = "conductive" if shape.conductivity > result.background else "resistive"
            columns.append(
                [shape.kind, kind, *_with_errors(result, index), plus_minus(shape.area, std["area"])]
            )
        header = ["inclusion", *map(str, range(1, len(columns)))]
        show(Report("Inclusions, with standard errors", header, list(zip(*columns))))
    elif result.image:
        values = result.image.conductivity
        say(f"Linear image: conductivity {values.min():.3g} to {values.max():.3g}")
    else:
        say("No inclusion found.")
    error = result.background_std
    background = plus_minus(result.background, error) if error else f"{result.background:.4g}"
    say(
        f"Background: {background}{unit}",
        f"Misfit: {result.misfit:.3g} over {len(result.measurements)} values",
    )
