"""A program: writes the arrays of the MAT 7.3 file in its first argument to standard output, as NPZ.

It exits with 3 if they hold more bytes than its second argument. It imports nothing of the package.
"""

import io
import sys
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np


def _datasets(group: h5py.Group, prefix: str, depth: int = 0) -> Iterator[tuple[str, h5py.Dataset]]:
    """Links and external storage could name any file on the machine, so they are not followed."""
    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            item = group[name]
            if isinstance(item, h5py.Group) and depth < 8:
                yield from _datasets(item, f"{prefix}{name}.", depth + 1)
            elif isinstance(item, h5py.Dataset):
                yield prefix + name, item


class _Loader:
    def __init__(self, room: int) -> None:
        self.room = room

    def __call__(self, dataset: Any, nested: bool = False) -> Any:
        if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
            return None
        self.room -= (dataset.size or 0) * max(dataset.dtype.itemsize, 8)
        if self.room < 0:
            sys.exit(3)
        array = np.asarray(dataset[()]).T  # MATLAB stores columns first
        if h5py.check_ref_dtype(dataset.dtype) and not nested:  # cells, or a field of a row of structs
            items = [self(dataset.file[reference], True) for reference in array.flat]
            alike = items and all(item is not None and item.shape == items[0].shape for item in items)
            return np.stack(items, axis=-1) if alike else None
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array("".join(map(chr, array.ravel()[:2000])))
        return array if array.dtype.kind in "biufcS" and not dataset.attrs.get("MATLAB_empty") else None


if __name__ == "__main__":
    load, buffer = _Loader(int(sys.argv[2])), io.BytesIO()
    with h5py.File(sys.argv[1], "r", locking=False) as file:
        arrays = {f"_{name}": load(dataset) for name, dataset in _datasets(file, "")}
    np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
    sys.stdout.buffer.write(buffer.getbuffer())
