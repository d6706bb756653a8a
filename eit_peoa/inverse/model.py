"""The statistical model of one frame, which every method is given."""

from dataclasses import dataclass

from ..data.setup import Bounds
from ..forward.interface import Model
from .blocks import Medium
from .noise.likelihood import Likelihood
from .prior import Prior


@dataclass(frozen=True)
class StatisticalModel:
    forward: Model
    likelihood: Likelihood
    medium: Medium  # the prior of the background and the contacts
    prior: Prior
    bounds: Bounds
