"""Standard errors from the fit's curvature, and what they leave out."""

from typing import Any

import numpy as np

from ..._base import Array
from ...geometry import polygons
from ...geometry.bands import OUTLINE_POINTS
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse, Shape, velocities
from ...geometry.solid import one_ring
from ...report.summary import quantities
from ..constants import CONSTANTS
from ..noise.covariance import Covariance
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


def model_error_moves(shape: Shape, missed: float, radius: float) -> Array:
    """(parameters, moves): one standard deviation each of the shift and the resizing that a wrong
    model makes.

    The gains take in what the model `missed` of the reference, and so hide it from the residual.
    """
    shift, resizing = missed * CONSTANTS.displacement * radius, missed * CONSTANTS.resizing
    if isinstance(shape, Ellipsoid):
        return np.diag([shift] * 3 + [resizing] + [resizing / 2] * 5)
    outline, motions = shape.outline(48), velocities(shape, 48)
    fields = [
        *np.broadcast_to(shift * np.eye(2)[:, None], (2, *outline.shape)),
        resizing * (outline - shape.centroid),
    ]
    return np.linalg.lstsq(motions.reshape(len(motions), -1).T, np.reshape(fields, (3, -1)).T, rcond=1e-6)[0]


def mirrored_height(estimate: Estimate, index: int) -> float | None:
    """One ring cannot tell above from below: the other height at which a body may be."""
    shape, solid = estimate.shapes[index], estimate.problem.model.solid
    if not (isinstance(shape, Ellipsoid) and solid and one_ring(solid)):
        return None
    other = 2 * float(solid.z.mean()) - shape.center[2]
    return other if solid.bottom < other < solid.top else None


def widened(matrix: Array, estimate: Estimate, missed: float) -> Array:
    """With the model's own error, and with both heights of a body that one ring sees."""
    matrix, model = matrix.copy(), estimate.problem.model
    for index, (shape, span) in enumerate(zip(estimate.shapes, estimate.spans)):
        if missed:
            moves = model_error_moves(shape, missed, model.rim.radius)
            matrix[span, span][1:, 1:] += moves @ moves.T
        if isinstance(shape, Ellipsoid) and model.solid:
            # Level with a ring the data are blind to the height at first order, but the water bounds it.
            z = span.start + 3
            factors = np.where(
                np.arange(len(matrix)) == z, min(1, model.solid.depth / np.sqrt(12 * matrix[z, z])), 1
            )
            matrix *= np.outer(factors, factors)
            if (other := mirrored_height(estimate, index)) is not None:
                matrix[z, z] += (other - shape.center[2]) ** 2 / 2
    return matrix


ANGLES = ("angle", "tilt", "roll")


def standard_errors(shape: Shape, block: Array, scale: Array) -> tuple[dict[str, Any], Array]:
    """From the covariance of one shape's conductivity and parameters: its standard errors, and its band."""
    steps, here, outline = 1e-6 * scale[1:], quantities(shape), shape.outline(OUTLINE_POINTS)
    moved = [shape.with_parameters(shape.conductivity, row) for row in shape.parameters + np.diag(steps)]
    there = list(map(quantities, moved))

    def std(changes: Array) -> Array:
        columns = changes.reshape(len(steps), -1) / steps[:, None]
        return np.sqrt(np.sum(columns * (block[1:, 1:] @ columns), axis=0).clip(0)).reshape(changes.shape[1:])

    errors: dict[str, Any] = {"conductivity": float(np.sqrt(block[0, 0]))}
    for name, value in here.items():
        changes = np.array([other[name] for other in there]) - value
        if isinstance(shape, Ellipse) and name in (
            "axes",
            "angle",
        ):  # a circle's axes would swap under the difference
            changes = np.diag(steps)[:, 2:4] if name == "axes" else np.diag(steps)[:, 4]
        found = (
            std((changes + np.pi / 2) % np.pi - np.pi / 2).clip(max=UNKNOWN_ANGLE)
            if name in ANGLES
            else std(changes)
        )
        errors[name] = found.tolist()
    errors["parameters"] = np.sqrt(block.diagonal()[1:]).tolist()
    across = np.array([other.outline(OUTLINE_POINTS) - outline for other in moved]) * polygons.normals(
        outline
    )
    return errors, std(across.sum(axis=2))
