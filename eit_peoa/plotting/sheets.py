"""The pictures of a result or a phantom, as files."""

from pathlib import Path

from ..geometry.domain import Domain
from ..geometry.shapes import Phantom
from ..inverse.result import Reconstruction
from .canvas import picture, printable, sheet, single_axes, title
from .chances import plot_chances
from .conductivity import Subject, colour_scale, plot_comparison, plot_conductivity
from .fit import plot_convergence, plot_residual
from .views import MARGINS, SIZE, plot_views


def draw_conductivity(
    path: Path, subject: Subject, domain: Domain, name: str, unit: str, truth: Phantom | None = None
) -> None:
    if domain._solid:
        shown = {"Truth": truth, "Reconstruction": subject} if truth else {name: subject}
        norm = colour_scale(list(shown.values()))
        with sheet(path, SIZE[0], SIZE[1] * len(shown), MARGINS) as figure:
            parts = figure.subfigures(len(shown), squeeze=False).flat
            for part, (heading, content) in zip(parts, shown.items()):
                plot_views(content, domain, part, norm=norm, unit=unit)
                part.suptitle(printable(heading), parse_math=False)
    elif truth and isinstance(subject, Reconstruction):
        with picture(path, 10.4, 4.8, columns=2) as axes:
            plot_comparison(truth, subject, axes)
    else:
        with single_axes(path, 6.7, 5.2, right=1.5) as ax:
            title(plot_conductivity(subject, domain, ax, unit=unit), name)


def draw_result(folder: Path, result: Reconstruction, truth: Phantom | None, name: str) -> None:
    draw_conductivity(folder / "conductivity.png", result, result.domain, name, result._unit, truth)


def draw_fit(folder: Path, result: Reconstruction) -> None:
    """The pictures that say how far to trust a result."""
    if result.posterior:
        with picture(folder / "probability.png", 12, 5, columns=2) as axes:
            plot_chances(result, axes)
    if result.runs:
        with single_axes(folder / "convergence.png", 6.4, 4.2) as ax:
            plot_convergence(result, ax)
    with single_axes(folder / "residual.png", 8, 4.2) as ax:
        plot_residual(result, ax)
