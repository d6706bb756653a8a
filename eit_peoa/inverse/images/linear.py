"""One step from the reference: the posterior mean under a smooth Gaussian prior."""

import numpy as np
from scipy.spatial.distance import cdist

from ..constants import IMAGES
from .scene import Estimator, Scene

MODES = 400  # of the prior: no device resolves more


def linear(scene: Scene) -> Estimator:
    patches, radius = scene.patches, scene.problem.model.rim.radius
    apart = cdist(patches.centers, patches.centers) / radius
    # Small things, broad ones such as lungs, and all the water together.
    prior = sum(std**2 * np.exp(-0.5 * (apart / length) ** 2) for length, std in IMAGES.scales)
    # What the model gets wrong of the electrodes would otherwise be painted beside them.
    calm = 1 - IMAGES.calm_rim * np.exp(
        -scene.problem.model.rim.depth(patches.centers[:, :2]).clip(0) / (0.2 * radius)
    )
    prior = prior * np.outer(calm, calm)
    variances, modes = (part[..., -MODES:] for part in np.linalg.eigh(prior))
    modes = modes * np.sqrt(variances.clip(0))
    to_values = patches.columns @ modes
    covariance = scene.expected_errors(IMAGES.coherence * np.sum(to_values**2, axis=1))
    to_values = np.column_stack([to_values, IMAGES.uniform * scene.uniform])
    heights = patches.heights(scene.places)
    to_nodes = np.column_stack(
        [heights @ modes / heights.sum(axis=1, keepdims=True), np.full(len(heights), IMAGES.uniform)]
    )
    white = covariance(to_values)
    normal = white.T @ white + scene.regularisation * np.eye(white.shape[1])
    return scene.by_matrix(to_nodes, to_values, np.linalg.solve(normal, white.T), covariance)
