"""A result as the Kuopio Tomography Challenge's mask."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from .._base import Array
from .._checks import instance
from ..geometry.rim import Rim
from ..geometry.sections import section
from ..geometry.shapes import Phantom
from .result import Reconstruction

PIXELS = 256
WATER, RESISTIVE, CONDUCTIVE = 0, 1, 2


def _pixel_centers(rim: Rim) -> Array:
    """Of the square around the domain, row 0 on top."""
    steps = ((np.arange(PIXELS) + 0.5) / PIXELS - 0.5) * np.ptp(rim.box, axis=1).max()
    return np.stack(np.meshgrid(steps, -steps), axis=2).reshape(-1, 2) + rim.box.mean(axis=1)


def _classes(change: Array, threshold: float) -> Array:
    classes = np.select([change < -threshold, change > threshold], [RESISTIVE, CONDUCTIVE], WATER)
    return classes.reshape(PIXELS, PIXELS).astype(np.uint8)


def phantom_mask(phantom: Phantom, rim: Rim) -> Array:
    return _classes(phantom.at(_pixel_centers(rim)) - phantom.background, 0.0)


def mask(result: Reconstruction) -> Array:
    """256 x 256, row 0 on top: 0 water, 1 resistive, 2 conductive. An image is cut at half its peak."""
    instance(result, Reconstruction, "result")
    if result.image is None:
        return phantom_mask(result.phantom, result.domain.rim)
    change = np.log(result.image.conductivity / result.background)
    points, _, to_points = section(result.image.mesh, 2, result.image.mesh.p[-1, np.abs(change).argmax()])
    pixels = LinearNDInterpolator(points, to_points @ change, fill_value=0.0)(
        _pixel_centers(result.domain.rim)
    )
    return _classes(pixels, np.abs(change).max() / 2)
