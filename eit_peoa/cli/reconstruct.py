"""`eit-peoa reconstruct`."""

from argparse import Namespace

from .._base import InputError
from ..io.measurements.inputs import SELECTORS, Inputs
from ..io.results.files import read_truth
from .drawing import Drawing
from .reading import inputs_of, style_of
from .target import Target, reconstruct_target
from .terminal import say


def target_of(options: Namespace, file: str | None, method: str, **changes: object) -> Target:
    options = Namespace(**vars(options) | {"file": file, "method": method} | changes)
    if file is not None:
        inputs = inputs_of(options, method == "shapes", options.part is not None)
        return Target(options, inputs, read_truth(options.truth) if options.truth else None)
    from ..studies.paper import ellipse

    if any(
        getattr(options, name) for name in ("setup", "reference", "truth", "reference_phantom", *SELECTORS)
    ):
        raise InputError("--setup, --reference, --truth and the selectors need a measurement FILE")
    as_printed = method == "shapes" and not options.samples
    as_printed &= options.inclusions in (None, 1) and options.shape in (None, "ellipse")
    setup, data = ellipse.noisy_data(options.seed)
    return Target(options, Inputs(data, setup), ellipse.TRUTH, as_printed)


def run(options: Namespace) -> None:
    methods = list(dict.fromkeys(options.method or ["shapes"]))
    style_of(options)
    if len(options.files) > 1 or options.separate:
        from .batch import run_batch

        return run_batch(options, methods, target_of)
    file = options.files[0] if options.files else None
    if len(methods) > 1:
        from .comparison import compare

        return compare(options, file, methods, target_of)
    with Drawing(options.jobs) as drawing:
        done = reconstruct_target(target_of(options, file, methods[0]), drawing)
    say(f"Wrote {', '.join(done.written)} in {options.out}")
