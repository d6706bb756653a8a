"""The shapes of the newest frame, in a process of their own so that no image waits for a search."""

import io
import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

from .._base import InputError
from .._messages import options_as_flags
from ..data.measurements import Measurements, unchecked_copy
from ..data.setup import Setup
from ..inverse.reconstruction import Options, Reconstructor
from ..inverse.result import Reconstruction
from ..io.frames.building import shared_protocol
from ..io.results.tracks import Tracks
from .drawing import describe_shapes
from .monitor import Monitor


def _serve(pipe: Connection, setup: Setup, options: Options) -> None:
    """Answers each request, and ends with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    solver, reference, tracks = None, None, Tracks(io.StringIO())
    with suppress(EOFError, OSError), options_as_flags():
        while True:
            frame, new_reference, whole = pipe.recv()
            if new_reference:
                solver, (reference,) = None, new_reference
            protocol = frame.protocol  # each arrives as a copy, and frames share their work only by identity
            frame = unchecked_copy(
                frame, protocol=shared_protocol(protocol.currents, protocol.channels, protocol.mask)
            )
            try:
                solver = solver or Reconstructor(setup, reference, replace(options, samples=0))
                result = (Reconstructor(setup, reference, options) if whole and options.samples else solver)(
                    frame
                )
                pipe.send(result if whole else describe_shapes(result, tracks.numbers(result)))
            except InputError as error:
                pipe.send(error)


class Tracking:
    def __init__(self, monitor: Monitor, setup: Setup, options: Options) -> None:
        self.monitor, self._lock = monitor, threading.Lock()
        self._arguments = setup, replace(options, method="shapes", regularisation=1.0)
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, *self._arguments), daemon=True)
        self._process.start()
        far_end.close()
        self._told: tuple[Measurements | None, ...] = ()

    def _ask(self, frame: Measurements, reference: Measurements | None, whole: bool) -> Any:
        with self._lock:
            try:
                self._pipe.send((frame, () if self._told == (reference,) else (reference,), whole))
                self._told, answer = (reference,), self._pipe.recv()
            except (EOFError, OSError):
                if not self.monitor.stopped:
                    self._start()
                raise InputError("the search for shapes stopped, and starts again") from None
        if isinstance(answer, InputError):
            raise answer
        return answer

    def result(self, frame: Measurements, reference: Measurements | None) -> Reconstruction:
        return self._ask(frame, reference, True)

    def run(self) -> None:
        monitor, done = self.monitor, None

        def task() -> tuple[Measurements | None, Measurements | None]:
            return monitor.displayed if monitor.view.tracking else None, monitor.view.reference

        while monitor.wait(lambda: task() != done):  # noqa: B023
            frame, reference = done = task()
            if frame is None:
                monitor.show(found=None)
                continue
            try:
                found = self._ask(frame, reference, False)
            except InputError as error:
                found = {"frame": frame.frame, "shapes": [], "table": [], "warnings": [str(error)]}
            monitor.show(found=found if monitor.view.reference is reference else None)

    def close(self) -> None:
        self._process.kill()
        self._process.join()
