"""A source, the analyses and the server, each on its thread until Ctrl-C."""

import asyncio
import socket
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .._base import InputError
from .._parallel import one_thread
from ..data.measurements import Measurements
from ..data.setup import Setup
from ..inverse.reconstruction import Options
from ..inverse.result import Reconstruction
from .drawing import describe_tank
from .imaging import Imaging
from .monitor import Monitor
from .server import Server
from .tracker import Tracking


class Snapshot(NamedTuple):
    """What was on the page when it was to be saved."""

    frame: Measurements
    reference: Measurements | None
    image: Reconstruction
    strength: float
    shapes: Reconstruction | None


def watch(
    monitor: Monitor,
    source: Callable[[Monitor], None],
    setup: Setup,
    options: Options,
    listener: socket.socket,
    save: Callable[[Snapshot], str],
) -> None:
    """`save` writes a snapshot, and says where."""
    imaging, tracking = Imaging(monitor, setup, options), Tracking(monitor, setup, options)
    failures, saving = list[Exception](), threading.Lock()

    def start(work: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                failures.append(error)
                monitor.stop()

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        return thread

    def save_what_is_shown() -> None:
        if not (imaging.latest and saving.acquire(blocking=False)):
            return
        image, frame, view = imaging.latest
        try:
            monitor.show(saved=f"Saving frame {frame.frame}")
            shapes = tracking.result(frame, view.reference) if view.tracking else None
            reference = view.reference if shapes or view.method == "absolute" else view.baseline
            monitor.show(saved=f"Saved in {save(Snapshot(frame, reference, image, view.strength, shapes))}")
        except (InputError, OSError) as error:
            monitor.show(saved=f"Not saved: {error}")
        finally:
            saving.release()

    monitor.on_save = lambda: start(save_what_is_shown)
    server = Server(monitor, listener, describe_tank(setup.domain))
    with one_thread():
        reading, serving = start(partial(source, monitor)), start(lambda: asyncio.run(server.run()))
        start(imaging.run)
        start(tracking.run)
        try:
            while monitor.sleep(0.25):  # an endless wait would be deaf to Ctrl-C on Windows
                pass
        finally:
            monitor.stop()
            tracking.close()
            reading.join(30)
            serving.join(2)
    if failures:
        raise failures[0]
