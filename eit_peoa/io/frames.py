"""Measurements from the numbers of each layout, whatever file they came in."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .._base import Array, InputError
from ..experiment.measurements import Measurements
from ..experiment.setup import Layout
from ..forward.protocol import Protocol, device_order
from .guard import MAX_TABLE, located
from .units import factor

IMBALANCE = 1e-3  # of a pattern's summed magnitudes: what rounding in a spreadsheet leaves

Place = Callable[[Any], str]  # names the place of a row, given its index


def _oriented(voltages: Array, layout: Layout) -> Array:
    return np.abs(voltages) if layout.magnitudes else layout.sign * voltages


def _check_table(name: str, patterns: int, channels: int) -> None:
    if patterns * channels > MAX_TABLE:
        raise InputError(
            f"{name}: {patterns:,} patterns by {channels:,} channels are past the limit of {MAX_TABLE:,}"
        )


def from_matrices(
    currents: Array, channels: Array | None, voltages: Array, layout: Layout, name: str, place: Place
) -> Measurements:
    """A row a pattern, in amperes and volts. A pattern with a current missing is missing whole."""
    _check_table(name, *voltages.shape)
    unknown = np.isnan(currents).any(axis=1, keepdims=True)
    currents, voltages = np.where(unknown, 0, currents), np.where(unknown, np.nan, voltages)
    sums, driven = currents.sum(axis=1, keepdims=True), currents != 0
    for row in np.flatnonzero(np.abs(sums[:, 0]) > IMBALANCE * np.abs(currents).sum(axis=1)):
        raise InputError(f"{place(row)}: the currents must sum to zero, but sum to {sums[row, 0]:.3g}")
    currents = currents - driven * sums / np.maximum(driven.sum(axis=1, keepdims=True), 1)
    with located(name):
        return Measurements(Protocol(currents, channels), _oriented(voltages, layout), name=name)


def from_four_terminal(
    terminals: Array, current: Array, voltage: Array, electrodes: int, layout: Layout, name: str, place: Place
) -> Measurements:
    """Rows A, B, M, N with amperes and volts. Repeats are averaged."""
    first = 0 if (terminals == 0).any() else 1
    wrong = (terminals < first) | (terminals >= electrodes + first) | (terminals % 1 > 0)
    for row, column in np.argwhere(wrong):
        zero = (
            "" if first else f" (from 0, since a 0 appears at {place((terminals == 0).any(axis=1).argmax())})"
        )
        raise InputError(
            f"{place(row)}, {'ABMN'[column]}: electrode {terminals[row, column]:g} does not exist; "
            f"the setup's are {first} to {electrodes - 1 + first}{zero}"
        )
    for row, pair in np.argwhere(terminals[:, ::2] == terminals[:, 1::2]):
        raise InputError(f"{place(row)}: {('A and B', 'M and N')[pair]} are the same electrode")
    for row in np.flatnonzero(np.abs(current) < 1e-30):
        raise InputError(f"{place(row)}: the current is zero")
    present = ~np.isnan(terminals.sum(axis=1) + current + voltage)
    if not present.any():
        raise InputError(f"{name}: every value is missing")
    pairs = (terminals[present] - first).astype(int).reshape(-1, 2, 2)
    current, voltage = current[present], voltage[present]
    # Swapping a pair only flips the sign. Values that may be magnitudes are kept as they stand.
    if layout.magnitudes or voltage.min() < 0:
        voltage = voltage * np.sign(pairs[:, :, 1] - pairs[:, :, 0]).prod(axis=1)
        pairs.sort(axis=2)
    voltage, current = _oriented(voltage * np.sign(current), layout), np.abs(current)

    (drives, pattern), (probes, channel) = (
        np.unique(p @ [electrodes, 1], return_inverse=True) for p in pairs.swapaxes(0, 1)
    )
    _check_table(name, len(drives), len(probes))
    amplitude = np.sqrt(np.bincount(pattern, current**2) / np.bincount(pattern))
    cells, cell = np.unique(pattern * len(probes) + channel, return_inverse=True)
    share = current / amplitude[pattern]
    repeats = np.bincount(cell, share**2)
    mask = np.zeros((len(drives), len(probes)), dtype=bool)
    mask.flat[cells] = True
    one = np.eye(electrodes)
    currents, channels = (one[codes // electrodes] - one[codes % electrodes] for codes in (drives, probes))
    protocol = Protocol(amplitude[:, None] * currents, channels, mask)
    values = np.bincount(cell, voltage * share) / repeats
    return Measurements(protocol, values, repeats=repeats, missing=int(np.sum(~present)), name=name)


class Vectors:
    """Bare vectors, as the setup explains them. As in pyEIT, a value is a later electrode less an earlier."""

    def __init__(self, electrodes: int, layout: Layout, name: str) -> None:
        if layout.drive is None or layout.order is None:
            raise InputError(
                f"{name}: has no header of a known layout (I1.., U1.. or A,B,M,N,I,U). "
                "If it holds bare vectors, give `drive` and `order` in the setup's [data]"
            )
        self.layout, self.electrodes = layout, electrodes
        amplitude = 1.0 if layout.current is None else layout.current * factor(layout.current_unit, "current")
        with located(name):
            self._protocols = _vector_protocols(
                electrodes, layout.drive, layout.skip, layout.order, amplitude
            )

    @property
    def lengths(self) -> list[int]:
        return sorted(self._protocols)

    def frame(self, values: Array, place: str, name: str) -> Measurements:
        """`values` are in volts."""
        if len(values) not in self._protocols:
            raise InputError(
                f"{place}: has {len(values)} values, but a frame of {self.electrodes} electrodes has "
                f"{' or '.join(map(str, self.lengths))}"
            )
        protocol, order = self._protocols[len(values)]
        return Measurements(protocol, _oriented(values[order], self.layout), name=name)


@lru_cache(maxsize=4)
def _vector_protocols(
    electrodes: int, drive: int, skip: int, order: str, amplitude: float
) -> dict[int, tuple[Protocol, Array]]:
    both = (Protocol.adjacent(electrodes, drive=drive, skip=skip, driven=driven) for driven in (False, True))
    return {
        len(p): (Protocol(amplitude * p.currents, -p.channels, p.mask), device_order(p, order))
        for p in both
        if len(p)
    }
