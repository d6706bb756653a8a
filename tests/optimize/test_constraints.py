"""Constraints, whole numbers and fronts, against optima that are known in closed form."""

import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

import eit_peoa as eit
from eit_peoa.optimize import peoa, peoa_pareto

BOX = [(-2, 2)] * 3


@given(st.integers(0, 10**6))
def test_a_linear_program_ends_at_the_simplex_methods_vertex(seed):
    rng = np.random.default_rng(seed)
    costs, rows, sides = rng.normal(size=3), rng.normal(size=(4, 3)), rng.uniform(0.1, 1, 4)
    found = peoa(lambda x: costs @ x, BOX, 400, rng=seed, constraints=LinearConstraint(rows, ub=sides))
    assert found.feasible and found.success and found.nfev == 400
    assert found.fun == pytest.approx(linprog(costs, rows, sides, bounds=BOX).fun, abs=1e-7)


def test_an_equality_bounds_and_arguments():
    on_sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    found = peoa(np.dot, BOX, 2000, rng=0, args=([1, 2, -2],), constraints=[on_sphere, Bounds(-2, [2, 2, 0])])
    assert_allclose(found.x, [-(0.2**0.5), -(0.8**0.5), 0], atol=1e-5)
    assert found.feasible and found.constr_violation == 0


def test_a_problem_with_no_feasible_point_says_by_how_much():
    found = peoa(sum, BOX, 1500, rng=0, constraints=NonlinearConstraint(lambda x: x[0], 3, 4))
    assert not found.feasible and not found.success and "No feasible point" in found.message
    assert found.constr_violation == pytest.approx(1, abs=1e-3)


def test_a_function_is_not_called_outside_a_constraint_that_keeps_feasible():
    def entropy(x):
        assert x.sum() <= 1
        return (1 - x.sum()) * np.log(1 - x.sum() + 1e-300) + x @ np.log(x)

    simplex = LinearConstraint(np.ones(3), ub=1 - 1e-12, keep_feasible=True)
    assert_allclose(peoa(entropy, [(1e-9, 1)] * 3, 1500, rng=0, constraints=simplex).x, 0.25, atol=1e-5)


def test_whole_numbers_stay_whole_and_inside_their_bounds():
    seen = []

    def distance(x):
        seen.append(x)
        return np.sum((x - [2.6, -9, 0.3]) ** 2)

    found = peoa(distance, [(-5, 5), (-3.5, 4), (0, 1)], 800, rng=0, integrality=[True, True, False])
    assert_allclose(found.x, [3, -3, 0.3], atol=1e-6)
    assert not np.any(np.array(seen)[:, :2] % 1) and np.min(seen, axis=0)[1] == -3


def test_vectorized_functions_give_the_same_run():
    options = {"rng": 3, "constraints": NonlinearConstraint(lambda x: [x[0] * x[1], x[2]], [1, 0], np.inf)}
    one, many = (
        peoa(lambda x: np.sum(x**2, axis=0), BOX, 900, vectorized=v, **options) for v in (False, True)
    )
    assert one.x.tolist() == many.x.tolist() and one.fun == pytest.approx(2)


def test_only_a_search_with_a_target_can_miss_it():
    assert "target" not in peoa(sum, BOX, 50, rng=0).message
    assert "without reaching" in peoa(sum, BOX, 50, -100, rng=0).message


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_a_front_lies_on_its_sphere_and_spans_it(objectives):
    """DTLZ2 (Deb, Thiele, Laumanns and Zitzler, 2005), with its optimum moved."""

    def dtlz2(x):
        angles, radius = np.pi / 2 * x[: objectives - 1], 1 + np.sum((x[objectives - 1 :] - 0.3) ** 2)
        return radius * np.cumprod([1, *np.cos(angles)]) * [*np.sin(angles), 1]

    front = peoa_pareto(dtlz2, [(0, 1)] * (objectives + 3), 4000, rng=0, size=40)
    assert front.fun.shape == (40, objectives) and front.nfev == 4000
    assert_allclose(front.fun, [dtlz2(x) for x in front.x])
    assert np.median(np.linalg.norm(front.fun, axis=1)) < 1.01 and front.fun.max(axis=0).min() > 0.9
    assert np.sum(np.all(front.fun[:, None] <= front.fun, axis=2)) == 40  # each only by itself


def test_a_front_along_a_constraint():
    outside = NonlinearConstraint(lambda x: x @ x, 1, np.inf)
    front = peoa_pareto(lambda x: x, [(0, 2)] * 2, 3000, rng=0, size=30, constraints=outside)
    radii = np.linalg.norm(front.x, axis=1)
    assert front.feasible and radii.min() >= 1 and np.median(radii) < 1.01 and np.ptp(front.x[:, 0]) > 0.9


def test_a_callback_does_not_change_a_front():
    runs = (
        peoa_pareto(lambda x: (x[0], x @ x), BOX, 1500, rng=1, callback=c) for c in (None, lambda _: False)
    )
    assert_allclose(*(run.x for run in runs))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: peoa(None, BOX), "func must be a function"),
        (lambda: peoa(sum, BOX, rng=-1), "rng must be"),
        (lambda: peoa(sum, BOX, constraints={"type": "eq"}), "NonlinearConstraint"),
        (lambda: peoa(sum, BOX, constraints=LinearConstraint([[1, 1]], 0, 1)), "3 columns"),
        (lambda: peoa(sum, BOX, constraints=NonlinearConstraint(abs, [0, 0], 1)), "one or as many"),
        (lambda: peoa(sum, BOX, integrality=[True] * 2), "each of the 3"),
        (lambda: peoa(sum, [(0.2, 0.8)], integrality=True), "no whole number"),
        (lambda: peoa(sum, BOX, variant="paper", integrality=True), "the paper has none"),
        (lambda: peoa(abs, BOX, integrality=True), "use peoa_pareto"),
        (lambda: peoa_pareto(sum, BOX), "two or more objectives"),
    ],
)
def test_a_wrong_argument_is_named(call, cause):
    with pytest.raises(eit.InputError, match=cause):
        call()


@pytest.mark.parametrize("function", [peoa, peoa_pareto])
def test_the_docstrings_examples(function):
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestFinder().find(function)[0])
    assert runner.tries and not runner.failures
