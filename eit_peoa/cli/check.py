"""`eit-peoa check`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._parallel import one_thread
from ..experiment.diagnosis import diagnose
from ..experiment.tank import first_guess, model_of
from ..io.atomic import staged
from ..io.measurements import read_frames
from ..io.setup import read_setup
from .terminal import say


def run(options: Namespace) -> None:
    from ..plotting import plot_tank
    from ..plotting.canvas import picture, title
    from ..plotting.fit import plot_agreement, plot_data

    setup = read_setup(options.setup)
    frames = read_frames(options.file, setup)
    data = next(frames)
    count, missing = 1, data.missing
    for frame in frames:
        count, missing = count + 1, missing + frame.missing
    with one_thread():
        diagnosis, background = diagnose(data, setup), first_guess(data, setup, model_of(setup)).background
    model = np.abs(diagnosis.model) if setup.layout.magnitudes else diagnosis.model
    with staged(options.out) as folder:
        with picture(folder / "tank.png", 5.6, 5.6) as ax:
            plot_tank(setup.domain, ax, diagnosis.dead).set_title(
                "Electrodes" + " (red: dead)" * bool(diagnosis.dead)
            )
        with picture(folder / "data.png", 12, 4.2, columns=2, width_ratios=[2.2, 1]) as axes:
            title(plot_data(data.values, model, axes[0]), Path(options.file).name)
            plot_agreement(data.values, model, axes[1])

    protocol, reciprocity = data.protocol, diagnosis.reciprocity
    patterns, channels = (np.count_nonzero(protocol.mask.any(axis=axis)) for axis in (1, 0))
    say(
        f"Read {count} frame{'s' * (count > 1)} of {len(data)} values, with {missing} missing",
        f"Electrodes: {protocol.electrodes}; current patterns: {patterns}; channels: {channels}",
        f"Largest current: {np.abs(protocol.currents).max():.4g} A",
        f"Voltages: {data.values.min():.4g} to {data.values.max():.4g} V",
        f"Background: {'' if setup.background else 'about '}{background:.3g}{' S/m' * bool(setup.depth)}",
        f"Correlation with the homogeneous model: {diagnosis.agreement:.3f}",
        "Reciprocity error: "
        + ("unknown, as no value checks another" if reciprocity is None else f"{reciprocity:.2%}"),
        *([f"Warning: {warning}" for warning in diagnosis.warnings] or ["No fault found."]),
        f"Wrote tank.png and data.png in {options.out}",
    )
