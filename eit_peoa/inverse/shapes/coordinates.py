"""For each kind of shape, the coordinates in which it is fitted and sampled, and its prior in them.

The first coordinate is the polarisation p, the next two are the centre, and the fourth is the logarithm of
the radius of the metal object that would act alike from afar. Size and contrast trade off along a curve,
which is a straight line in these. The rest give the form, each over its prior's scale. Lengths are in radii.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..._base import Array, InputError
from ...data.setup import Bounds
from ...forward.interface import Parameters
from ...forward.materials import LEAST_POLARISATION, MOST_POLARISATION, contrast_of, polarisation
from ...geometry import polygons
from ...geometry.ellipsoid import Ellipsoid, ball
from ...geometry.quantities import angle_difference
from ...geometry.region import Region
from ...geometry.shapes import Ellipse, Polygon, Shape, Smooth
from ...geometry.wall_shapes import Leaning, WallShape
from ..blocks import LOG_ROOT, Block, Linearised
from ..prior import Prior

POLARISATION, CENTER, SIZE, FORM = 0, slice(1, 3), 3, slice(4, None)
DIFFERENCE = 1e-7  # the step by which the maps below are differenced
STEP = 0.5  # of an inclusion's own radius: over such a move the voltages are roughly linear
CORNERS = range(3, 7)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """All that the prior of an inclusion depends on."""

    prior: Prior
    region: Region
    bounds: Bounds
    kinds: Sequence[type[Shape]]  # those that may be fitted
    frequencies: Array | None = None  # of a sweep

    def share(self, kind: type[Shape]) -> float:
        """A kind that only stands in for the others while inclusions are counted has all the probability."""
        if issubclass(kind, WallShape):
            return self.prior.unusual
        shares = {some: self.prior.shares.get(some.__name__.lower(), 1.0) for some in self.kinds}
        return shares[kind] / sum(shares.values()) if kind in shares else 1.0

    def polarisations(self, sign: float, background: float) -> tuple[float, float]:
        """The least and the greatest of this sign. They cross if the bounds allow none."""
        low, high = sorted([sign * LEAST_POLARISATION, sign * MOST_POLARISATION])
        if self.bounds.conductivity is None:
            return low, high
        least, greatest = (polarisation(end / background) for end in self.bounds.conductivity)
        return (max(least, low), greatest) if sign > 0 else (least, min(greatest, high))

    def signs(self, background: float) -> list[float]:
        ranges = {sign: self.polarisations(sign, background) for sign in (-1.0, 1.0)}
        return [sign for sign, (low, high) in ranges.items() if low < high]

    @cached_property
    def center_box(self) -> Array:
        """Rows x and y, and columns least and greatest."""
        whole = self.region.box[:2]
        stated = np.array([self.bounds.x or whole[0], self.bounds.y or whole[1]], dtype=float)
        return stated.clip(whole[:, :1], whole[:, 1:])


@cache
def _nudges(size: int) -> Array:
    return DIFFERENCE * np.eye(size + 1, size, -1)


class InclusionBlock(Block):
    """One inclusion of the kind of `like`, and on the same side of the background."""

    def __init__(self, assumptions: Assumptions, like: Shape) -> None:
        self.assumptions, self.prior, self.radius = assumptions, assumptions.prior, assumptions.region.radius
        self.like, self.sign = like, 1.0 if like.conductivity > 1 else -1.0
        self.size = 1 + len(like.parameters)

    @abstractmethod
    def coordinates(self, shape: Shape) -> Array: ...

    @abstractmethod
    def place(self, u: Array) -> tuple[Array, float]:
        """The centre and the log of the radius, in radii."""

    def renumbered(self, u: Array, near: Array) -> Array:
        """Of the coordinates that give the same shape as `u`, those nearest to `near`."""
        return u

    @property
    def key(self) -> tuple[object, ...]:
        """The same for blocks that differ in nothing."""
        return type(self.like), self.size, self.sign

    def shape(self, values: Array) -> Shape:
        return self.like.with_parameters(contrast_of(values[0]), values[1:])

    def applied(self, values: Array, parameters: Parameters) -> Parameters:
        return replace(parameters, shapes=[*parameters.shapes, self.shape(values)])

    def bounds(self, background: float) -> Array:
        box = super().bounds(background)
        box[POLARISATION] = self.assumptions.polarisations(self.sign, background)
        return box

    def _polarisation(self, shape: Shape) -> float:
        return self.sign * max(abs(polarisation(shape.conductivity)), LEAST_POLARISATION)

    def _contrast_deviate(self, polarised: Array) -> Array:
        return (1 - self.sign * polarised) / self.prior.contrast_spread

    @cached_property
    def _contrast_mass(self) -> Array:
        """The standard normal distribution function at the two ends of the contrast's deviate."""
        return ndtr((1 - np.array([MOST_POLARISATION, LEAST_POLARISATION])) / self.prior.contrast_spread)

    @cached_property
    def _log_share(self) -> float:
        """The Poisson mean for this kind and sign, times the constant of the polarisation's density."""
        mean = self.prior.count * self.assumptions.share(type(self.like)) / 2
        return float(np.log(mean / (self.prior.contrast_spread * np.ptp(self._contrast_mass))) - LOG_ROOT)


