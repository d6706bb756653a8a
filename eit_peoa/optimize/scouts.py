"""Parties of scouts. Small ones find narrow basins, and a large one homes in on a rough basin's floor.

Each party moves to the weighted mean of its better half, and sets its stride by the length of its path,
as in an evolution strategy (Hansen and Ostermeier, Evol. Comput. 9 (2001) 159).
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .._base import Array

PARTY = 6  # scouts
STRIDE = 0.06  # at first, as a share of the box
FIRST_STEPS = 1.5  # before the first thinning, for each variable
ROUNDS, THINNING, GROWTH = 3, 3, 1.5
SAME_BASIN = 0.16  # root mean square distance, as a share of the box
HOMING_PATIENCE = 38  # steps in which the party's median gains nothing


def _weights(party: int) -> Array:
    weights = np.log((party // 2 + 0.5) / np.arange(1, party // 2 + 1))
    return weights / weights.sum()


def _pace(paths: Array, strides: Array, steps: Array, weights: Array) -> tuple[Array, Array]:
    """The next paths and strides. A path longer than chance would make it asks for a longer stride."""
    voices = 1 / (weights @ weights)
    rate = (voices + 2) / (paths.shape[-1] + voices + 5)
    paths = (1 - rate) * paths + np.sqrt(rate * (2 - rate) * voices) * steps
    excess = np.mean(paths**2, axis=-1, keepdims=True) - 1
    return paths, (strides * np.exp(np.minimum(rate / (1 + rate) * excess / 2, 0.7))).clip(max=0.5)


def home_in(
    evaluate: Callable[[Array], Array],
    center: Array,
    first_stride: float,
    party: int,
    budget: int,
    rng: np.random.Generator,
) -> Iterator[None]:
    """One party from `center`, which also learns the basin's shape.

    It adapts the flights' matrix itself, with no decomposition (Beyer and Sendhoff, IEEE Trans. Evol.
    Comput. 21 (2017) 746).
    """
    dimension, weights = len(center), _weights(party)
    learning = min(0.25, 1 / (1 + (dimension + 2) ** 2 * (weights @ weights)))
    shape, path = np.eye(dimension), np.zeros(dimension)
    stride, lowest, idle = np.array([first_stride]), np.inf, 0
    for _ in range(budget // party):
        flights = rng.standard_normal((party, dimension))
        moves = flights @ shape
        values = evaluate((center + stride * moves).clip(0, 1))
        order = values.argsort()
        flights, moves = flights[order[: len(weights)]], moves[order[: len(weights)]]
        center = (center + stride * (weights @ moves)).clip(0, 1)
        shape += learning * (flights.T * weights @ moves - shape)
        path, stride = _pace(path, stride, weights @ flights, weights)
        yield
        best, median, worst = values[order[[0, party // 2, -1]]].tolist()
        lowest, idle = min(lowest, median), 0 if median < lowest else idle + 1
        if idle >= HOMING_PATIENCE or not worst - best > 1e-12 * abs(best):
            return


def scout(
    evaluate: Callable[[Array], Array], known: Array, budget: int, rng: np.random.Generator
) -> Iterator[None]:
    """Search the unit cube, and yield after each step.

    After each round two in three parties go home, first those in a `known` basin or in a better party's.
    The rest grow, which averages over a rough floor.
    """
    dimension, party = known.shape[1], PARTY
    count = max(1, int(budget / ROUNDS / party / (FIRST_STEPS * dimension + 4)))
    centers, strides = rng.random((count, dimension)), np.full((count, 1), STRIDE)
    paths = np.zeros_like(centers)
    for _ in range(ROUNDS):
        weights, parties = _weights(party), np.arange(len(centers))[:, None]
        for _ in range(max(1, budget // ROUNDS // (len(centers) * party))):
            flights = rng.standard_normal((len(centers), party, dimension))
            places = (centers[:, None] + strides[:, None] * flights).clip(0, 1)
            values = evaluate(places.reshape(-1, dimension)).reshape(-1, party)
            steps = weights @ flights[parties, values.argsort(axis=1)[:, : len(weights)]]
            centers = (centers + strides * steps).clip(0, 1)
            paths, strides = _pace(paths, strides, steps, weights)
            yield
            if strides.max() < 1e-9:
                return
        kept = _distinct_first(centers, values.min(axis=1), known)[: max(len(centers) // THINNING, 1)]
        centers, strides, paths, party = centers[kept], strides[kept], paths[kept], round(GROWTH * party)


def _distinct_first(centers: Array, values: Array, known: Array) -> Array:
    order = values.argsort(kind="stable")
    near = cdist(centers[order], np.vstack([known, centers[order]])) < SAME_BASIN * np.sqrt(centers.shape[1])
    return order[np.tril(near, len(known) - 1).any(axis=1).argsort(kind="stable")]
