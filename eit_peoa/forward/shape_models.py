"""Two models of the transfer matrix as a function of shapes: one to search with, one to refine with.

Both take the background as 1: conductivities are contrasts, and contact impedances are multiplied
by the true background. Dividing the result by that background restores the units.
"""

from collections.abc import Sequence

import numpy as np

from .._base import Array
from ..geometry import polygons
from ..geometry.mesher import Mesher, Resolution, divide_outline
from ..geometry.shapes import DENSE, Shape
from .laminate import laminate
from .system import Solution, System

SEARCH = Resolution(0.085, 0.08, 0.05, smoothing=2)
# These two leave the electrodes' edges coarse. That error is local to the rim, so the difference
# from EMPTY in the empty tank corrects it.
LIGHT = Resolution(0.14, 0.08, 0.035, outline=0.06)
FINE = Resolution(0.06, 0.03, 0.008, outline=0.02, edge_share=0.15)
EMPTY = Resolution(0.05, 0.014, 0.0006, edge_share=0.02)
# For synthetic data: finer everywhere than any mesh that a fit uses.
TRUTH = Resolution(0.03, 0.01, 0.0003, outline=0.01, edge_share=0.01)

CUT_POINTS = 32
STEP = 1e-6


def velocities(shape: Shape) -> Array:
    """(parameters, points, 2): how the dense outline moves with each parameter."""
    parameters, outline = shape.parameters, shape.outline(DENSE)
    step = STEP * np.ptp(outline, axis=0).max()
    moved = [
        shape.with_parameters(shape.conductivity, row) for row in parameters + step * np.eye(len(parameters))
    ]
    return (np.array([other.outline(DENSE) for other in moved]) - outline) / step


class CutModel:
    """P1 on a fixed mesh whose cells the outlines cut. Only the cells around inclusions are refactorised."""

    def __init__(self, system: System, impedances: Array) -> None:
        self.system = system
        self._contact = system.contact_matrices(impedances)
        self.empty = system.solve(np.ones((len(system.cell_dofs), 1)), self._contact)

    def solve_outlines(self, outlines: Sequence[Array], contrasts: Sequence[float]) -> Solution:
        return self.system.solve(
            laminate(self.system.triangles, outlines, contrasts, 1.0), self._contact, self.empty
        )

    def solve(self, shapes: Sequence[Shape]) -> Solution:
        return self.solve_outlines([s.outline(CUT_POINTS) for s in shapes], [s.conductivity for s in shapes])


class FittedSolution:
    """P2 on a mesh made for these shapes, with nodes on their outlines."""

    def __init__(self, mesher: Mesher, shapes: Sequence[Shape], impedances: Array) -> None:
        self.shapes, self.impedances = shapes, impedances
        self._positions, self._outlines = [], []
        for shape in shapes:
            dense = shape.outline(DENSE)
            positions = divide_outline(
                dense, mesher.resolution.outline * mesher.rim.radius, mesher.rim.radius
            )
            self._positions.append(positions)
            self._outlines.append(_with_area(polygons.along(dense, positions), shape.area))
        domain, self._nodes = mesher.following(self._outlines)
        system = System(domain, 2)
        self._tensors = laminate(system.triangles, self._outlines, [s.conductivity for s in shapes], 1.0)
        self.solution = system.solve(self._tensors, system.contact_matrices(impedances))
        self.transfer = self.solution.transfer

    def derivatives(self, index: int, motions: Array) -> Array:
        """Of the transfer matrix, by one shape's log contrast and then by each of its outline's `motions`.

        Moving the nodes by V changes a cell's tensor by sigma (div V - grad V - grad V^T).
        """
        system, nodes = self.solution.system, self._nodes[index]
        mesh = system.domain.mesh
        share = laminate(system.triangles, [self._outlines[index]], [1 + STEP], 1.0)[:, 0] - 1
        covered = np.flatnonzero(share > STEP / 2)
        by_contrast = self.solution.sensitivity(covered, self._tensors[None, covered])

        corner = np.full(mesh.p.shape[1], -1)
        corner[nodes[nodes >= 0]] = np.flatnonzero(nodes >= 0)
        cells = np.flatnonzero(corner[mesh.t].max(axis=0) >= 0)
        resting = np.zeros((len(motions), 1, 2))
        moves = np.concatenate([polygons.along(motions, self._positions[index]), resting], axis=1)
        moves, places = moves[:, corner[mesh.t[:, cells].T]], mesh.p.T[mesh.t[:, cells].T]
        gradient = np.linalg.inv(places[:, 1:] - places[:, :1]) @ (moves[:, :, 1:] - moves[:, :, :1])
        stretch, shear = gradient[..., 1, 1] - gradient[..., 0, 0], gradient[..., 0, 1] + gradient[..., 1, 0]
        changes = np.stack([stretch, -shear, -stretch], axis=2) * self._tensors[cells, :1]
        return np.concatenate([by_contrast, self.solution.sensitivity(cells, changes)])


def _with_area(outline: Array, area: float) -> Array:
    """Push each corner out by the bulge that its chords cut off, then make the area exact."""
    turns, chords = polygons.turns(outline), polygons.following(outline) - np.roll(outline, 1, axis=0)
    bulge = np.where(np.abs(turns) < 0.3, turns, 0)[:, None] * chords[:, ::-1] * (1, -1) / 24
    outline = outline + bulge
    center = outline.mean(axis=0)
    return center + (outline - center) * np.sqrt(area / polygons.signed_area(outline))
