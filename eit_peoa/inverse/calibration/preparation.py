"""From measurements, a setup and perhaps a reference to the problem that is solved."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._base import Array, InputError, unknown_name
from ..._choices import MISFITS
from ...experiment.diagnosis import diagnose
from ...experiment.measurements import Measurements, aligned_reference, with_values
from ...experiment.setup import Setup
from ...experiment.tank import first_guess, model_of
from ...forward.interface import FINE, InterfaceModel, Parameters
from ...forward.protocol import table
from ..constants import CONSTANTS
from .empty_tank import Calibration, calibrate
from .error_model import StandingErrors
from .likelihood import Likelihood, Problem, TankPrior


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    setup: Setup
    calibration: Calibration | None
    warnings: list[str]


@dataclass(frozen=True)
class _Calibrated:
    model: InterfaceModel
    reference: Measurements
    calibration: Calibration
    missed: Array
    warnings: list[str]


class Preparation:
    """Prepares frames of one tank.

    Those with the same protocol share all that does not depend on their values.
    """

    def __init__(self, setup: Setup, reference: Measurements | None, inclusions: int, misfit: str) -> None:
        if misfit not in MISFITS:
            raise unknown_name("misfit", misfit, MISFITS)
        self.setup, self.reference, self.inclusions, self.misfit = setup, reference, inclusions, misfit
        self._last: Problem | None = None
        self._sound: Measurements | None = None  # the last frame in which the diagnosis found no fault

    def __call__(self, data: Measurements) -> Prepared:
        setup, calibrated = self.setup, None
        if self.reference:
            aligned_reference(data, self.reference)
        trusted = self._sound is not None and _resembles(data, self._sound)
        frame, (data, warnings) = data, _screened(data, setup, self.misfit, self.inclusions, False, trusted)
        if not trusted and len(warnings) == bool(frame.missing):
            self._sound = frame
        if self.reference:
            calibrated = _calibrated(self.reference, setup, self.misfit)
            index, factor = aligned_reference(data, calibrated.reference)
            data, warnings = (
                with_values(data, np.where(index < 0, np.nan, data.values)),
                warnings + calibrated.warnings,
            )
            index, factor = index[index >= 0], factor[index >= 0]
            _check_enough(data, self.inclusions)
            _check_same_units(data, calibrated.reference.values[index] * factor, self.reference.name)
        if self._last and self._last.likelihood.data.protocol is data.protocol:
            problem = replace(self._last, likelihood=replace(self._last.likelihood, data=data))
        elif calibrated:
            problem = self._difference(data, calibrated, index, factor)
        else:
            problem = self._absolute(data)
        self._last = problem
        return Prepared(problem, setup, calibrated.calibration if calibrated else None, warnings)

    def _absolute(self, data: Measurements) -> Problem:
        setup, model, wide = self.setup, model_of(self.setup), CONSTANTS.wide
        mean, unknown = first_guess(data, setup, model), setup.contact_impedance is None
        prior = TankPrior.around(
            mean, wide * (setup.background is None), wide / 2 * unknown, CONSTANTS.contact_spread * unknown
        )
        likelihood = Likelihood(
            data=data,
            unsigned=setup.layout.magnitudes,
            gains=np.ones(len(data)),
            offset=np.zeros(len(data)),
            noise=setup.noise,
            baseline=None,
            empty=np.zeros((data.protocol.electrodes,) * 2),
            standing=StandingErrors(model, mean, data.protocol, None),
            weighting=self.misfit,
        )
        return Problem(model, likelihood, prior, setup.bounds)

    def _difference(
        self, data: Measurements, calibrated: _Calibrated, index: Array, factor: Array
    ) -> Problem:
        """`index` and `factor` align the reference with the data."""
        setup, model = self.setup, calibrated.model
        mean = Parameters([], calibrated.calibration.background, calibrated.calibration.contact_impedance)
        baseline, empty = calibrated.reference.values[index] * factor, model.solve(mean, FINE).transfer
        likelihood = Likelihood(
            data=data,
            unsigned=setup.layout.magnitudes,
            gains=np.ones(len(data)),
            offset=baseline - data.protocol.read(empty),
            noise=setup.noise,
            baseline=baseline,
            empty=empty,
            standing=StandingErrors(model, mean, data.protocol, calibrated.missed[index] * factor),
            weighting=self.misfit,
        )
        return Problem(model, likelihood, TankPrior.around(mean, CONSTANTS.water_drift), setup.bounds)


def _resembles(data: Measurements, other: Measurements) -> bool:
    """Whether no pattern and no channel differs by as much as a fault of the wiring would make it."""
    if data.protocol is not other.protocol:
        return False
    excess = table(data.protocol, (data.values - other.values) ** 2 - (0.25 * other.values) ** 2)
    return bool(excess.sum(axis=0).max() <= 0 and excess.sum(axis=1).max() <= 0)


def _screened(
    data: Measurements, setup: Setup, misfit: str, inclusions: int, empty: bool, trusted: bool = False
) -> tuple[Measurements, list[str]]:
    """`data` without the noise's mean and without dead electrodes, and what is worth telling about it."""
    check_fits(data, setup)
    _check_enough(data, inclusions)
    warnings = [f"{data.name}: {data.missing} missing values are skipped"] if data.missing else []
    values = data.values / (1 + (setup.noise.bias if setup.noise and misfit != "plain" else 0))
    if not trusted:
        diagnosis = diagnose(data, setup, empty)
        values[diagnosis.suspect] = np.nan
        warnings += diagnosis.warnings
    return with_values(data, values), warnings


def check_fits(data: Measurements, setup: Setup) -> None:
    count = len(setup.domain.electrodes)
    if data.protocol.electrodes != count:
        raise InputError(f"{data.name}: has {data.protocol.electrodes} electrodes, but the setup has {count}")


def _check_enough(data: Measurements, inclusions: int) -> None:
    if len(data) < (least := CONSTANTS.values_an_inclusion * max(inclusions, 1)):
        raise InputError(
            f"{data.name}: {len(data)} values are too few for the unknowns; the fit needs {least}"
        )


def _check_same_units(data: Measurements, baseline: Array, name: str) -> None:
    ratio = np.median(np.abs(data.values)) / (np.median(np.abs(baseline)) + 1e-300)
    if not 0.05 < ratio < 20:
        raise InputError(
            f"{name} is no reference for {data.name}: the voltages differ by a factor of {ratio:.3g}"
        )


@lru_cache(maxsize=2)
def _calibrated(reference: Measurements, setup: Setup, misfit: str) -> _Calibrated:
    reference, warnings = _screened(reference, setup, misfit, 1, empty=True)
    model = model_of(setup)
    calibration, missed = calibrate(reference, setup, model)
    if setup.layout.magnitudes:
        empty = model.solve(Parameters([], calibration.background, calibration.contact_impedance), FINE)
        reference = with_values(
            reference, np.copysign(reference.values, reference.protocol.read(empty.transfer))
        )
    warnings += [
        f"{reference.name}: electrode {n} looks loose: its contact impedance is high"
        for n in calibration.loose
    ]
    return _Calibrated(model, reference, calibration, missed, warnings)
