"""What the page shows and what its controls have chosen, shared among the threads."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._base import InputError
from ..data.measurements import Measurements, unchecked_copy
from ..inverse.images.method import IMAGE_METHODS
from ..io.results.reports import shown


@dataclass(frozen=True, eq=False)
class View:
    """The choices that an image depends on. `baseline` is the reference, or else the first frame."""

    method: str
    strength: float
    reference: Measurements | None
    baseline: Measurements | None
    origin: str  # of the baseline, in words
    tracking: bool = True
    z: float | None = None
    epoch: int = 0  # images of different epochs cannot be compared


class Monitor:
    """Holds the newest frame only, so that a slow analysis skips frames and never falls behind."""

    def __init__(self, name: str, view: View) -> None:
        self.view, self.paused, self.stopped = view, False, False
        self.frame: Measurements | None = None  # to analyse
        self.displayed: Measurements | None = None
        self.analysed: Measurements | None = None  # displayed, or found bad
        self.sought: int | None = None  # a place in a recorded series, from 0
        self.on_change: Callable[[], Any] = lambda: None
        self.on_save: Callable[[], Any] = lambda: None
        self._newest: Measurements | None = None
        self._turn = threading.Condition()
        self._shown: dict[str, Any] = {"name": shown(name), "received": 0, "skipped": 0, "source": "Waiting"}

    def note(self, **parts: Any) -> None:
        """For the page, when it is next told of a change."""
        with self._turn:
            self._shown.update({k: shown(v) if isinstance(v, str) else v for k, v in parts.items()})

    def show(self, **parts: Any) -> None:
        with self._turn:
            self.note(**parts)
            self._turn.notify_all()
        self.on_change()

    def state(self) -> dict[str, Any]:
        with self._turn:
            view = self.view
            controls = {"method": view.method, "strength": view.strength, "tracking": view.tracking}
            return self._shown | controls | {"paused": self.paused, "reference": shown(view.origin)}

    def wait(self, ready: Callable[[], Any], seconds: float | None = None) -> bool:
        """Until `ready`, or for `seconds`. False once the viewer has stopped."""
        with self._turn:
            self._turn.wait_for(lambda: self.stopped or ready(), seconds)
        return not self.stopped

    def sleep(self, seconds: float) -> bool:
        return self.wait(lambda: False, seconds)

    def stop(self) -> None:
        self.stopped = True
        self.show()

    def receive(self, frame: Measurements | None, fault: str = "") -> None:
        """The next frame of a live source, or the reason why it is bad."""
        with self._turn:
            number = self._shown["received"] = self._shown["received"] + 1
            if frame is None:
                return self.skip(f"frame {number}: {fault}")
            self.offer(unchecked_copy(frame, frame=number))

    def skip(self, fault: str) -> None:
        with self._turn:
            self.show(skipped=self._shown["skipped"] + 1, fault=fault)

    def offer(self, frame: Measurements, always: bool = False) -> None:
        with self._turn:
            self._newest = frame
            if self.view.baseline is None and not self.view.origin:
                self._choose(
                    baseline=frame, origin=f"none yet; the image is the change from frame {frame.frame}"
                )
            if always or not self.paused:
                self.frame = frame
                self._turn.notify_all()
        if self.paused:
            self.on_change()

    def _choose(self, **choices: Any) -> None:
        self.view = replace(self.view, epoch=self.view.epoch + ("tracking" not in choices), **choices)

    def obey(self, order: Any) -> None:
        """One of the page's controls, as {name: value}."""
        with self._turn:
            match order:
                case {"method": str(method)} if method in IMAGE_METHODS:
                    self._choose(method=method)
                case {"strength": int(strength) | float(strength)} if 1e-6 <= strength <= 1e6:
                    self._choose(strength=float(strength))
                case {"z": int(z) | float(z)} if abs(z) < 1e30:
                    self._choose(z=float(z))
                case {"tracking": bool(tracking)}:
                    self._choose(tracking=tracking)
                case {"paused": bool(paused)}:
                    self.paused = paused
                    self.frame = (self.displayed or self.frame) if paused else self._newest
                case {"seek": int(place)} if 0 <= place < self._shown.get("length", 0):
                    self.sought, self.paused = place, True
                case {"reference": True}:
                    if frame := self.displayed or self.frame:
                        self._choose(reference=frame, baseline=frame, origin=f"frame {frame.frame}")
                case {"save": True}:
                    self.on_save()
                case _:
                    raise InputError("the page has no such control")
            self.show()
