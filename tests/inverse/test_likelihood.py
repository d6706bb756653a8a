"""The compressed likelihood, the priors' derivatives and the bounded step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import eit_peoa as eit
from eit_peoa.forward.bem2d.model import FAIR
from eit_peoa.inverse.calibration.preparation import Preparation
from eit_peoa.inverse.shapes.estimate import Estimate
from eit_peoa.inverse.shapes.evidence import errors_at
from eit_peoa.inverse.shapes.local_fit import bounded_step


@pytest.fixture(scope="module")
def empty(blob_data, small_tank):
    problem = Preparation(eit.Setup(small_tank.domain), None, 1, "weighted")(blob_data).problem
    return Estimate(problem, problem.prior.mean, FAIR)


def test_whitening_in_the_transfer_matrixs_space_keeps_chi_squared(empty, blob):
    fit, elsewhere = errors_at(empty, True, None, 5), empty.with_shapes(blob.inclusions)
    direct = fit.covariance.weight * np.sum(fit.covariance(elsewhere.residual) ** 2)
    assert len(fit.misfit.residual(elsewhere.transfer)) <= 16 * 17 / 2
    assert fit.misfit.chi_squared(elsewhere.transfer) == pytest.approx(direct, rel=1e-6)


def test_the_priors_derivatives_predict_a_perturbation(empty):
    # The first presses on the rim, and the second on the first.
    shapes = [
        eit.Smooth(3.0, (0.7, 0.0), (0.57, 0.4), 0.05, [(0.04, 0.02)]),
        eit.Polygon(0.2, [(0.0, -0.2), (0.423, 0.01), (0.1, 0.3)]),
    ]
    estimate = Estimate(empty.problem, replace(empty.parameters, shapes=shapes), FAIR)
    assert estimate.prediction.gaps[0].max() < 0.01
    step = 1e-6 * np.random.default_rng(0).normal(size=len(estimate.x))
    step[estimate.tank_span] = 0
    ahead, behind = (
        estimate.moved(estimate.x + s * step * estimate.scale).prior(True, 1.0)[0] for s in (1, -1)
    )
    assert_allclose(estimate.prior(True, 1.0)[1] @ step, (ahead - behind) / 2, rtol=1e-4, atol=1e-12)


@given(seed=st.integers(0, 1000))
def test_the_bounded_step_is_scipys(seed):
    rng = np.random.default_rng(seed)
    matrix, target, limits = rng.normal(size=(12, 5)), 3 * rng.normal(size=12), rng.random((5, 2)) * (-1, 1)
    step = bounded_step(matrix.T @ matrix, -matrix.T @ target, 0.0, limits)
    assert_allclose(step, lsq_linear(matrix, target, tuple(limits.T), method="bvls").x, atol=1e-6)
