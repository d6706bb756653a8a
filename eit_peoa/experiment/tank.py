"""The forward models of one setup, in its units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from .._base import Array
from ..forward.shape_models import EMPTY, FINE, LIGHT, SEARCH, CutModel, FittedSolution, velocities
from ..forward.system import System
from ..geometry.mesher import Mesher
from ..geometry.rim import Rim
from ..geometry.shapes import Shape
from .measurements import Measurements
from .setup import Setup

TYPICAL_CONTACT = 0.05  # impedance times background, over the electrode's width
PATCH = 0.13  # spacing of the patches that images are made of, in radii


@dataclass(frozen=True)
class State:
    """What a fit moves. A shape's `conductivity` is here its contrast with the background."""

    shapes: Sequence[Shape]
    background: float
    contacts: Array


class Tank:
    def __init__(self, rim: Rim, depth: float) -> None:
        self.rim, self.depth = rim, depth
        self.meshers = {False: Mesher(rim, LIGHT), True: Mesher(rim, FINE)}
        self.search_system = System(Mesher(rim, SEARCH).mesh(), 1)
        self._corrected: tuple[Array, dict[bool, Array]] = np.empty(0), {}

    def cut_model(self, state: State) -> CutModel:
        return CutModel(self.search_system, state.contacts * state.background)

    def empty_transfer(self, state: State) -> Array:
        """The empty tank's transfer matrix for background 1, on the mesh that resolves the electrodes."""
        system = self._empty_system
        contact = system.contact_matrices(state.contacts * state.background)
        return system.solve(np.ones((len(system.cell_dofs), 1)), contact).transfer

    @cached_property
    def _empty_system(self) -> System:
        return System(Mesher(self.rim, EMPTY).mesh(), 2)

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "_empty_system"}

    def corrections(self, state: State) -> dict[bool, Array]:
        """What the light and the fine model miss of the empty tank."""
        impedances = state.contacts * state.background
        if not np.array_equal(impedances, self._corrected[0]):  # each frame of a series asks for the same
            exact, meshers = self.empty_transfer(state), self.meshers.items()
            self._corrected = (
                impedances,
                {f: exact - FittedSolution(m, [], impedances).transfer for f, m in meshers},
            )
        return self._corrected[1]

    def solve(self, state: State, correction: Array, fine: bool = False) -> "Response":
        return Response(self, state, correction, fine)

    def patches(self, state: State) -> tuple[Array, Array]:
        """Overlapping bumps that cover the domain: their centres, and the transfer's change with each."""
        solution, mesh = self.cut_model(state).empty, self.search_system.domain.mesh
        spacing, middles = PATCH * self.rim.radius, mesh.p[:, mesh.t].mean(axis=1).T
        x, y = (np.arange(low, high + spacing, spacing) for low, high in self.rim.box)
        grid = np.stack(np.meshgrid(x - x.mean(), y - y.mean()), axis=2).reshape(-1, 2) + self.rim.box.mean(
            axis=1
        )
        centers = grid[self.rim.depth(grid) > -0.3 * spacing]
        changes = []
        for center, cells in zip(centers, KDTree(middles).query_ball_point(centers, 2.2 * spacing)):
            heights = bump(middles[cells], center[None], spacing)
            changes.append(solution.sensitivity(np.array(cells, dtype=int), (heights * [1, 0, 1])[None])[0])
        return centers, np.array(changes) / (state.background * self.depth)


def bump(points: Array, centers: Array, spacing: float) -> Array:
    """(points, centres): Gaussians that sum to about 1 on a square grid."""
    return np.exp(-np.sum((points[:, None] - centers) ** 2, axis=2) / spacing**2) / np.pi


class Response:
    """The transfer matrix at one state, and its derivatives."""

    def __init__(self, tank: Tank, state: State, correction: Array, fine: bool) -> None:
        self.state, self._unit = state, 1 / (state.background * tank.depth)
        self._fitted = FittedSolution(tank.meshers[fine], state.shapes, state.contacts * state.background)
        self.transfer = (self._fitted.transfer + correction) * self._unit

    @cached_property
    def motions(self) -> list[Array]:
        return [velocities(shape) for shape in self.state.shapes]

    def by_shape(self, index: int) -> Array:
        """By log contrast, then by each parameter."""
        return self._fitted.derivatives(index, self.motions[index]) * self._unit

    def by_tank(self) -> Array:
        """By log background at fixed contrasts, then by each log contact impedance."""
        contacts = self._fitted.solution.contact_sensitivity(self._fitted.impedances) * self._unit
        return np.concatenate([[contacts.sum(axis=0) - self.transfer], contacts])


@lru_cache(maxsize=2)
def tank_of(setup: Setup) -> Tank:
    return Tank(setup.domain.rim, setup.depth or 1.0)


def first_guess(data: Measurements, setup: Setup) -> State:
    """The setup's background and contacts; where it has none, typical ones scaled to the voltages."""
    tank = tank_of(setup)
    background, stated = setup.background or 1.0, setup.contact_impedance
    ones = np.ones(len(tank.rim.widths))

    def state() -> State:
        contacts = TYPICAL_CONTACT * tank.rim.widths / background if stated is None else stated * ones
        return State([], background, contacts)

    for step in range(0 if setup.background else 1 if stated is None else 4):
        start = state() if step else replace(state(), contacts=TYPICAL_CONTACT * tank.rim.widths)
        model = np.abs(data.protocol.read(tank.cut_model(start).empty.transfer)) / tank.depth
        # The median of the larger values is robust to dead channels and to noise around zero.
        telling = model >= np.median(model[model > 0]) if model.any() else np.zeros(len(model), dtype=bool)
        ratios = np.abs(data.values[telling]) / model[telling]
        background = 1 / float(np.median(ratios[ratios > 0])) if ratios.any() else 1.0
    return state()
