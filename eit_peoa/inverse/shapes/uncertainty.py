"""Standard errors from the fit's curvature, and warnings where they do not tell the whole story."""

from typing import Any

import numpy as np

from ..._base import Array
from ...geometry import polygons
from ...geometry.shapes import Ellipse, Shape, Smooth
from ..calibration.covariance import Weights
from ..result import OUTLINE_POINTS
from . import priors
from .local_fit import Point

UNKNOWN_ANGLE = np.pi / np.sqrt(12)  # the standard deviation of a uniform angle


def covariance(point: Point, weights: Weights, taste: bool) -> Array:
    """Of each shape's conductivity and parameters, the background and the contact impedances."""
    state, freedom = point.state, point.problem.freedom
    # A wide prior keeps finite what the data do not determine.
    inverse = np.linalg.inv(point.information(weights, taste) + 1e-2 * np.eye(len(point.x)))
    shapes = len(point.x) - freedom.shape[1]
    derivative = np.eye(shapes + len(freedom), len(point.x))
    derivative[shapes:] = 0
    derivative[shapes:, shapes:] = np.append(state.background, state.contacts)[:, None] * freedom
    for shape, span in zip(state.shapes, point.spans):
        conductivity = shape.conductivity * state.background
        derivative[span.start, span.start] = 2 * conductivity / (1 - point.x[span.start] ** 2)
        derivative[span.start, shapes:] = conductivity * freedom[0]
    derivative *= point.scale
    result = derivative @ inverse @ derivative.T
    return (result + result.T) / 2


def _summary(shape: Shape) -> Array:
    """Centroid, axes and angle of the matching ellipse, the area, then the outline."""
    return np.concatenate(
        [Ellipse.starts(shape)[0].parameters, [shape.area], shape.outline(OUTLINE_POINTS).ravel()]
    )


def standard_errors(shape: Shape, block: Array, scale: Array) -> tuple[dict[str, Any], Array]:
    """From the covariance of one shape's conductivity and parameters: its standard errors, and its band."""
    steps, here = 1e-6 * scale[1:], _summary(shape)
    moved = [shape.with_parameters(shape.conductivity, row) for row in shape.parameters + np.diag(steps)]
    change = np.array([_summary(other) for other in moved]) - here
    change[:, 4] = (change[:, 4] + np.pi / 2) % np.pi - np.pi / 2
    derivative = change / steps[:, None]
    if isinstance(shape, Ellipse):
        derivative[:, :5] = np.eye(5)  # a circle's axes would swap under the difference

    outline = shape.outline(OUTLINE_POINTS)
    across = np.sum(derivative[:, 6:].reshape(len(steps), -1, 2) * polygons.normals(outline), axis=2)
    columns = np.hstack([derivative[:, :6], across])
    std = np.sqrt(np.sum(columns * (block[1:, 1:] @ columns), axis=0).clip(0))
    errors = {
        "conductivity": float(np.sqrt(block[0, 0])),
        "center": std[:2].tolist(),
        "axes": std[2:4].tolist(),
        "angle": float(min(std[4], UNKNOWN_ANGLE)),
        "area": float(std[5]),
        "parameters": np.sqrt(block.diagonal()[1:]).tolist(),
    }
    return errors, std[6:]


def shape_warnings(point: Point, index: int, std: dict[str, Any]) -> list[str]:
    shape, span, rim = point.state.shapes[index], point.spans[index], point.problem.tank.rim
    on_bound = np.abs(point.box[span] - point.x[span, None]).min(axis=1) < 1e-5 * point.scale[span]
    conductivity, notes = shape.conductivity * point.state.background, []
    extreme = on_bound[0] and point.problem.bounds.conductivity is None
    if extreme or std["conductivity"] > 0.5 * conductivity:
        material = "metal" if shape.conductivity > 1 else "an insulator"
        like = f": it acts like {material}" if abs(priors.polarisation(shape.conductivity)) > 0.8 else ""
        bound = ", and sits on a bound" if extreme else ""
        notes.append(f"the data cannot determine its conductivity{like}{bound}")
    names = ["conductivity", "centre's x", "centre's y", "longer axis", "shorter axis"]
    on_bound[0] &= not extreme
    notes += [
        f"its {name} sits on a bound, so its standard error is only a guide"
        for name, bound in zip(names, on_bound)
        if bound
    ]
    if isinstance(shape, Ellipse | Smooth):
        if std["angle"] > 0.17 and shape.axes[1] > 0.5 * shape.axes[0]:
            notes.append("the data cannot determine its angle: it is nearly round")
        elif std["angle"] > 0.3:
            notes.append("the data cannot determine its angle")
        if np.any(np.array(std["axes"]) > 0.3 * np.array(shape.axes)):
            notes.append("the data cannot determine its size apart from its conductivity")
    outlines = [other.outline(64) for other in point.state.shapes]
    if priors.crowding(outlines[index : index + 1], rim).any():
        notes.append("it presses on the boundary")
    return [f"inclusion {index + 1}: {note}" for note in notes]
