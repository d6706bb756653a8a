"""The homogeneous body's Green's function, for conductivity 1: G = -log|x - y| / 2 pi + h(x)^T C h(y).

h holds the potentials of point sources just outside the rim, as in the method of fundamental solutions.
Unlike polynomials, they serve holes and hollows. The body is solved once, for densities on the rim and no
electrodes: a disk by its Fourier series, and any other by scikit-fem. The Complete Electrode Model is then a
small dense system for the densities under the electrodes, so that new contact impedances cost no mesh.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array, hstack

from ..._base import Array
from ...geometry import polygons
from ...geometry.mesher import Mesher, Resolution
from ...geometry.rim import Rim
from ..fem.neumann import NeumannProblem
from .densities import EDGE_LAYERS, DiskDensities, electrode_modes

EMPTY = Resolution(0.06, 0.02, 0.0007, edge_share=0.02)
SOURCES = (48, 80, 160)  # of the bases, from the coarsest
OFFSET = 2.0  # of the sources from the rim, in their spacings. Further is more exact, and worse conditioned
MANY = 64  # electrodes, past which each is so small that its edges matter little


class Sources:
    """Points outside the rim, and the combinations of their potentials that are orthonormal on it."""

    def __init__(self, rim: Rim, count: int, points: Array, weights: Array) -> None:
        self.spacing, self.places = rim.length / count, _outside(rim, rim.length / count)
        potentials = np.log(np.abs(polygons.as_complex(points)[:, None] - self.places))
        self.means = weights @ potentials / weights.sum()
        potentials -= self.means
        squares, vectors = np.linalg.eigh(potentials.T * weights @ potentials)
        kept = squares > 1e-11 * squares[-1]
        self.combinations = vectors[:, kept] / np.sqrt(squares[kept])
        self.on_rim, self.weights = potentials @ self.combinations, weights

    def potentials(self, nodes: Array) -> Array:
        return np.log(np.abs(nodes[:, None] - self.places)) - self.means


def _outside(rim: Rim, spacing: float) -> Array:
    places = []
    for loop in rim.evenly(spacing, least=24):
        step = polygons.perimeter(loop) / len(loop)
        normals = polygons.as_complex(polygons.normals(loop))
        nodes, turns = polygons.as_complex(loop), np.angle(np.roll(normals, -1) / normals)
        # Round a convex corner the normals fan out, and would leave a gap.
        fanned = np.flatnonzero(turns > 0.3)
        nodes = np.append(nodes, (nodes + np.roll(nodes, -1))[fanned] / 2)
        normals = np.append(normals, (normals * np.exp(0.5j * turns))[fanned])
        offsets = np.full(len(nodes), OFFSET * step)
        for _ in range(5):  # in an inlet there is less room
            outside = nodes + offsets * normals
            cramped = -rim.depth(np.column_stack([outside.real, outside.imag])) < 0.6 * offsets
            offsets[cramped] *= 0.6
        places.append(outside[~cramped])
    return np.concatenate(places)


def free_energies(
    rim: Rim, sources: Sources, kernel: Callable[[Array], Array], constant: bool = False
) -> Array:
    """The double integral round the rim of each two orthonormal densities with `kernel`(|x - y|) / 2 pi.

    With `constant`, that density comes first.
    """
    loops = rim.evenly(sources.spacing / 4, least=96)
    nodes = polygons.as_complex(np.concatenate(loops))
    lengths = [polygons.perimeter(outline) for outline in rim.outlines]
    weights = np.concatenate([np.full(len(loop), length / len(loop)) for loop, length in zip(loops, lengths)])
    distances = np.abs(nodes[:, None] - nodes)
    np.fill_diagonal(distances, weights / (2 * np.pi))  # makes the trapezoid rule third-order
    densities = sources.potentials(nodes) @ sources.combinations
    charges = weights[:, None] * (densities - weights @ densities / weights.sum())
    charges = np.column_stack([weights / np.sqrt(weights.sum()), charges]) if constant else charges
    return charges.T @ kernel(distances) @ charges / (2 * np.pi)


class _Solved(NamedTuple):
    """The energies among the electrodes' densities, and with the finest sources' densities on the rim."""

    sources: list[Sources]
    owner: Array
    widths: Array
    among: Array
    coupling: Array  # (sources' densities, electrodes' densities)
    reflected: Array  # among the sources' densities, less what they have in free space


def _by_elements(rim: Rim, counts: Sequence[int], layers: tuple[float, ...]) -> _Solved:
    problem = NeumannProblem(Mesher(rim, EMPTY).mesh())
    modes, owner = electrode_modes(rim, problem.points, problem.weights, problem.electrode, layers)
    sources = [Sources(rim, count, problem.points, problem.weights) for count in counts]
    loads = hstack([problem.load @ modes, csr_array(problem.load @ sources[-1].on_rim)], format="csr")
    energies, split = problem.factorise().energies(loads), len(owner)
    reflected = energies[split:, split:] - free_energies(
        rim, sources[-1], lambda distances: -np.log(distances)
    )
    widths = np.bincount(problem.electrode + 1, problem.weights)[1:]
    return _Solved(sources, owner, widths, energies[:split, :split], energies[split:, :split], reflected)


def _by_series(rim: Rim, counts: Sequence[int], layers: tuple[float, ...]) -> _Solved:
    """On a circle the density cos(n t) has the potential R cos(n t) / n, and half that in free space."""
    densities, (points, weights) = DiskDensities(rim, layers), circle_rule(rim.radius, 3 * counts[-1])
    sources = [Sources(rim, count, points, weights) for count in counts]
    harmonics = np.fft.rfft(weights[:, None] * sources[-1].on_rim, axis=0)[1 : counts[-1]].conj()
    scaled = harmonics.conj().T / (np.pi * np.arange(1, counts[-1]))
    coupling = (scaled @ densities.harmonics(counts[-1])[:, 1:].T).real
    return _Solved(
        sources,
        densities.owner,
        densities.widths,
        densities.energies(),
        coupling,
        (scaled @ harmonics).real / 2,
    )


def circle_rule(radius: float, count: int) -> tuple[Array, Array]:
    """The trapezoid rule's points and weights."""
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)]), np.full(
        count, 2 * np.pi * radius / count
    )


