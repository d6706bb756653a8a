"""The files of a chest's analysis."""

from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.lungs.results import LungRecording, Lungs
from ..atomic import write_json
from .files import stamp
from .reports import csv_line

FORMAT_VERSION = 1


def _describe(recording: LungRecording) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "file": recording.name,
        "frames": len(recording.times),
        "frame_rate": recording.frame_rate,
        "breaths": recording.count,
        "unusable": recording.unusable,
        "warnings": recording.warnings,
        "warning_codes": [warning.code for warning in recording.warnings],
        "notes": recording.notes,
    }
    if not recording.count:
        return entry
    measures = recording.measures
    return entry | {
        **measures,
        "center_of_ventilation": [measures["center_from_right"], measures["center_from_front"]],
        "heart_rate": recording.heart_rate,
        "std": recording.spread,
        "tidal_image": recording.tidal_image,
        "delay_image": recording.delay_image,
        "levels": [vars(level) for level in recording.levels],
    }


def write_lungs(folder: Path, lungs: Lungs, **extra: Any) -> None:
    """result.json; curves.npz, with each recording's times and curve; and breaths.csv, if there are any."""
    warnings = [
        *lungs.warnings,
        *(f"{some.name}: {text}" for some in lungs.recordings for text in some.warnings),
    ]
    content = {
        **stamp(FORMAT_VERSION),
        "analysis": "lungs",
        "unit": lungs.unit,
        "recordings": [_describe(recording) for recording in lungs.recordings],
        "lung_region": lungs.region.astype(int),
        "titration": lungs.titration and vars(lungs.titration),
        "warnings": warnings,
        "notes": lungs.notes,
    }
    write_json(folder / "result.json", content | extra)
    curves: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for number, recording in enumerate(lungs.recordings, 1):
        curves |= {f"{name}_{number}": getattr(recording, name) for name in ("times", "curve", "unfiltered")}
    np.savez(folder / "curves.npz", **curves)
    if breathing := [recording for recording in lungs.recordings if recording.count]:
        with (folder / "breaths.csv").open("w", encoding="utf-8", newline="") as file:
            file.write(csv_line(["file", "breath", *breathing[0].breaths, "format_version"]))
            for recording in breathing:
                for number, row in enumerate(np.column_stack(list(recording.breaths.values())), 1):
                    file.write(csv_line([recording.name, number, *row.tolist(), FORMAT_VERSION]))
