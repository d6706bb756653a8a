"""Uniform objects in a uniform background, as charges on their outlines. It needs no mesh.

With G the empty tank's Green's function and u its potential for a drive, the charge density solves

    phi + 2 p (integral of dG/dn phi + du/dn) = 0,     p = (contrast - 1) / (contrast + 1)

and the transfer matrix gains the integral of u phi. The derivatives are those of the discrete system itself.
"""

from collections.abc import Sequence
from functools import cached_property
from math import log, pi

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ..._base import Array
from ..._compiled import kernel
from ...geometry.quadrature import Quadrature
from ..materials import polarisation
from .green import Green


@kernel
def source_rows(nodes: Array, normals: Array, places: Array, means: Array) -> tuple[Array, Array]:
    """(nodes, sources) each: h, and its flux through each node's piece of the outline."""
    potentials, fluxes = np.empty((len(nodes), len(places))), np.empty((len(nodes), len(places)))
    xs, ys = places.real.copy(), places.imag.copy()
    for i in range(len(nodes)):
        for s in range(len(places)):
            x, y = nodes[i].real - xs[s], nodes[i].imag - ys[s]
            potentials[i, s] = x * x + y * y
            fluxes[i, s] = (normals[i].real * x + normals[i].imag * y) / (x * x + y * y)
        for s in range(len(places)):
            potentials[i, s] = 0.5 * log(potentials[i, s]) - means[s]
    return potentials, fluxes


@kernel
def free_fluxes(nodes: Array, normals: Array, starts: Array) -> tuple[Array, Array]:
    """Through each node's piece of outline, from a unit charge at each node in free space.

    By Gauss's law half of a charge's flux leaves through its own outline. What the rule misses of that is
    given to one node, which is returned too.
    """
    count = len(nodes)
    fluxes, xs, ys = np.empty((count, count)), nodes.real.copy(), nodes.imag.copy()
    for i in range(count):
        for j in range(count):
            x, y = xs[i] - xs[j], ys[i] - ys[j]
            fluxes[i, j] = (normals[i].real * x + normals[i].imag * y) / (-2 * pi * (x * x + y * y) - 1e-300)
    partners = np.empty(count, np.int64)
    for shape in range(len(starts) - 1):
        for j in range(starts[shape], starts[shape + 1]):
            missing, largest = -0.5, j
            for i in range(starts[shape], starts[shape + 1]):
                missing -= fluxes[i, j]
                largest = i if abs(fluxes[i, j]) > abs(fluxes[largest, j]) else largest
            # Across a sharp corner the rule overshoots. On the diagonal, that would make false resonances.
            overshoots = missing * fluxes[largest, j] < 0 and abs(fluxes[largest, j]) > 0.1
            partners[j] = largest if overshoots else j
            fluxes[partners[j], j] += missing
    return fluxes, partners


@kernel
def charge_matrix(fluxes: Array, polarisations: Array, starts: Array) -> Array:
    """The equation's matrix. An outline's net charge is added to it, or metal would make it singular."""
    matrix = np.empty_like(fluxes)
    for shape in range(len(starts) - 1):
        first, last = starts[shape], starts[shape + 1]
        for i in range(first, last):
            for j in range(len(matrix)):
                matrix[i, j] = 2 * polarisations[shape] * fluxes[i, j]
            for j in range(first, last):
                matrix[i, j] += 1 / (last - first)
            matrix[i, i] += 1
    return matrix


@kernel
def _slopes(nodes: Array, normals: Array, places: Array, scale: float) -> Array:
    """Real and imaginary parts of scale / (node - place), then of the normal times its derivative."""
    out, xs, ys = np.empty((4, len(nodes), len(places))), places.real.copy(), places.imag.copy()
    for i in range(len(nodes)):
        nx, ny = normals[i].real, normals[i].imag
        for s in range(len(places)):
            x, y = nodes[i].real - xs[s], nodes[i].imag - ys[s]
            square = x * x + y * y + 1e-300
            real, imag = x / square, -y / square
            out[0, i, s], out[1, i, s] = scale * real, scale * imag
            real, imag = real * real - imag * imag, 2 * real * imag
            out[2, i, s], out[3, i, s] = -scale * (nx * real - ny * imag), -scale * (nx * imag + ny * real)
    return out


