"""The ways in which a measured frame differs from the model's, as parts of a covariance."""

from typing import Any

import numpy as np

from ..._base import Array
from ...experiment.measurements import Measurements, Noise
from ...forward.protocol import Protocol, ground_column, series_columns, table
from .covariance import Errors

MODEL_FLOOR = 1e-4  # of the typical voltage: about our own meshes' error
CLUTTER_MODES = 60
FAULT = 0.05  # the most that a gain, an electrode's place or the water is allowed to vary
DRIFT = {"series", "contacts"}


def merged(*all_errors: Errors) -> Errors:
    kinds = ("independent", "by_pattern", "shared", "fixed", "largest")
    parts: dict[str, Any] = {
        kind: {k: v for errors in all_errors for k, v in getattr(errors, kind).items()} for kind in kinds
    }
    return Errors(all_errors[0].pattern, **parts)


def noise_errors(data: Measurements, noise: Noise | None, voltages: Array, baseline: Array | None) -> Errors:
    """The stated noise, and two parts to estimate. A `baseline` that is subtracted brings its own noise."""
    scale = float(np.sqrt(np.mean(data.values**2)))
    frames = np.array([voltages] if baseline is None else [voltages, baseline])
    stated = np.sum((noise or Noise()).std(frames) ** 2, axis=0) / data.repeats
    parts = {
        "stated": np.maximum(stated, (MODEL_FLOOR * scale) ** 2),
        "absolute": len(frames) / data.repeats,
        "relative": np.sum(frames**2, axis=0) / data.repeats,
    }
    # Single-ended voltages may be relative to another ground than the model's, which is their mean.
    grounds = _present({"ground": ground_column(data.protocol)[:, None]})
    return Errors(np.nonzero(data.protocol.mask)[0], parts, grounds, fixed={"stated": 1.0})


def standing_errors(protocol: Protocol, by_contact: Array, by_patch: Array, misfit: Array | None) -> Errors:
    """Contacts that drift, uneven water, and channels that err as they did in the empty tank's `misfit`."""

    def with_common(columns: Array) -> Array:
        return np.column_stack([columns, columns.sum(axis=1)])

    shared = {
        "series": with_common(series_columns(protocol)),
        "contacts": with_common(by_contact),
        "clutter": by_patch @ np.linalg.eigh(by_patch.T @ by_patch)[1][:, -CLUTTER_MODES:],
    }
    # A channel's poor common-mode rejection shows in the empty tank, and again in every change.
    by_pattern = {} if misfit is None else {"common mode": _channel_modes(protocol, misfit, 4)}
    largest = {"contacts": 1.0, "clutter": FAULT**2}
    return Errors(np.nonzero(protocol.mask)[0], {}, _present(by_pattern), _present(shared), largest=largest)


def gain_errors(protocol: Protocol, signal: Array, change: Array) -> Errors:
    """Errors in proportion to the `signal`, and to the `change` in the transfer matrix that causes it."""
    pattern, channel = np.nonzero(protocol.mask)
    currents, channels = protocol.currents, protocol.channels
    # More channels than electrodes must be switched through the electrodes' own amplifiers.
    switched = len(channels) > protocol.electrodes
    paths = np.abs(channels[channel]) if switched else channel[:, None] == np.unique(channel)
    slope = (np.roll(change, 1, axis=1) - np.roll(change, -1, axis=1)) / 2  # along the rim, for one pitch
    shared = {
        "channel gain": signal[:, None] * paths,
        "shift": currents[pattern] * (channels @ slope)[channel]
        + (currents @ slope)[pattern] * channels[channel],
        "source": currents[pattern] * (channels @ change)[channel],
        "amplifier": (currents @ change)[pattern] * channels[channel],
    }
    # Faults of one switched source. With a source at each electrode they would mimic an inclusion.
    paired = np.count_nonzero(currents, axis=1)[pattern, None] == 2
    by_pattern = {
        "drive gain": paired * signal[:, None],
        "leakage": paired * _channel_modes(protocol, signal, 6),
    }
    largest = dict.fromkeys([*shared, "drive gain"], FAULT**2)
    return Errors(
        pattern, _present({"signal": signal**2}), _present(by_pattern), _present(shared), largest=largest
    )


def _channel_modes(protocol: Protocol, values: Array, count: int) -> Array:
    """The strongest ways in which `values` vary across the channels."""
    _, strengths, modes = np.linalg.svd(table(protocol, values), full_matrices=False)
    return (modes[:count].T * strengths[:count])[np.nonzero(protocol.mask)[1]]


def _present(parts: dict[str, Array]) -> dict[str, Array]:
    return {name: part for name, part in parts.items() if part.any()}
