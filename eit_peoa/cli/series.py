"""What `reconstruct` writes of a series."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..inverse.reconstruction import Skipped
from ..inverse.result import Reconstruction
from ..io.tracks import Tracks


def record_tracks(
    series: Iterator[Reconstruction | Skipped],
    standing: Sequence[str],
    folder: Path,
    report: Callable[[int], None],
) -> Reconstruction:
    """Add each frame to the table of tracks and to the animation. Returns the last.

    The `standing` warnings are the reference's, and are not repeated for each frame.
    """
    from ..plotting.canvas import animation, title
    from ..plotting.conductivity import WIDEST, colour_scale, plot_conductivity

    norm, warned, missing, skipped = None, 0, 0, []
    with (
        (folder / "tracks.csv").open("w", encoding="utf-8", newline="") as file,
        animation(folder / "animation.gif") as next_frame,
    ):
        tracks = Tracks(file)
        for done, outcome in enumerate(series, 1):
            report(done)
            if isinstance(outcome, Skipped):
                skipped.append(str(outcome))
                continue
            result, frame = outcome, outcome.measurements.frame or done
            # Later frames are not known yet, so the scale is a fixed one.
            norm = norm or colour_scale([result], 2.0 if result.image else WIDEST)
            own = [warning for warning in result.warnings if warning not in standing]
            tracks.add(frame, replace(result, warnings=own))
            with next_frame() as ax:
                title(plot_conductivity(result, ax=ax, norm=norm, unit=result._unit), f"Frame {frame}")
            warned, missing = (
                warned + bool(own),
                missing + result.measurements.missing - result.measurements._fillers,
            )
    summary = f"{warned} of {done} frames have warnings, in tracks.csv; {missing} values are missing in all"
    return replace(result, warnings=[*skipped, *result.warnings, *[summary] * bool(warned)])
