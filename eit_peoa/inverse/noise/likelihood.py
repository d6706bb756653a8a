"""The likelihood of one frame."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array
from ...data.measurements import Measurements, Noise
from ...data.protocol import table, without_ground
from ...forward.interface import STANDING, Prediction
from .covariance import ErrorParts
from .error_model import StandingErrors, changing_gains, gain_parts, geometry_parts, least_errors, noise_parts


@dataclass(frozen=True)
class Likelihood:
    """A frame is `gains` times the model's readings, plus `offset`, plus Gaussian errors of unknown sizes."""

    data: Measurements
    gains: Array
    offset: Array  # what the model missed of the reference
    noise: Noise | None
    baseline: Array | None  # the reference's values
    empty: Array  # the transfer matrix of the reference, or 0
    standing: StandingErrors
    # "weighted" allows for the model's errors too, "noise" for noise alone, "plain" weighs all values alike.
    weighting: str = "weighted"
    uneven: bool = False  # whether the device is of the kind whose gains change between frames
    shape_misfit: float = 0.0  # as in the calibration
    # A root of the covariance of the reference's inclusions, and the reference's derivative along it.
    unsure: tuple[Array, Array] | None = None

    def predicted(self, transfer: Array) -> Array:
        return self.gains * self.data.protocol.read(transfer) + self.offset

    def signed(self, like: Array) -> Array:
        """The data. Those of a device that drops signs take the signs of `like`."""
        return np.copysign(self.data.values, like) if self.data.unsigned else self.data.values

    def residual(self, transfer: Array) -> Array:
        predicted = self.predicted(transfer)
        return predicted - self.signed(predicted)

    def columns(self, changes: Array) -> Array:
        """The measurements' changes, a column for each change of the transfer matrix."""
        return (self.data.protocol.read(changes) * self.gains).T

    def adjoint(self, weights: Array) -> Array:
        """The matrix whose inner product with a change of the transfer matrix is `weights @ columns`."""
        protocol = self.data.protocol
        return protocol.currents.T @ table(protocol, self.gains * weights) @ protocol.channels

    def error_parts(
        self, transfer: Array, model_errors: bool, prediction: Prediction | None = None
    ) -> ErrorParts:
        """Noise and drift alone, or those with all that a real body adds.

        Parts scale with the model's voltages. Built from the data, they would explain the data themselves.
        `prediction` is the one that gave `transfer`, where the unknowns are shapes.
        """
        protocol, residual = self.data.protocol, self.residual(transfer)
        predicted = self.predicted(transfer) - residual + without_ground(protocol, residual)
        noise = noise_parts(self.data, self.noise, predicted, self.baseline)
        if self.weighting == "plain":
            return noise.only({"absolute"})
        if self.unsure and prediction:
            root, in_reference = self.unsure
            columns = self.columns(prediction.derivative(STANDING, root) - in_reference)
            noise |= ErrorParts(noise.pattern, {}, shared={"reference": columns}, fixed={"reference": 1.0})
        if not model_errors:
            noise = noise.only(noise.names - {"absolute", "relative"}) if self.noise else noise
            return noise if self.baseline is None else noise | self.standing.drift
        signal = predicted if self.baseline is None else predicted - self.baseline
        standing = (
            self.standing.drift | self.standing.device | self.standing.inhomogeneity | self.standing.offsets
        )
        if self.uneven and self.baseline is not None:
            standing |= changing_gains(protocol, self.baseline, self.offset) | self.standing.unmodelled
            standing |= least_errors(protocol, self.signed(self.baseline), self.baseline, self.shape_misfit)
            # A background that drifts scales the real readings alike, however wrong the model's shape is.
            of_objects = signal
            if prediction and not self.unsure and prediction.parameters.electrodes is None:
                of_objects = self.gains * protocol.read(prediction.change)
            standing |= geometry_parts(
                protocol, of_objects, self.baseline / self.gains, self.shape_misfit, self.standing.central
            )
        return replace(
            noise | standing | gain_parts(protocol, signal, transfer - self.empty, self.gains),
            model_errors=True,
        )
