"""The challenge's 256 x 256 pixels, and the chance that each is resistive or conductive."""

from collections.abc import Sequence

import numpy as np

from .._base import Array
from .._compiled import kernel
from ..geometry.rim import Rim
from ..geometry.shapes import Phantom

PIXELS = 256


def pixel_centers(rim: Rim) -> Array:
    """Of the square around the domain, row 0 on top."""
    steps = ((np.arange(PIXELS) + 0.5) / PIXELS - 0.5) * np.ptp(rim.box, axis=1).max()
    return np.stack(np.meshgrid(steps, -steps), axis=2).reshape(-1, 2) + rim.box.mean(axis=1)


def chances_of(draws: Sequence[Phantom], rim: Rim) -> Array:
    """(2, rows, columns): resistive, then conductive. A tall tank is seen from above."""
    crossings, side = np.zeros((2, PIXELS, PIXELS + 1)), np.ptp(rim.box, axis=1).max()
    for draw in draws:
        for shape in draw.inclusions:
            outline = (shape.outline(96) - rim.box.mean(axis=1)) * (1, -1) * PIXELS / side + (PIXELS - 1) / 2
            _add_crossings(outline, crossings[int(shape.conductivity > draw.background)])
    return (crossings.cumsum(axis=2)[:, :, :-1] / len(draws)).clip(0, 1)


@kernel
def _add_crossings(outline: Array, crossings: Array) -> None:
    """1 where a row of pixels enters the outline, and -1 where it leaves."""
    for k in range(len(outline)):
        x0, y0, x1, y1 = outline[k - 1, 0], outline[k - 1, 1], outline[k, 0], outline[k, 1]
        for row in range(max(int(np.ceil(min(y0, y1))), 0), min(int(np.ceil(max(y0, y1))), PIXELS)):
            column = min(max(int(np.ceil(x0 + (row - y0) * (x1 - x0) / (y1 - y0))), 0), PIXELS)
            crossings[row, column] += 1.0 if y1 > y0 else -1.0


def best_guess(chances: Array) -> Array:
    """The pixels whose expected overlap with the truth, by Dice's measure, is greatest.

    A cut at one half would erase an object that surely exists but whose place is unsure.
    """
    falling = np.sort(chances, axis=None)[::-1]
    overlap = 2 * falling.cumsum() / (np.arange(1, falling.size + 1) + falling.sum())
    return chances >= max(falling[overlap.argmax()], 0.25)
