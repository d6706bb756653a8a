"""`eit-peoa reconstruct`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._base import InputError
from .._choices import EVALUATIONS, PAPER_EVALUATIONS, PAPER_RUNS
from .._effort import Effort
from .._parallel import silent
from ..inverse.calibration.preparation import check_enough
from ..inverse.reconstruction import Options, Reconstructor
from ..io.measurements.inputs import SELECTORS, Inputs
from ..io.results.files import describe_phantom, read_phantom, write_result
from ..io.results.page import write_page
from ..report.blocks import as_text
from ..report.summary import remarks, sections
from ..studies.paper import ellipse
from .findings import show_experiment
from .methods import named_method
from .reading import inputs_of, outputs_of, suggesting_wiring
from .record import PICTURES, draw, export
from .series import OF_IMAGES, OF_SHAPES, record_series
from .terminal import abridged, progress_bar, say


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
    expected = ["result.json", "report.html", *PICTURES]
    if count > 1:
        expected += OF_IMAGES if images else OF_SHAPES

    with progress_bar() as progress, outputs_of(options, "result").writing(expected) as folder:
        effort = Effort(
            chosen["runs"],
            chosen["evaluations"],
            options.seed,
            options.jobs,
            progress if count == 1 else silent,
        )
        picks = {name: chosen[name] for name in Options.__annotations__ if name in chosen}
        picks["method"] = named_method(options.method)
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
        name = Path(options.file or "").name
        draw(folder, result, truth, name + (f", frame {frame}" if frame else ""))
        export(folder, result, setup, options)
        parts, said = sections(result), abridged(remarks(result), 20)
        if count > 1:
            table = "images.npz" if images else "tracks.csv"
            line = f"{count} frames; this is frame {frame}, and {table} holds them all."
            parts.insert(1, line)
        write_page(folder, name or "The paper's experiment", parts, said, options.words)
        written = sorted(path.name for path in folder.iterdir())

    show_experiment(result) if paper else say(*as_text(parts).splitlines())
    say(*said, f"Wrote {', '.join(written)} in {options.out}")
