import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der

from eit_peoa import InputError
from eit_peoa.optimize import Settings, peoa

both = pytest.mark.parametrize("variant", ["paper", "robust"])


def bowl(x):
    return np.sum((x.T - 0.3) ** 2, axis=-1)


def recording(func):
    points = []
    return points, lambda x: (points.append(x.copy()), func(x))[1]


@both
@given(budget=st.integers(1, 700), dimension=st.integers(1, 5), seed=st.integers(0, 99))
def test_the_budget_is_exact_the_box_holds_and_the_best_is_returned(variant, budget, dimension, seed):
    points, func = recording(bowl)
    result = peoa(func, [(-1, 2)] * dimension, budget, rng=seed, variant=variant)
    assert len(points) == result.nfev == budget
    assert np.min(points) >= -1 and np.max(points) <= 2
    assert result.fun == min(map(bowl, points)) == bowl(result.x)


@both
def test_a_seed_repeats_a_run_vectorized_or_not(variant):
    first, second, third = (
        peoa(rosen, [(-5, 10)] * 3, 500, rng=seed, variant=variant, vectorized=vectorized)
        for seed, vectorized in ((1, False), (1, True), (2, False))
    )
    assert_array_equal(first.x, second.x)
    assert not np.array_equal(first.x, third.x)


@both
@pytest.mark.parametrize("method", ["L-BFGS-B", "trust-constr"])
def test_rosenbrock_is_solved_and_the_target_stops_the_run(variant, method):
    result = peoa(rosen, [(-5, 10)] * 2, 20_000, 1e-6, 0, variant, settings=Settings(local_method=method))
    assert result.success and result.nfev < 20_000
    assert_allclose(result.x, 1, atol=0.01)


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_undefined_values_are_avoided(variant, bad):
    assert (
        peoa(lambda x: bad if x[0] < 0.2 else bowl(x), [(-1, 1)] * 2, 2000, rng=0, variant=variant).fun < 1e-8
    )
    assert not peoa(lambda x: bad, [(-1, 1)] * 2, 300, rng=0, variant=variant).success


@both
def test_fixed_variables_stay_fixed(variant):
    assert_allclose(peoa(bowl, [(-1, 1), (2, 2)], 500, rng=0, variant=variant).x, [0.3, 2], atol=1e-5)
    assert_array_equal(peoa(bowl, [(2, 2)], 500, rng=0, variant=variant).x, [2])


@both
def test_a_callback_can_stop_the_run(variant):
    assert (
        peoa(rosen, [(-5, 10)] * 2, rng=0, variant=variant, callback=lambda result: result.nit == 3).nit == 3
    )


def ripples(x):
    return float(np.sum((x - 1) ** 2 - 3 * np.cos(5 * (x - 1))))


def flight(variant, scale, shift):
    """The points tried, in the original units."""
    points, func = recording(ripples)
    bounds = np.column_stack([shift - 4 * scale, shift + 4 * scale])
    peoa(
        lambda y: func((y - shift) / scale),
        bounds,
        600,
        rng=0,
        variant=variant,
        settings=Settings(local_evals=0),
    )
    return np.array(points)


@given(scale=st.tuples(*[st.floats(1e-3, 1e3)] * 2), shift=st.tuples(*[st.floats(-100, 100)] * 2))
def test_the_robust_flock_flies_the_same_path_in_any_units_and_from_any_origin(scale, shift):
    plain = flight("robust", np.ones(2), np.zeros(2))
    assert_allclose(flight("robust", np.array(scale), np.array(shift))[:300], plain[:300], atol=1e-6)


def test_the_published_flock_does_not():
    plain, moved = (flight("paper", np.ones(2), np.full(2, shift)) for shift in (0.0, 50.0))
    assert np.abs(plain - moved).max() > 1


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_the_default_solves_a_far_optimum_in_any_units(scale):
    units = np.array([scale, 1, 1 / scale])
    bounds = np.column_stack([996 * units, 1004 * units])
    assert peoa(lambda y: ripples(y / units - 1000), bounds, target=-9 + 1e-8, rng=0).success


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [(1, 0)]}, "lower <= upper"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": [0, 1]}, "pair"),
        ({"max_evals": 0}, "max_evals"),
        ({"variant": "papre"}, "did you mean 'paper'"),
        ({"x0": [5]}, "inside the bounds"),
        ({"func": lambda x: None}, "one number"),
        ({"workers": 0}, "workers"),
        ({"jac": True}, "jac must be a function"),
        ({"jac": lambda x: [1, 2]}, "jac must return 1"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        peoa(**{"func": bowl, "bounds": [(0, 1)], **arguments})


@both
@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_do_not_change_the_result(variant, vectorized):
    def run(workers):
        options = {"variant": variant, "vectorized": vectorized, "workers": workers}
        return peoa(lambda x: rosen(x), [(-5, 10)] * 3, 900, 1e-3, 0, **options)

    with ThreadPoolExecutor(2) as threads:
        alone, *shared = map(run, [1, threads.map, *[2] * (variant == "robust")])
    for result in shared:
        assert (result.fun, result.nfev, result.nit) == (alone.fun, alone.nfev, alone.nit)
        assert_array_equal(result.x, alone.x)


def test_workers_are_other_processes():
    assert peoa(lambda x: os.getpid(), [(0, 1)], 20, workers=2).fun != os.getpid()


@both
def test_a_gradient_saves_evaluations(variant):
    bounds = [(-5, 10)] * 5 + [(1, 1)]
    plain, helped = (
        [peoa(rosen, bounds, None, 1e-6, seed, variant, jac=jac) for seed in range(3)]
        for jac in (None, rosen_der)
    )
    assert all(result.success and result.njev for result in helped) and not plain[0].njev
    assert sum(result.nfev for result in helped) < 0.7 * sum(result.nfev for result in plain)


def test_a_slanted_ridge_that_has_no_gradient_is_followed():
    rng = np.random.default_rng(0)
    turn, scales = np.linalg.qr(rng.normal(size=(6, 6)))[0], np.geomspace(1, 1e3, 6)

    def ridge(x):
        return scales @ np.abs(turn @ (x - 1))

    assert peoa(ridge, [(-5, 5)] * 6, target=1e-6, rng=0, vectorized=True).success


def test_a_narrow_basin_beside_a_wide_one_is_found():
    def basins(x):
        wide, narrow = np.sum((x + 2) ** 2, axis=0), np.sum((x - 3) ** 2, axis=0)
        return np.minimum(1 + 0.05 * wide, 0.25 * narrow)

    # Nine runs in ten find it within the default budget, so any few seeds would pass or fail by luck.
    runs = [peoa(basins, [(-5, 5)] * 8, target=1e-6, rng=seed, vectorized=True) for seed in range(20)]
    assert sum(result.success for result in runs) >= 15
