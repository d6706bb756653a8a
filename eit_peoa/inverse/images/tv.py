"""Total variation: a prior that pays for an edge by its height and its length, and so keeps it sharp."""

import numpy as np

from ..._base import Array
from ..constants import IMAGES
from .iteration import Field, iterated
from .scene import Estimator, Scene


def tv(scene: Scene) -> Estimator:
    scene.require_reference("tv")
    field, likelihood = Field(scene), scene.problem.likelihood
    weight = IMAGES.tv_weight * (1 + IMAGES.tv_caution * likelihood.shape_misfit * likelihood.uneven)

    def penalty(x: Array) -> tuple[float, Array]:
        """By lagged diffusivity. The corner at 0 is rounded, so that flat regions can still move."""
        steepness = np.hypot(field.steepness(x), IMAGES.tv_rounding)
        # The wall is an edge too, or an object would rather spread to it than have one there.
        steps = np.hypot(x, IMAGES.tv_rounding / 10)
        variation = field.cells @ steepness + field.wall @ steps
        matrix = field.stiffness(1 / steepness) + np.diag(field.wall / steps)
        return 2 * weight * float(variation), weight * matrix

    return iterated(scene, field, penalty)
