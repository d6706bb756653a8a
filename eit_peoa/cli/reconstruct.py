"""`eit-peoa reconstruct`."""

from argparse import Namespace

from .drawing import Drawing
from .process import loading
from .terminal import say


def run(options: Namespace) -> None:
    methods = list(dict.fromkeys(options.method or ["shapes"]))
    if len(options.files) > 1 or options.separate:
        from .batch import run_batch

        return run_batch(options, methods)
    file = options.files[0] if options.files else None
    if len(methods) > 1:
        from .comparison import compare

        return compare(options, file, methods)
    with Drawing(options.jobs) as drawing:
        with loading():  # while the other process loads matplotlib
            from .target import reconstruct_target, target_of

        done = reconstruct_target(target_of(options, file, methods[0]), drawing)
    say(f"Wrote {', '.join(done.written)} in {options.out}")
