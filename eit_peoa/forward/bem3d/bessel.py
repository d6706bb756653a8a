"""The kernels of -laplace u + k^2 u in the plane, from a table: SciPy's would take most of a fit's time."""

from functools import cache

import numpy as np

from ..._base import Array
from ..._compiled import kernel

LEAST, GREATEST, ENTRIES = -16.0, 4.0, 20_001  # of the argument's logarithm


@cache
def _table() -> Array:
    from scipy.special import k0, k1

    x = np.exp(np.linspace(LEAST, GREATEST, ENTRIES))
    return np.column_stack([k0(x), x * k1(x)])


def bessel_kernels(wavenumbers: Array, distances: Array) -> Array:
    """(2, wavenumbers, *distances): K0(k r) and k r K1(k r). At k = 0, they are -log r and 1."""
    values = _interpolated(_table(), wavenumbers, np.log(distances).ravel())
    return values.reshape(2, len(wavenumbers), *distances.shape)


@kernel
def _interpolated(table: Array, wavenumbers: Array, logarithms: Array) -> Array:
    values, density = np.empty((2, len(wavenumbers), len(logarithms))), (ENTRIES - 1) / (GREATEST - LEAST)
    for m in range(len(wavenumbers)):
        if wavenumbers[m] == 0:
            for i in range(len(logarithms)):
                values[0, m, i], values[1, m, i] = -logarithms[i], 1.0
            continue
        offset = np.log(wavenumbers[m]) - LEAST
        for i in range(len(logarithms)):
            place = (logarithms[i] + offset) * density
            place = min(place, ENTRIES - 1.001) if place > 0 else 0.0
            row = int(place)
            values[0, m, i] = table[row, 0] + (place - row) * (table[row + 1, 0] - table[row, 0])
            values[1, m, i] = table[row, 1] + (place - row) * (table[row + 1, 1] - table[row, 1])
    return values
