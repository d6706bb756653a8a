"""The conventional one-step difference image."""

from functools import lru_cache

import numpy as np
import skfem

from ...geometry.mesher import Mesher, Resolution
from ...geometry.rim import Rim
from ..calibration.preparation import Prepared
from ..quick_image import one_step
from ..result import Image, Reconstruction

IMAGE = Resolution(0.085, 0.08, 0.05, smoothing=2)


@lru_cache(maxsize=2)
def image_mesh(rim: Rim) -> skfem.MeshTri:
    return Mesher(rim, IMAGE).mesh().mesh


def linear_image(prepared: Prepared) -> Reconstruction:
    problem, likelihood = prepared.problem, prepared.problem.likelihood
    tank, mesh = problem.prior.mean, image_mesh(problem.model.rim)
    heights, residual = one_step(problem)
    field = likelihood.standing.patches.heights(mesh.p.T) @ heights
    spread = np.full(len(residual), residual.std())
    std = likelihood.noise.std(likelihood.data.values).clip(1e-3 * spread) if likelihood.noise else spread
    return Reconstruction(
        domain=prepared.setup.domain,
        measurements=likelihood.data,
        background=float(tank.background),
        contact_impedance=tank.contacts,
        inclusions=[],
        std=[],
        bands=[],
        covariance=np.zeros((1 + len(tank.contacts),) * 2),
        misfit=float(np.mean((residual / std) ** 2)),
        residual=residual,
        noise_std=std,
        warnings=prepared.warnings,
        calibration=prepared.calibration,
        image=Image(mesh, tank.background * np.exp(field.clip(-7, 7))),
    )
