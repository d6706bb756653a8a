"""What a reader of a fit must heed, the gravest first; and what is only worth a note."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base import Array
from ...data.protocol import without_leads
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Ellipse, Smooth
from ..constants import CONSTANTS
from ..noise.likelihood import Likelihood
from .estimate import Estimate
from .evidence import Fit
from .uncertainty import mirrored_height


def misfit_warnings(fit: Fit, misfit: float, freedom: int, residual: Array) -> list[str]:
    likelihood = fit.estimate.problem.likelihood
    if likelihood.noise and misfit > 1 + max(4 * np.sqrt(2 / freedom), 0.1):
        return [
            f"the misfit, {misfit:.3g}, is too large for the stated noise: the noise is greater than stated, "
            "or the setup, the count or the shapes do not match the tank"
        ]
    share = _unexplained(likelihood, residual) if fit.covariance.model_errors else 0.0
    if likelihood.baseline is None and share > 0.03:
        return [
            f"the fit misses the voltages by {share:.0%}, so do not rely on it; check the setup, or give a "
            "reference"
        ]
    if fit.shapes and share > 0.4 and fit.covariance.faults_over_noise > 1:
        return [f"the fit leaves {share:.0%} of the change unexplained, so do not rely on it"]
    return []


def _unexplained(likelihood: Likelihood, residual: Array) -> float:
    """The residual's share of the signal, once both are rid of what drifting contacts explain."""
    signal = likelihood.data.values
    if likelihood.baseline is not None:
        signal = (
            np.copysign(signal, likelihood.baseline) if likelihood.data.unsigned else signal
        ) - likelihood.baseline
    left, whole = (np.linalg.norm(without_leads(likelihood.data.protocol, v)) for v in (residual, signal))
    return float(left / (whole + 1e-300))


def shape_cautions(
    estimate: Estimate, index: int, std: Mapping[str, Any], block: Array
) -> tuple[list[str], list[str]]:
    """At most one warning for an inclusion, and notes. `block` is its covariance before any widening."""
    shape, span, rim = estimate.shapes[index], estimate.spans[index], estimate.problem.model.rim
    on_bound = np.abs(estimate.box[span] - estimate.x[span, None]).min(axis=1) < 1e-5 * estimate.scale[span]
    on_bound[0] &= estimate.problem.bounds.conductivity is not None
    solid, size = isinstance(shape, Ellipsoid), np.sqrt(shape.area)
    names = [
        "conductivity",
        "centre's x",
        "centre's y",
        *(["height", "size"] if solid else ["longer axis", "shorter axis"]),
    ]
    doubts = [f"its {name} sits on a bound" for name, bound in zip(names, on_bound) if bound]
    if estimate.prediction.gaps[index, index] < CONSTANTS.gap * rim.radius:
        doubts.append("it presses on the boundary")
    polarised, conductivity = estimate.x[span.start], shape.conductivity * estimate.parameters.background
    spread = np.sqrt(block[0, 0]) * (1 - polarised**2) / (2 * conductivity)
    if spread > 0.1 * abs(polarised) and abs(polarised) < 0.9:
        doubts.append("the data cannot determine its size apart from its conductivity")
    warnings = [
        f"{' and '.join(doubts)}, so its standard errors are only a guide; --samples gives sound intervals"
    ] * bool(doubts)
    notes = []
    if isinstance(shape, Ellipse | Smooth) and std["angle"] > 0.17 and shape.axes[1] > 0.5 * shape.axes[0]:
        notes.append("the data cannot determine its angle: it is nearly round")
    if isinstance(shape, Ellipsoid) and (other := mirrored_height(estimate, index)) is not None:
        far = abs(other - shape.center[2]) > size
        (warnings if far else notes).append(
            f"one ring cannot tell above from below: it may as well be at z = {other:.3g}"
        )
    return [f"inclusion {index + 1}: {'; '.join(warnings)}"] * bool(warnings), [
        f"inclusion {index + 1}: {n}" for n in notes
    ]
