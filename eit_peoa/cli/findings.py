"""What `reconstruct` prints of the paper's experiment."""

from ..inverse.result import Reconstruction
from ..io.results.reports import Report
from ..report.numbers import plus_minus
from ..studies.paper import ellipse
from .terminal import say, show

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
