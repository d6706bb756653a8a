"""Uniform objects in a uniform background, as a single-layer potential on their outlines. It needs no mesh.

With G the homogeneous body's Green's function and u its potential for a drive, the density phi solves

    phi + 2 p (integral of dG/dn phi + du/dn) = 0,     p = (contrast - 1) / (contrast + 1)

and the transfer matrix gains the integral of u phi. This is Nyström's method (Kress, Linear Integral
Equations, chapter 12). The derivatives are those of the discrete system itself. Points are complex numbers.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ..._base import Array
from ...geometry.quadrature import Quadrature
from ..materials import polarisation
from .green import Green


def log_gradients(nodes: Array, places: Array) -> tuple[Array, Array]:
    """(2, nodes, places): the gradient of log|node - place|, 0 where they meet; and the squared distances."""
    apart = np.empty((2, *nodes.shape, places.shape[-1]))
    np.subtract(nodes.real[..., None], places.real[..., None, :], out=apart[0])
    np.subtract(nodes.imag[..., None], places.imag[..., None, :], out=apart[1])
    squares = apart[0] ** 2
    squares += apart[1] ** 2
    squares += 1e-300
    apart /= squares
    return apart, squares


def along(normals: Array, gradients: Array) -> Array:
    """The flux of each gradient through each node's piece of outline."""
    return normals.real[..., None] * gradients[0] + normals.imag[..., None] * gradients[1]


def keep_gauss_law(fluxes: Array, starts: Array) -> Array:
    """Half of a node's own flux leaves through its outline. What the rule misses of that is added, in place.

    It goes to one node for each column, and those are returned.
    """
    partners = np.arange(len(fluxes))
    for first, last in pairwise(starts):
        own, columns = fluxes[first:last, first:last], np.arange(last - first)
        missing, largest = -0.5 - own.sum(axis=0), np.abs(own).argmax(axis=0)
        # Across a sharp corner the rule overshoots. On the diagonal, that would make false resonances.
        extremes = own[largest, columns]
        rows = np.where((missing * extremes < 0) & (np.abs(extremes) > 0.1), largest, columns)
        own[rows, columns] += missing
        partners[first:last] = first + rows
    return partners


def free_fluxes(nodes: Array, normals: Array, starts: Array) -> Array:
    """Through each node's piece of outline, from a unit source at each node in free space."""
    fluxes = along(normals / (-2 * np.pi), log_gradients(nodes, nodes)[0])
    keep_gauss_law(fluxes, starts)
    return fluxes


class SingleLayer:
    """The solution for some outlines, whose shapes' conductivities are contrasts.

    `change` is in the transfer matrix.
    """

    def __init__(self, green: Green, rules: Sequence[Quadrature]) -> None:
        self.green, self.rules, basis = green, rules, green.basis
        counts, self._outer = [len(rule.nodes) for rule in rules], len(basis.places)
        self.starts = np.cumsum([0, *counts])
        self.nodes = np.concatenate([rule.nodes for rule in rules])
        self.normals = np.concatenate([rule.normals for rule in rules])
        self._response = np.repeat([-2 * polarisation(rule.shape.conductivity) for rule in rules], counts)[
            :, None
        ]

        # The columns are the sources outside the rim, and then the nodes.
        self._places = np.concatenate([basis.places, self.nodes])
        self._gradients, squares = log_gradients(self.nodes, self._places)
        self._potentials = 0.5 * np.log(squares[:, : self._outer]) - basis.means
        fluxes = along(self.normals, self._gradients)
        self._source_fluxes, self._fluxes = fluxes[:, : self._outer], fluxes[:, self._outer :] / (-2 * np.pi)
        self._partners = keep_gauss_law(self._fluxes, self.starts)
        self._fluxes += self._source_fluxes @ green.reflection @ self._potentials.T

        matrix = self._fluxes * -self._response
        matrix.flat[:: len(matrix) + 1] += 1
        for first, last in pairwise(self.starts):  # an outline's net source, or metal would be singular
            matrix[first:last, first:last] += 1 / (last - first)
        self._lu, self._pivots, _ = dgetrf(matrix)
        self._incident, self._readings = self._source_fluxes @ green.fields, self._potentials @ green.fields
        self.densities = dgetrs(self._lu, self._pivots, self._response * self._incident)[0]
        self.change = _symmetric(self._readings.T @ self.densities)

    @cached_property
    def _adjoint(self) -> Array:
        return dgetrs(self._lu, self._pivots, self._readings, trans=1)[0]

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """(sources, electrodes): what the rim sees of the adjoint's dipoles, and of the densities."""
        return self._source_fluxes.T @ (self._response * self._adjoint), self._potentials.T @ self.densities

    @cached_property
    def sources(self) -> tuple[Array, Array]:
        """Places, and strengths of log|z - place| for each electrode, that make the potential outside."""
        of_rim = self.green.fields + self.green.reflection @ self.moments[1]
        return self._places, np.concatenate([of_rim, self.densities / (-2 * np.pi)])

    def derivatives(self) -> list[Array]:
        """For each shape, of the transfer matrix by its polarisation and then by each of its parameters."""
        green, densities, dipoles = self.green, self.densities, self._response * self._adjoint
        outer, (gx, gy), nx, ny = (
            self._outer,
            self._gradients,
            self.normals.real[:, None],
            self.normals.imag[:, None],
        )
        # The gradient of each flux by its node's place, from the second derivatives of the logarithm.
        straight, mixed = gy * gy - gx * gx, -2 * gx * gy
        bends = np.array([nx * straight + ny * mixed, nx * mixed - ny * straight])
        strengths = self.sources[1]
        # How a node's flux changes with its normal and its place, and how the adjoint's potential does.
        by_normal, by_place = self._gradients @ strengths, bends @ strengths
        adjoint_field = green.fields + green.reflection @ self.moments[0]
        potential = self._gradients[:, :, :outer] @ adjoint_field + bends[:, :, outer:].mT @ dipoles / (
            2 * np.pi
        )
        total_flux = self._incident + self._fluxes @ densities

        blocks = []
        for rule, (first, last) in zip(self.rules, pairwise(self.starts)):
            own, among = slice(first, last), slice(outer + first, outer + last)
            moves, turns = rule.velocities()
            moves, turns = np.array([moves.real, moves.imag]), np.array([turns.real, turns.imag])
            # The change of what `keep_gauss_law` adds.
            bent = bends[:, own, among]
            missing = (
                turns @ self._gradients[:, own, among] + moves @ bent - moves * bent.sum(axis=1)[:, None]
            )
            missing = (missing[0] + missing[1]) / (2 * np.pi)
            # (nodes, parameters, 4) by (nodes, 4, electrodes), and the same with 3.
            factors = np.concatenate([turns, moves, missing[None]]).T
            by_flux = factors[:, :, :4] @ np.concatenate([by_normal[:, own], by_place[:, own]]).swapaxes(0, 1)
            felt = np.concatenate([potential[:, own], dipoles[None, self._partners[own]]])
            by_potential = factors[:, :, 2:] @ felt.swapaxes(0, 1)
            count, size = last - first, densities.shape[1]
            both = dipoles[own].T @ by_flux.reshape(count, -1) + densities[own].T @ by_potential.reshape(
                count, -1
            )
            by_polarisation = -2 * self._adjoint[own].T @ total_flux[own]
            blocks.append(
                _symmetric(
                    np.concatenate([by_polarisation[None], both.reshape(size, -1, size).swapaxes(0, 1)])
                )
            )
        return blocks


def _symmetric(matrices: Array) -> Array:
    return (matrices + matrices.mT) / 2
