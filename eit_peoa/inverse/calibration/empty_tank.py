"""Fitting the empty tank."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from ..._base import Array
from ...experiment.measurements import Measurements, Noise
from ...experiment.setup import Setup
from ...experiment.tank import TYPICAL_CONTACT, first_guess, tank_of
from ...forward.protocol import series_columns, without_ground
from ..shapes.local_fit import Fit, Point, descend, settle
from .covariance import estimate
from .likelihood import WIDE, Problem, pose, tank_freedom

LOOSE = 5.0  # times the median contact impedance
CONTACT_SPREAD = 1.0  # prior standard deviation of the log of one contact impedance about the others


@dataclass(frozen=True)
class Calibration:
    """The empty tank's fit. `misfit` is the norm of what it misses, as a share of the voltages'.

    The misfit allows a resistance of either sign in each lead: driven electrodes seldom read as modelled.
    """

    background: float
    contact_impedance: Array
    noise: Noise
    misfit: float
    loose: tuple[int, ...]  # electrodes, from 1


def fit_empty(problem: Problem) -> Fit:
    """The best fit with no inclusion."""
    point = Point(problem, problem.anchor)
    if problem.baseline is None:  # the anchor is only a guess
        point, _ = descend(
            point, estimate(point.errors[0], point.residual, point.jacobian * point.scale, {}), 10, 1.0
        )
    return settle(point, None, rounds=2)


def calibrate(reference: Measurements, setup: Setup) -> tuple[Calibration, Array]:
    """Fit the background and each contact impedance. Also returns what the fit misses of each value."""
    tank, protocol = tank_of(setup), reference.protocol
    anchor, leads = first_guess(reference, setup), series_columns(protocol)
    common = WIDE / 2 if setup.contact_impedance is None else 0.5
    freedom, misfit = tank_freedom(protocol.electrodes, WIDE, common, CONTACT_SPREAD), None
    # The second pass corrects the mesh at the fitted contacts, and knows the channels' own errors.
    for _ in range(2):
        problem = pose(
            tank, reference, anchor, freedom, None, setup.bounds, setup.layout.magnitudes, misfit=misfit
        )
        fit = fit_empty(
            replace(problem, standing=problem.standing.only(problem.standing.names - {"clutter"}))
        )
        residual = without_ground(protocol, fit.residual)
        resistances = np.linalg.lstsq(leads, residual)[0]
        residual = residual - leads @ resistances
        anchor = fit.state
        if fit.beyond_noise:
            # Beside free lead resistances the contacts are barely determined, but their sum is.
            least = 0.1 * TYPICAL_CONTACT * tank.rim.widths / anchor.background
            contacts = np.maximum(anchor.contacts - resistances * tank.rim.widths * tank.depth, least)
            if (driven := leads.any(axis=0)).any():
                contacts[~driven] = np.median(contacts[driven])
            anchor, misfit = replace(anchor, contacts=contacts), residual
            freedom = tank_freedom(protocol.electrodes, WIDE, 0, 0)

    state, sizes = fit.state, fit.weights.sizes
    noise = Noise(relative=sqrt(sizes["relative"] + sizes.get("signal", 0)), absolute=sqrt(sizes["absolute"]))
    impeding = state.contacts * state.background / tank.rim.widths
    loose = (
        np.flatnonzero((impeding > LOOSE * np.median(impeding)) & (impeding > LOOSE * TYPICAL_CONTACT)) + 1
    )
    missed = float(np.linalg.norm(residual) / np.linalg.norm(without_ground(protocol, reference.values)))
    return Calibration(
        float(state.background), state.contacts, noise, missed, tuple(loose.tolist())
    ), residual
