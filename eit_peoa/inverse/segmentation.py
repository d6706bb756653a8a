"""A result as the Kuopio Tomography Challenge's mask."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from .._base import Array
from .._checks import instance
from ..geometry.rim import Rim
from ..geometry.sections import section
from ..geometry.shapes import Phantom
from .chances import PIXELS, best_guess, pixel_centers
from .result import Reconstruction

WATER, RESISTIVE, CONDUCTIVE = 0, 1, 2


def _classes(change: Array, threshold: float) -> Array:
    classes = np.select([change < -threshold, change > threshold], [RESISTIVE, CONDUCTIVE], WATER)
    return classes.reshape(PIXELS, PIXELS).astype(np.uint8)


def phantom_mask(phantom: Phantom, rim: Rim) -> Array:
    return _classes(phantom.at(pixel_centers(rim)) - phantom.background, 0.0)


def mask(result: Reconstruction) -> Array:
    """256 x 256, row 0 on top: 0 water, 1 resistive, 2 conductive. A tall tank is seen from above.

    With a posterior it is the best guess under its chances. An image is cut at half its peak.
    """
    instance(result, Reconstruction, "result")
    if result.posterior:
        resistive, conductive = (chances * best_guess(chances) for chances in result.posterior.chances)
        return _classes(conductive - resistive, 0.0)
    if result.image is None:
        return phantom_mask(result.phantom, result.domain.rim)
    change = np.log(result.image.conductivity / result.background)
    points, _, to_points = section(result.image.mesh, 2, result.image.mesh.p[-1, np.abs(change).argmax()])
    pixels = LinearNDInterpolator(points, to_points @ change, fill_value=0.0)(
        pixel_centers(result.domain.rim)
    )
    return _classes(pixels, np.abs(change).max() / 2)
