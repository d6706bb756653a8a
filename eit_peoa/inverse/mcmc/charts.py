"""For each kind of shape, coordinates in which its posterior is nearly Gaussian, and its prior in them.

The first coordinate gives the contrast, the next two the centre in radii, and the fourth the strength. Size
and contrast trade off along a curve, which is a straight line in these. The rest give the form.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..._base import Array
from ...forward.materials import contrast_of
from ...geometry import polygons
from ...geometry.ellipsoid import ELONGATION, Ellipsoid
from ...geometry.shapes import Ellipse, Polygon, Shape, Smooth
from ...geometry.solid import Solid
from ..constants import PRIOR

LOG_ROOT = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Setting:
    """What all the charts of one sign share. `contrasts` bound the size of the log contrast."""

    radius: float
    contrasts: tuple[float, float]
    sign: float
    solid: Solid | None


def _widened(pairs: Array, tail: Array | float) -> Array:
    """From standard normal pairs to ones with a heavier tail."""
    return pairs * np.sqrt(1 + tail * np.sum(pairs**2, axis=-1, keepdims=True))


def _narrowed(pairs: Array, tail: float) -> Array:
    return pairs * np.sqrt(2 / (1 + np.sqrt(1 + 4 * tail * np.sum(pairs**2, axis=-1, keepdims=True))))


class Bend:
    """A quadratic in the features of the `loose` coordinates, by which the `tight` ones are shifted."""

    def __init__(self, loose: Array, tight: Array, origin: Array) -> None:
        self.loose, self.tight, self.origin, self._pairs = loose, tight, origin, np.triu_indices(len(loose))
        self.weights = np.empty(0)

    def terms(self, features: Array) -> Array:
        apart = features - self.origin
        return np.hstack([apart, apart[:, self._pairs[0]] * apart[:, self._pairs[1]]])


class Chart(ABC):
    """`numbers` and `deviates` take rows of coordinates. `spread` is the prior's width where it is flat."""

    dimension = 2  # of the space that it fills
    bend: Bend | None = None
    turning: int | None = None  # which of its numbers is an angle, with a period of pi

    def __init__(self, setting: Setting, like: Shape, size: int) -> None:
        self.setting, self.like, self.size = setting, like, size
        self.spread = np.full(size, np.inf)
        self.spread[1:3] = 0.5

    def _polarisation(self, u: Array) -> Array:
        least, greatest = self.setting.contrasts
        return self.setting.sign * np.tanh((least + (greatest - least) * ndtr(u[:, 0])) / 2)

    def features(self, u: Array) -> Array:
        """Each coordinate as the quantity that the voltages follow most simply."""
        return np.column_stack([self._polarisation(u), u[:, 1:]])

    def unbent(self, u: Array) -> Array:
        """What `numbers`, `deviates` and `allows` take."""
        if bend := self.bend:
            u = u.copy()
            u[:, bend.tight] += bend.terms(self.features(u * self._loose(bend))[:, bend.loose]) @ bend.weights
        return u

    def _loose(self, bend: Bend) -> Array:
        """The shift must not depend on what it shifts."""
        return np.bincount(bend.loose, minlength=self.size)

    def _log_radius(self, u: Array) -> Array:
        return u[:, 3] - np.log(np.abs(self._polarisation(u))) / self.dimension

    @abstractmethod
    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array: ...

    @abstractmethod
    def _form(self, shape: Shape) -> Array: ...

    def numbers(self, u: Array) -> Array:
        """The polarisation, then the shape's parameters."""
        radius = self.setting.radius
        parameters = self._parameters(
            radius * u[:, 1:3], radius * np.exp(self._log_radius(u).clip(-9, 2)), u[:, 4:]
        )
        return np.column_stack([self._polarisation(u), parameters])

    def deviates(self, u: Array) -> Array:
        """Standard normal under the prior; 0 where that is flat."""
        deviates = np.where(np.isinf(self.spread), u, 0.0)
        deviates[:, 3] = (self._log_radius(u) - np.log(PRIOR.radius)) / PRIOR.size_spread
        return deviates

    @property
    def log_constant(self) -> float:
        """Of the prior's density. The tank's area is pi."""
        return float(-LOG_ROOT * np.isinf(self.spread).sum() - np.log(np.pi * PRIOR.size_spread))

    def allows(self, u: Array) -> bool:
        return True

    def shape(self, numbers: Array) -> Shape:
        return self.like.with_parameters(contrast_of(numbers[0]), numbers[1:])

    def _contrast(self, shape: Shape) -> float:
        least, greatest = self.setting.contrasts
        return float(
            ndtri(np.clip((abs(np.log(shape.conductivity)) - least) / (greatest - least), 0.002, 0.7))
        )

    def coordinates(self, shape: Shape) -> Array:
        u = np.concatenate(
            [[self._contrast(shape)], shape.centroid / self.setting.radius, [0], self._form(shape)]
        )
        radius = np.exp(shape.parameters[3]) if isinstance(shape, Ellipsoid) else np.sqrt(shape.area / np.pi)
        u[3] = np.log(radius / self.setting.radius) - self._log_radius(u[None])[0]
        return u

    def draw(self, rng: np.random.Generator, center: Array) -> Array:
        """From the prior, given its centre."""
        u = rng.standard_normal(self.size)
        size, u[1:3], u[3] = u[3], center / self.setting.radius, 0
        u[3] = np.log(PRIOR.radius) + PRIOR.size_spread * size - self._log_radius(u[None])[0]
        return u


