"""Figures to draw on, and files to keep them in."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.artist import Artist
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


class Film:
    """A GIF that is written frame by frame. Matplotlib's writer would keep them all in memory."""

    def __init__(self, file: IO[bytes], milliseconds: int) -> None:
        self.figure = Figure(figsize=(6, 4.7), dpi=85)
        self._canvas: Any = FigureCanvasAgg(self.figure)
        self._file, self._milliseconds, self._still = file, milliseconds, None

    def axes(self) -> Axes:
        """Empty ones, always in the same place."""
        self.figure.clear()
        return self.figure.add_axes((0.13, 0.11, 0.66, 0.81))

    def add(self, moving: Sequence[Artist] = ()) -> None:
        """The figure as it stands. Given the `moving` artists, the rest is drawn only once."""
        if moving and self._still is None:
            for artist in moving:
                artist.set_visible(False)
            self._canvas.draw()
            self._still = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._still) if moving else self._canvas.draw()
        for artist in moving:
            artist.set_visible(True)
            self.figure.draw_artist(artist)
        pixels = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        frame = pixels.quantize(method=Image.Quantize.FASTOCTREE)
        if not self._file.tell():
            self._file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0})[0])
        self._file.writelines(
            GifImagePlugin.getdata(frame, duration=self._milliseconds, include_color_table=True)
        )


@contextmanager
def animation(path: Path, milliseconds: int = 150) -> Iterator[Film]:
    with path.open("wb") as file:
        yield Film(file, milliseconds)
        file.write(b";")
