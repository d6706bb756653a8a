"""The conventional one-step difference image."""

import numpy as np

from ..._base import Array
from ...experiment.tank import PATCH, bump
from ...forward.protocol import series_columns, without_ground
from ..calibration.likelihood import Problem
from ..calibration.preparation import Prepared
from ..result import Image, Reconstruction
from ..shapes.local_fit import Point

REGULARISATION = 1e-3  # of the largest eigenvalue of the normal equations


def one_step(problem: Problem) -> tuple[Array, Array]:
    """One Gauss-Newton step with NOSER's prior: the log contrast at each node, and the residual."""
    tank, state, protocol = problem.tank, problem.anchor, problem.data.protocol
    point = Point(problem, state)
    centers, changes = tank.patches(state)
    change = -without_ground(protocol, point.residual)

    # What the water and the contacts can explain is taken out first, or it would ring the rim.
    free = np.linalg.svd(np.hstack([point.jacobian, series_columns(protocol)]), full_matrices=False)
    drift = free.U[:, 1e-9 * free.S.max() < free.S]
    jacobian = problem.columns(changes)
    jacobian, change = (values - drift @ (drift.T @ values) for values in (jacobian, change))
    widths = (np.linalg.norm(jacobian, axis=0) + 1e-300) ** -0.5
    normal = (jacobian * widths).T @ (jacobian * widths)
    normal += REGULARISATION * np.linalg.eigvalsh(normal)[-1] * np.eye(len(normal))
    heights = widths * np.linalg.solve(normal, widths * (change @ jacobian))

    field = bump(tank.search_system.domain.mesh.p.T, centers, PATCH * tank.rim.radius) @ heights
    return field, jacobian @ heights - change


def linear_image(prepared: Prepared) -> Reconstruction:
    problem = prepared.problem
    state, mesh = problem.anchor, problem.tank.search_system.domain.mesh
    field, residual = one_step(problem)
    spread = np.full(len(residual), residual.std())
    std = problem.noise.std(problem.data.values).clip(1e-3 * spread) if problem.noise else spread
    return Reconstruction(
        domain=prepared.setup.domain,
        measurements=problem.data,
        background=float(state.background),
        contact_impedance=state.contacts,
        inclusions=[],
        std=[],
        bands=[],
        covariance=np.zeros((1 + len(state.contacts),) * 2),
        misfit=float(np.mean((residual / std) ** 2)),
        residual=residual,
        noise_std=std,
        warnings=prepared.warnings,
        calibration=prepared.calibration,
        image=Image(mesh, state.background * np.exp(field.clip(-7, 7))),
    )
