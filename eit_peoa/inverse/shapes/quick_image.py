"""A rough linear image, for the search to start from."""

import numpy as np

from ..._base import Array
from ...data.protocol import without_ground
from ...forward.bem2d.model import FINE
from ..noise.likelihood import Problem

REGULARISATION = 1e-3  # of the largest eigenvalue of the normal equations


def one_step(problem: Problem) -> Array:
    """One Gauss-Newton step with NOSER's prior: the height of each patch."""
    likelihood, empty = problem.likelihood, problem.model.solve(problem.prior.mean, FINE)
    change = -without_ground(likelihood.data.protocol, likelihood.residual(empty.transfer))

    # What the water and the contacts can explain is taken out first, or it would ring the rim.
    water = likelihood.columns(empty.by_tank(problem.prior.freedom[:, :2]))
    drift = np.hstack([water, *likelihood.standing.leads.shared.values()])
    drift /= np.linalg.norm(drift, axis=0) + 1e-300
    squares, vectors = np.linalg.eigh(drift.T @ drift)
    kept = squares > 1e-10
    to_basis, columns = vectors[:, kept] / np.sqrt(squares[kept]), likelihood.standing.patches.columns
    along = to_basis.T @ (drift.T @ columns)

    def without_drift(values: Array) -> Array:
        return values - drift @ (to_basis @ (to_basis.T @ (drift.T @ values)))

    normal = columns.T @ columns - along.T @ along
    widths = (np.abs(normal.diagonal()) + 1e-300) ** -0.25
    normal *= np.outer(widths, widths)
    normal += REGULARISATION * np.linalg.eigvalsh(normal)[-1] * np.eye(len(normal))
    return widths * np.linalg.solve(normal, widths * (without_drift(change) @ columns))
