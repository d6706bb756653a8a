"""The priors that a tall tank adds. Ellipsoids have no outline in the plane to be judged by."""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ...forward.bem3d.model import solid_gaps
from ...geometry import polygons
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Shape
from ...geometry.solid import Solid
from ..constants import CONSTANTS


def natural_steps(body: Ellipsoid) -> Array:
    return CONSTANTS.reach * np.array([np.exp(body.parameters[3])] * 3 + [1.0] * 6)


def parameter_box(box: Array, solid: Solid) -> Array:
    """From the rows of `ellipse_box`, for the parameters."""
    radii = np.log(np.maximum(box[3], CONSTANTS.least_axis * solid.plan.radius) / 2)
    return np.vstack([box[1:3], [solid.bottom, solid.top], radii, [[-1.5, 1.5]] * 5])


def placing(shape: Shape, outline: Array, motions: Array, solid: Solid) -> Array:
    """As `oddness`, for a shape's size and for a body's distance above or below the electrodes.

    One ring sees a thin rod, a ball, and a larger ball further up much alike, so these must decide.
    """
    rows, usual = np.zeros((2, 1 + len(shape.parameters))), CONSTANTS.usual_radius * solid.plan.radius
    if isinstance(shape, Ellipsoid):
        beyond = shape.center[2] - np.clip(shape.center[2], solid.z.min(), solid.z.max())
        rows[0, 0], rows[0, 4] = shape.parameters[3] - np.log(usual), 1
        rows[1, 0], rows[1, 3] = beyond, bool(beyond)
    else:
        area, chords = (
            polygons.signed_area(outline),
            polygons.following(outline) - np.roll(outline, 1, axis=0),
        )
        rows[0] = (
            np.append(
                np.log(abs(area) / (np.pi * usual**2)),
                polygons.cross(motions, chords).sum(axis=1) / (2 * area),
            )
            / 2
        )
    return rows / np.array([[CONSTANTS.size_spread], [CONSTANTS.height_spread * solid.plan.radius]])


def crowding(shapes: Sequence[Shape], steps: Sequence[Array], solid: Solid) -> tuple[float, list[Array]]:
    """How hard two shapes press on each other, or one on the walls, in gaps; and the gradient for each."""

    def pressing(some: Sequence[Shape]) -> float:
        return 2 * (1 - solid_gaps(some, solid)[0, -1] / (CONSTANTS.gap * solid.plan.radius))

    here, gradients = pressing(shapes), []
    for index, (shape, own) in enumerate(zip(shapes, steps)):
        moved = (
            shape.with_parameters(shape.conductivity, row) for row in shape.parameters + np.diag(1e-5 * own)
        )
        found = [pressing([*shapes[:index], other, *shapes[index + 1 :]]) for other in moved]
        gradients.append((np.array(found) - here) / (1e-5 * own))
    return here, gradients
