"""What `reconstruct` writes of a series."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from .._messages import Message
from ..inverse.reconstruction import Skipped
from ..inverse.result import Reconstruction
from ..io.results.images import ImageSeries
from ..io.results.tracks import Tracks
from ..plotting.canvas import animation, picture, title
from ..plotting.conductivity import WIDEST, colour_scale, plot_conductivity
from ..plotting.series import animate_images, draw_largest_change, plot_time_course

ANIMATED = 60  # frames at most, evenly spread
NAMED = 1000  # skipped frames at most

Recorder = Callable[[int, Reconstruction], None]


def record_series(
    series: Iterator[Reconstruction | Skipped],
    count: int,
    images: bool,
    standing: Sequence[str],
    folder: Path,
    report: Callable[[int], None],
) -> Reconstruction:
    """Write each of `count` frames as it comes. Returns the last.

    The `standing` warnings are the reference's, and are not repeated for each frame.
    """
    warned, missing, skipped, step = 0, 0, list[Message](), -(-count // ANIMATED)
    with (_of_images if images else _of_shapes)(folder, step) as record:
        for done, outcome in enumerate(series, 1):
            report(done)
            if isinstance(outcome, Skipped):
                if len(skipped) < NAMED:
                    skipped.append(Message(str(outcome), "skipped-frame"))
                continue
            result, frame = outcome, outcome.measurements.frame or done
            own = [warning for warning in result.warnings if warning not in standing]
            record(frame, replace(result, warnings=own))
            warned += bool(own)
            missing += result.measurements.missing - result.measurements._fillers
    warnings = [*skipped, *result.warnings]
    if warned:
        table = "time-course.csv" if images else "tracks.csv"
        text = f"{warned} of {done} frames have warnings, in {table}; {missing} values are missing in all"
        warnings.append(Message(text, "frames-with-warnings"))
    return replace(result, warnings=warnings)


@contextmanager
def _of_shapes(folder: Path, step: int) -> Iterator[Recorder]:
    norm, seen = None, 0

    def record(frame: int, result: Reconstruction) -> None:
        nonlocal norm, seen
        tracks.add(frame, result)
        norm, seen = norm or colour_scale([result], WIDEST), seen + 1  # later frames are not known yet
        if (seen - 1) % step == 0:
            ax = plot_conductivity(result, ax=film.axes(), norm=norm, unit=result._unit)
            title(ax, f"Frame {frame}")
            film.add()

    with (
        (folder / "tracks.csv").open("w", encoding="utf-8", newline="") as file,
        animation(folder / "animation.gif") as film,
    ):
        tracks = Tracks(file)
        yield record


@contextmanager
def _of_images(folder: Path, step: int) -> Iterator[Recorder]:
    series: ImageSeries | None = None

    def record(frame: int, result: Reconstruction) -> None:
        nonlocal series
        series = series or ImageSeries(result, scratch)
        series.add(frame, result)

    with TemporaryFile(dir=folder) as scratch:
        yield record
        assert series
        series.write_images(folder / "images.npz")
        series.write_time_course(folder / "time-course.csv")
        with picture(folder / "time-course.png", 8, 3.6) as ax:
            plot_time_course(series.frames, series.means, ax, series.times if series.timed else None)
        # One wild frame must not bleach all the others.
        reach = np.percentile(np.maximum(series.highs, np.negative(series.lows)), 99)
        norm = colour_scale([series.strongest], float(np.exp(1.05 * reach).clip(1.001, WIDEST)))
        draw_largest_change(folder / "largest-change.png", series.strongest, series.swings, norm)
        shown = ((series.frames[i], series.conductivity(i)) for i in range(0, len(series.frames), step))
        animate_images(folder / "animation.gif", series.strongest, shown, norm)
