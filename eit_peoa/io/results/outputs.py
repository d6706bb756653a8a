"""A command's output folder. Only files that a command wrote there, and that nobody has changed,
are replaced.

A hidden record lists those, each with its checksum and the kind of run that wrote it.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path

from ..._base import InputError
from ..atomic import PathLike, check_folder, staged

RECORD = ".eit-peoa-files.json"
# What version 1, which kept no record, wrote beside each stamped file.
_UNRECORDED = {
    "result.json": "conductivity.png convergence.png residual.png pendulum.png tracks.csv animation.gif "
    "mask.mat result.vtu",
    "phantom.json": "measurements.csv reference.csv setup.toml phantom.png mesh.msh",
    "scores.json": "scores.md sheet.png",
    "study.json": "summary.* tests.* errors-d* paper-d20.* boxes-d*.png convergence-d*.png evaluations.png",
}
_STUDIES = ("draws", "accuracy", "counts", "levels", "search", "speed", "cores", "scaling")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Outputs:
    """`kind` names what is written: a new run removes the files of the last of its kind."""

    def __init__(self, folder: PathLike, kind: str, inputs: Iterable[PathLike | None] = ()) -> None:
        self.folder, self.kind = check_folder(folder), kind
        self.inputs = [Path(path) for path in inputs if path and Path(path).exists()]

    def _record(self) -> dict[str, list[str]]:
        try:
            files = json.loads((self.folder / RECORD).read_bytes())["files"]
            return {
                name: [kind, checksum] for name, (kind, checksum) in files.items() if Path(name).name == name
            }
        except FileNotFoundError:
            return {file.name: [kind, _checksum(file)] for file, kind in _from_version_1(self.folder)}
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return {}

    def _objection(self, name: str, record: dict[str, list[str]]) -> str | None:
        path = self.folder / name
        if not (path.exists() or path.is_symlink()):
            return None
        if path.is_dir():
            return "is a folder"
        if path.exists() and any(path.samefile(other) for other in self.inputs):
            return "is an input of this command"
        if name not in record or path.is_symlink():
            return "was not written by eit-peoa"
        return None if record[name][1] == _checksum(path) else "has been changed since eit-peoa wrote it"

    def check(self, names: Iterable[str]) -> None:
        """Refuse to replace any of these that is not ours."""
        record = self._record()
        for name in names:
            if objection := self._objection(name, record):
                raise InputError(
                    f"{self.folder / name}: {objection}, and is not replaced; move it, or choose another "
                    "--out"
                )

    @contextmanager
    def writing(self, expected: Iterable[str] = ()) -> Iterator[Path]:
        """A scratch folder whose files move in if the block succeeds. `expected` ones are checked at once."""
        self.check(expected)
        with staged(self.folder) as scratch:
            yield scratch
            new = {file.name: [self.kind, _checksum(file)] for file in sorted(scratch.iterdir())}
            self.check(new)
            record = self._record()
            stale = [name for name, (kind, _) in record.items() if kind == self.kind and name not in new]
            for name in stale:
                if not self._objection(name, record):
                    (self.folder / name).unlink(missing_ok=True)
                    del record[name]
            content = {"format_version": 1, "files": record | new}
            (scratch / RECORD).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def _from_version_1(folder: Path) -> Iterator[tuple[Path, str]]:
    """Those written with a stamped file, and not changed after it; and pictures and tables that
    have no stamp.
    """
    files = [path for path in folder.iterdir() if path.is_file()] if folder.is_dir() else []
    for anchor, patterns in _UNRECORDED.items():
        with suppress(OSError, ValueError, TypeError, KeyError):
            content = json.loads((folder / anchor).read_bytes())
            if content["format_version"] == 1:
                kind = anchor.removesuffix(".json")
                limit = float("inf") if kind == "study" else (folder / anchor).stat().st_mtime + 120
                # A study's settings belong to its runs, and outlive every report.
                names = [*[anchor] * (kind != "study"), *patterns.split()]
                for file in files:
                    if any(fnmatch(file.name, name) for name in names) and file.stat().st_mtime < limit:
                        yield file, kind
    pictures = [file for file in files if file.name in ("tank.png", "data.png")]
    if len(pictures) == 2 and all(b"Matplotlib" in file.read_bytes()[:200] for file in pictures):
        yield from ((file, "check") for file in pictures)
    tables = [file for file in files if file.suffix == ".md" and file.stem in _STUDIES]
    yield from (
        (file, file.stem)
        for file in tables
        if re.fullmatch(rb"[^\n]+\n\n(\|.*\n|\n[^\n]+\n\n)+", file.read_bytes())
    )
