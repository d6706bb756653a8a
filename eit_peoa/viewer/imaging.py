"""The image of the newest frame."""

from dataclasses import replace

from .._base import InputError
from .._choices import EVALUATIONS
from ..data.measurements import Measurements
from ..data.setup import Setup
from ..inverse.reconstruction import Options, Reconstructor
from ..inverse.result import Reconstruction
from .drawing import Painter
from .monitor import Monitor, View


class Imaging:
    def __init__(self, monitor: Monitor, setup: Setup, options: Options) -> None:
        self.monitor, self.setup, self.options = monitor, setup, options
        self.latest: tuple[Reconstruction, Measurements, View] | None = None
        self._built: tuple[str, float, Measurements | None] | None = None
        self._solver: Reconstructor
        self._painter: Painter | None = None
        self._proven = False  # whether the solver has imaged a frame, so that a failure is the frame's

    def run(self) -> None:
        monitor, done = self.monitor, None
        while monitor.wait(lambda: monitor.frame is not None and (monitor.frame, monitor.view) != done):  # noqa: B023
            frame, view = monitor.frame, monitor.view
            assert frame is not None
            done = frame, view
            try:
                self._image(frame, view)
            except InputError as error:
                if self._proven:
                    monitor.skip(f"frame {frame.frame}: {error}")
                else:
                    monitor.show(busy="", trouble=f"No image: {error}")
            monitor.analysed = frame
            monitor.show()

    def _image(self, frame: Measurements, view: View) -> None:
        # An absolute image takes a true reference for its calibration, but not a mere first frame.
        reference = view.reference if view.method == "absolute" else view.baseline
        if self._built != (wanted := (view.method, view.strength, reference)):
            self.monitor.show(busy="Calibrating")
            self._proven = False
            # The other options are the tracker's.
            effort = replace(self.options.effort, runs=None, evaluations=EVALUATIONS)
            misfit = self.options.misfit if view.method in ("tv", "absolute") else "weighted"
            options = Options(effort, method=view.method, misfit=misfit, regularisation=view.strength)
            self._solver, self._built = Reconstructor(self.setup, reference, options), wanted
        result = self._solver(frame)
        assert result.image
        if not (self._painter and self._painter.mesh is result.image.mesh and self._painter.asked == view.z):
            self._painter = Painter(result, view.z)
        stamp = {"frame": frame.frame, "epoch": view.epoch}
        self.latest, self.monitor.displayed, self._proven = (result, frame, view), frame, True
        self.monitor.show(image=self._painter(result) | stamp, busy="", trouble="")