class EllipseChart(Chart):
    """Also of smooth outlines, whose harmonics follow the elongation."""

    turning = 5

    def __init__(self, setting: Setting, like: Ellipse | Smooth) -> None:
        super().__init__(setting, like, 1 + len(like.parameters))
        self._waviness = PRIOR.waviness / np.arange(3, self.size // 2)[:, None] ** 2

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        x, y = PRIOR.elongation * _widened(form[:, :2], PRIOR.elongation_tail).T
        harmonics = (
            self._waviness * _widened(form[:, 2:].reshape(len(form), -1, 2), PRIOR.waviness_tail)
        ).reshape(len(form), -1)
        # Waves add to the area, which the strength has fixed.
        diameters, stretch = (
            2 * radii * np.exp(-np.sum(harmonics**2, axis=1) / 2),
            np.exp(np.hypot(x, y).clip(max=8) / 2),
        )
        return np.column_stack(
            [centers, diameters * stretch, diameters / stretch, np.arctan2(y, x) / 2, harmonics]
        )

    def features(self, u: Array) -> Array:
        tails = np.append(PRIOR.elongation_tail, [PRIOR.waviness_tail] * len(self._waviness))[:, None]
        form = _widened(u[:, 4:].reshape(len(u), -1, 2), tails).reshape(len(u), -1)
        return np.column_stack([self._polarisation(u), u[:, 1:4], form])

    def _form(self, shape: Shape) -> Array:
        _, _, a, b, angle, *harmonics = shape.parameters
        elongation = (
            max(np.log(a / b), 0.01) / PRIOR.elongation * np.array([np.cos(2 * angle), np.sin(2 * angle)])
        )
        waves = _narrowed(np.reshape(harmonics, (-1, 2)) / self._waviness, PRIOR.waviness_tail)
        return np.append(_narrowed(elongation, PRIOR.elongation_tail), waves)


class PolygonChart(Chart):
    """The form is a regular polygon's turn, and the other Fourier terms of the sequence of corners."""

    def __init__(self, setting: Setting, like: Polygon) -> None:
        self.corners = count = len(like.vertices)
        super().__init__(setting, like, 1 + 2 * count)
        self._waves = np.exp(2j * np.pi * np.outer(np.arange(1, count), np.arange(count)) / count)
        self._widths = np.append([PRIOR.irregularity] * (count - 3), PRIOR.elongation / 2.5)
        self.spread[4], self._turn = 1.8 / count, 0.0
        self._turn = self._form(like)[0]

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        terms = self._widths * (form[:, 1::2] + 1j * form[:, 2::2])
        corners = np.exp(1j * form[:, :1]) * (self._waves[0] + terms @ self._waves[1:])
        following = np.roll(corners, -1, axis=1)
        triangles = (corners.conj() * following).imag / 2
        areas = np.abs(triangles.sum(axis=1, keepdims=True)) + 1e-12
        corners = corners - np.sum(triangles * (corners + following), axis=1, keepdims=True) / (3 * areas)
        corners = corners * radii[:, None] * np.sqrt(np.pi / areas) + polygons.as_complex(centers)[:, None]
        return np.ascontiguousarray(corners).view(float)

    def _form(self, shape: Shape) -> Array:
        first, *others = self._waves.conj() @ polygons.as_complex(shape.parameters.reshape(-1, 2))
        return np.append(np.angle(first), (np.array(others) / first / self._widths).view(float))

    @property
    def log_constant(self) -> float:
        return super().log_constant - np.log(2 * np.pi / self.corners)

    def allows(self, u: Array) -> bool:
        """A greater turn only renumbers the corners, and a negative area reverses them."""
        squares = np.append(1, np.abs(self._widths * (u[5::2] + 1j * u[6::2])) ** 2)
        return bool(abs(u[4] - self._turn) < np.pi / self.corners and squares @ self._waves[:, 1].imag > 0.05)


class EllipsoidChart(Chart):
    """With a `side`, only above or only below the one ring, so that each of the two has its own Gaussian."""

    dimension = 3

    def __init__(self, setting: Setting, like: Ellipsoid, side: int = 0) -> None:
        super().__init__(setting, like, 10)
        assert setting.solid
        z, self.side = setting.solid.z, side
        self._middle, self._height = z.mean(), np.hypot(PRIOR.height_spread * setting.radius, z.std())

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        return np.column_stack(
            [centers, self._middle + self._height * form[:, 0], np.log(radii), ELONGATION * form[:, 1:]]
        )

    def _form(self, shape: Shape) -> Array:
        height = (shape.parameters[2] - self._middle) / self._height
        return np.append(
            self.side * max(abs(height), 0.1) if self.side else height, shape.parameters[4:] / ELONGATION
        )

    def allows(self, u: Array) -> bool:
        return bool(self.side * u[4] >= 0)


class OwnChart(Chart):
    """A user's shape says too little for a prior of its own, so that is a wide Gaussian about its fit."""

    def __init__(self, setting: Setting, like: Shape, steps: Array) -> None:
        super().__init__(setting, like, 1 + len(steps))
        free = np.isinf(like.prior_std)
        self._mean, self._std = np.where(free, like.parameters, 0), np.where(free, 4 * steps, like.prior_std)
        self.spread[:] = np.inf

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        return self._mean + self._std * form

    def _form(self, shape: Shape) -> Array:
        return (shape.parameters - self._mean) / self._std

    def numbers(self, u: Array) -> Array:
        return np.column_stack([self._polarisation(u), self._parameters(u, u, u[:, 1:])])

    def deviates(self, u: Array) -> Array:
        return u

    def coordinates(self, shape: Shape) -> Array:
        return np.append(self._contrast(shape), self._form(shape))
