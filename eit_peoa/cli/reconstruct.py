"""`eit-peoa reconstruct`."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import InputError
from .._choices import EVALUATIONS, PAPER_EVALUATIONS, PAPER_RUNS
from .._effort import Effort
from ..experiment.setup import Setup
from ..geometry.shapes import Phantom
from ..inverse import reconstruction
from ..inverse.result import Reconstruction
from ..io.atomic import staged
from ..io.measurements import read_frames, read_measurements
from ..io.meshes import write_result_vtu
from ..io.results import describe_phantom, read_phantom, write_mask, write_result
from ..io.setup import read_setup
from ..io.tracks import Tracks
from ..studies.paper import ellipse
from .findings import show_experiment, show_result
from .terminal import progress_bar, say


def run(options: Namespace) -> None:
    if options.file is None and (options.setup or options.reference or options.truth):
        raise InputError("--setup, --reference and --truth need a measurement FILE")
    if options.file is not None and options.setup is None:
        raise InputError(
            f"{options.file}: needs --setup: a TOML file that describes the tank, ktc2023 or kit4"
        )
    paper = options.file is None and options.method == "shapes"
    paper &= options.inclusions in (None, 1) and options.shape in (None, "ellipse")
    effort: dict[str, Any] = {
        "runs": options.runs or (PAPER_RUNS if paper else None),
        "evaluations": options.evaluations or (PAPER_EVALUATIONS if paper else EVALUATIONS),
    }
    chosen = {"method": options.method, "misfit": options.misfit, **effort}
    chosen["inclusions"] = 1 if paper else "auto" if options.inclusions is None else options.inclusions
    chosen["shape"] = "ellipse" if paper else options.shape or "auto"

    truth, count, reference = read_phantom(options.truth) if options.truth else None, 1, None
    if options.file is None:
        (setup, data), truth = ellipse.noisy_data(options.seed), ellipse.TRUTH
        frames = iter([data])
    else:
        setup = read_setup(options.setup)
        # A first pass finds a bad line before any time is spent on the lines above it.
        count, frames = sum(1 for _ in read_frames(options.file, setup)), read_frames(options.file, setup)
        reference = read_measurements(options.reference, setup) if options.reference else None
    unit = "S/m" if setup.depth else ""

    with progress_bar() as progress, staged(options.out) as folder:
        common = {"seed": options.seed, "jobs": options.jobs}
        if paper:
            result = ellipse.experiment(Effort(**effort, **common, progress=progress), options.misfit)
        elif count == 1:
            result = reconstruction.reconstruct(
                next(frames), setup, reference, **chosen, **common, progress=progress
            )
        else:
            series = reconstruction.track(frames, setup, reference, **chosen, **common)
            result = _record(series, folder, unit, lambda done: progress("Frames", done, count))
        inputs = {name: getattr(options, name) for name in ("file", "setup", "reference")}
        extra = {"options": inputs | chosen, "frames": count} | (
            {"truth": describe_phantom(truth)} if truth else {}
        )
        write_result(folder / "result.json", result, **extra)
        name = Path(options.file or "").name + (f", frame {count}" if count > 1 else "")
        _draw(folder, result, truth, unit, name)
        _export(folder, result, setup, options)
        written = sorted(path.name for path in folder.iterdir())

    if count > 1:
        say(f"{count} frames; this is the last, and tracks.csv holds them all.", "")
    show_experiment(result) if paper else show_result(result, f" {unit}".rstrip())
    say(
        *(f"Warning: {warning}" for warning in result.warnings),
        f"Wrote {', '.join(written)} in {options.out}",
    )


def _record(
    series: Iterator[Reconstruction], folder: Path, unit: str, report: Callable[[int], None]
) -> Reconstruction:
    """Add each frame to the table of tracks and to the animation. Returns the last."""
    from ..plotting.canvas import animation, title
    from ..plotting.conductivity import WIDEST, colour_scale, plot_conductivity

    path = folder / "tracks.csv"
    with (
        path.open("w", encoding="utf-8", newline="") as file,
        animation(folder / "animation.gif") as next_frame,
    ):
        tracks, norm, warned, missing = Tracks(file), None, 0, 0
        for frame, result in enumerate(series, 1):
            # Later frames are not known yet, so the scale is a fixed one.
            norm = norm or colour_scale([result], 2.0 if result.image else WIDEST)
            tracks.add(frame, result)
            with next_frame() as ax:
                title(plot_conductivity(result, ax=ax, norm=norm, unit=unit), f"Frame {frame}")
            warned, missing = warned + bool(result.warnings), missing + result.measurements.missing
            report(frame)
    summary = f"{warned} of {frame} frames have warnings, in tracks.csv; {missing} values are missing in all"
    return replace(result, warnings=[*result.warnings, summary]) if warned else result


def _draw(folder: Path, result: Reconstruction, truth: Phantom | None, unit: str, name: str) -> None:
    from ..plotting import plot_comparison, plot_conductivity, plot_convergence, plot_residual
    from ..plotting.canvas import picture, title

    if truth:
        with picture(folder / "conductivity.png", 10.4, 4.8, columns=2) as axes:
            plot_comparison(truth, result, axes)
    else:
        with picture(folder / "conductivity.png", 6.4, 5.2) as ax:
            title(plot_conductivity(result, ax=ax, unit=unit), name)
    with picture(folder / "convergence.png", 6.4, 4.2) as ax:
        plot_convergence(result, ax)
    with picture(folder / "residual.png", 8, 4.2) as ax:
        plot_residual(result, ax)


def _export(folder: Path, result: Reconstruction, setup: Setup, options: Namespace) -> None:
    if options.mask:
        write_mask(folder / "mask.mat", result)
    if options.vtu:
        write_result_vtu(folder / "result.vtu", result, setup.depth or 1.0)