class SingleLayer:
    """The solution for some outlines, whose shapes' conductivities are contrasts.

    `change` is in the transfer.
    """

    def __init__(self, green: Green, rules: Sequence[Quadrature]) -> None:
        self.green, self.rules, basis = green, rules, green.basis
        counts = [len(rule.nodes) for rule in rules]
        self.starts = np.cumsum([0, *counts])
        self.nodes = np.concatenate([rule.nodes for rule in rules])
        self.normals = np.concatenate([rule.normals for rule in rules])
        polarisations = np.array([polarisation(rule.shape.conductivity) for rule in rules])
        self._response = -2 * polarisations.repeat(counts)[:, None]

        self._potentials, self._source_fluxes = source_rows(
            self.nodes, self.normals, basis.places, basis.means
        )
        self._fluxes, self._partners = free_fluxes(self.nodes, self.normals, self.starts)
        self._fluxes += self._source_fluxes @ green.reflection @ self._potentials.T
        self._lu, self._pivots, _ = dgetrf(charge_matrix(self._fluxes, polarisations, self.starts))
        self._incident, self._readings = self._source_fluxes @ green.fields, self._potentials @ green.fields
        self.charges = dgetrs(self._lu, self._pivots, self._response * self._incident)[0]
        self.change = _symmetric(self._readings.T @ self.charges)

    @cached_property
    def _adjoint(self) -> Array:
        return dgetrs(self._lu, self._pivots, self._readings, trans=1)[0]

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """(sources, electrodes): what the rim sees of the adjoint's dipoles, and of the charges."""
        return self._source_fluxes.T @ (self._response * self._adjoint), self._potentials.T @ self.charges

    @cached_property
    def sources(self) -> tuple[Array, Array]:
        """Places, and strengths of log|z - place| for each electrode, that make the potential outside."""
        of_rim = self.green.fields + self.green.reflection @ self.moments[1]
        return np.append(self.green.basis.places, self.nodes), np.vstack([of_rim, self.charges / (-2 * pi)])

    def derivatives(self) -> list[Array]:
        """For each shape, of the transfer matrix by its polarisation and then by each of its parameters."""
        green, charges, dipoles = self.green, self.charges, self._response * self._adjoint
        adjoint_field, field = (green.fields + green.reflection @ moments for moments in self.moments)
        outer = _slopes(self.nodes, self.normals, green.basis.places, 1.0)
        inner = _slopes(self.nodes, self.normals, self.nodes, -1 / (2 * pi))
        # How the flux at a node changes with its normal and its place, and how the adjoint's potential does.
        flux = outer @ field + inner @ charges
        potential = outer[:2] @ adjoint_field - inner[2:].mT @ dipoles
        total_flux = self._incident + self._fluxes @ charges

        blocks = []
        for rule, first, last in zip(self.rules, self.starts, self.starts[1:]):
            own = slice(first, last)
            moves, turns = rule.velocities()
            motion = np.stack([turns.real, -turns.imag, moves.real, -moves.imag])
            among = inner[:, own, own]
            missing = (motion[2:] * among[2:].sum(axis=1)[:, None]).sum(axis=0) - (motion @ among).sum(axis=0)
            # (nodes, parameters, 4) by (nodes, 4, electrodes), and the same with 3.
            factors = np.concatenate([motion, missing[None]]).T
            by_flux = factors[:, :, :4] @ flux[:, own].swapaxes(0, 1)
            felt = np.concatenate([potential[:, own], dipoles[None, self._partners[own]]])
            by_potential = factors[:, :, 2:] @ felt.swapaxes(0, 1)
            count, size = last - first, charges.shape[1]
            both = dipoles[own].T @ by_flux.reshape(count, -1) + charges[own].T @ by_potential.reshape(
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
