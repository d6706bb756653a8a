"""Shapes that a fit cannot reach by small steps, since an outline would have to cross another or the wall."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...forward.interface import ROUGH
from ...forward.materials import strength
from ...geometry.nesting import holders
from ...geometry.region import OUTLINE
from ...geometry.shapes import Ellipse, Shape
from ...geometry.wall_shapes import WallShape
from .constraints import MARGIN
from .estimate import Estimate
from .evidence import SETTLED, Fit
from .guesses import around, at_the_wall, plain
from .local_fit import levenberg_marquardt
from .proposals import feasible, is_diffuse
from .settings import SEARCH


def _meeting_the_wall(estimate: Estimate) -> Iterator[list[Shape]]:
    """With a shape that meets the wall in the place of the strongest that presses on it."""
    region, shapes = estimate.assumptions.region, estimate.shapes
    walled = [shape for shape in shapes if isinstance(shape, WallShape)]
    gaps = estimate.prediction.gaps.diagonal()
    pressing = [s for s, gap in zip(shapes, gaps) if gap < 3 * MARGIN * region.radius and s not in walled]
    if not pressing or Ellipse not in estimate.assumptions.kinds:
        return
    strongest = max(pressing, key=strength)
    others = [plain(shape) for shape in shapes if shape is not strongest and shape not in walled]
    for new in at_the_wall(strongest, region.rim):
        # Those that it covers or crosses were standing in for it too.
        apart = [s for s in others if region.gaps([new, s]).min() > 0 and not holders([s, new]).any()]
        yield [*walled, new, *apart]


def _enclosing(estimate: Estimate) -> Iterator[list[Shape]]:
    """With one shape round the neighbours of the largest diffuse one, which may be a part of it."""
    shapes, gaps = estimate.shapes, estimate.prediction.gaps
    diffuse = [index for index, shape in enumerate(shapes) if is_diffuse(estimate, shape)]
    if not diffuse or estimate.holders.any():
        return
    largest = max(diffuse, key=lambda index: shapes[index].area)
    near = [
        index
        for index, shape in enumerate(shapes)
        if index == largest
        or (gaps[largest, index] < SEARCH.same_place * estimate.radius and not isinstance(shape, WallShape))
    ]
    if len(near) < 2:
        return
    conducts = shapes[largest].conductivity > 1
    cores = [plain(shapes[index]) for index in near if (shapes[index].conductivity > 1) != conducts]
    holder = around(
        [shapes[index] for index in near], shapes[largest].conductivity, estimate.assumptions.region
    )
    yield [holder, *cores, *(shape for index, shape in enumerate(shapes) if index not in near)]


def _touches(shapes: Sequence[Shape], estimate: Estimate) -> bool:
    """Whether each shape that is meant to meet the wall still does."""
    rim = estimate.assumptions.region.rim
    depths = [rim.depth(shape.outline(OUTLINE)).min() for shape in shapes if isinstance(shape, WallShape)]
    return max(depths, default=0) < MARGIN * rim.radius


def rearranged(fit: Fit) -> Estimate | None:
    """The best of them, if it explains the data about as well as the fit does."""
    estimate, best = fit.estimate, None
    if not estimate.assumptions.region.nesting:
        return None
    to_beat = np.inf
    for shapes in (*_meeting_the_wall(estimate), *_enclosing(estimate)):
        own = fit.misfit.chi_squared(estimate.transfer) + estimate.deviates @ estimate.deviates
        to_beat = min(to_beat, own + SEARCH.near_miss)
        if start := feasible(estimate, shapes):
            end, cost = levenberg_marquardt(
                estimate.with_shapes(start, ROUGH), fit.misfit, 16, SETTLED, to_beat
            )
            if cost < to_beat and _touches(end.shapes, end):
                best, to_beat = end, cost
    return best
