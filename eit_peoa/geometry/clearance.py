"""The room that outlines leave each other and the rim."""

from collections.abc import Sequence
from itertools import combinations
from math import cos, pi, sin, sqrt

import numpy as np

from .._base import Array
from .._compiled import kernel
from . import polygons
from .rim import Rim

SIDES = 16  # of the polygon that stands for an ellipse as an obstacle


def clearances(outlines: Sequence[Array], rim: Rim) -> Array:
    """The least distance between each two outlines, and on the diagonal to the rim.

    Negative if they cross.
    """
    gaps = np.empty((len(outlines),) * 2)
    segments = [polygons.segments_of(outline) for outline in outlines]
    for index, outline in enumerate(outlines):
        gaps[index, index] = rim.depth(outline).min()
    for i, j in combinations(range(len(outlines)), 2):
        gaps[i, j] = gaps[j, i] = _gap(segments[i], outlines[i], segments[j], outlines[j])
    return gaps


@kernel
def _gap(segments: Array, outline: Array, other_segments: Array, other: Array) -> float:
    return -max(
        polygons.nearest(segments, other)[0].max(), polygons.nearest(other_segments, outline)[0].max()
    )


def outline_gaps(
    points: Array, motions: Array, obstacle: Array, obstacle_motions: Array, within: float
) -> tuple[Array, Array, Array]:
    """The distances under `within` from some points to an outline, and their derivatives.

    Each of the two motions is (parameters, points, 2), and each gives (distances, parameters).
    """
    segments = polygons.segments_of(obstacle)
    depths, places = polygons.nearest(segments, np.ascontiguousarray(points))
    near = depths > -within
    gaps, places = -depths[near], places[near]
    outward = (points[near] - polygons.points_at(segments, places)) / (gaps[:, None] + 1e-300)
    by_points = np.einsum("kpi,pi->pk", motions[:, near], outward)
    by_obstacle = -np.einsum("kpi,pi->pk", polygons.along(obstacle_motions, places), outward)
    return gaps, by_points, by_obstacle


def walls_of(rim: Rim) -> Array:
    """Few segments that stand for the rim."""
    return np.concatenate([polygons.segments_of(loop) for loop in rim.evenly(rim.length / 80, least=8)])


@kernel
def project_to_feasible(batch: Array, walls: Array, gap: float, least: float) -> Array:
    """Move and shrink ellipses, in place, until each is `gap` from the `walls` and from those before it.

    `batch` is (candidates, ellipses, 6), with columns contrast, x, y, a, b, angle. Returns how much each
    candidate had to change: the shares by which its ellipses shrank, and their moves over ten gaps.
    """
    repairs, center = np.zeros(len(batch)), np.empty((1, 2))
    segments = np.empty((len(walls) + SIDES * batch.shape[1], 4))
    segments[: len(walls)] = walls
    for candidate in range(len(batch)):
        for number in range(batch.shape[1]):
            row, count = batch[candidate, number], len(walls) + SIDES * number
            center[0] = row[1:3]
            # A step away from one obstacle may lead to another. In a crevice, the walls have the last word.
            for heeded in (count, count, count, len(walls)):
                depth, place = polygons.nearest(segments[:heeded], center)
                if depth[0] > gap + least:
                    break
                wall, share = segments[int(place[0])], place[0] % 1
                for axis in range(2):
                    foot = wall[axis] + share * (wall[axis + 2] - wall[axis])
                    inward = (center[0, axis] - foot) / (depth[0] + 1e-300)
                    center[0, axis] = foot + 1.5 * (gap + least) * inward
                repairs[candidate] += (gap + least - depth[0]) / (10 * gap)
            row[1:3] = center[0]
            along, across = max(row[3], least) / 2 + gap, max(row[4], least) / 2 + gap
            scale = min(_reach(segments[:count], row, along, across), 1.0)
            row[3], row[4] = max(2 * (scale * along - gap), least), max(2 * (scale * across - gap), least)
            repairs[candidate] += 1 - scale
            if number + 1 < batch.shape[1]:
                corners = ellipse_nodes(row, SIDES)[0]
                for side in range(SIDES):
                    start, end = corners[side - 1], corners[side]
                    segments[count + side] = start.real, start.imag, end.real, end.imag
    return repairs


@kernel
def _reach(segments: Array, row: Array, along: float, across: float) -> float:
    """The factor by which an ellipse with these half axes can grow before it meets a segment."""
    c, s, least = cos(row[5]), sin(row[5]), np.inf
    for k in range(len(segments)):
        x, y = segments[k, 0] - row[1], segments[k, 1] - row[2]
        dx, dy = segments[k, 2] - segments[k, 0], segments[k, 3] - segments[k, 1]
        u, v = (c * x + s * y) / along, (c * y - s * x) / across
        du, dv = (c * dx + s * dy) / along, (c * dy - s * dx) / across
        t = min(max(-(u * du + v * dv) / (du * du + dv * dv + 1e-300), 0.0), 1.0)
        least = min(least, (u + t * du) ** 2 + (v + t * dv) ** 2)
    return sqrt(least)


@kernel
def ellipse_nodes(row: Array, count: int) -> tuple[Array, Array]:
    """The trapezoid rule's nodes and weighted normals, for a row of `project_to_feasible`."""
    nodes, normals = np.empty(count, np.complex128), np.empty(count, np.complex128)
    turn, step, phase = np.exp(1j * row[5]), np.exp(2j * pi / count), 1 + 0j
    for k in range(count):
        nodes[k] = complex(row[1], row[2]) + turn * complex(row[3] * phase.real, row[4] * phase.imag) / 2
        normals[k] = turn * complex(row[4] * phase.real, row[3] * phase.imag) * (pi / count)
        phase *= step
    return nodes, normals
