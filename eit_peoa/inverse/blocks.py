"""The unknowns, as blocks: each has coordinates, a map from those to a model's parameters, and a prior."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import Array
from ..forward.interface import BACKGROUND, CONTACTS, Parameters, Prediction

LOG_ROOT = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Linearised:
    """A block at some coordinates. Its prior's density is exp(`log_factor` - |`deviates`|^2 / 2)."""

    values: Array  # as the forward model takes them
    jacobian: Array  # (values, coordinates)
    deviates: Array
    slopes: Array  # (deviates, coordinates)
    log_factor: float
    factor_slopes: Array | float = 0.0  # the gradient of `log_factor`


class Block(ABC):
    """Some unknowns that belong together."""

    size: int

    @abstractmethod
    def at(self, u: Array) -> Linearised: ...

    @abstractmethod
    def applied(self, values: Array, parameters: Parameters) -> Parameters:
        """`parameters` with this block's values in them."""

    def steps(self, u: Array) -> Array:
        """For each coordinate, a change over which the voltages are still roughly linear."""
        return np.ones(self.size)

    def bounds(self, background: float) -> Array:
        """(coordinates, 2): the least and the greatest values."""
        return np.full((self.size, 2), (-np.inf, np.inf))

    def widths(self, u: Array) -> Array:
        """The length of the interval on which a coordinate's prior is uniform; infinite for the others."""
        return np.full(self.size, np.inf)


class LogNormal(Block):
    """The background or the contacts: their logarithms are those of `median`, plus `root` times N(0, I)."""

    def __init__(self, name: str, median: Array | float, root: Array) -> None:
        self.name, self.root = name, root[:, root.any(axis=0)]
        self.size, self._median = self.root.shape[1], np.atleast_1d(median)

    def at(self, u: Array) -> Linearised:
        return Linearised(self.root @ u, self.root, u, np.eye(self.size), -LOG_ROOT * self.size)

    def applied(self, values: Array, parameters: Parameters) -> Parameters:
        scaled = self._median * np.exp(values)
        if self.name == BACKGROUND:
            return Parameters(parameters.shapes, float(scaled[0]), parameters.contacts)
        return Parameters(parameters.shapes, parameters.background, scaled)

    def coordinates(self, parameters: Parameters) -> Array:
        return np.linalg.lstsq(self.root, np.log(getattr(parameters, self.name) / self._median))[0]


@dataclass(frozen=True)
class Medium:
    """The prior of all but the inclusions. The spreads are standard deviations of logarithms; 0 fixes one."""

    median: Parameters
    background_spread: float
    common_spread: float = 0.0  # of all contacts together
    contact_spread: float = 0.0  # of each contact alone

    @cached_property
    def blocks(self) -> dict[str, LogNormal]:
        count = len(self.median.contacts)
        root = np.column_stack([np.full(count, self.common_spread), self.contact_spread * np.eye(count)])
        both = (
            LogNormal(BACKGROUND, self.median.background, np.array([[self.background_spread]])),
            LogNormal(CONTACTS, self.median.contacts, root),
        )
        return {block.name: block for block in both if block.size}

    @property
    def size(self) -> int:
        return sum(block.size for block in self.blocks.values())

    def split(self, x: Array) -> dict[str, Array]:
        """Each block's part of the coordinates of all."""
        ends = np.cumsum([block.size for block in self.blocks.values()], dtype=int)
        return dict(zip(self.blocks, np.split(x, ends)))

    def parameters(self, x: Array) -> Parameters:
        parameters = replace(self.median, shapes=[])
        for name, u in self.split(x).items():
            parameters = self.blocks[name].applied(self.blocks[name].root @ u, parameters)
        return parameters

    def log_stds(self, covariance: Array) -> Array:
        """Of the background and of each contact, from the covariance of the coordinates."""
        stds = {BACKGROUND: np.zeros(1), CONTACTS: np.zeros(len(self.median.contacts))}
        for name, own in self.split(np.arange(self.size)).items():
            root = self.blocks[name].root
            stds[name] = np.sqrt(np.sum(root @ covariance[np.ix_(own, own)] * root, axis=1))
        return np.concatenate(list(stds.values()))

    def derivatives(self, prediction: Prediction) -> Array:
        """Of the transfer matrix, by each coordinate."""
        changes = [prediction.derivative(name, block.root) for name, block in self.blocks.items()]
        return np.concatenate([np.empty((0, *prediction.transfer.shape)), *changes])