class StandardBlock(InclusionBlock):
    """In the coordinates that the module describes. Its maps take a row for each point."""

    dimension = 2  # of the space that it fills
    angle: int | None = None  # which of its values has a period of pi

    @abstractmethod
    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array: ...

    @abstractmethod
    def _decomposed(self, shape: Shape) -> tuple[Array, float, Array]:
        """The inverse of `_parameters`: the centre, the radius and the form."""

    def _log_radius(self, u: Array) -> Array:
        return u[..., SIZE] - np.log(np.abs(u[..., POLARISATION])) / self.dimension

    def values(self, rows: Array) -> Array:
        radii = self.radius * np.exp(self._log_radius(rows))
        parameters = self._parameters(self.radius * rows[:, CENTER], radii, rows[:, FORM])
        return np.column_stack([rows[:, POLARISATION], parameters])

    def deviates(self, rows: Array) -> Array:
        deviates = rows * np.isinf(self._widths)
        deviates[:, POLARISATION] = self._contrast_deviate(rows[:, POLARISATION])
        deviates[:, SIZE] = (self._log_radius(rows) - np.log(self.prior.radius)) / self.prior.radius_spread
        return deviates

    def _log_factors(self, rows: Array) -> Array:
        return np.full(len(rows), self._log_constant)

    def at(self, u: Array) -> Linearised:
        rows = u + _nudges(self.size)
        values, deviates = self.values(rows), self.deviates(rows)
        changes = values[1:] - values[0]
        if self.angle:
            changes[:, self.angle] = angle_difference(changes[:, self.angle])
        slopes = (deviates[1:] - deviates[0]).T / DIFFERENCE
        factors = self._log_factors(rows)
        factor_slopes = (factors[1:] - factors[0]) / DIFFERENCE
        return Linearised(values[0], changes.T / DIFFERENCE, deviates[0], slopes, factors[0], factor_slopes)

    def log_intensity(self, u: Array) -> float:
        """The prior's mean number of inclusions for each unit volume of these coordinates."""
        return float(self._log_factors(u[None])[0] - np.sum(self.deviates(u[None]) ** 2) / 2)

    def place(self, u: Array) -> tuple[Array, float]:
        return u[CENTER], float(self._log_radius(u))

    @cached_property
    def _widths(self) -> Array:
        widths = np.full(self.size, np.inf)
        widths[CENTER] = np.sqrt(np.pi)  # in radii, the body's area is pi
        return widths

    def widths(self, u: Array) -> Array:
        return self._widths

    @cached_property
    def _log_constant(self) -> float:
        uniform = np.isfinite(self._widths)
        normal = self.size - 1 - np.count_nonzero(uniform)
        scales = np.log(self._widths[uniform]).sum() + np.log(self.prior.radius_spread)
        return self._log_share - float(normal * LOG_ROOT + scales)

    def steps(self, u: Array) -> Array:
        steps = np.ones(self.size)
        steps[[POLARISATION, SIZE]] = STEP
        steps[CENTER] = STEP * np.exp(self._log_radius(u))
        return steps

    def bounds(self, background: float) -> Array:
        box = super().bounds(background)
        box[CENTER] = self.assumptions.center_box / self.radius
        box[SIZE] = -7, 1  # far beyond what any data show or any body holds, and so only against overflow
        return box

    def coordinates(self, shape: Shape) -> Array:
        center, radius, form = self._decomposed(shape)
        polarised = self._polarisation(shape)
        size = np.log(max(radius / self.radius, 1e-3)) + np.log(abs(polarised)) / self.dimension
        return np.concatenate([[polarised], center / self.radius, [size], form])

    def draw(self, rng: np.random.Generator) -> Array:
        """From the prior, but without regard to the bounds, the boundary or other inclusions."""
        u, rim = rng.standard_normal(self.size), self.assumptions.region.rim
        center = rng.uniform(rim.box[:, 0], rim.box[:, 1], 2)
        while rim.depth(center[None])[0] < 0:
            center = rng.uniform(rim.box[:, 0], rim.box[:, 1], 2)
        magnitude = 1 - self.prior.contrast_spread * ndtri(rng.uniform(*self._contrast_mass))
        log_radius = np.log(self.prior.radius) + self.prior.radius_spread * u[SIZE]
        u[POLARISATION], u[CENTER] = self.sign * magnitude, center / self.radius
        u[SIZE] = log_radius + np.log(magnitude) / self.dimension
        return u


