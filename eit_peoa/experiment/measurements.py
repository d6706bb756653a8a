"""What was measured, and how noisily."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, InputError
from .._checks import numbers
from ..forward.protocol import Protocol, table


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Independent errors of variance (relative * voltage)^2 + absolute^2, and of mean bias * voltage."""

    relative: float = 0.0
    absolute: float = 0.0
    bias: float = 0.0

    def __post_init__(self) -> None:
        for name in ("relative", "absolute"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"{name} noise must be finite and not negative, not {getattr(self, name)}")
        if not abs(self.bias) < 1:
            raise InputError(f"the noise's bias must be between -1 and 1, not {self.bias}")

    def std(self, voltages: Array) -> Array:
        return np.hypot(self.relative * voltages, self.absolute)


@dataclass(frozen=True, eq=False, init=False)
class Measurements:
    """One frame: a value for each of a protocol's measurements, pattern by pattern.

    A NaN is a missing value. It is dropped from `values` and from the protocol's mask, and counted in
    `missing`. `repeats` says of how many readings each value is the mean. `name` appears in messages.
    """

    protocol: Protocol
    values: Array
    repeats: Array
    missing: int
    name: str

    def __init__(
        self,
        protocol: Protocol,
        values: ArrayLike,
        *,
        repeats: ArrayLike = 1,
        missing: int = 0,
        name: str = "the measurements",
    ) -> None:
        readings = numbers(values, "values").ravel()
        if any(map(np.iscomplexobj, (readings, protocol.currents, protocol.channels))):
            raise InputError(f"{name}: the values are complex; reconstruct their real part")
        if len(readings) != len(protocol):
            raise InputError(f"{name}: has {len(readings)} values, but the protocol makes {len(protocol)}")
        for index in np.flatnonzero(np.abs(readings) > 1e30):
            raise InputError(f"{name}: value {index + 1} is {readings[index]}, which no device measures")
        present = ~np.isnan(readings)
        if not present.any():
            raise InputError(f"{name}: every value is missing")
        if np.abs(readings[present]).max() < 1e-30 or not protocol.currents.any():
            raise InputError(
                f"{name}: the {'voltages' if protocol.currents.any() else 'currents'} are all zero"
            )
        if not present.all():
            protocol = _without(protocol, present.tobytes())
        vars(self).update(
            protocol=protocol,
            values=readings[present],
            repeats=np.broadcast_to(np.asarray(repeats, dtype=float), present.shape)[present],
            missing=missing + int(np.count_nonzero(~present)),
            name=name,
        )

    def __len__(self) -> int:
        return len(self.values)


@lru_cache(maxsize=8)
def _without(protocol: Protocol, present: bytes) -> Protocol:
    """Frames that lack the same values share a protocol, and so all that is computed for it."""
    mask = protocol.mask.copy()
    mask[protocol.mask] = np.frombuffer(present, dtype=bool)
    return Protocol(protocol.currents, protocol.channels, mask)


def with_values(data: Measurements, values: Array) -> Measurements:
    """The same frame with other values. A NaN here drops a measurement without counting it as missing."""
    missing = data.missing - int(np.count_nonzero(np.isnan(values)))
    return Measurements(data.protocol, values, repeats=data.repeats, missing=missing, name=data.name)


def aligned_reference(data: Measurements, reference: Measurements) -> tuple[Array, Array]:
    """For each of `data`'s values, the reference's index (or -1) and the factor that makes it comparable.

    Patterns and channels may come in any order, and at another amplitude.
    """
    ours, theirs = data.protocol, reference.protocol
    refusal = f"{reference.name} is no reference for {data.name}"
    if ours.electrodes != theirs.electrodes:
        raise InputError(f"{refusal}: it has {theirs.electrodes} electrodes, not {ours.electrodes}")
    places, factors = [], []
    for kind, rows, others, used in (
        ("current pattern", ours.currents, theirs.currents, ours.mask.any(axis=1)),
        ("channel", ours.channels, theirs.channels, ours.mask.any(axis=0)),
    ):
        norms, other_norms = (np.linalg.norm(matrix, axis=1) + 1e-300 for matrix in (rows, others))
        cosines = (rows / norms[:, None]) @ (others / other_norms[:, None]).T
        # Among equal rows, prefer the same sign and the same place: a device's errors follow both.
        match = (np.abs(cosines) + 1e-9 * (cosines + np.eye(*cosines.shape))).argmax(axis=1)
        cosine = cosines[np.arange(len(rows)), match]
        for row in np.flatnonzero(used & (np.abs(cosine) < 1 - 1e-6)):
            raise InputError(f"{refusal}: it lacks {kind} {row + 1}")
        places.append(match)
        factors.append(np.sign(cosine) * norms / other_norms[match])
    index = table(theirs, np.arange(len(reference)), -1).astype(int)[np.ix_(*places)][ours.mask]
    if np.count_nonzero(index >= 0) < len(index) / 2:
        raise InputError(f"{refusal}: it lacks most of the pairs of pattern and channel")
    return index, np.outer(*factors)[ours.mask]
