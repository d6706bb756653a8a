"""`eit-peoa reconstruct`."""

import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import InputError
from .._choices import EVALUATIONS, PAPER_EVALUATIONS, PAPER_RUNS
from .._effort import Effort
from .._parallel import silent
from ..inverse.calibration.preparation import check_enough
from ..inverse.reconstruction import Options, Reconstructor
from ..inverse.result import Reconstruction
from ..io.measurements.inputs import SELECTORS, Inputs
from ..io.results.files import describe_phantom, read_phantom, write_result
from ..io.results.page import write_page
from ..report.blocks import as_text
from ..report.summary import remarks, sections
from ..studies.paper import ellipse
from .drawing import Drawing
from .findings import show_experiment
from .methods import named_method
from .reading import inputs_of, outputs_of, suggesting_wiring
from .record import OF_IMAGES, OF_SHAPES, PICTURES, export
from .terminal import abridged, progress_bar, say


def _choices(options: Namespace, paper: bool) -> dict[str, Any]:
    return {
        "method": options.method,
        "misfit": options.misfit,
        "regularisation": options.regularisation,
        "samples": options.samples,
        **({"reference_phantom": str(options.reference_phantom)} if options.reference_phantom else {}),
        "runs": options.runs or (PAPER_RUNS if paper else None),
        "evaluations": options.evaluations or (PAPER_EVALUATIONS if paper else EVALUATIONS),
        "inclusions": 1 if paper else "auto" if options.inclusions is None else options.inclusions,
        "shape": "ellipse" if paper else options.shape or "auto",
    }


def run(options: Namespace) -> None:
    with Drawing(options.jobs) as drawing:
        _run(options, drawing)


def _series(solver: Reconstructor, inputs: Inputs, count: int, folder: Path, images: bool) -> Reconstruction:
    from .series import record_series

    standing = solver.prepare.reference.warnings if solver.prepare.reference else []
    with progress_bar() as progress:
        outcomes = solver.series(inputs.read())
        return record_series(
            outcomes, count, images, standing, folder, lambda n: progress("Frames", n, count)
        )


def _solver(inputs: Inputs, chosen: dict[str, Any], effort: Effort) -> Reconstructor:
    picks = {name: chosen[name] for name in Options.__annotations__ if name in chosen}
    if held := chosen.get("reference_phantom"):
        picks["reference_phantom"] = read_phantom(held)
    picks["method"] = named_method(chosen["method"])
    return Reconstructor(inputs.setup, inputs.reference, Options(effort, **picks))


def _run(options: Namespace, drawing: Drawing) -> None:
    named = {name: getattr(options, name) for name in ("file", "setup", "reference")}
    named |= {name: getattr(options, name) for name in SELECTORS if getattr(options, name) is not None}
    if options.file is None and (any(named.values()) or options.truth or options.reference_phantom):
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
        frames = inputs.read()
        first, count = next(frames), 1 + sum(1 for _ in frames)
        setup, _ = inputs.setup, inputs.reference
    if count == 1:
        check_enough(first, 1)
    images = options.method != "shapes"
    expected = ["result.json", "report.html", *PICTURES]
    if count > 1:
        expected += OF_IMAGES if images else OF_SHAPES

    effort = Effort(chosen["runs"], chosen["evaluations"], options.seed, options.jobs, silent)
    with outputs_of(options, "result").writing(expected) as folder:
        if count > 1:
            result = _series(_solver(inputs, chosen, effort), inputs, count, folder, images)
        else:
            with progress_bar() as progress:
                effort = replace(effort, progress=progress)
                result = (
                    ellipse.experiment(effort, options.misfit)
                    if paper
                    else _solver(inputs, chosen, effort)(first)
                )

        name, frame = Path(options.file or "").name, result.measurements.frame
        parts, said = sections(result), abridged(remarks(result), 20)
        if count > 1:
            table = "images.npz" if images else "tracks.csv"
            parts.insert(1, f"{count} frames; this is frame {frame}, and {table} holds them all.")
        # A reader such as `head` that has seen enough must not cost the files.
        with suppress(BrokenPipeError):
            if paper:
                show_experiment(result)
            else:
                say(*as_text(parts).splitlines())
            say(*said)
            sys.stdout.flush()

        extra: dict[str, Any] = {"options": named | chosen, "frames": count}
        if truth:
            extra["truth"] = describe_phantom(truth)
        with drawing.meanwhile(folder, result, truth, f"{name}, frame {frame}" if frame else name):
            write_result(folder / "result.json", result, **extra)
            export(folder, result, setup, options)
        write_page(folder, name or "The paper's experiment", parts, said, options.words)
        written = sorted(path.name for path in folder.iterdir())
    say(f"Wrote {', '.join(written)} in {options.out}")
