"""Signs that a frame was read or wired wrongly, from comparing it with the empty tank's model."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, lsqr

from .._base import Array
from ..forward.interface import ROUGH
from ..forward.protocol import ORDERS, Protocol, device_order, pairs, table, without_ground
from .measurements import Measurements
from .setup import Layout, Setup
from .tank import first_guess, model_of

AGREES = 0.8  # correlation with the empty tank's model; inclusions seldom take it lower


@dataclass(frozen=True)
class Diagnosis:
    model: Array  # the empty tank's voltages, scaled to the data
    agreement: float  # their correlation with the data
    reciprocity: float | None  # None if no measurement checks another
    dead: tuple[int, ...]  # electrodes, from 1
    suspect: Array  # the measurements that those spoil
    warnings: list[str]


def diagnose(data: Measurements, setup: Setup, empty: bool = False) -> Diagnosis:
    """`empty` says that the tank holds no inclusion, which could otherwise be to blame."""
    tank, protocol = model_of(setup), data.protocol
    state = first_guess(data, setup, tank)
    transfer = tank.solve(state, ROUGH).transfer
    model = protocol.read(transfer)
    signed = np.copysign(data.values, model) if setup.layout.magnitudes else data.values
    # The median keeps one dead electrode from shifting a pattern's ground.
    values = signed - _ground(protocol, signed - model)
    agreement, unreciprocal = _agreement(values, model), reciprocity_residual(protocol, signed)
    gain = _gain(values, model)
    scaled = model * gain

    dead: list[int] = []
    warnings, suspect = [], np.zeros(len(data), dtype=bool)
    if cause := _misreading(data, values, model, transfer, setup.layout):
        warnings.append(f"{data.name}: {cause}")
    else:
        dead, suspect = _dead_electrodes(protocol, signed, values, scaled, unreciprocal, empty)
        warnings += [
            f"{data.name}: electrode {number} looks dead, so its values are left out" for number in dead
        ]
        if _agreement(values[~suspect], model[~suspect]) < AGREES:
            warnings.append(
                f"{data.name}: the values do not look like this tank's (correlation {agreement:.2f} with its "
                "model); check their order and the electrodes' numbering"
            )
    if setup.background and not 1 / 5 < gain < 5 and not warnings:
        warnings.append(
            f"{data.name}: the voltages are {gain:.3g} times the model's; check the units and depth"
        )
    reciprocity = None
    if unreciprocal is not None:
        reciprocity = float(np.linalg.norm(unreciprocal) / (np.linalg.norm(values) + 1e-300))
        if reciprocity > 0.15 and not warnings:
            warnings.append(f"{data.name}: the reciprocity error is {reciprocity:.0%}; check the wiring")
    return Diagnosis(scaled + signed - values, agreement, reciprocity, tuple(dead), suspect, warnings)


def _ground(protocol: Protocol, difference: Array) -> Array:
    if np.array_equal(without_ground(protocol, difference), difference):
        return np.zeros(len(difference))
    shift = np.ma.median(np.ma.masked_invalid(table(protocol, difference, np.nan)), axis=1).filled(0)
    return shift[pairs(protocol)[0]]


def _gain(values: Array, model: Array) -> float:
    telling = np.abs(model) > 0.5 * np.median(np.abs(model))
    return float(np.median(np.abs(values[telling] / model[telling]))) if telling.any() else 1.0


def _agreement(values: Array, model: Array) -> float:
    """A correlation in which neither the few large values nor a common sign count for all."""
    if len(values) < 3:
        return 1.0
    ours, theirs = (np.sign(v) * np.sqrt(np.abs(v)) for v in (values, model))
    cosine = float(ours @ theirs / (np.linalg.norm(ours) * np.linalg.norm(theirs) + 1e-300))
    if np.ptp(theirs) < 1e-2 * np.abs(theirs).max() or not np.ptp(ours):
        return cosine
    return min(cosine, float(np.corrcoef(ours, theirs)[0, 1]), key=abs)


def _misreading(
    data: Measurements, values: Array, model: Array, transfer: Array, layout: Layout
) -> str | None:
    agreement = _agreement(values, model)
    telling = model[np.abs(model) > 0.02 * np.abs(model).max()]
    one_signed = data.values.min() >= 0 or (layout.sign < 0 and data.values.max() <= 0)
    unsigned = (
        one_signed and not layout.magnitudes and _agreement(np.abs(data.values), np.abs(model)) > AGREES
    )
    if unsigned and 0.05 < np.mean(telling < 0) < 0.95:
        return (
            "the values look like magnitudes without sign; if so, put magnitudes = true in the setup's [data]"
        )
    if agreement < -AGREES:
        also = ", or magnitudes = true if the device drops the sign" if unsigned else ""
        return (
            f"the values seem to have the wrong sign; put sign = {-layout.sign} in the setup's [data]{also}"
        )
    if (
        agreement < 0.95
        and layout.order
        and (better := _better_layout(data, transfer, layout, abs(agreement)))
    ):
        return f"the values seem to be in the wrong order; they fit {better} in the setup's [data]"
    return None


def _better_layout(data: Measurements, transfer: Array, layout: Layout, agreement: float) -> str | None:
    """For a bare vector: the keys under which the same printed numbers fit the model far better."""
    count, drive, order = data.protocol.electrodes, layout.drive or 1, layout.order or ORDERS[0]
    driven = bool(
        np.any(data.protocol.mask & (np.abs(data.protocol.currents) @ np.abs(data.protocol.channels).T > 0))
    )
    whole = Protocol.adjacent(count, drive=drive, skip=layout.skip, driven=driven)
    if whole.mask.shape != data.protocol.mask.shape:
        return None
    printed = np.empty(len(whole))
    printed[device_order(whole, order)] = table(data.protocol, data.values, np.nan)[whole.mask]
    steps = sorted({drive, layout.skip + 1, 1, 2, 3, 4, 5, count // 2} & set(range(1, count)))
    best, keys = max(AGREES, agreement + 0.1), None
    for other_drive, step, other_order in ((d, s, o) for d in steps for s in steps for o in ORDERS):
        other = Protocol.adjacent(count, drive=other_drive, skip=step - 1, driven=driven)
        if len(other) == len(printed):
            values, model = printed[device_order(other, other_order)], other.read(transfer)
            present = ~np.isnan(values)
            model = np.abs(model) if layout.magnitudes else model
            if (fit := abs(_agreement(values[present], model[present]))) > best + 1e-3:
                best, keys = fit, f'drive = {other_drive}, skip = {step - 1}, order = "{other_order}"'
    return keys


def reciprocity_residual(protocol: Protocol, values: Array) -> Array | None:
    """What no symmetric transfer matrix explains, whatever is in the tank; None if one explains anything."""
    return _unreciprocal(protocol, values) if _checks_itself(protocol) else None


@lru_cache(maxsize=4)
def _checks_itself(protocol: Protocol) -> bool:
    if len(protocol) > protocol.electrodes**2 / 2 + len(protocol.currents):
        return True
    probe = np.random.default_rng(0).standard_normal(len(protocol))
    return bool(np.linalg.norm(_unreciprocal(protocol, probe)) > 1e-2 * np.linalg.norm(probe))


def _unreciprocal(protocol: Protocol, values: Array) -> Array:
    # In bases where the patterns and the channels are orthonormal, few iterations are needed.
    grams = [rows.T @ rows for rows in (protocol.currents, protocol.channels)]
    first, second = (gram / gram.trace() for gram in grams)
    shares, basis = eigh(first, first + second + 1e-10 * np.eye(len(first)))
    drives, channels = protocol.currents @ basis, protocol.channels @ basis
    weights = np.outer(shares.clip(0), np.diag(basis.T @ second @ basis).clip(0))
    weights = (weights + weights.T + 1e-8) ** -0.5

    def forward(entries: Array) -> Array:
        square = entries.reshape(weights.shape) * weights
        return without_ground(protocol, (drives @ (square + square.T) @ channels.T)[protocol.mask])

    def backward(residual: Array) -> Array:
        square = drives.T @ table(protocol, without_ground(protocol, residual)) @ channels
        return ((square + square.T) * weights).ravel()

    values = without_ground(protocol, values)
    operator = LinearOperator((len(values), weights.size), forward, backward, dtype=float)
    return values - forward(lsqr(operator, values, atol=1e-6, btol=1e-7, iter_lim=2000)[0])


def _dead_electrodes(
    protocol: Protocol, raw: Array, values: Array, model: Array, unreciprocal: Array | None, empty: bool
) -> tuple[list[int], Array]:
    """An electrode is dead if the channels, or the patterns, that use it are nearly all silent or garbled."""
    pattern, channel = pairs(protocol)
    uses = np.abs(protocol.channels) > 0, np.abs(protocol.currents) > 0
    blamed = values - model if empty else np.zeros(len(values)) if unreciprocal is None else 2 * unreciprocal
    dead: list[int] = []
    suspect = np.zeros(len(values), dtype=bool)
    while len(dead) < protocol.electrodes // 4:
        counts = np.zeros(protocol.electrodes)
        for line, used in zip((channel, pattern), uses):
            size, read, missed, impossible = (
                np.sqrt(np.bincount(line, v**2 * ~suspect, len(used)))
                for v in (model, raw, values - model, blamed)
            )
            live = (size > 0) & (used.sum(axis=1) <= 2)
            if not live.any():
                continue
            typical = np.median(missed[live] / size[live])
            garbled = (missed > max(0.5, 4 * typical) * size) & (impossible > 0.4 * size)
            # The electrode that others are measured against reads 0 too, but misses nothing.
            silent = (read < 0.03 * size) & (missed > 0.5 * size)
            bad = (live & (garbled | silent)) @ used.astype(int)
            counts += np.where(bad > 0.7 * (live @ used.astype(int)), bad, 0)
        if not counts.any():
            break
        worst = int(counts.argmax())
        dead.append(worst + 1)
        suspect |= uses[0][channel, worst] | (uses[1][:, worst] & (uses[1].sum(axis=1) <= 2))[pattern]
    return sorted(dead), suspect
