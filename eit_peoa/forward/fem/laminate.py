"""The conductivity tensor of each triangle, where outlines may cut through triangles.

A cut triangle gets its exact covered area, and conducts as a laminate: the harmonic mean across
the interface and the arithmetic mean along it. Voltages then vary smoothly with the outline.
"""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ..._compiled import kernel
from ...geometry.polygons import contains

# A laminate of metal would force the potential to be constant on every cut triangle, which draws the
# metal too large. Little current runs in the direction whose conductivity this cap changes.
ANISOTROPY = 4.0
BANDS = 24


def triangle_table(points: Array, cells: Array) -> Array:
    """A row a triangle: three corners counter-clockwise, then x min, x max, y min, y max."""
    corners = points.T[cells.T]
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    clockwise = u[:, 0] * v[:, 1] < u[:, 1] * v[:, 0]
    corners[clockwise] = corners[clockwise, ::-1]
    box = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=2)
    return np.hstack([corners.reshape(-1, 6), box.reshape(-1, 4)])


def laminate(
    triangles: Array, outlines: Sequence[Array], values: Sequence[complex], background: complex
) -> Array:
    """Rows xx, xy, yy for counter-clockwise outlines. Where they overlap, the later one wins."""
    conductivities = np.array([*values, background * 1.0])
    corners = np.concatenate([np.empty((0, 2)), *outlines])
    ends = np.array([0, *map(len, outlines)]).cumsum()
    return _laminate(triangles, corners, ends, conductivities)


@kernel
def _laminate(triangles: Array, corners: Array, ends: Array, values: Array) -> Array:
    count, background = len(triangles), values[-1]
    covered = np.zeros(count)
    means = np.zeros((count, 2), values.dtype)  # of the conductivity and of its inverse
    normals = np.zeros((count, 3))  # n n^T, integrated along the interface
    segments = np.empty((len(corners), 4))
    scratch = np.empty((2, 4 * len(corners) + 8, 2))
    point = np.empty((1, 2))

    for shape in range(len(ends) - 2, -1, -1):
        first, last = ends[shape], ends[shape + 1]
        left = bottom = np.inf
        right = top = -np.inf
        for i in range(first, last):
            j = i + 1 if i + 1 < last else first
            x, y = corners[i, 0], corners[i, 1]
            segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3] = (
                x,
                y,
                corners[j, 0],
                corners[j, 1],
            )
            left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        if not (left < right and bottom < top):
            continue
        # A triangle meets only the segments in its own horizontal bands.
        scale = (BANDS - 1e-6) / (top - bottom)
        members = np.empty((BANDS, last - first), np.int64)
        sizes, lowest = np.zeros(BANDS, np.int64), np.empty(last, np.int64)
        for s in range(first, last):
            lowest[s] = int((min(segments[s, 1], segments[s, 3]) - bottom) * scale)
            for band in range(lowest[s], int((max(segments[s, 1], segments[s, 3]) - bottom) * scale) + 1):
                members[band, sizes[band]] = s
                sizes[band] += 1

        for c in range(count):
            x_min, x_max, y_min, y_max = triangles[c, 6], triangles[c, 7], triangles[c, 8], triangles[c, 9]
            if (x_min > right) | (x_max < left) | (y_min > top) | (y_max < bottom):
                continue
            x = (triangles[c, 0] + triangles[c, 2] + triangles[c, 4]) / 3
            y = (triangles[c, 1] + triangles[c, 3] + triangles[c, 5]) / 3
            inside, xx, xy, yy = False, 0.0, 0.0, 0.0
            start = int((max(y_min, bottom) - bottom) * scale)
            for band in range(start, int((min(y_max, top) - bottom) * scale) + 1):
                for m in range(sizes[band]):
                    s = members[band, m]
                    x0, y0, x1, y1 = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
                    if (max(lowest[s], start) != band) | (max(x0, x1) < x_min):
                        continue
                    dx, dy = x1 - x0, y1 - y0
                    if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * dx / dy:
                        inside = not inside
                    if min(x0, x1) > x_max:
                        continue
                    part = _part_inside(triangles, c, x0, y0, x1, y1)
                    if part > 0:
                        part /= np.sqrt(dx * dx + dy * dy) + 1e-300
                        xx, xy, yy = xx + part * dy * dy, xy - part * dx * dy, yy + part * dx * dx
            share = 1.0 if inside else 0.0
            if xx + yy > 0:
                share = _covered_share(triangles, c, corners, first, last, scratch, point)
                # Two outlines in one triangle count as nested or as apart, by where this piece's middle lies.
                if covered[c] > 0 and share > 0:
                    nested = False
                    for later in range(shape + 1, len(ends) - 1):
                        nested |= contains(segments[ends[later] : ends[later + 1]], point)[0]
                    share -= covered[c] * nested
            share = min(share, 1 - covered[c])
            if share > 1e-11:
                covered[c] += share
                means[c, 0] += share * values[shape]
                means[c, 1] += share / values[shape]
                normals[c, 0], normals[c, 1], normals[c, 2] = (
                    normals[c, 0] + xx,
                    normals[c, 1] + xy,
                    normals[c, 2] + yy,
                )

    tensors = np.zeros((count, 3), values.dtype)
    for c in range(count):
        tensors[c, 0] = tensors[c, 2] = background
        if covered[c] > 0:
            along = means[c, 0] + (1 - covered[c]) * background
            across = 1 / (means[c, 1] + (1 - covered[c]) / background)
            excess = along / across - 1
            ratio = 1 + excess / np.sqrt(1 + (abs(excess) / ANISOTROPY) ** 2)
            if abs(along) > abs(background):
                along = across * ratio
            step = (along / ratio - along) / (normals[c, 0] + normals[c, 2] + 1e-200)
            tensors[c, 0] = along + step * normals[c, 0]
            tensors[c, 1] = step * normals[c, 1]
            tensors[c, 2] = along + step * normals[c, 2]
    return tensors


