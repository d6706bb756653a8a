"""Methods that give a conductivity at every place. Each is a function from a `Scene` to an `Estimator`."""

from .absolute import absolute
from .greit import greit
from .linear import linear
from .tv import tv

IMAGE_METHODS = {method.__name__: method for method in (linear, greit, tv, absolute)}
