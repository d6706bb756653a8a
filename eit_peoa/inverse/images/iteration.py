"""Gauss-Newton steps on the log conductivity at an image's nodes, with finite elements for the voltages."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import skfem
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.spatial import KDTree

from ..._base import Array
from ...forward.bem2d.model import FINE, BoundaryElements2D
from ...forward.fem.system import Solution, System
from ...geometry.domain import Domain
from ...geometry.image_mesh import node_measures
from ...geometry.mesher import Mesher, Resolution
from ...geometry.solid import Prism
from ...geometry.tetrahedra import tall_domain
from ..constants import IMAGES
from ..noise.covariance import Covariance, estimate_error_sizes
from ..noise.likelihood import Likelihood
from .scene import Estimator, ImageFit, Scene

ELEMENTS = Resolution(0.075, 0.05, 0.015, edge_share=0.2, smoothing=1)
STEPS = 40
LIMIT = 5.0  # of the change in the log conductivity


class Field:
    """The unknowns, each of which is one node of the image or one upright row of them, and their gradient."""

    def __init__(self, scene: Scene) -> None:
        mesh, self.radius = scene.mesh, scene.problem.model.rim.radius
        self.places, owner = np.unique(scene.places, axis=0, return_inverse=True)
        self.to_nodes = csr_array((np.ones(owner.size), (np.arange(owner.size), owner.ravel())))
        basis = skfem.Basis(mesh, mesh.elem(), intorder=1)
        slopes = np.array([function[0].grad[:, :, 0] for function in basis.basis]) * self.radius
        rows = np.broadcast_to(np.arange(slopes[0].size).reshape(slopes.shape[1:]), slopes.shape)
        columns = np.broadcast_to(basis.element_dofs[:, None], slopes.shape)
        self._gradient = csr_array((slopes.ravel(), (rows.ravel(), columns.ravel()))) @ self.to_nodes
        # As if the tank were the unit disk, so that a prior's strength means the same in all.
        self.cells, self.dimension = basis.dx.sum(axis=1) * np.pi / basis.dx.sum(), mesh.dim()
        measures = node_measures(mesh) @ self.to_nodes
        self.measures = measures * np.pi / measures.sum()
        depths = scene.problem.model.rim.depth(self.places[:, :2]) / self.radius
        self.wall = (
            (depths < 0.02) * 2 * np.pi / max(np.count_nonzero(depths < 0.02), 1)
        )  # each one's length of it

    def steepness(self, x: Array) -> Array:
        """Of each cell, per radius."""
        return np.linalg.norm((self._gradient @ x).reshape(self.dimension, -1), axis=0)

    def stiffness(self, weights: Array | float) -> Array:
        """The matrix of the integral of `weights` times the squared gradient."""
        scaled = diags_array(np.tile(self.cells * weights, self.dimension))
        return np.asarray((self._gradient.T @ scaled @ self._gradient).toarray())


# Given the unknowns: -2 log prior, and the matrix of a quadratic that touches it there from above.
Penalty = Callable[[Array], tuple[float, Array]]


class _Elements:
    """The transfer matrix. What the mesh misses of the empty tank is taken from the tank's own model."""

    def __init__(self, scene: Scene, field: Field) -> None:
        model, self.prior = scene.problem.model, scene.problem.prior
        if isinstance(model.solid, Prism):
            domain = tall_domain(model.solid)
        else:
            domain = (
                Domain(model.solid.mesh, model.solid.electrodes)
                if model.solid
                else Mesher(model.rim, ELEMENTS).mesh()
            )
        self.model, self.system = model, System(domain, 1 if model.solid else 2)
        middles = domain.mesh.p[: field.places.shape[1], domain.mesh.t].mean(axis=1).T
        distances, nearest = KDTree(field.places).query(middles, k=1 + middles.shape[1])
        weights = 1 / (distances + 0.01 * field.radius)
        rows = np.arange(len(middles)).repeat(nearest.shape[1])
        weights /= weights.sum(axis=1, keepdims=True)
        self.to_cells = csc_array(
            (weights.ravel(), (rows, nearest.ravel())), (len(middles), len(field.places))
        )
        self._thickness = model.depth if isinstance(model, BoundaryElements2D) else 1.0
        self._contacts = self.system.contact_matrices(self.prior.mean.contacts)
        self._uniform = self._solve(np.zeros(len(field.places)))[0].transfer / self._thickness

    def _solve(self, x: Array) -> tuple[Solution, Array]:
        conductivity = self.prior.mean.background * np.exp(self.to_cells @ x)
        return self.system.solve(conductivity[:, None], self._contacts), conductivity

    def __call__(self, x: Array, tank: Array) -> tuple[Array, Callable[[], Array]]:
        """Also a function that gives the derivatives by `x` and then by the `tank`'s variables."""
        solution, conductivity = self._solve(x)
        parameters = self.prior.parameters(tank)
        empty, water = self.model.solve(parameters, FINE), self.prior.mean.background / parameters.background
        change = water * (solution.transfer / self._thickness - self._uniform)

        def derivatives() -> Array:
            fields, cells = solution.fields().reshape(len(conductivity), -1, len(change)), self.to_cells
            changes = np.empty((len(x), *change.shape))
            for node, (first, last) in enumerate(zip(cells.indptr, cells.indptr[1:])):
                near = cells.indices[first:last]
                weighted = (
                    fields[near] * np.sqrt(cells.data[first:last] * conductivity[near])[:, None, None]
                ).reshape(-1, len(change))
                changes[node] = weighted.T @ weighted
            by_tank = empty.by_tank(self.prior.freedom) - self.prior.freedom[0, :, None, None] * change
            return np.concatenate([changes * (-water / self._thickness), by_tank])

        return empty.transfer + change, derivatives


