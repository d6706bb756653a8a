"""Small parties of scouts, which find the narrow basins that a whole flock flies over.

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
ROUNDS, THINNING = 4, 3
SAME_BASIN = 0.12  # root mean square distance, as a share of the box


def scout(
    evaluate: Callable[[Array], Array], known: Array, budget: int, rng: np.random.Generator
) -> Iterator[None]:
    """Search the unit cube, and yield after each step.

    After each round two in three parties go home, first those in a `known` basin or in a better party's.
    The rest double in size, which averages over a rough floor.
    """
    dimension, party = known.shape[1], PARTY
    count = max(1, int(budget / ROUNDS / party / (FIRST_STEPS * dimension + 4)))
    centers, strides = rng.random((count, dimension)), np.full((count, 1), STRIDE)
    paths = np.zeros_like(centers)
    for _ in range(ROUNDS):
        weights = np.log((party // 2 + 0.5) / np.arange(1, party // 2 + 1))
        weights /= weights.sum()
        voices = 1 / (weights @ weights)
        rate, parties = (voices + 2) / (dimension + voices + 5), np.arange(len(centers))[:, None]
        for _ in range(max(1, budget // ROUNDS // (len(centers) * party))):
            flights = rng.standard_normal((len(centers), party, dimension))
            places = (centers[:, None] + strides[:, None] * flights).clip(0, 1)
            values = evaluate(places.reshape(-1, dimension)).reshape(-1, party)
            steps = weights @ flights[parties, values.argsort(axis=1)[:, : len(weights)]]
            centers = (centers + strides * steps).clip(0, 1)
            paths = (1 - rate) * paths + np.sqrt(rate * (2 - rate) * voices) * steps
            excess = np.mean(paths**2, axis=1, keepdims=True) - 1
            strides = (strides * np.exp(np.minimum(rate / (1 + rate) * excess / 2, 0.7))).clip(max=0.5)
            yield
            if strides.max() < 1e-9:
                return
        kept = _distinct_first(centers, values.min(axis=1), known)[: max(len(centers) // THINNING, 1)]
        centers, strides, paths, party = centers[kept], strides[kept], paths[kept], 2 * party


def _distinct_first(centers: Array, values: Array, known: Array) -> Array:
    order = values.argsort(kind="stable")
    near = cdist(centers[order], np.vstack([known, centers[order]])) < SAME_BASIN * np.sqrt(centers.shape[1])
    return order[np.tril(near, len(known) - 1).any(axis=1).argsort(kind="stable")]
