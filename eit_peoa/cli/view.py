"""`eit-peoa view`."""

import socket
import threading
import webbrowser
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from .._base import InputError
from .._choices import EVALUATIONS
from .._effort import Effort
from .._extras import require
from .._parallel import silent
from ..data.measurements import Measurements
from ..data.setup import Setup
from ..geometry.shapes import Phantom
from ..inverse.reconstruction import Options
from ..io.atomic import staged
from ..io.frames.source import Selection
from ..io.measurements.files import write_measurements
from ..io.measurements.inputs import SELECTORS
from ..io.measurements.recording import Recording
from ..io.measurements.streams import Stream
from ..io.results.files import read_phantom, write_result
from ..io.results.page import write_page
from ..report.summary import remarks, sections
from ..viewer.following import Follower
from ..viewer.monitor import Monitor, View
from ..viewer.ports import Pipe, Port, is_port
from ..viewer.replay import Demonstration, Replay
from .reading import inputs_of, suggesting_wiring
from .terminal import say

require("aiohttp", "view", "eit-peoa view")

from ..viewer.server import listen  # noqa: E402
from ..viewer.watch import Snapshot, watch  # noqa: E402

Opened = tuple[Callable[[Monitor], None], Setup, Measurements | None]


def _open(options: Namespace, scratch: Path, recording: Recording) -> Opened:
    """The source, its setup and its reference."""
    name = options.file
    if name is None:
        if options.follow or any(getattr(options, flag) for flag in ("setup", "reference", *SELECTORS)):
            raise InputError("--follow, --setup, --reference and the selectors need a FILE")
        demonstration = Demonstration(options.seed)
        return demonstration.run, demonstration.setup, demonstration.reference
    inputs, wire = inputs_of(options), name == "-" or is_port(name) or Path(name).is_fifo()
    if not (wire or options.follow):
        with suggesting_wiring(inputs):
            return Replay(inputs.read()).run, inputs.setup, inputs.reference
    if options.frames:
        raise InputError("--frames picks from a recorded series, and this source is live")
    if wire and not options.setup:
        raise InputError(f"{name}: a pipe or a port says nothing of the body; give --setup")
    selection = Selection(options.variable, options.column, None, options.frequency)
    setup, reference = inputs.setup, inputs.reference
    if not wire:
        return Follower(Path(name), setup, selection, scratch).run, setup, reference
    stream = Stream("standard input" if name == "-" else name, setup, selection, scratch)
    if name != "-" and is_port(name):
        return Port(name, options.baud, stream, recording).run, setup, reference
    return Pipe(None if name == "-" else Path(name), stream, recording).run, setup, reference


def _first_view(options: Namespace, reference: Measurements | None) -> View:
    method = "linear" if options.method == "shapes" else options.method
    if reference is not None:
        return View(method, options.regularisation, reference, reference, reference.name)
    live = options.follow or not Path(options.file).is_file()
    if not live and len(list(islice(inputs_of(options).read(), 2))) == 1:
        return View(
            "absolute" if options.method == "shapes" else method, options.regularisation, None, None, "none"
        )
    return View(method, options.regularisation, None, None, "")


def run(options: Namespace) -> None:
    effort = Effort(options.runs, options.evaluations or EVALUATIONS, options.seed, 1, silent)
    inclusions = "auto" if options.inclusions is None else options.inclusions
    chosen = Options(effort, inclusions, options.shape or "auto", "shapes", options.misfit, options.samples)
    replace(chosen, method="linear", samples=0, regularisation=options.regularisation).solver()  # checks them
    truth, recording = read_phantom(options.truth) if options.truth else None, Recording(options.out)
    with listen(options.port) as listener, TemporaryDirectory() as scratch:
        source, setup, reference = _open(options, Path(scratch, "frame"), recording)
        name = {None: "A simulated tank", "-": "Standard input"}.get(options.file) or Path(
            options.file
        ).absolute().name
        monitor = Monitor(name, _first_view(options, reference))
        _announce(listener, options.no_browser)
        try:
            watch(monitor, source, setup, chosen, listener, partial(_save, options, setup, truth, name))
        finally:
            say(*(f"Wrote {path}" for path in recording.paths))


def _announce(listener: socket.socket, no_browser: bool) -> None:
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    print(address, flush=True)
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def _save(options: Namespace, setup: Setup, truth: Phantom | None, name: str, seen: Snapshot) -> str:
    """In a new folder, with the frame and its reference, so that `reconstruct` can repeat it."""
    from ..plotting.sheets import draw_conductivity, draw_fit, draw_result
    from .record import export

    result, number, title = seen.shapes or seen.image, seen.frame.frame, f"{name}, frame {seen.frame.frame}"
    names = (f"frame-{number}-{k}" if k > 1 else f"frame-{number}" for k in count(1))
    target = next(options.out / name for name in names if not (options.out / name).exists())
    words: list[str] = []
    with staged(target) as folder:
        write_result(folder / "result.json", result)
        draw_result(folder, result, truth, title)
        draw_fit(folder, result)
        export(folder, result, setup, options)
        if seen.shapes:
            write_result(folder / "image.json", seen.image)
            draw_conductivity(folder / "image.png", seen.image, seen.image.domain, title, result._unit)
        with suppress(InputError):  # not every protocol fits in a CSV file
            write_measurements(folder / "measurements.csv", seen.frame)
            if seen.reference is not None:
                write_measurements(folder / "reference.csv", seen.reference)
            words = _repeating(options, target, seen) if options.setup else []
        write_page(folder, title, sections(result), remarks(result), words)
    return str(target)


def _repeating(options: Namespace, folder: Path, seen: Snapshot) -> list[str]:
    flags = {"setup": options.setup, "reference": seen.reference is not None and folder / "reference.csv"}
    if seen.shapes:
        flags |= {flag: getattr(options, flag) for flag in ("inclusions", "shape", "samples", "seed")}
    else:
        assert seen.image.image
        flags |= {"method": seen.image.image.method, "regularisation": seen.strength}
    given = [word for flag, value in flags.items() if value for word in (f"--{flag}", str(value))]
    return ["reconstruct", str(folder / "measurements.csv"), *given]