def _errors(
    likelihood: Likelihood, transfer: Array, columns: Array, prior: Array, earlier: Covariance | None
) -> Covariance:
    """The shapes' error model, without the uneven water that is now the image.

    A few modes stand for the fit.
    """
    parts = likelihood.error_parts(transfer, True)
    parts = parts.only(parts.names - {"inhomogeneity"})
    spread = cho_solve(
        cho_factor(prior), columns.T @ (columns @ np.random.default_rng(0).standard_normal((len(prior), 60)))
    )
    modes = np.linalg.qr(spread)[0]
    modes = modes @ np.linalg.inv(np.linalg.cholesky(modes.T @ prior @ modes)).T
    return estimate_error_sizes(parts, likelihood.residual(transfer), columns @ modes, earlier, 3)


def iterated(scene: Scene, field: Field, penalty: Penalty) -> Estimator:
    elements, size, tank_size = (
        _Elements(scene, field),
        len(field.places),
        scene.problem.prior.freedom.shape[1],
    )

    def prior_at(x: Array) -> tuple[float, Array]:
        value, matrix = penalty(x[:size])
        whole = np.eye(len(x))
        whole[:size, :size] = scene.regularisation * matrix + np.diag(field.measures / IMAGES.level**2)
        return scene.regularisation * value + field.measures @ x[:size] ** 2 / IMAGES.level**2 + x[size:] @ x[
            size:
        ], whole

    def estimate(likelihood: Likelihood) -> ImageFit:
        x, covariance, converged = np.zeros(size + tank_size), None, False
        transfer, derivatives = elements(x[:size], x[size:])
        for number in range(STEPS):
            columns, (value, prior) = likelihood.columns(derivatives()), prior_at(x)
            if covariance is None or number < IMAGES.error_steps:
                covariance = _floored(
                    _errors(likelihood, transfer, columns, prior, covariance), scene, transfer
                )
            white, residual = covariance(columns), covariance(likelihood.residual(transfer))
            gradient = white.T @ residual + prior @ x
            step, cost = (
                -cho_solve(cho_factor(white.T @ white + prior), gradient),
                residual @ residual + value,
            )
            if converged := number >= IMAGES.error_steps and -step @ gradient < max(0.5, 0.001 * cost):
                break
            for share in 0.5 ** np.arange(6) / max(1, np.abs(step[:size]).max() / 2):
                trial = x + share * step
                trial[:size] = trial[:size].clip(-LIMIT, LIMIT)
                found = elements(trial[:size], trial[size:])
                if np.sum(covariance(likelihood.residual(found[0])) ** 2) + prior_at(trial)[0] < cost:
                    x, (transfer, derivatives) = trial, found
                    break
        assert covariance
        tank = scene.problem.prior.parameters(x[size:])
        change = field.to_nodes @ x[:size] + np.log(tank.background / scene.problem.prior.mean.background)
        warnings = [
            f"the iteration did not converge in {STEPS} steps; raise --regularisation, or check the setup"
        ] * (not converged)
        return ImageFit(change, likelihood.residual(transfer), covariance, tank.contacts, warnings)

    return estimate


def _floored(covariance: Covariance, scene: Scene, transfer: Array) -> Covariance:
    """The mesh and the model are no more exact than this, however quiet the device."""
    likelihood = scene.problem.likelihood
    signal = likelihood.columns((transfer - scene.empty)[None])[:, 0]
    parts = replace(
        covariance.parts,
        independent={**covariance.parts.independent, "mesh": signal**2 + np.mean(signal**2) / 4},
    )
    missed = likelihood.shape_misfit * likelihood.uneven if scene.calibration else IMAGES.unreferenced_miss
    share = np.hypot(IMAGES.mesh_error, IMAGES.shape_error * missed)
    floored = Covariance(parts, {**covariance.sizes, "mesh": share**2})
    floored.next_sizes, floored.next_inflation = covariance.next_sizes, covariance.next_inflation
    return floored
