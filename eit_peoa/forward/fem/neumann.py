"""The empty tank without its electrodes, by scikit-fem: the rim's potential for given currents through it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import skfem
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu
from skfem.models import laplace, mass

from ..._base import Array
from ..._compiled import kernel
from ...geometry import polygons
from ...geometry.domain import Domain

# Where contact is good, current crowds at an electrode's edges, over about these shares of its width.
EDGE_LAYERS = (0.1, 0.005)
BLOCK = 64  # loads that are solved together


class NeumannProblem:
    """P2 on a 2D mesh, of conductivity 1. A current density is given by its values at `points` on the rim."""

    def __init__(self, domain: Domain) -> None:
        self.domain, mesh = domain, domain.mesh
        self.basis = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=2, disable_doflocs=True)
        self.stiffness = csc_array(laplace.assemble(self.basis))
        facets = mesh.boundary_facets()
        rim = skfem.FacetBasis(
            mesh, self.basis.elem, facets=facets, dofs=self.basis.dofs, intorder=5, disable_doflocs=True
        )
        self.points = np.array(rim.global_coordinates()).reshape(2, -1).T.copy()
        self.weights = rim.dx.ravel()
        values = np.array([np.asarray(function[0]) * rim.dx for function in rim.basis])
        rows = np.broadcast_to(rim.element_dofs[:, :, None], values.shape)
        columns = np.broadcast_to(np.arange(len(self.weights)).reshape(rim.dx.shape), values.shape)
        kept = np.abs(values) > 1e-9 * rim.dx
        # (unknowns, points): from a density to its load.
        self.load = csr_array((values[kept], (rows[kept], columns[kept])), (self.basis.N, len(self.weights)))
        owner = np.full(mesh.facets.shape[1], -1)
        for number, under in enumerate(domain.electrodes):
            owner[under] = number
        self.electrode = owner[facets].repeat(rim.dx.shape[1])

    def electrode_modes(self, edge_layers: tuple[float, ...], waves: int = 12) -> tuple[csc_array, Array]:
        """Orthonormal densities, as columns, and the electrode of each. An electrode's first is uniform.

        `waves` is the degree of the polynomials under an electrode one radius wide.
        """
        rim, values, rows, owners = self.domain.rim, [], [], []
        for number in range(len(self.domain.electrodes)):
            under = np.flatnonzero(self.electrode == number)
            arcs = [arc for arc in rim.arcs if arc.electrode == number]
            segments = np.vstack([np.hstack([arc.points[:-1], arc.points[1:]]) for arc in arcs])
            places = polygons.nearest(segments, self.points[under])[1]
            shapes, first = [np.ones((len(under), 1))], 0
            for arc in arcs:
                steps = np.arange(first, first + len(arc.points))
                along = 2 * np.interp(places, steps, arc.distances) / arc.length - 1
                edges = 1 / np.sqrt(1 - along[:, None] ** 2 + np.array(edge_layers))
                smooth = np.polynomial.legendre.legvander(along, 1 + int(waves * arc.length / rim.radius))
                here = (places >= steps[0]) & (places < steps[-1])
                shapes.append(here[:, None] * np.hstack([smooth, edges, along[:, None] * edges]))
                first = steps[-1]
            modes = _orthonormal(np.hstack(shapes), self.weights[under])
            values += list(modes.T)
            rows += [under] * modes.shape[1]
            owners += [number] * modes.shape[1]
        starts = np.cumsum([0, *map(len, rows)])
        size = len(self.weights), len(rows)
        return csc_array((np.concatenate(values), np.concatenate(rows), starts), size), np.array(owners)

    @cached_property
    def inertia(self) -> csc_array:
        return csc_array(mass.assemble(skfem.Basis(self.domain.mesh, self.basis.elem, dofs=self.basis.dofs)))

    def factorise(self, wavenumber: float = 0.0) -> "Factors":
        """Of -laplace u + wavenumber^2 u. At 0, what a density leaves over goes to ground at one node."""
        if wavenumber:
            matrix = self.stiffness + wavenumber**2 * self.inertia
        else:
            matrix = self.stiffness + csc_array(
                ([1.0], ([self.domain.mesh.p.shape[1] - 1],) * 2), self.stiffness.shape
            )
        return Factors(csc_array(matrix))


class Factors:
    """L D L^T of a positive definite matrix."""

    def __init__(self, matrix: csc_array) -> None:
        self._lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, loads: Array) -> Array:
        return self._lu.solve(loads)

    def energies(self, loads: csr_array) -> Array:
        """loads^T A^-1 loads. That needs only L^-1 loads, whose rows are mostly zero for loads on the rim."""
        blocks, products = list(self._substituted(loads)), np.zeros((loads.shape[1],) * 2)
        for (i, (rows, one)), (j, (others, other)) in combinations_with_replacement(enumerate(blocks), 2):
            left = one if np.all(others[rows]) else one[others[rows]]
            right = other if np.all(rows[others]) else other[rows[others]]
            products[i * BLOCK : (i + 1) * BLOCK, j * BLOCK : (j + 1) * BLOCK] = left.T @ right
        return np.triu(products) + np.triu(products, 1).T

    def _substituted(self, loads: csr_array) -> Iterator[tuple[Array, Array]]:
        """For each block of loads, the rows that it reaches and its values there. Neighbours reach few."""
        lower, pivots, order = self._lu.L, self._lu.U.diagonal(), self._lu.perm_c.argsort()
        for first in range(0, loads.shape[1], BLOCK):
            some = csr_array(loads[:, first : first + BLOCK][order])
            reached = _reached(lower.indptr, lower.indices, np.diff(some.indptr) > 0)
            solved, places = some[reached].toarray(order="C"), np.where(reached, reached.cumsum() - 1, -1)
            _substitute(lower.indptr, lower.indices, lower.data, places, solved)
            solved /= np.sqrt(pivots[reached, None])
            yield reached, solved


@kernel
def _reached(starts: Array, rows: Array, loaded: Array) -> Array:
    for column in range(len(loaded)):
        if loaded[column]:
            for entry in range(starts[column], starts[column + 1]):
                loaded[rows[entry]] = True
    return loaded


@kernel
def _substitute(starts: Array, rows: Array, values: Array, place: Array, loads: Array) -> None:
    """Forward substitution in place, for the rows that have a `place` in `loads`."""
    for column in range(len(place)):
        if place[column] >= 0:
            source = loads[place[column]]
            for entry in range(starts[column], starts[column + 1]):
                if rows[entry] > column:
                    target, factor = loads[place[rows[entry]]], values[entry]
                    for k in range(len(source)):
                        target[k] -= factor * source[k]


def _orthonormal(columns: Array, weights: Array) -> Array:
    """A basis of the columns' span that starts with the first, which is constant."""
    roots = np.sqrt(weights)[:, None]
    rest = columns[:, 1:] - weights @ columns[:, 1:] / weights.sum()
    vectors, sizes, _ = np.linalg.svd(roots * rest, full_matrices=False)
    return np.hstack([columns[:, :1] / np.sqrt(weights.sum()), vectors[:, sizes > 1e-6 * sizes[0]] / roots])
