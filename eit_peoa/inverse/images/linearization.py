"""What an image method is given, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import skfem

from ..._base import Array, InputError
from ...data.protocol import pairs, without_ground, without_leads
from ...forward.bem2d.model import FINE
from ...geometry.solid import one_ring
from ..calibration.homogeneous import Calibration
from ..constants import CONSTANTS, IMAGES
from ..noise.covariance import Covariance, ErrorParts
from ..noise.error_model import noise_parts
from ..noise.likelihood import Likelihood, Problem
from ..noise.patches import Patches


@dataclass(frozen=True)
class ImageFit:
    change: Array  # of the log conductivity from the background's, at the mesh's nodes
    residual: Array
    covariance: Covariance
    contacts: Array | None = None
    warnings: list[str] = field(default_factory=list)


Estimator = Callable[[Likelihood], ImageFit]


@dataclass(frozen=True)
class Scene:
    """All that the frames of a series share. `regularisation` is a factor on a method's own strength."""

    problem: Problem
    calibration: Calibration | None
    mesh: skfem.Mesh
    regularisation: float

    def require_reference(self, method: str) -> None:
        if self.calibration is None:
            raise InputError(
                f"{method} images the change from a reference, and there is none; give --reference, or use "
                "--method absolute"
            )

    @property
    def upright(self) -> bool:
        """One ring says next to nothing of height, so its image is the same at every height."""
        return bool((solid := self.problem.model.solid) and one_ring(solid))

    @cached_property
    def places(self) -> Array:
        """The nodes, in the coordinates that the image depends on."""
        return np.asarray(self.mesh.p[: 2 if self.upright else None].T)

    @cached_property
    def patches(self) -> Patches:
        likelihood, protocol = self.problem.likelihood, self.problem.likelihood.data.protocol
        spacing = IMAGES.patch if len(protocol) < 3000 and not self.problem.model.solid else CONSTANTS.patch
        if spacing == CONSTANTS.patch and not self.upright:
            return likelihood.standing.patches
        return Patches(
            self.problem.model, self.problem.prior.mean, protocol, likelihood.gains, spacing, self.upright
        )

    @cached_property
    def empty(self) -> Array:
        return self.problem.model.solve(self.problem.prior.mean, FINE).transfer

    @cached_property
    def uniform(self) -> Array:
        """How the measurements move with the log conductivity of all the water."""
        model, count = self.problem.model, len(self.empty)
        return self.problem.likelihood.columns(
            model.solve(self.problem.prior.mean, FINE).by_tank(np.eye(count + 1, 1))
        )[:, 0]

    @cached_property
    def missed(self) -> float:
        """The share of a change that the model is expected to get wrong, its own linearity included."""
        shape = self.calibration.shape_misfit if self.calibration else CONSTANTS.worst_misfit
        return float(np.hypot(IMAGES.least_missed, min(shape, CONSTANTS.worst_misfit)))

    def expected_errors(self, signal_variances: Array) -> Covariance:
        """The error model's parts, at sizes that no frame decides, so that one matrix serves them all."""
        likelihood, calibration = self.problem.likelihood, self.calibration
        protocol, voltages = likelihood.data.protocol, likelihood.predicted(self.empty)
        # Where the model misses the reference, that says nothing of the noise.
        plain = (
            calibration and not calibration.gain_spread and calibration.shape_misfit < CONSTANTS.plain_misfit
        )
        noise = likelihood.noise or (calibration.noise if calibration and plain else None)
        typical = np.median(np.abs(without_ground(protocol, voltages)))
        variances = noise.std(voltages) ** 2 if noise else IMAGES.usual_noise**2 * (voltages**2 + typical**2)
        pattern, drift = pairs(protocol)[0], likelihood.standing.drift | likelihood.standing.device
        parts = noise_parts(likelihood.data, None, voltages, None).only({"ground"}) | drift
        parts |= ErrorParts(
            pattern,
            {"noise": 2 * variances + (CONSTANTS.model_floor * typical) ** 2, "signal": signal_variances},
        )
        sizes: dict[str, float] = {
            name: np.mean(voltages**2) / parts.power(name)
            for name in ("ground", "series")
            if name in parts.names
        }
        sizes |= {
            "noise": 1.0,
            "signal": self.missed**2,
            "contacts": IMAGES.contact_drift**2,
            "common mode": self.missed**2,
        }
        return Covariance(parts, sizes)

    def by_matrix(
        self, to_nodes: Array, to_values: Array, from_white: Array, covariance: Covariance
    ) -> Estimator:
        """For a linear method, given its maps from the whitened change to some amplitudes, and on
        from those.
        """
        empty = self.problem.likelihood.predicted(self.empty)
        from_values = np.empty((len(from_white), len(empty)))
        for first in range(0, len(from_white), 32):  # a few at a time, to spare memory
            from_values[first : first + 32] = covariance.transposed(from_white[first : first + 32].T).T
        protocol, variance = self.problem.likelihood.data.protocol, covariance.variance

        def estimate(likelihood: Likelihood) -> ImageFit:
            change = (
                np.copysign(likelihood.data.values, empty)
                if likelihood.data.unsigned
                else likelihood.data.values
            ) - empty
            amplitudes = from_values @ change
            residual = without_leads(
                protocol, without_ground(protocol, to_values @ amplitudes - change, variance)
            )
            return ImageFit(to_nodes @ amplitudes, residual, covariance)

        return estimate