@kernel
def _part_inside(triangles: Array, c: int, x0: float, y0: float, x1: float, y1: float) -> float:
    """The share of a segment's length that lies in triangle c."""
    enter, leave = 0.0, 1.0
    for k in range(0, 6, 2):
        ax, ay = triangles[c, k], triangles[c, k + 1]
        ex, ey = triangles[c, (k + 2) % 6] - ax, triangles[c, (k + 3) % 6] - ay
        start, end = ex * (y0 - ay) - ey * (x0 - ax), ex * (y1 - ay) - ey * (x1 - ax)
        if start < 0 and end < 0:
            return 0.0
        if start < 0:
            enter = max(enter, start / (start - end))
        elif end < 0:
            leave = min(leave, start / (start - end))
    return leave - enter


@kernel
def _covered_share(
    triangles: Array, c: int, corners: Array, first: int, last: int, scratch: Array, middle: Array
) -> float:
    """Clip an outline to triangle c (Sutherland-Hodgman). Leaves the piece's centroid in `middle`."""
    x, y, count = triangles[c, 0], triangles[c, 1], last - first
    for i in range(count):
        scratch[0, i, 0], scratch[0, i, 1] = corners[first + i, 0] - x, corners[first + i, 1] - y
    for side in range(3):
        old, new, kept, k = side % 2, 1 - side % 2, 0, 2 * side
        ax, ay = triangles[c, k] - x, triangles[c, k + 1] - y
        ex, ey = triangles[c, (k + 2) % 6] - triangles[c, k], triangles[c, (k + 3) % 6] - triangles[c, k + 1]
        px, py = scratch[old, count - 1, 0], scratch[old, count - 1, 1]
        before = ex * (py - ay) - ey * (px - ax)
        for i in range(count):
            qx, qy = scratch[old, i, 0], scratch[old, i, 1]
            here = ex * (qy - ay) - ey * (qx - ax)
            if (here >= 0) != (before >= 0):
                t = before / (before - here)
                scratch[new, kept, 0], scratch[new, kept, 1] = px + t * (qx - px), py + t * (qy - py)
                kept += 1
            if here >= 0:
                scratch[new, kept, 0], scratch[new, kept, 1] = qx, qy
                kept += 1
            px, py, before = qx, qy, here
        count = kept
        if count == 0:
            return 0.0
    area = moment_x = moment_y = 0.0
    px, py = scratch[1, count - 1, 0], scratch[1, count - 1, 1]
    for i in range(count):
        qx, qy = scratch[1, i, 0], scratch[1, i, 1]
        piece = px * qy - py * qx
        area, moment_x, moment_y = area + piece, moment_x + piece * (px + qx), moment_y + piece * (py + qy)
        px, py = qx, qy
    middle[0, 0], middle[0, 1] = x + moment_x / (3 * area), y + moment_y / (3 * area)
    return area / (
        (triangles[c, 2] - x) * (triangles[c, 5] - y) - (triangles[c, 3] - y) * (triangles[c, 4] - x)
    )
