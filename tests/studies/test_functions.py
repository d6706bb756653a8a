from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eit_peoa.studies.benchmark.functions import FUNCTIONS
from eit_peoa.studies.benchmark.problems import paper_problem

# Each function written out at (0.5, -2), from the paper's appendix.
SINES, BELL = sin(0.5) ** 2 + sin(2) ** 2, exp(-4.25)
AT_A_POINT = {
    "Powell Sum": 0.25 + 8,
    "Schwefel 2.20": 2.5,
    "Schwefel 2.21": 2,
    "Sphere": 4.25,
    "Sum Squares": 8.25,
    "Alpine 1": 0.5 * sin(0.5) + 0.05 + 2 * sin(2) - 0.2,
    "Wavy": 1 - (cos(5) * exp(-0.125) + cos(20) * exp(-2)) / 2,
    "Qing": 0.75**2 + 4,
    "Rastrigin": 20 + 10.25 - 6,
    "Xin-She Yang 1": (0.5 + 4) / 2,  # its mean
    "Brown": 0.25**5 + 4**1.25,
    "Rosenbrock": 100 * 2.25**2 + 0.25,
    "Schwefel 2.22": 3.5,
    "Xin-She Yang 3": exp(-(30.0**-10) - 7.5**-10) - 2 * BELL * (cos(0.5) * cos(2)) ** 2,
    "Zakharov": 4.25 + 1.75**2 + 1.75**4,
    "Ackley": -20 * exp(-0.2 * sqrt(2.125)) - 1 + 20 + e,
    "Periodic": 1 + SINES - 0.1 * BELL,
    "Griewank": 1 + 4.25 / 4000 - cos(0.5) * cos(sqrt(2)),
    "Salomon": 1 - cos(2 * pi * sqrt(4.25)) + 0.1 * sqrt(4.25),
    "Xin-She Yang 4": (SINES - BELL) * exp(-(sin(sqrt(0.5)) ** 2) - sin(sqrt(2)) ** 2),
}


@pytest.mark.parametrize("name", AT_A_POINT)
def test_values_at_a_point_and_at_the_optimum(name):
    function, rng = FUNCTIONS[name], np.random.default_rng(0)
    values = function(np.tile([[0.5], [-2]], 10_000), rng)
    assert values.mean() == pytest.approx(AT_A_POINT[name], rel=0.02 if function.random else 1e-12)
    singles = [function.at(np.array([0.5, -2]), rng) for _ in range(10_000 if function.random else 1)]
    assert np.mean(singles) == pytest.approx(AT_A_POINT[name], rel=0.02 if function.random else 1e-12)
    for dimension in (2, 5, 20):
        assert_allclose(function(function.optimum(dimension)[:, None], rng), function.minimum, atol=1e-12)


def test_a_shift_moves_the_optimum_within_the_middle_of_the_box():
    places = []
    for seed in range(200):
        func = paper_problem("Sphere", 1, True, np.random.default_rng(seed)).func
        left, right = func(np.array([[-1.0, 1.0]]))
        places.append((left - right) / 4)
        assert func(np.array([places[-1:]])) < 1e-20
    assert 0.75 < np.abs(places).max() / 5.12 <= 0.8
