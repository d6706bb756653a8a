"""A folder whose files are the frames of one series."""

import re
from collections import Counter
from pathlib import Path

from ..._base import InputError

NO_FRAMES = (
    ".setup",
    ".h5",
    ".toml",
    ".json",
    ".png",
    ".gif",
    ".jpg",
    ".md",
    ".html",
    ".log",
    ".readme",
    ".tmp",
)


def natural_order(path: Path) -> list[tuple[int, str]]:
    """Frame_2 comes before Frame_10."""
    return [
        (int(part), "") if part.isdecimal() else (-1, part) for part in re.split("([0-9]{1,18})", path.name)
    ]


def frame_files(folder: Path) -> list[Path]:
    """Its `.eit` files, or else those of its commonest kind; failing any, those of its one subfolder."""
    entries = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    files = [path for path in entries if path.is_file() and path.suffix.lower() not in NO_FRAMES]
    kinds = Counter(path.suffix.lower() for path in files)
    inner = [path for path in entries if path.is_dir() and not path.is_symlink() and any(path.glob("*.eit"))]
    if len(inner) == 1 and ".eit" not in kinds:
        return frame_files(inner[0])
    if len(inner) > 1 and not files:
        raise InputError(
            f"{folder}: holds several series; pick one of {sorted(path.name for path in inner)[:12]}"
        )
    kind = ".eit" if ".eit" in kinds else max(sorted(kinds), key=kinds.__getitem__, default="")
    return sorted((path for path in files if path.suffix.lower() == kind), key=natural_order)
