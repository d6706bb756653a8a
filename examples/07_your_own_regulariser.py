"""A method of your own is one function. It gets our calibration, and is scored beside our methods."""

from pathlib import Path

import numpy as np

import eit_peoa as eit

TANK = Path(__file__).parent.parent / "data" / "tank"


def tikhonov(problem):
    """The least of |residual - jacobian x|^2 + weight |x|^2, solved in the space of the readings."""
    residual, jacobian = problem.linearize(0.0)
    weight = 100 * problem.regularisation
    return jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + weight * np.eye(len(residual)), residual)


if __name__ == "__main__":
    for name, method in {"tikhonov": tikhonov, "linear": "linear", "shapes": "shapes"}.items():
        result = eit.reconstruct(TANK / "objects.csv", TANK / "setup.toml", TANK / "water.csv", method=method)
        error = eit.score(result, TANK / "phantom.toml")["relative_error"]
        print(f"{name}: relative error {error:.2f}, misfit {result.misfit:.3g}")
