"""The main picture of a result or a phantom, as a file."""

from pathlib import Path

from ..geometry.domain import Domain
from ..geometry.shapes import Phantom
from ..inverse.result import Reconstruction
from .canvas import picture, printable, sheet, title
from .conductivity import Subject, colour_scale, plot_comparison, plot_conductivity
from .views import SIZE, plot_views


def draw_conductivity(
    path: Path, subject: Subject, domain: Domain, name: str, unit: str, truth: Phantom | None = None
) -> None:
    if domain._solid:
        shown = {"Truth": truth, "Reconstruction": subject} if truth else {name: subject}
        norm = colour_scale(list(shown.values()))
        with sheet(path, SIZE[0], SIZE[1] * len(shown)) as figure:
            for part, (heading, content) in zip(
                figure.subfigures(len(shown), squeeze=False).flat, shown.items()
            ):
                plot_views(content, domain, part, norm=norm, unit=unit)
                part.suptitle(printable(heading), parse_math=False)
    elif truth and isinstance(subject, Reconstruction):
        with picture(path, 10.4, 4.8, columns=2) as axes:
            plot_comparison(truth, subject, axes)
    else:
        with picture(path, 6.4, 5.2) as ax:
            title(plot_conductivity(subject, domain, ax, unit=unit), name)
