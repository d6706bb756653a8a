"""The conductivity itself, with the contacts, under a smooth prior. It needs no reference."""

from ..constants import IMAGES
from ..problem import Problem
from .iteration import Field, GaussNewton
from .linearization import ImageFit


def absolute(problem: Problem) -> ImageFit:
    if not problem.cache:
        field = Field(problem._linearization)
        stiffness = field.stiffness(IMAGES.smoothness)
        problem.cache["estimator"] = GaussNewton(
            problem, field, lambda x: (float(x @ stiffness @ x), stiffness)
        )
    return problem.cache["estimator"](problem._likelihood)
