"""What `robust` does once its first flock has settled."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eit_peoa.optimize import Settings, peoa
from eit_peoa.optimize.evolution import refine
from eit_peoa.optimize.groups import EVERYWHERE, NEARBY, find_groups, most_evaluations


def groups_of(func, dimension, probe, seed=0, home=None):
    rng, calls = np.random.default_rng(seed), []
    home = rng.random(dimension) if home is None else home

    def evaluate(rows):
        assert np.all((rows >= 0) & (rows <= 1))
        calls.extend(rows)
        return np.array([func(row) for row in rows])

    found = find_groups(evaluate, home, func(home), probe, rng)
    assert len(calls) <= most_evaluations(dimension, probe)
    return sorted(group.tolist() for group in found), len(calls)


@given(
    labels=st.lists(st.integers(0, 3), min_size=1, max_size=9),
    offset=st.floats(-1e3, 1e3),
    scale=st.floats(1e-6, 1e6),
    seed=st.integers(0, 99),
)
def test_a_sum_of_chains_falls_into_its_groups_whatever_its_units(labels, offset, scale, seed):
    truth = sorted(np.flatnonzero(np.equal(labels, label)).tolist() for label in set(labels))

    def chains(x):
        return scale * (offset + sum(x[own[:-1]] @ x[own[1:]] + np.exp(x[own]).sum() for own in truth))

    assert groups_of(chains, len(labels), EVERYWHERE, seed)[0] == truth


def test_a_weak_link_holds_everywhere_but_not_nearby():
    def nearly(x):
        y = x - 0.5
        return y @ y + y[0] * y[1] + 0.01 * y[1] * y[2]

    assert groups_of(nearly, 3, EVERYWHERE)[0] == [[0, 1, 2]]
    assert groups_of(nearly, 3, NEARBY, home=np.full(3, 0.5))[0] == [[0, 1], [2]]


@pytest.mark.parametrize("kind", ["coupled", "noisy", "undefined"])
def test_a_function_without_groups_shows_it_in_two_calls_a_variable(kind):
    noise = np.random.default_rng(1).random
    func = {"coupled": np.prod, "noisy": lambda x: x.sum() + noise(), "undefined": lambda x: np.inf}[kind]
    assert groups_of(func, 12, EVERYWHERE) == ([list(range(12))], 23)


def test_rotated_blocks_of_ripples_are_solved_one_by_one_beside_a_fixed_variable():
    rng, turn = np.random.default_rng(0), np.zeros((12, 12))
    for block in rng.permutation(12).reshape(4, 3):
        turn[np.ix_(block, block)] = np.linalg.qr(rng.normal(size=(3, 3)))[0]

    def blocks(x):
        z = turn @ (x[1:] - x[0])
        return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z), axis=0)

    result = peoa(blocks, [(1, 1)] + [(-5, 5)] * 12, target=1e-8, rng=0, vectorized=True)
    assert result.success and result.x == pytest.approx(np.ones(13), abs=1e-4)


def test_the_refinement_learns_a_slanted_valley():
    rng, lowest = np.random.default_rng(0), []
    turn = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(1, 1e3, 5)

    def valley(rows):
        values = np.linalg.norm((rows - 0.4) @ turn, axis=1)
        lowest.append(values.min())
        return values

    for _ in refine(valley, np.full(5, 0.5), 0.01, 20, 8000, rng):
        pass
    assert min(lowest) < 1e-9


def test_the_centre_of_rings_is_reached():
    def rings(x):
        radius = np.linalg.norm(x - 30, axis=0)
        return 1 - np.cos(2 * np.pi * radius) + 0.1 * radius

    assert all(peoa(rings, [(-100, 100)] * 6, None, 1e-6, seed, vectorized=True).success for seed in range(3))


HARD = {
    "flat": lambda x: np.zeros(x.shape[1]),
    "undefined": lambda x: np.full(x.shape[1], np.nan),
    "half undefined": lambda x: np.where(x[0] < 0.3, np.inf, np.sum(x**2, axis=0)),
    "sloping to a corner": lambda x: x.sum(axis=0),
    "huge": lambda x: 1e300 * np.sum(np.abs(x), axis=0),
    "steps": lambda x: np.floor(5 * x).sum(axis=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize(("dimension", "settings"), [(1, Settings(local_evals=0)), (3, Settings())])
def test_every_stage_keeps_the_budget_and_the_box(kind, dimension, settings):
    seen = []

    def func(x):
        assert np.all(np.abs(x) <= 1)
        seen.append(HARD[kind](x))
        return seen[-1]

    result = peoa(func, [(-1, 1)] * dimension, 7000 * dimension, rng=0, vectorized=True, settings=settings)
    values = np.concatenate(seen)
    assert result.nfev == len(values) == 7000 * dimension
    assert result.fun == np.fmin(values, np.inf).min()


def test_a_gradient_serves_the_groups_too():
    def ripples(x):
        return np.sum(x**2 - 10 * np.cos(2 * np.pi * x)) + 30

    def slope(x):
        assert x.shape == (3,)
        return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)

    result = peoa(ripples, [(-4, 6)] * 3, 12_000, rng=0, jac=slope)
    assert result.fun < 1e-10 and result.njev