class Bases:
    """All that the rim alone decides, for sources from coarse to fine."""

    def __init__(self, rim: Rim) -> None:
        electrodes = len(rim.widths)
        counts = (*SOURCES[:-1], int(np.clip(5 * electrodes, SOURCES[-1], 2 * SOURCES[-1])))
        solve = _by_series if rim.circle else _by_elements
        solved = solve(rim, counts, EDGE_LAYERS if electrodes <= MANY else EDGE_LAYERS[:1])
        self.electrodes, self.levels = Electrodes(solved.among, solved.owner, solved.widths), []
        for sources in solved.sources:
            to_sources = sources.combinations @ (
                sources.on_rim.T * sources.weights @ solved.sources[-1].on_rim
            )
            inner = to_sources @ solved.reflected @ to_sources.T
            self.levels.append(Basis(sources, self.electrodes, to_sources @ solved.coupling, inner))


class Electrodes:
    """The energies of the densities under the electrodes.

    Only each one's uniform density carries a net current.
    """

    def __init__(self, energies: Array, owner: Array, areas: Array) -> None:
        self.areas, uniform = areas, np.diff(owner, prepend=-1) > 0
        self.owner, self.shunts = owner[~uniform], np.flatnonzero(~uniform)
        # (densities, electrodes): for a unit current at one electrode that leaves through all.
        self.drives = np.zeros((len(owner), len(areas)))
        self.drives[uniform] = (np.eye(len(areas)) - 1 / len(areas)) / np.sqrt(areas)[:, None]
        self.uniform = self.drives[uniform]
        self.direct, self.mixed = self.drives.T @ energies @ self.drives, energies[self.shunts] @ self.drives
        self.among = energies[np.ix_(self.shunts, self.shunts)]


class Contacts:
    """The homogeneous body for given contact impedances, each already multiplied by the conductivity."""

    def __init__(self, electrodes: Electrodes, impedances: Array) -> None:
        self.electrodes, self.impedances = electrodes, impedances
        matrix = electrodes.among.copy()
        matrix.flat[:: len(matrix) + 1] += impedances[electrodes.owner]
        self.root = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        self.mixed = self.reduced(electrodes.mixed)
        layers = electrodes.uniform.T * impedances @ electrodes.uniform
        self.transfer = electrodes.direct + layers - self.mixed.T @ self.mixed

    def reduced(self, energies: Array) -> Array:
        return solve_triangular(self.root, energies, lower=True, check_finite=False)

    def shunted(self, reduced: Array) -> Array:
        """The densities that flow in and out of one electrode, for the `reduced` potentials that
        drive them.
        """
        return -solve_triangular(self.root, reduced, trans="T", lower=True, check_finite=False)

    @cached_property
    def empty_shunts(self) -> Array:
        return self.shunted(self.mixed)

    @cached_property
    def by_scale(self) -> Array:
        """The empty transfer matrix's derivative by a factor on every impedance."""
        shunts = self.empty_shunts
        return self.derivatives(np.ones((len(self.impedances), 1)), shunts, shunts)[0]

    def derivatives(self, directions: Array, left: Array, right: Array) -> Array:
        """Of the transfer matrix, along each column of `directions` in the log impedances.

        It is the power lost in the contacts, for the adjoint's shunted densities and the drive's.
        """
        uniform, owner = self.electrodes.uniform, self.electrodes.owner
        changes = np.empty((directions.shape[1], *self.transfer.shape))
        for change, weights in zip(changes, directions.T * self.impedances):
            some, rows = np.flatnonzero(weights), np.flatnonzero(weights[owner])
            change[:] = left[rows].T * weights[owner[rows]] @ right[rows]
            change += uniform[some].T * weights[some] @ uniform[some]
        return changes


class Basis:
    def __init__(self, sources: Sources, electrodes: Electrodes, coupling: Array, inner: Array) -> None:
        self.spacing, self.places, self.means = sources.spacing, sources.places, sources.means
        self.driven, self.shunting = (
            coupling @ electrodes.drives,
            np.asfortranarray(coupling[:, electrodes.shunts].T),
        )
        self.inner = inner


class Green:
    """Electrode k's potential in the homogeneous body is h^T `fields`[:, k], and `reflection` is C."""

    def __init__(self, basis: Basis, contacts: Contacts) -> None:
        self.basis, self.contacts = basis, contacts
        self.shunting = contacts.reduced(basis.shunting)
        self.fields = basis.driven - self.shunting.T @ contacts.mixed
        self.reflection = basis.inner - self.shunting.T @ self.shunting

    def gradients(self, points: Array) -> Array:
        """(points, 2, electrodes): of the electrodes' potentials."""
        slopes = 1 / (polygons.as_complex(points)[:, None] - self.basis.places)
        return np.stack([slopes.real @ self.fields, -slopes.imag @ self.fields], axis=1)
