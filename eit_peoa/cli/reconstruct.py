"""`eit-peoa reconstruct`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._base import InputError
from .._choices import EVALUATIONS, PAPER_EVALUATIONS, PAPER_RUNS
from .._effort import Effort
from .._parallel import silent
from ..experiment.setup import Setup
from ..geometry.shapes import Phantom
from ..inverse.calibration.preparation import check_enough
from ..inverse.reconstruction import Options, Reconstructor
from ..inverse.result import Reconstruction
from ..inverse.summary import as_text, remarks, sections
from ..io.draws import write_draws
from ..io.inputs import SELECTORS, Inputs
from ..io.meshes import write_result_vtu
from ..io.results import describe_phantom, read_phantom, write_mask, write_result
from ..plotting import plot_convergence, plot_residual
from ..plotting.canvas import picture
from ..plotting.chances import plot_chances
from ..plotting.sheets import draw_conductivity
from ..studies.paper import ellipse
from .findings import show_experiment
from .reading import inputs_of, outputs_of, suggesting_wiring
from .series import OF_IMAGES, OF_SHAPES, record_series
from .terminal import abridged, progress_bar, say

PICTURES = ("conductivity.png", "convergence.png", "residual.png")


def _choices(options: Namespace, paper: bool) -> dict[str, Any]:
    return {
        "method": options.method,
        "misfit": options.misfit,
        "regularisation": options.regularisation,
        "samples": options.samples,
        "runs": options.runs or (PAPER_RUNS if paper else None),
        "evaluations": options.evaluations or (PAPER_EVALUATIONS if paper else EVALUATIONS),
        "inclusions": 1 if paper else "auto" if options.inclusions is None else options.inclusions,
        "shape": "ellipse" if paper else options.shape or "auto",
    }


def run(options: Namespace) -> None:
    named = {name: getattr(options, name) for name in ("file", "setup", "reference")}
    named |= {name: getattr(options, name) for name in SELECTORS if getattr(options, name) is not None}
    if options.file is None and (any(named.values()) or options.truth):
        raise InputError("--setup, --reference, --truth and the selectors need a measurement FILE")
    paper = options.file is None and options.method == "shapes" and not options.samples
    paper &= options.inclusions in (None, 1) and options.shape in (None, "ellipse")
    chosen, truth = _choices(options, paper), read_phantom(options.truth) if options.truth else None
    if options.file is None:
        (setup, data), truth = ellipse.noisy_data(options.seed), ellipse.TRUTH
        inputs = Inputs(data, setup)
    else:
        inputs = inputs_of(options)
    with suggesting_wiring(inputs):
        # A first pass finds a fault of the whole file before any time is spent on its frames.
        count, setup, reference = sum(1 for _ in inputs.read()), inputs.setup, inputs.reference
    if count == 1:
        check_enough(next(inputs.read()), 1)
    images = options.method != "shapes"
    expected = ["result.json", *PICTURES, *(OF_IMAGES if images else OF_SHAPES) * (count > 1)]

    with progress_bar() as progress, outputs_of(options, "result").writing(expected) as folder:
        effort = Effort(
            chosen["runs"],
            chosen["evaluations"],
            options.seed,
            options.jobs,
            progress if count == 1 else silent,
        )
        picks = {name: chosen[name] for name in Options.__annotations__ if name in chosen}
        if paper:
            result = ellipse.experiment(effort, options.misfit)
        elif count == 1:
            result = Reconstructor(setup, reference, Options(effort, **picks))(next(inputs.read()))
        else:
            solver = Reconstructor(setup, reference, Options(effort, **picks))
            standing = solver.prepare.reference.warnings if solver.prepare.reference else []
            result = record_series(
                solver.series(inputs.read()),
                count,
                images,
                standing,
                folder,
                lambda n: progress("Frames", n, count),
            )
        extra = {"options": named | chosen, "frames": count} | (
            {"truth": describe_phantom(truth)} if truth else {}
        )
        write_result(folder / "result.json", result, **extra)
        frame = result.measurements.frame
        _draw(folder, result, truth, Path(options.file or "").name + (f", frame {frame}" if frame else ""))
        _export(folder, result, setup, options)
        written = sorted(path.name for path in folder.iterdir())

    parts, series_line = (
        sections(result),
        f"{count} frames; this is frame {frame}, and {'images.npz' if images else 'tracks.csv'} holds them "
        "all.",
    )
    if count > 1:
        parts.insert(str(parts[0]).startswith("Warning"), series_line)
    show_experiment(result) if paper else say(*as_text(parts).splitlines())
    say(*abridged(remarks(result), 20), f"Wrote {', '.join(written)} in {options.out}")


def _draw(folder: Path, result: Reconstruction, truth: Phantom | None, name: str) -> None:
    draw_conductivity(folder / "conductivity.png", result, result.domain, name, result._unit, truth)
    if result.posterior:
        write_draws(folder / "posterior.nc", result.posterior)
        with picture(folder / "probability.png", 12, 5, columns=2) as axes:
            plot_chances(result, axes)
    with picture(folder / "convergence.png", 6.4, 4.2) as ax:
        plot_convergence(result, ax)
    with picture(folder / "residual.png", 8, 4.2) as ax:
        plot_residual(result, ax)


def _export(folder: Path, result: Reconstruction, setup: Setup, options: Namespace) -> None:
    if options.mask:
        write_mask(folder / "mask.mat", result)
    if options.vtu:
        write_result_vtu(folder / "result.vtu", result, setup._thickness)
