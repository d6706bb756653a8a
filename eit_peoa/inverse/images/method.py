"""An image method over the frames of a series, and its fits as results."""

import numpy as np

from ...geometry.image_mesh import image_mesh
from ..calibration.preparation import Prepared
from ..detection import detection_limits
from ..result import BlindSpots, Image, Reconstruction
from . import IMAGE_METHODS
from .scene import Estimator, Scene

NO_REFERENCE = (
    "linear images the change from a reference, and there is none, so every error of the model shows; "
    "give --reference, or use --method absolute"
)


class ImageMethod:
    """What a method builds for one frame serves all that follow with the same protocol."""

    def __init__(self, name: str, regularisation: float) -> None:
        self.name, self.regularisation = name, regularisation
        self._scene: Scene | None = None
        self._estimate: Estimator
        self._spots: BlindSpots | None = None

    def __call__(self, prepared: Prepared) -> Reconstruction:
        likelihood, domain = prepared.problem.likelihood, prepared.stated.domain
        if not self._scene or self._scene.problem.likelihood.standing is not likelihood.standing:
            scene = Scene(prepared.problem, prepared.calibration, image_mesh(domain), self.regularisation)
            self._estimate, self._scene, self._spots = IMAGE_METHODS[self.name](scene), scene, None
        scene, fit, tank = self._scene, self._estimate(likelihood), self._scene.problem.prior.mean
        if not self._spots:
            quiet = scene.expected_errors(np.zeros(len(fit.residual)))
            self._spots = detection_limits(scene.problem, quiet, scene.uniform[:, None])
        noise, change = np.sqrt(fit.covariance.variance), fit.change.clip(-9, 9)
        unreferenced = self.name == "linear" and not prepared.calibration
        return Reconstruction(
            domain=domain,
            measurements=likelihood.data,
            # With no reference to say what the water was, it is the image's commonest value.
            background=float(tank.background * (1 if prepared.calibration else np.exp(np.median(change)))),
            contact_impedance=tank.contacts if fit.contacts is None else fit.contacts,
            inclusions=[],
            std=[],
            bands=[],
            covariance=np.zeros((1 + len(tank.contacts),) * 2),
            misfit=float(
                np.mean((fit.residual / noise) ** 2)
                if fit.contacts is None
                else np.sum(fit.covariance(fit.residual) ** 2) / len(noise)
            ),
            residual=fit.residual,
            noise_std=noise,
            warnings=[*prepared.warnings, *[NO_REFERENCE] * unreferenced, *fit.warnings],
            notes=[
                *prepared.notes,
                *["one ring says little of height, so the image is the same at every height"] * scene.upright,
            ],
            calibration=prepared.calibration,
            image=Image(scene.mesh, tank.background * np.exp(change), self.name),
            blind_spots=self._spots,
        )
