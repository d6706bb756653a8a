"""From measurements, a setup and perhaps a reference to the problem that is solved."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._base import Array, InputError, unknown_name
from ...experiment.diagnosis import diagnose
from ...experiment.measurements import Measurements, aligned_reference, with_values
from ...experiment.setup import Setup
from ...experiment.tank import State, first_guess, tank_of
from .empty_tank import CONTACT_SPREAD, Calibration, calibrate
from .likelihood import VALUES_AN_INCLUSION, WIDE, Problem, pose, tank_freedom

MISFITS = ("weighted", "plain")
WATER_DRIFT = 0.15  # prior standard deviation of the log of the background, from the reference to the target


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    setup: Setup
    calibration: Calibration | None
    warnings: list[str]


def prepare(
    data: Measurements, setup: Setup, reference: Measurements | None, inclusions: int, misfit: str
) -> Prepared:
    if misfit not in MISFITS:
        raise unknown_name("misfit", misfit, MISFITS)
    tank, count, unsigned = tank_of(setup), len(setup.domain.electrodes), setup.layout.magnitudes
    if reference:
        aligned_reference(data, reference)
    data, warnings = _screened(data, setup, misfit, inclusions, empty=False)
    calibration = baseline = missed = None
    if reference:
        reference, calibration, missed, more = _calibrated(reference, setup, misfit)
        index, factor = aligned_reference(data, reference)
        data = with_values(data, np.where(index < 0, np.nan, data.values))
        baseline, missed = (
            vector[index[index >= 0]] * factor[index >= 0] for vector in (reference.values, missed)
        )
        _check_enough(data, inclusions)
        _check_same_units(data, baseline, reference.name)
        anchor = State([], calibration.background, calibration.contact_impedance)
        freedom, warnings = tank_freedom(count, WATER_DRIFT, 0, 0), warnings + more
    else:
        anchor, unknown = first_guess(data, setup), setup.contact_impedance is None
        freedom = tank_freedom(
            count, WIDE * (setup.background is None), WIDE / 2 * unknown, CONTACT_SPREAD * unknown
        )
    problem = pose(tank, data, anchor, freedom, setup.noise, setup.bounds, unsigned, baseline, missed)
    return Prepared(replace(problem, misfit=misfit), setup, calibration, warnings)


def _screened(
    data: Measurements, setup: Setup, misfit: str, inclusions: int, empty: bool
) -> tuple[Measurements, list[str]]:
    """`data` without the noise's mean and without dead electrodes, and what is worth telling about it."""
    check_fits(data, setup)
    _check_enough(data, inclusions)
    diagnosis = diagnose(data, setup, empty)
    missing = [f"{data.name}: {data.missing} missing values are skipped"] if data.missing else []
    values = data.values / (1 + (setup.noise.bias if setup.noise and misfit != "plain" else 0))
    return with_values(data, np.where(diagnosis.suspect, np.nan, values)), missing + diagnosis.warnings


def check_fits(data: Measurements, setup: Setup) -> None:
    count = len(setup.domain.electrodes)
    if data.protocol.electrodes != count:
        raise InputError(f"{data.name}: has {data.protocol.electrodes} electrodes, but the setup has {count}")


def _check_enough(data: Measurements, inclusions: int) -> None:
    if len(data) < (least := VALUES_AN_INCLUSION * max(inclusions, 1)):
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
def _calibrated(
    reference: Measurements, setup: Setup, misfit: str
) -> tuple[Measurements, Calibration, Array, list[str]]:
    reference, warnings = _screened(reference, setup, misfit, 1, empty=True)
    calibration, missed = calibrate(reference, setup)
    if setup.layout.magnitudes:
        state = State([], calibration.background, calibration.contact_impedance)
        model = reference.protocol.read(tank_of(setup).empty_transfer(state))
        reference = with_values(reference, np.copysign(reference.values, model))
    warnings += [
        f"{reference.name}: electrode {n} looks loose: its contact impedance is high"
        for n in calibration.loose
    ]
    return reference, calibration, missed, warnings
