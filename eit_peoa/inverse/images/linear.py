"""The conventional one-step difference image."""

import numpy as np

from ..calibration.preparation import Prepared
from ..quick_image import one_step
from ..result import Image, Reconstruction
from .meshes import image_mesh


def linear_image(prepared: Prepared) -> Reconstruction:
    problem, likelihood = prepared.problem, prepared.problem.likelihood
    tank, mesh = problem.prior.mean, image_mesh(prepared.setup.domain)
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
        notes=prepared.notes,
        calibration=prepared.calibration,
        image=Image(mesh, tank.background * np.exp(field.clip(-7, 7))),
    )
