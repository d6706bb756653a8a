"""Takes the bend out of a chart's valley.

The data fix a few coordinates tightly, but where they fix them moves with those that they leave loose.
Shifting the tight ones by a function of the loose ones keeps volumes, and so leaves the density as it was.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from .charts import Bend, Chart
from .density import Density, Gaussian

LOOSE = 0.3  # standard deviation of a coordinate, where the prior's is 1
MOST_PROBES = 70


def straightened(density: Density, charts: Sequence[Chart], peak: Gaussian, index: int) -> Chart:
    """The chart at `index`, with a quadratic fitted to the valley's floor about the `peak`."""
    chart, first = charts[index], sum(other.size for other in charts[:index])
    own = np.arange(first, first + chart.size)
    is_loose = (np.sqrt(peak.covariance.diagonal()[own]) > LOOSE) & np.isinf(chart.spread)
    is_loose[3] = False
    point = density.at(charts, peak.mean)
    if point is None or not is_loose.any() or is_loose.all():
        return chart
    loose, rest = own[is_loose], np.setdiff1d(np.arange(len(peak.mean)), own[is_loose])
    bend = Bend(
        np.flatnonzero(is_loose),
        np.flatnonzero(~is_loose),
        chart.features(peak.mean[None, own] * is_loose)[0, is_loose],
    )
    rows, curvature = point.rows(), point.curvature()
    inverse, rng = np.linalg.inv(curvature[np.ix_(rest, rest)]), np.random.default_rng(0)
    terms = len(loose) * (len(loose) + 3) // 2
    places, shifts = [], []
    for white in rng.standard_normal((min(2 * terms + 8, MOST_PROBES), len(peak.mean))):
        u = peak.mean.copy()
        u[loose] += (peak.root @ white)[loose]
        u[rest] -= inverse @ curvature[np.ix_(rest, loose)] @ (u - peak.mean)[loose]
        # Steps with the peak's own derivatives lead back to the floor.
        for _ in range(2):
            if not (probe := density.at(charts, u)):
                break
            u = u.copy()
            u[rest] += inverse @ (probe.gradient_by(rows) - point.gradient_by(rows))[rest]
        else:
            places.append(chart.features(u[None, own] * is_loose)[0, is_loose])
            shifts.append((u - peak.mean)[own[~is_loose]])
    if len(places) < 6:
        return chart
    columns = bend.terms(np.array(places))
    sizes = np.sqrt(np.mean(columns**2, axis=0)) + 1e-12
    columns = columns / sizes
    ridge = np.append([1e-3] * len(loose), [0.3] * (terms - len(loose)))
    bend.weights = np.linalg.solve(columns.T @ columns + np.diag(ridge), columns.T @ shifts) / sizes[:, None]
    made = copy(chart)
    made.bend = bend
    return made
