"""From measurements, a setup and perhaps a reference to the problem that is solved."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._base import Array, InputError, unknown_name
from ..._choices import MISFITS
from ...experiment.measurements import Measurements, aligned_reference, with_values
from ...experiment.screening import OTHER_UNITS, Screened, Screening, size_ratio
from ...experiment.setup import Setup
from ...experiment.tank import first_guess, model_of
from ...forward.interface import FINE, InterfaceModel, Parameters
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
    notes: list[str]


@dataclass(frozen=True)
class _Calibrated:
    model: InterfaceModel
    reference: Measurements
    calibration: Calibration
    missed: Array
    warnings: list[str]


class Preparation:
    """Prepares frames of one tank. Those with the same protocol share all that does not depend on values."""

    def __init__(self, setup: Setup, reference: Measurements | None, inclusions: int, misfit: str) -> None:
        if misfit not in MISFITS:
            raise unknown_name("misfit", misfit, MISFITS)
        self.setup, self.inclusions, self.misfit = setup, inclusions, misfit
        self.calibrated = None if reference is None else _calibrated(reference, setup, misfit)
        self._screen = Screening(setup)
        self._last: Problem | None = None

    def __call__(self, frame: Measurements) -> Prepared:
        setup, calibrated, screened = self.setup, self.calibrated, self._screen(frame)
        data, warnings = _unbiased(screened.data, setup, self.misfit), _warnings(frame, screened)
        notes = list(frame.notes)
        if calibrated:
            index, factor = aligned_reference(data, calibrated.reference)
            data = with_values(data, np.where(index < 0, np.nan, data.values))
            index, factor = index[index >= 0], factor[index >= 0]
            _check_same_units(data, calibrated.reference.values[index] * factor, calibrated.reference.name)
            warnings, notes = warnings + calibrated.warnings, [*notes, *calibrated.reference.notes]
        else:
            warnings += screened.uneven
        check_enough(data, self.inclusions)
        if self._last and self._last.likelihood.data.protocol is data.protocol:
            problem = replace(self._last, likelihood=replace(self._last.likelihood, data=data))
        elif calibrated:
            problem = self._difference(data, calibrated, index, factor)
        else:
            problem = self._absolute(data)
        self._last, calibration = problem, calibrated.calibration if calibrated else None
        return Prepared(problem, setup, calibration, [*dict.fromkeys(warnings)], [*dict.fromkeys(notes)])

    def _absolute(self, data: Measurements) -> Problem:
        setup, model, wide = self.setup, model_of(self.setup), CONSTANTS.wide
        mean, unknown = first_guess(data, setup, model), setup.contact_impedance is None
        prior = TankPrior.around(
            mean, wide * (setup.background is None), wide / 2 * unknown, CONSTANTS.contact_spread * unknown
        )
        likelihood = Likelihood(
            data=data,
            unsigned=data.unsigned,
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
            unsigned=data.unsigned,
            gains=np.ones(len(data)),
            offset=baseline - data.protocol.read(empty),
            noise=setup.noise,
            baseline=baseline,
            empty=empty,
            standing=StandingErrors(model, mean, data.protocol, calibrated.missed[index] * factor),
            weighting=self.misfit,
        )
        return Problem(model, likelihood, TankPrior.around(mean, CONSTANTS.water_drift), setup.bounds)


def _unbiased(data: Measurements, setup: Setup, misfit: str) -> Measurements:
    """Without the noise's mean."""
    biased = setup.noise and setup.noise.bias and misfit != "plain"
    return with_values(data, data.values / (1 + setup.noise.bias)) if setup.noise and biased else data


def _warnings(frame: Measurements, screened: Screened) -> list[str]:
    missing = frame.missing - frame._fillers
    return [
        *screened.faults,
        *frame.warnings,
        *[f"{frame.name}: {missing} missing values are skipped"] * bool(missing),
    ]


def check_enough(data: Measurements, inclusions: int) -> None:
    if len(data) < (least := CONSTANTS.values_an_inclusion * max(inclusions, 1)):
        raise InputError(
            f"{data.name}: {len(data)} values are too few for the unknowns; the fit needs {least}"
        )


def _check_same_units(data: Measurements, baseline: Array, name: str) -> None:
    if not 1 / OTHER_UNITS < (ratio := size_ratio(data.values, baseline)) < OTHER_UNITS:
        raise InputError(f"{data.name}: its voltages are {ratio:.3g} times those of the reference, {name}")


@lru_cache(maxsize=2)
def _calibrated(reference: Measurements, setup: Setup, misfit: str) -> _Calibrated:
    screened = Screening(setup, empty=True)(reference)
    reference, warnings = (
        _unbiased(screened.data, setup, misfit),
        _warnings(reference, screened) + screened.uneven,
    )
    check_enough(reference, 1)
    model = model_of(setup)
    calibration, missed = calibrate(reference, setup, model)
    if reference.unsigned:
        empty = model.solve(Parameters([], calibration.background, calibration.contact_impedance), FINE)
        reference = with_values(
            reference, np.copysign(reference.values, reference.protocol.read(empty.transfer))
        )
    warnings += [
        f"{reference.name}: electrode {n} looks loose: its contact impedance is high"
        for n in calibration.loose
    ]
    return _Calibrated(model, reference, calibration, missed, warnings)
