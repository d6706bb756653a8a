"""All that the reference tells: the body's geometry, its background and contacts, and the device's gains."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._base import Array
from ..._messages import Message
from ...data.measurements import Measurements, with_values
from ...data.protocol import without_ground
from ...data.setup import Setup
from ...forward.choice import model_of
from ...forward.depth import weigh_geometry
from ...forward.interface import FINE, Model, Parameters
from ..constants import ERRORS
from ..prior import Prior
from .gains import estimate_gains, shape_misfit
from .homogeneous import Calibration, calibrate
from .screening import Screening


@dataclass(frozen=True)
class Reference:
    setup: Setup  # with the geometry that was found
    model: Model
    data: Measurements
    calibration: Calibration
    missed: Array  # the model less each value, where gains do not explain that
    gains: Array
    warnings: list[Message]
    notes: list[str]

    @property
    def medium(self) -> Parameters:
        return Parameters([], self.calibration.background, self.calibration.contact_impedance)


def unbiased(data: Measurements, setup: Setup, misfit: str) -> Measurements:
    """Without the noise's mean."""
    bias = setup.noise.bias if setup.noise and misfit != "plain" else 0
    return with_values(data, data.values / (1 + bias)) if bias else data


@lru_cache(maxsize=2)
def reference_of(frame: Measurements, setup: Setup, misfit: str, prior: Prior) -> Reference:
    screened = Screening(setup, empty=True)(frame)
    data = unbiased(screened.data, setup, misfit)
    geometry = weigh_geometry(data, setup)
    setup, protocol = geometry.setup, data.protocol
    model = model_of(setup)
    calibration, missed = calibrate(data, setup, model, prior)
    model = model.with_contacts(calibration.contact_impedance * calibration.background)
    tall = model.region.dimension == 3
    modelled = protocol.read(
        model.solve(Parameters([], calibration.background, calibration.contact_impedance), FINE).transfer
    )
    values = np.copysign(data.values, modelled) if data.unsigned else data.values
    gains, spread, offset = estimate_gains(protocol, modelled, missed)
    # Errors that whole patterns or channels share are the error model's, up to the size that it allows.
    # Poor common-mode rejection is one: beside a small reading it looks like a large gain.
    small = spread < 1.5 * ERRORS.fault or calibration.misfit < 2 * ERRORS.fault
    shared = small and calibration.noise.relative < spread / 3 and not tall
    if shared or (setup.noise and spread < 2 * setup.noise.relative):
        gains, spread = np.ones(len(gains)), 0.0
    shape = shape_misfit(protocol, without_ground(protocol, values), missed)
    # Gains hide a wrong shape, and the more so where the shape was fitted to them.
    if spread:
        shape = max(shape, calibration.misfit * (0.2 if model.region.assumed else 0.07))
    # A wrong geometry, or gains that do not average out, shift the background by about as much.
    std = np.hypot(
        calibration.background_std, calibration.background * np.hypot(shape, spread / len(data) ** 0.5)
    )
    calibration = replace(
        calibration, gain_spread=spread, shape_misfit=shape, tall=tall, background_std=float(std)
    )
    # An unsigned reading near zero may have had either sign.
    kept = np.abs(modelled) > 2.5 * offset * data.unsigned - 1e-300
    notes = [*data.notes, *filter(None, [geometry.note])]
    if spread:
        notes.append(
            f"the readings' gains scatter by {min(spread, 9.99):.0%}, and each is taken from the reference"
        )
    warnings = [*_misfit_warning(calibration), *screened.warnings]
    for number in calibration.loose:
        text = f"{frame.name}: electrode {number} looks loose: its contact impedance is high"
        warnings.append(Message(text, "loose-electrode"))
    data, missed = with_values(data, np.where(kept, values, np.nan)), missed + (gains - 1) * modelled
    return Reference(setup, model, data, calibration, missed[kept], gains[kept], warnings, notes)


def _misfit_warning(calibration: Calibration) -> list[Message]:
    if calibration.misfit < ERRORS.poor_calibration:
        return []
    sizes = "widths and heights" if calibration.tall else "widths, heights and z"
    if calibration.shape_misfit < ERRORS.poor_calibration / 2:
        advice = "That looks like uneven gains, which are allowed for; check the device's channels"
    else:
        advice = (
            "The errors are widened for that, and small objects may be lost. Check that the reference is "
            "uniform, "
            f"and state the outline and the electrodes' {sizes}"
        )
    return [
        Message(
            f"the model misses the reference by {calibration.misfit:.0%}. {advice}",
            "poor-calibration",
            "serious",
        )
    ]
