"""Current densities under the electrodes, and the energies that they have in a disk."""

import numpy as np
from scipy.sparse import csc_array

from ..._base import Array
from ...geometry import polygons
from ...geometry.rim import Rim

# Where contact is good, current crowds at an electrode's edges, over about these shares of its width.
EDGE_LAYERS = (0.1, 0.005)


def electrode_modes(
    rim: Rim, points: Array, weights: Array, electrode: Array, edge_layers: tuple[float, ...], waves: int = 12
) -> tuple[csc_array, Array]:
    """Orthonormal densities at the points of a rule on the rim, as columns; and the electrode of each.

    An electrode's first is uniform. `waves` is the degree of the polynomials under one that is a radius wide.
    """
    values, rows, owners = [], [], []
    for number in range(len(rim.widths)):
        under = np.flatnonzero(electrode == number)
        arcs = [arc for arc in rim.arcs if arc.electrode == number]
        segments = np.vstack([np.hstack([arc.points[:-1], arc.points[1:]]) for arc in arcs])
        places = polygons.nearest(segments, points[under])[1]
        shapes, first = [np.ones((len(under), 1))], 0
        for arc in arcs:
            steps = np.arange(first, first + len(arc.points))
            along = 2 * np.interp(places, steps, arc.distances) / arc.length - 1
            here = (places >= steps[0]) & (places < steps[-1])
            shapes.append(here[:, None] * _profiles(along, arc.length / rim.radius, edge_layers, waves))
            first = steps[-1]
        modes = _orthonormal(np.hstack(shapes), weights[under])
        values += list(modes.T)
        rows += [under] * modes.shape[1]
        owners += [number] * modes.shape[1]
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array(
        (np.concatenate(values), np.concatenate(rows), starts), (len(weights), len(rows))
    ), np.array(owners)


def _profiles(along: Array, width: float, edge_layers: tuple[float, ...], waves: int) -> Array:
    """At places from -1 to 1 along an electrode: polynomials, and densities that crowd to its edges."""
    edges = 1 / np.sqrt(1 - along[:, None] ** 2 + np.array(edge_layers))
    return np.hstack(
        [np.polynomial.legendre.legvander(along, 1 + int(waves * width)), edges, along[:, None] * edges]
    )


def _orthonormal(columns: Array, weights: Array) -> Array:
    """A basis of the columns' span that starts with the first, which is constant."""
    roots = np.sqrt(weights)[:, None]
    rest = columns[:, 1:] - weights @ columns[:, 1:] / weights.sum()
    vectors, sizes, _ = np.linalg.svd(roots * rest, full_matrices=False)
    return np.hstack([columns[:, :1] / np.sqrt(weights.sum()), vectors[:, sizes > 1e-6 * sizes[0]] / roots])


class DiskDensities:
    """The same densities on a circle, at the nodes of Fejér's rule. A disk needs no mesh.

    Attributes:
        angles: (electrodes, nodes).
        currents: For each electrode, (nodes, modes): each node's share of each mode's current.
        owner: Each mode's electrode.
    """

    def __init__(self, rim: Rim, edge_layers: tuple[float, ...], waves: int = 12, orders: int = 0) -> None:
        """The rule has nodes enough for `harmonics` up to so many `orders`."""
        self.radius = rim.radius
        arcs = sorted((arc for arc in rim.arcs if arc.electrode >= 0), key=lambda arc: arc.electrode)
        firsts, lasts = (
            np.angle(polygons.as_complex(np.array([arc.points[end] for arc in arcs]))) for end in (0, -1)
        )
        self.spans = (lasts - firsts) % (2 * np.pi)
        self.middles, self.widths = firsts + self.spans / 2, self.radius * self.spans
        count = int(np.clip(1280 // len(arcs), 16, 40) + 2 * waves * self.spans.max())
        count = max(count, int(0.6 * orders * self.spans.max()))
        turns, degrees = np.pi * (np.arange(count) + 0.5) / count, np.arange(count)
        self.along, self.chebyshev = np.cos(turns), np.cos(np.outer(degrees, turns))
        even = degrees[2::2]
        weights = (1 - 2 / (even**2 - 1) @ self.chebyshev[2::2]) / count  # they sum to 1
        self.angles = self.middles[:, None] + self.spans[:, None] * self.along / 2
        shapes = {
            span: _orthonormal(_profiles(self.along, span, edge_layers, waves), weights)
            for span in set(self.spans.round(6).tolist())
        }
        self.currents = [
            np.sqrt(width) * weights[:, None] * shapes[span]
            for width, span in zip(self.widths, self.spans.round(6).tolist())
        ]
        self.owner = np.repeat(np.arange(len(arcs)), [currents.shape[1] for currents in self.currents])

    def harmonics(self, count: int) -> Array:
        """(modes, count): the integral of each mode with exp(i n angle), for n from 0."""
        rows = []
        for currents, angles in zip(self.currents, self.angles):
            waves = np.vander(np.exp(1j * angles), count, increasing=True)
            rows.append((currents.T @ waves.view(float)).view(complex))
        return np.vstack(rows)

    def energies(self) -> Array:
        """Of each two modes. Between points of the circle, the Neumann function is -log|x - y| / pi.

        Under one electrode, its singular part is a Chebyshev series:
        -log|s - t| = log 2 + 2 sum T_k(s) T_k(t) / k.
        """
        count, rows = len(self.along), []
        singular = np.log(2) + 2 * (self.chebyshev[1:].T / np.arange(1, count)) @ self.chebyshev[1:]
        cosines, sines = np.cos(self.angles / 2).ravel(), np.sin(self.angles / 2).ravel()
        for number, (span, currents) in enumerate(zip(self.spans, self.currents)):
            own = slice(number * count, (number + 1) * count)
            chords = 2 * np.abs(np.outer(sines[own], cosines) - np.outer(cosines[own], sines))
            chords[:, own] = (
                span / 2 * np.sinc(span * np.subtract.outer(self.along, self.along) / (4 * np.pi))
            )
            kernel = -np.log(chords)
            kernel[:, own] += singular
            rows.append(currents.T @ kernel / np.pi)
        left = np.vstack(rows).reshape(len(self.owner), -1, count)
        return np.hstack([left[:, number] @ currents for number, currents in enumerate(self.currents)])
