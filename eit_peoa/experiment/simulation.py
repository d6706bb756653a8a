"""Synthetic measurements."""

import numpy as np

from .._base import Array, InputError
from .._checks import instance
from .._parallel import one_thread
from ..forward.fitted import fitted_transfer
from ..forward.protocol import Protocol
from ..geometry.rim import Rim
from ..geometry.shapes import Phantom
from .measurements import Measurements
from .setup import Setup


def true_transfer(rim: Rim, phantom: Phantom, contacts: Array) -> Array:
    """On a P2 mesh that follows the outlines, which is another model than the one that fits."""
    background = phantom.background
    shapes = [
        s.with_parameters(s.conductivity / background, s.parameters) for s in phantom.inclusions if s.area > 0
    ]
    with one_thread():
        return fitted_transfer(rim, shapes, contacts * background) / background


def simulate(
    phantom: Phantom, setup: Setup, protocol: Protocol, rng: int | np.random.Generator | None = None
) -> Measurements:
    """What `protocol` would measure of `phantom`, with the setup's contact impedance and Gaussian noise."""
    instance(protocol, Protocol, "protocol")
    count = len(setup.domain.electrodes)
    if setup.contact_impedance is None:
        raise InputError("a simulation needs the setup's contact_impedance")
    if protocol.electrodes != count:
        raise InputError(f"the protocol has {protocol.electrodes} electrodes, but the setup has {count}")
    transfer = true_transfer(setup.domain.rim, phantom, setup.contact_impedance * np.ones(count))
    values = protocol.read(transfer) / (setup.depth or 1.0)
    if setup.noise:
        values = np.random.default_rng(rng).normal(values * (1 + setup.noise.bias), setup.noise.std(values))
    return Measurements(protocol, values, name="the simulation")
