"""Figures to draw on, and files to keep them in."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image


def or_new(ax: Axes | None, width: float = 6.4, height: float = 4.8) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def title(ax: Axes, text: str, **style: Any) -> None:
    """`text` may be a user's: dollar signs stay dollar signs, and a long name keeps its end."""
    ax.set_title(printable(text), parse_math=False, **style)


def printable(text: str) -> str:
    shown = "".join(character if character.isprintable() else "?" for character in text)
    return shown if len(shown) <= 50 else "..." + shown[-47:]


@contextmanager
def sheet(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved when the block ends. It needs no display, and pyplot never sees it."""
    figure = Figure(figsize=(width, height), layout="constrained")
    yield figure
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(path, dpi=130)


@contextmanager
def picture(
    path: Path, width: float, height: float, rows: int = 1, columns: int = 1, **share: Any
) -> Iterator[Any]:
    with sheet(path, width, height) as figure:
        yield figure.subplots(rows, columns, **share)


@contextmanager
def animation(path: Path, milliseconds: int = 150) -> Iterator[Callable[[], AbstractContextManager[Axes]]]:
    """A function that opens the next frame of a GIF. Matplotlib's writer would keep them all in memory."""
    figure = Figure(figsize=(5.6, 4.6), dpi=90, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    with path.open("wb") as file:

        @contextmanager
        def add() -> Iterator[Axes]:
            figure.clear()
            yield figure.subplots()
            pixels, size = canvas.print_to_buffer()
            frame = Image.frombytes("RGBA", size, pixels).convert("RGB").quantize()
            if not file.tell():
                file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0})[0])
            file.writelines(GifImagePlugin.getdata(frame, duration=milliseconds, include_color_table=True))

        yield add
        file.write(b";")
