"""Plane geometry. An outline is an (n, 2) array of corners; segments are rows x0, y0, x1, y1."""

import numpy as np

from .._base import Array
from .._compiled import kernel


def following(outline: Array) -> Array:
    return np.concatenate([outline[1:], outline[:1]])


def segments_of(outline: Array) -> Array:
    return np.concatenate([outline, following(outline)], axis=1)


def cross(u: Array, v: Array) -> Array:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def signed_area(outline: Array) -> float:
    relative = outline - outline[0]
    return float(cross(relative, following(relative)).sum() / 2)


def moments(outline: Array) -> tuple[Array, Array]:
    """The centroid and the covariance matrix of the enclosed region."""
    origin = outline.mean(axis=0)
    p, q = outline - origin, following(outline) - origin
    weights = cross(p, q)
    if not weights.sum():
        return origin, np.zeros((2, 2))
    weights = weights / weights.sum()
    centroid = weights @ (p + q) / 3
    second = sum((u.T * weights) @ u for u in (p, q, p + q)) / 12
    return origin + centroid, second - np.outer(centroid, centroid)


def turns(outline: Array) -> Array:
    """The angle through which the outline turns at each corner, positive to the left."""
    after = following(outline) - outline
    before = np.roll(after, 1, axis=0)
    return np.arctan2(cross(before, after), np.sum(before * after, axis=1))


def normals(outline: Array) -> Array:
    """Outward unit normals of a counter-clockwise outline."""
    chords = following(outline) - np.roll(outline, 1, axis=0)
    return chords[:, ::-1] * (1, -1) / (np.linalg.norm(chords, axis=1, keepdims=True) + 1e-300)


def along(outline: Array, positions: Array) -> Array:
    """The points at fractional corner numbers. Axes before the last two are carried along."""
    count = outline.shape[-2]
    index = np.floor(positions).astype(int)
    share = (positions - index)[:, None]
    return (1 - share) * outline[..., index % count, :] + share * outline[..., (index + 1) % count, :]


def crosses_itself(outline: Array) -> bool:
    edges = following(outline) - outline
    side = cross(edges[:, None], outline[None] - outline[:, None])
    straddles = side * np.roll(side, -1, axis=1) < -1e-20 * np.max(side**2)
    return bool(np.any(straddles & straddles.T))


@kernel
def contains(segments: Array, points: Array) -> Array:
    """Whether each point is enclosed, by the even-odd rule."""
    inside = np.zeros(len(points), np.bool_)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        for s in range(len(segments)):
            x0, y0, x1, y1 = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
            if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
                inside[i] = not inside[i]
    return inside


@kernel
def nearest(segments: Array, points: Array) -> tuple[Array, Array]:
    """Each point's distance to the nearest segment, negative outside, and that place's fractional number."""
    squares, places = np.full(len(points), np.inf), np.zeros(len(points))
    xs, ys = points[:, 0].copy(), points[:, 1].copy()
    for s in range(len(segments)):
        x0, y0 = segments[s, 0], segments[s, 1]
        dx, dy = segments[s, 2] - x0, segments[s, 3] - y0
        scale = 1 / (dx * dx + dy * dy + 1e-300)
        for i in range(len(points)):
            x, y = xs[i] - x0, ys[i] - y0
            t = min(max((x * dx + y * dy) * scale, 0.0), 1 - 1e-12)
            square = (x - t * dx) ** 2 + (y - t * dy) ** 2
            places[i] = s + t if square < squares[i] else places[i]
            squares[i] = min(square, squares[i])
    return np.where(contains(segments, points), 1.0, -1.0) * np.sqrt(squares), places


def depth_inside(segments: Array, points: Array) -> Array:
    return nearest(segments, points)[0]


def points_at(segments: Array, places: Array) -> Array:
    """The points at fractional segment numbers."""
    chosen = segments[places.astype(int)]
    return chosen[:, :2] + (places % 1)[:, None] * (chosen[:, 2:] - chosen[:, :2])


def as_complex(points: Array) -> Array:
    """x + i y, for any array whose last axis is (x, y)."""
    return np.ascontiguousarray(points, dtype=float).view(complex)[..., 0]


def perimeter(outline: Array) -> float:
    return float(np.abs(as_complex(following(outline) - outline)).sum())