def heavy_tailed(pairs: Array, tail: float) -> Array:
    """From standard normal pairs, on the last axis, to pairs with an exponential tail."""
    return pairs * np.sqrt(1 + tail * np.sum(pairs**2, axis=-1, keepdims=True))


def light_tailed(pairs: Array, tail: float) -> Array:
    """The inverse of `heavy_tailed`."""
    return pairs * np.sqrt(2 / (1 + np.sqrt(1 + 4 * tail * np.sum(pairs**2, axis=-1, keepdims=True))))


def form_scales(prior: Prior, harmonics: int) -> Array:
    """A row for the elongation, and one for each harmonic from the third."""
    return np.append(prior.elongation, prior.waviness / np.arange(3, 3 + harmonics) ** 2)[:, None]


class EllipseBlock(StandardBlock):
    """The form is pairs: log(a / b) (cos, sin)(2 angle), and for a smooth outline each of its harmonics."""

    angle = 5

    def __init__(self, assumptions: Assumptions, like: Shape) -> None:
        super().__init__(assumptions, like)
        self._scales = form_scales(self.prior, (self.size - 6) // 2)

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        pairs = self._scales * form.reshape(len(form), -1, 2)
        (x, y), harmonics = pairs[:, 0].T, pairs[:, 1:].reshape(len(form), -1)
        # Waves add to the area, which the size has fixed.
        diameters = 2 * radii * np.exp(-np.sum(harmonics**2, axis=1) / 2)
        stretch = np.exp(np.hypot(x, y).clip(max=8) / 2)
        return np.column_stack(
            [centers, diameters * stretch, diameters / stretch, np.arctan2(y, x) / 2, harmonics]
        )

    def _decomposed(self, shape: Shape) -> tuple[Array, float, Array]:
        center, (a, b, angle), harmonics = np.split(shape.parameters, [2, 5])
        # A circle has no angle, and so no derivative by one.
        elongation = max(np.log(a / b), 1e-3) * np.array([np.cos(2 * angle), np.sin(2 * angle)])
        pairs = np.append(elongation, harmonics).reshape(-1, 2) / self._scales
        radius = np.sqrt(a * b * np.exp(harmonics @ harmonics)) / 2
        return center, radius, pairs.ravel()

    def deviates(self, rows: Array) -> Array:
        deviates = super().deviates(rows)
        pairs = light_tailed(rows[:, FORM].reshape(len(rows), -1, 2), self.prior.tail)
        deviates[:, FORM] = pairs.reshape(len(rows), -1)
        return deviates

    def _log_factors(self, rows: Array) -> Array:
        """With the Jacobian determinant of `light_tailed`."""
        squares = rows[:, FORM][:, ::2] ** 2 + rows[:, FORM][:, 1::2] ** 2
        return self._log_constant - np.log1p(4 * self.prior.tail * squares).sum(axis=1) / 2

    def steps(self, u: Array) -> Array:
        steps, orders = super().steps(u), np.append(1, np.arange(3, 2 + len(self._scales)))
        steps[FORM] = (STEP / (orders * self._scales[:, 0])).repeat(2)
        return steps

    def draw(self, rng: np.random.Generator) -> Array:
        u = super().draw(rng)
        u[FORM] = heavy_tailed(u[FORM].reshape(-1, 2), self.prior.tail).ravel()
        return u


class PolygonBlock(StandardBlock):
    """The form is a regular polygon's turn, and then the other Fourier terms of the sequence of corners."""

    TURN = 4

    def __init__(self, assumptions: Assumptions, like: Shape) -> None:
        super().__init__(assumptions, like)
        self.corners = count = len(like.parameters) // 2
        self._waves = np.exp(2j * np.pi * np.outer(np.arange(1, count), np.arange(count)) / count)
        # The last term stretches the polygon, by twice its size in the log of the ratio of the axes.
        self._scales = np.append([self.prior.irregularity] * (count - 3), self.prior.elongation / 2)
        self._widths[self.TURN] = 2 * np.pi / count  # a greater turn only renumbers the corners

    @cached_property
    def _log_constant(self) -> float:
        return super()._log_constant - float(np.log(len(CORNERS)))

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        terms = self._scales * (form[:, 1::2] + 1j * form[:, 2::2])
        corners = np.exp(1j * form[:, :1]) * (self._waves[0] + terms @ self._waves[1:])
        following = np.concatenate([corners[:, 1:], corners[:, :1]], axis=1)
        triangles = (corners.conj() * following).imag / 2
        areas = triangles.sum(axis=1, keepdims=True)
        if areas.min() <= 0:
            raise InputError("the polygon is turned inside out")
        corners -= np.sum(triangles * (corners + following), axis=1, keepdims=True) / (3 * areas)
        corners = corners * radii[:, None] * np.sqrt(np.pi / areas) + polygons.as_complex(centers)[:, None]
        return np.ascontiguousarray(corners).view(float)

    def _decomposed(self, shape: Shape) -> tuple[Array, float, Array]:
        vertices = shape.parameters.reshape(-1, 2)
        first, *others = self._waves.conj() @ polygons.as_complex(vertices)
        form = np.append(np.angle(first), (np.array(others) / first / self._scales).view(float))
        return polygons.moments(vertices)[0], np.sqrt(polygons.signed_area(vertices) / np.pi), form

    def steps(self, u: Array) -> Array:
        steps = super().steps(u)
        steps[self.TURN] = STEP
        return steps

    def renumbered(self, u: Array, near: Array) -> Array:
        period = self._widths[self.TURN]
        if abs(near[self.TURN] - u[self.TURN]) <= period / 2:
            return u
        turn = period * round((near[self.TURN] - u[self.TURN]) / period)
        terms = u[self.TURN + 1 :].copy().view(complex) * np.exp(1j * turn * np.arange(1, self.corners - 1))
        return np.concatenate([u[: self.TURN], [u[self.TURN] + turn], terms.view(float)])

    def draw(self, rng: np.random.Generator) -> Array:
        u = super().draw(rng)
        u[self.TURN] = rng.uniform(0, self._widths[self.TURN])
        return u


class EllipsoidBlock(StandardBlock):
    """The form is the height about the electrodes', and five strains."""

    dimension = 3

    def __init__(self, assumptions: Assumptions, like: Shape) -> None:
        super().__init__(assumptions, like)
        heights = assumptions.region.heights
        self._middle = heights.mean()
        self._scales = np.full(6, self.prior.elongation / 2)
        self._scales[0] = np.hypot(self.prior.height_spread * self.radius, heights.std())

    def _parameters(self, centers: Array, radii: Array, form: Array) -> Array:
        form = form * self._scales
        return np.column_stack([centers, self._middle + form[:, 0], np.log(radii), form[:, 1:]])

    def _decomposed(self, shape: Shape) -> tuple[Array, float, Array]:
        center, (z, log_radius), strains = np.split(shape.parameters, [2, 4])
        return center, np.exp(log_radius), np.append(z - self._middle, strains) / self._scales

    def steps(self, u: Array) -> Array:
        steps = super().steps(u)
        steps[FORM.start] = steps[CENTER.start] * self.radius / self._scales[0]
        return steps

    def place(self, u: Array) -> tuple[Array, float]:
        center, log_radius = super().place(u)
        return np.append(center, u[FORM.start] * self._scales[0] / self.radius), log_radius


class LayerBlock(InclusionBlock):
    """The coordinates are the polarisation, the level in radii, and the angle. The last two are uniform."""

    _WIDTHS = np.array([np.inf, 2.0, 2 * np.pi])

    def coordinates(self, shape: Shape) -> Array:
        return np.append(self._polarisation(shape), shape.parameters / (self.radius, 1))

    def place(self, u: Array) -> tuple[Array, float]:
        return (u[1] - 1) / 2 * np.array([np.cos(u[2]), np.sin(u[2])]), float(np.log(0.5))

    def at(self, u: Array) -> Linearised:
        scales, slopes = (
            np.array([1, self.radius, 1]),
            np.array([[-self.sign / self.prior.contrast_spread, 0, 0]]),
        )
        constant = self._log_share - float(np.log(self._WIDTHS[1:]).sum())
        return Linearised(scales * u, np.diag(scales), self._contrast_deviate(u[:1]), slopes, constant)

    def steps(self, u: Array) -> Array:
        return STEP * np.array([1, self.prior.radius, self.prior.radius])

    def widths(self, u: Array) -> Array:
        return self._WIDTHS


BLOCKS: dict[type[Shape], type[StandardBlock]] = {
    Ellipse: EllipseBlock,
    Smooth: EllipseBlock,
    Leaning: EllipseBlock,
    Polygon: PolygonBlock,
    Ellipsoid: EllipsoidBlock,
}


def drawn_block(assumptions: Assumptions, rng: np.random.Generator) -> StandardBlock | None:
    """A kind and a sign from the prior. None in a sweep, and for a user's kind, which needs a start."""
    kinds, contrast = assumptions.kinds, 2.0 ** rng.choice([-1, 1])
    kind = kinds[rng.choice(len(kinds), p=[assumptions.share(some) for some in kinds])]
    if kind not in BLOCKS or assumptions.frequencies is not None:
        return None
    circle = Ellipse(contrast, (0.0, 0.0), (1.0, 1.0))
    like: Shape
    if kind is Ellipsoid:
        like = ball(contrast, np.zeros(3), 1.0)
    elif kind is Polygon:
        like = Polygon(contrast, circle.outline(rng.choice(CORNERS)).tolist())
    else:
        like = kind.starts(circle)[0]
    return BLOCKS[kind](assumptions, like)
