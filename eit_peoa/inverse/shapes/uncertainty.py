"""Standard errors from the fit's curvature, and warnings where they do not tell the whole story."""

from typing import Any

import numpy as np

from ..._base import Array
from ...geometry import polygons
from ...geometry.shapes import Ellipse, Shape, Smooth
from ..calibration.covariance import Covariance
from ..constants import CONSTANTS
from ..result import OUTLINE_POINTS
from .estimate import Estimate
from .evidence import information

UNKNOWN_ANGLE = np.pi / np.sqrt(12)  # the standard deviation of a uniform angle


def parameter_covariance(estimate: Estimate, errors: Covariance, taste: bool) -> Array:
    """Of each shape's conductivity and parameters, the background and the contact impedances."""
    parameters, freedom = estimate.parameters, estimate.problem.prior.freedom
    rows = np.sqrt(errors.weight) * errors(estimate.directions).T
    # A wide prior keeps finite what the data do not determine.
    inverse = np.linalg.inv(information(estimate, rows, taste) + 1e-2 * np.eye(len(estimate.x)))
    shapes = len(estimate.x) - freedom.shape[1]
    derivative = np.eye(shapes + len(freedom), len(estimate.x))
    derivative[shapes:] = 0
    derivative[shapes:, shapes:] = np.append(parameters.background, parameters.contacts)[:, None] * freedom
    for shape, span in zip(parameters.shapes, estimate.spans):
        conductivity = shape.conductivity * parameters.background
        derivative[span.start, span.start] = 2 * conductivity / (1 - estimate.x[span.start] ** 2)
        derivative[span.start, shapes:] = conductivity * freedom[0]
    derivative *= estimate.scale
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


def shape_warnings(estimate: Estimate, index: int, std: dict[str, Any]) -> list[str]:
    shape, span, rim = estimate.shapes[index], estimate.spans[index], estimate.problem.model.rim
    on_bound = np.abs(estimate.box[span] - estimate.x[span, None]).min(axis=1) < 1e-5 * estimate.scale[span]
    conductivity, notes = shape.conductivity * estimate.parameters.background, []
    extreme = on_bound[0] and estimate.problem.bounds.conductivity is None
    if extreme or std["conductivity"] > 0.5 * conductivity:
        material = "metal" if shape.conductivity > 1 else "an insulator"
        like = f": it acts like {material}" if abs(estimate.x[span.start]) > 0.8 else ""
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
    if estimate.prediction.gaps[index, index] < CONSTANTS.gap * rim.radius:
        notes.append("it presses on the boundary")
    return [f"inclusion {index + 1}: {note}" for note in notes]
