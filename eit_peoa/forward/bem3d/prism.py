"""The empty prism, of conductivity 1. A cosine series in z makes it a flat problem for each wavenumber k.

scikit-fem solves the plan for a few k. In the span of those solutions the plan's Laplacian is diagonalised
once, and then every k, and so every depth and height, costs only a sum over its eigenvalues.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import eigh

from ..._base import Array
from ...geometry import polygons
from ...geometry.mesher import Mesher, Resolution
from ...geometry.rim import Rim
from ...geometry.solid import Prism
from ..bem2d.densities import electrode_modes
from ..bem2d.green import Contacts, Electrodes, Sources, free_energies
from ..fem.neumann import NeumannProblem
from .bessel import bessel_kernels

PLAN = Resolution(0.1, 0.04, 0.004, edge_share=0.06)
SNAPSHOTS = (0.7, 3.0, 12.0, 50.0, 300.0)  # wavenumbers, over the radius
SOURCES = 64
_BANDS = np.array(
    [-1, -0.93, -0.75, -0.4, 0, 0.4, 0.75, 0.93, 1]
)  # of an electrode, on each of which a profile is constant


class Spectrum:
    """The plan's eigenvalues, and each eigenfunction's integrals with the strips' and the rim's densities."""

    def __init__(self, rim: Rim) -> None:
        problem = NeumannProblem(Mesher(rim, PLAN).mesh())
        modes, self.owner = electrode_modes(
            rim, problem.points, problem.weights, problem.electrode, (0.05,), 6
        )
        self.rim, self.sources = rim, Sources(rim, SOURCES, problem.points, problem.weights)
        self.widths = np.bincount(problem.electrode + 1, problem.weights)[1:]
        self.points = polygons.as_complex(problem.points)
        smooth = np.column_stack(
            [np.full(len(self.points), problem.weights.sum() ** -0.5), self.sources.on_rim]
        )
        self.weighted = problem.weights[:, None] * smooth
        loads = np.hstack([(problem.load @ modes).toarray(), problem.load @ smooth])
        inertia = problem.inertia
        solved = [problem.factorise(k / rim.radius).solve(loads) for k in SNAPSHOTS]
        span = np.hstack([np.ones((len(loads), 1)), *solved])
        energy = span.T @ ((problem.stiffness + inertia / rim.radius**2) @ span)
        norms = np.sqrt(energy.diagonal())
        squares, vectors = eigh(energy / np.outer(norms, norms), driver="evd")
        span = span @ (vectors[:, squares > 1e-9] / np.sqrt(squares[squares > 1e-9]) / norms[:, None])
        masses, vectors = eigh(span.T @ (inertia @ span), driver="evd")
        # The last is the constant, whose eigenvalue is 0.
        self.eigenvalues = np.append(1 / masses[:-1] - rim.radius**-2, 0.0)
        self.lateral, self.smooth = np.split(loads.T @ span @ vectors / np.sqrt(masses), [len(self.owner)])

    def resolvent(self, wavenumbers: Array) -> Array:
        """(wavenumbers, eigenvalues). No net current feeds the constant at k = 0."""
        sums = wavenumbers[:, None] ** 2 + self.eigenvalues
        return np.divide(1, sums, out=np.zeros_like(sums), where=sums > 0)


spectrum_of = lru_cache(maxsize=2)(Spectrum)


def _profiles() -> Array:
    """(bands, 3): orthonormal over a height of 1. Uniform; crowding to both edges; and to one."""
    middles, roots = (_BANDS[1:] + _BANDS[:-1]) / 2, np.sqrt(np.diff(_BANDS) / 2)[:, None]
    edges = 1 / np.sqrt(1.05 - middles**2)
    vectors = np.linalg.qr(roots * np.column_stack([np.ones(len(middles)), edges, middles * edges]))[0]
    return vectors * np.sign(vectors[0, 0]) / roots


class EmptyPrism:
    """A density under an electrode is one across it times one of three profiles up it."""

    def __init__(self, prism: Prism) -> None:
        self.prism, self.spectrum = prism, spectrum_of(prism.plan)
        orders = np.arange(int(np.clip(25 * prism.depth / prism.heights.min(), 60, 2500)))
        self.wavenumbers, self.weights = np.pi * orders / prism.depth, np.where(orders, 2, 1) / prism.depth
        bands, self._ring = np.unique(
            np.column_stack([prism.z - prism.bottom, prism.heights]).round(9), axis=0, return_inverse=True
        )
        middles, spans = (
            (bands[:, :1] + bands[:, 1:] * (_BANDS[1:] + _BANDS[:-1]) / 4),
            bands[:, 1:] * np.diff(_BANDS) / 2,
        )
        k = self.wavenumbers[:, None, None]
        # (modes, rings, profiles)
        self._upright = (
            spans
            * np.cos(k * middles)
            * np.sinc(k * spans / (2 * np.pi))
            @ _profiles()
            / np.sqrt(bands[:, 1:])
        )
        across = [self._across(list(strips)) for strips in prism.strips]
        self._lateral, self._owner = (
            np.vstack(across),
            np.repeat(np.arange(len(across)), list(map(len, across))),
        )

    def _across(self, strips: list[int]) -> Array:
        """One electrode's densities from those of its strips, of which the first is made the uniform one."""
        spectrum = self.spectrum
        rows = np.flatnonzero(np.isin(spectrum.owner, strips))
        uniform = np.sqrt(spectrum.widths[spectrum.owner[rows]]) * (
            np.diff(spectrum.owner[rows], prepend=-1) > 0
        )
        turn = np.linalg.qr(uniform[:, None], mode="complete")[0]
        return np.sign(turn[0, 0]) * turn.T @ spectrum.lateral[rows]

    @cached_property
    def electrodes(self) -> Electrodes:
        ring, count = self._ring.ravel()[self._owner], len(self._owner)
        resolvent, energies = (
            self.weights[:, None] * self.spectrum.resolvent(self.wavenumbers),
            np.empty((count, 3, count, 3)),
        )
        each = np.arange(3)
        for one in range(ring.max() + 1):
            for other in range(one + 1):
                rows, columns = np.flatnonzero(ring == one), np.flatnonzero(ring == other)
                products = self._upright[:, one, :, None] * self._upright[:, other, None, :]
                upright = (products.reshape(-1, 9).T @ resolvent).reshape(3, 3, 1, -1)
                block = (self._lateral[rows] * upright @ self._lateral[columns].T).transpose(2, 0, 3, 1)
                energies[np.ix_(rows, each, columns, each)] = block
                energies[np.ix_(columns, each, rows, each)] = block.transpose(2, 3, 0, 1)
        widths = np.array([self.spectrum.widths[list(strips)].sum() for strips in self.prism.strips])
        return Electrodes(energies.reshape(3 * count, -1), self._owner.repeat(3), widths * self.prism.heights)

    def waves(self, impedances: Array, greatest: float, most: int) -> "Waves":
        """The modes up to the `greatest` wavenumber, without those that no electrode excites."""
        contacts, spectrum = Contacts(self.electrodes, impedances), self.spectrum
        densities = self.electrodes.drives.copy()
        densities[self.electrodes.shunts] += contacts.shunted(contacts.mixed)
        upright = self._upright[: max(np.count_nonzero(self.wavenumbers < greatest), 3)]
        excited = np.flatnonzero(np.abs(upright[:, :, 0]).max(axis=1) > 2e-3 * upright[0, :, 0].max())[:most]
        loads = np.einsum(
            "mdp,dpe->mde",
            upright[excited][:, self._ring.ravel()[self._owner]],
            densities.reshape(len(self._owner), 3, -1),
        )
        k = self.wavenumbers[excited]
        moments = spectrum.smooth @ (spectrum.resolvent(k)[:, :, None] * (self._lateral.T @ loads))
        return Waves(spectrum, k, self.weights[excited], self.prism.bottom, moments)


