"""The table of a series: a row for each inclusion in each frame."""

from itertools import count
from typing import TextIO

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry.shapes import Ellipse, Shape
from ..inverse.result import Reconstruction
from .documents import FORMAT_VERSION
from .reports import csv_line

_QUANTITIES = ["conductivity", "x", "y", "a", "b", "angle", "area"]
_OF_A_SHAPE = ["inclusion", "shape", *_QUANTITIES, *(f"std_{name}" for name in _QUANTITIES)]
_OF_A_FRAME = ["background", "misfit", "warnings", "format_version"]


class Tracks:
    """Writes each frame as it comes. An inclusion keeps the number of the nearest one in the frame before."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._fresh = file, count(1)
        self._last: dict[int, Shape] = {}
        file.write(csv_line(["frame", *_OF_A_SHAPE, *_OF_A_FRAME]))

    def add(self, frame: int, result: Reconstruction) -> None:
        numbers, rows = self._numbers(result), []
        for number, shape, std in zip(numbers, result.inclusions, result.std):
            values = [shape.conductivity, *Ellipse.starts(shape)[0].parameters, shape.area]
            errors = [std["conductivity"], *std["center"], *std["axes"], std["angle"], std["area"]]
            rows.append([number, shape.kind, *values, *errors])
        ending = [result.background, result.misfit, "; ".join(result.warnings), FORMAT_VERSION]
        for row in sorted(rows) or [[""] * len(_OF_A_SHAPE)]:
            self._file.write(csv_line([frame, *row, *ending]))
        self._last = dict(zip(numbers, result.inclusions))

    def _numbers(self, result: Reconstruction) -> list[int]:
        def distance(new: Shape, old: Shape) -> float:
            same_kind = (new.conductivity > result.background) == (old.conductivity > result.background)
            return float(np.linalg.norm(new.centroid - old.centroid)) / result.domain.rim.radius + 10 * (
                not same_kind
            )

        distances = np.array(
            [[distance(new, old) for old in self._last.values()] for new in result.inclusions]
        )
        pairs = zip(*linear_sum_assignment(distances)) if distances.size else ()
        kept = {new: list(self._last)[old] for new, old in pairs if distances[new, old] < 10}
        return [kept.get(index) or next(self._fresh) for index in range(len(result.inclusions))]
