"""The conductivity itself, with the contacts, under a smooth prior. It needs no reference."""

from ..constants import IMAGES
from .iteration import Field, iterated
from .scene import Estimator, Scene


def absolute(scene: Scene) -> Estimator:
    field = Field(scene)
    stiffness = field.stiffness(IMAGES.smoothness)
    return iterated(scene, field, lambda x: (float(x @ stiffness @ x), stiffness))