class Waves:
    """For each mode, as in the flat tank: electrodes' potentials h^T `fields`, and the wall's `reflection`.

    Here h holds K0(k r) for the distances r to the sources. A mode counts by its weight times cos k z.
    """

    def __init__(
        self, spectrum: Spectrum, wavenumbers: Array, weights: Array, bottom: float, moments: Array
    ) -> None:
        self.spectrum, self.wavenumbers, self.weights, self.bottom = spectrum, wavenumbers, weights, bottom
        self.places = spectrum.sources.places
        tested = (
            spectrum.weighted.T
            @ bessel_kernels(wavenumbers, np.abs(spectrum.points[:, None] - self.places), kinds=1)[0]
        )
        tested[0, 0] = 0  # the flat mode has no use for a constant
        self._duals = np.linalg.pinv(tested, rtol=1e-5)
        self.fields = self._duals @ moments

    @cached_property
    def reflection(self) -> Array:
        spectrum, k = self.spectrum, self.wavenumbers
        bounded = spectrum.smooth * spectrum.resolvent(k)[:, None, :] @ spectrum.smooth.T
        free = free_energies(
            spectrum.rim, spectrum.sources, lambda distances: bessel_kernels(k, distances, kinds=1)[0], True
        )
        return self._duals @ (bounded - free) @ self._duals.mT

    def upright(self, z: Array) -> Array:
        """(modes, heights)."""
        return self.weights[:, None] * np.cos(self.wavenumbers[:, None] * (z - self.bottom))

    def in_plan(self, nodes: Array, modes: int | None = None) -> Array:
        """(modes, nodes, electrodes): the potentials at complex `nodes`."""
        return (
            bessel_kernels(self.wavenumbers, np.abs(nodes[:, None] - self.places) + 1e-300, modes, 1)[0]
            @ self.fields[:modes]
        )
