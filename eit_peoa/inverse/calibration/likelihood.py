"""One frame to explain: its data, what is unknown besides the shapes, and the errors to allow for."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array
from ...experiment.measurements import Measurements, Noise
from ...experiment.setup import Bounds
from ...experiment.tank import State, Tank
from ...forward.protocol import without_ground
from .covariance import Errors
from .error_model import DRIFT, gain_errors, merged, noise_errors, standing_errors

VALUES_AN_INCLUSION = 12  # twice its unknowns
WIDE = 3.0  # prior standard deviation of the logarithm of something unknown


@dataclass(frozen=True)
class Problem:
    tank: Tank
    data: Measurements
    unsigned: bool
    offset: Array  # added to the model: what it missed of the reference
    anchor: State  # the prior means of the background and the contacts
    freedom: Array  # (1 + electrodes, n): prior standard deviations of their logarithms, as columns
    corrections: dict[bool, Array]
    bounds: Bounds
    noise: Noise | None
    baseline: Array | None  # the reference's values
    empty: Array
    standing: Errors  # the parts that do not depend on the fit
    # "weighted" allows for a real tank's errors, "noise" for noise alone, "plain" weighs all values alike.
    misfit: str = "weighted"

    def residual(self, transfer: Array) -> Array:
        predicted = self.data.protocol.read(transfer) + self.offset
        return predicted - (np.copysign(self.data.values, predicted) if self.unsigned else self.data.values)

    def columns(self, changes: Array) -> Array:
        """The measurements' changes, a column for each change of the transfer matrix."""
        return self.data.protocol.read(changes).T

    def errors(self, transfer: Array) -> list[Errors]:
        """Noise and drift alone, and those with all that a real tank adds.

        Parts scale with the model's voltages. Built from the data, they would explain the data themselves.
        """
        residual = self.residual(transfer)
        grounding = residual - without_ground(self.data.protocol, residual)
        predicted = self.data.protocol.read(transfer) + self.offset - grounding
        noise = noise_errors(self.data, self.noise, predicted, self.baseline)
        if self.misfit == "plain":
            return [noise.only({"absolute"})]
        signal = predicted if self.baseline is None else predicted - self.baseline
        full = merged(noise, self.standing, gain_errors(self.data.protocol, signal, transfer - self.empty))
        names = noise.names - ({"absolute", "relative"} if self.noise else set())
        simple = full.only(names if self.baseline is None else names | DRIFT)
        return [simple] if self.misfit == "noise" else [simple, replace(full, robust=True)]

    def corrected_at(self, state: State) -> "Problem":
        return replace(self, corrections=self.tank.corrections(state))


def tank_freedom(electrodes: int, background: float, common: float, each: float) -> Array:
    """Columns for the background, for all contacts together and for each alone; a 0 holds that one fixed."""
    columns = np.zeros((1 + electrodes, 2 + electrodes))
    columns[0, 0], columns[1:, 1], columns[1:, 2:] = background, common, each * np.eye(electrodes)
    return columns[:, columns.any(axis=0)]


def pose(
    tank: Tank,
    data: Measurements,
    anchor: State,
    freedom: Array,
    noise: Noise | None,
    bounds: Bounds,
    unsigned: bool,
    baseline: Array | None = None,
    misfit: Array | None = None,
) -> Problem:
    """The problem of explaining `data`, or its change from `baseline`, which the model missed by `misfit`."""
    corrections, read = tank.corrections(anchor), data.protocol.read
    empty = tank.solve(anchor, corrections[False])
    offset = np.zeros(len(data)) if baseline is None else baseline - read(empty.transfer)
    standing = standing_errors(
        data.protocol, read(empty.by_tank()[1:]).T, read(tank.patches(anchor)[1]).T, misfit
    )
    return Problem(
        tank,
        data,
        unsigned,
        offset,
        anchor,
        freedom,
        corrections,
        bounds,
        noise,
        baseline,
        empty.transfer * (baseline is not None),
        standing,
    )
