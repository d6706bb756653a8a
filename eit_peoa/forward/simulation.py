"""Synthetic measurements."""

import numpy as np

from .._base import Array, InputError
from .._checks import instance
from .._parallel import one_thread
from ..data.measurements import Measurements
from ..data.protocol import Protocol
from ..data.setup import Setup
from ..geometry.domain import Domain
from ..geometry.ellipsoid import Ellipsoid
from ..geometry.shapes import Phantom
from .fem.conforming import conforming_transfer_2d, conforming_transfer_3d


def true_transfer(domain: Domain, phantom: Phantom, contacts: Array) -> Array:
    """On a P2 mesh that follows the inclusions, which is another model than the one that fits.

    That of a flat tank is for a depth of 1.
    """
    background = phantom.background
    shapes = [
        s.with_parameters(s.conductivity / background, s.parameters) for s in phantom.inclusions if s.area > 0
    ]
    if not domain._solid and any(isinstance(shape, Ellipsoid) for shape in shapes):
        raise InputError("an ellipsoid needs a domain in 3D: give the electrodes' z and heights")
    with one_thread():
        if domain._solid:
            return conforming_transfer_3d(domain, shapes, contacts * background) / background
        return conforming_transfer_2d(domain.rim, shapes, contacts * background) / background


def simulate(
    phantom: Phantom, setup: Setup, protocol: Protocol, rng: int | np.random.Generator | None = None
) -> Measurements:
    """What `protocol` would measure of `phantom`, with the setup's contact impedance and Gaussian noise."""
    instance(protocol, Protocol, "protocol")
    count = setup.domain._count
    if setup.contact_impedance is None:
        raise InputError("a simulation needs the setup's contact_impedance")
    if protocol.electrodes != count:
        raise InputError(f"the protocol has {protocol.electrodes} electrodes, but the setup has {count}")
    transfer = true_transfer(setup.domain, phantom, setup.contact_impedance * np.ones(count))
    values = protocol.read(transfer) / setup._thickness
    if setup.noise:
        values = np.random.default_rng(rng).normal(values * (1 + setup.noise.bias), setup.noise.std(values))
    return Measurements(protocol, values, name="the simulation")
