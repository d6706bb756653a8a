"""Parameters as the variables of a fit, with the model's prediction, the priors and their derivatives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Array
from ...forward.bem2d.model import OUTLINE, Accuracy, Parameters
from ...forward.materials import contrast_of, polarisation
from ...geometry.ellipsoid import Ellipsoid
from ...geometry.shapes import Shape, velocities
from ..constants import CONSTANTS
from ..noise.likelihood import Problem
from . import priors, solids

TANK_REACH = 4.0  # prior standard deviations


class Estimate:
    """The variables `x` are each shape's polarisation and parameters, then the tank's."""

    def __init__(
        self, problem: Problem, parameters: Parameters, accuracy: Accuracy, like: Any = None
    ) -> None:
        self.problem, self.parameters, self.accuracy = problem, parameters, accuracy
        self.prediction = problem.model.solve(parameters, accuracy, like)
        self.shapes, self.transfer = list(parameters.shapes), self.prediction.transfer
        blocks = [np.append(polarisation(shape.conductivity), shape.parameters) for shape in self.shapes]
        tank = problem.prior.variables(parameters)
        self.x = np.concatenate([*blocks, tank])
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self.spans, self.tank_span = list(map(slice, ends, ends[1:])), slice(ends[-1], None)
        widths = [np.append(np.inf, shape.prior_std) for shape in self.shapes]
        self.prior_std = np.concatenate([*widths, np.ones(len(tank))])

    def moved(self, x: Array) -> "Estimate":
        shapes = [
            shape.with_parameters(contrast_of(x[span.start]), x[span][1:])
            for shape, span in zip(self.shapes, self.spans)
        ]
        parameters = replace(self.problem.prior.parameters(x[self.tank_span]), shapes=shapes)
        return Estimate(self.problem, parameters, self.accuracy, self.prediction)

    def with_shapes(self, shapes: Sequence[Shape], accuracy: Accuracy | None = None) -> "Estimate":
        return Estimate(self.problem, replace(self.parameters, shapes=shapes), accuracy or self.accuracy)

    @property
    def overlap(self) -> float:
        """How deep outlines cross each other or the rim. There the model means nothing."""
        return -float(self.prediction.gaps.min(initial=0))

    @property
    def touching(self) -> list[tuple[int, int]]:
        """The pairs of one kind that are so near as to be, perhaps, one object."""
        near = np.triu(self.prediction.gaps < CONSTANTS.touching * self.problem.model.rim.radius, 1)
        conducts = [shape.conductivity > 1 for shape in self.shapes]
        return [(i, j) for i, j in np.argwhere(near).tolist() if conducts[i] == conducts[j]]

    @cached_property
    def residual(self) -> Array:
        return self.problem.likelihood.residual(self.transfer)

    @cached_property
    def changes(self) -> Array:
        """Of the transfer matrix, for each variable's natural step."""
        blocks = [*self.prediction.by_shapes(), self.prediction.by_tank(self.problem.prior.freedom)]
        return np.concatenate(blocks) * self.scale[:, None, None]

    @cached_property
    def directions(self) -> Array:
        """The same of the measurements, as columns."""
        return self.problem.likelihood.columns(self.changes)

    @cached_property
    def _motions(self) -> list[Array]:
        return [np.empty(0) if isinstance(s, Ellipsoid) else velocities(s, OUTLINE) for s in self.shapes]

    @cached_property
    def scale(self) -> Array:
        """A natural step for each variable, which is also the width of its prior in the evidence."""
        scale = np.ones(len(self.x))
        for shape, outline, motions, span in zip(
            self.shapes, self.prediction.outlines, self._motions, self.spans
        ):
            if isinstance(shape, Ellipsoid):
                scale[span] = np.append(0.5, solids.natural_steps(shape))
                continue
            reach = CONSTANTS.reach * priors.radius_of(outline)
            scale[span] = np.append(0.5, reach / np.maximum(np.abs(motions).max(axis=(1, 2)), 1e-3 * reach))
        return np.minimum(scale, self.prior_std)

    @cached_property
    def box(self) -> Array:
        rim = self.problem.model.rim
        box = priors.ellipse_box(self.problem.bounds, rim, self.parameters.background)
        tank = np.full((self.problem.prior.freedom.shape[1], 2), (-TANK_REACH, TANK_REACH))
        limits = [priors.parameter_box(shape, box, rim.radius) for shape in self.shapes]
        for shape, rows in zip(self.shapes, limits):
            if isinstance(shape, Ellipsoid) and (solid := self.problem.model.solid):
                rows[1:] = solids.parameter_box(box, solid)
        return np.concatenate([*limits, tank])

    def prior(self, taste: bool, pressure: float) -> tuple[Array, Array]:
        """Residuals, and their derivatives by natural steps: of the variables, the oddness and the
        crowding.
        """
        rows = [np.column_stack([self.x / self.prior_std, np.diag(1 / self.prior_std)])]
        rows += [self._oddness] * taste + [pressure * self._crowding] * bool(pressure)
        stacked = np.concatenate(rows)
        return stacked[:, 0], stacked[:, 1:] * self.scale

    @cached_property
    def _oddness(self) -> Array:
        rows = np.zeros((len(self.shapes), 4, 1 + len(self.x)))
        for block, outline, motions, span in zip(rows, self.prediction.outlines, self._motions, self.spans):
            polarised = self.x[span.start]
            if motions.size:
                odd = priors.oddness(outline, motions)
                block[:3, 0], block[:3, 2 + span.start : 1 + span.stop] = odd[:, 0], odd[:, 1:]
            block[3, 0] = (1 - abs(polarised)) / CONSTANTS.weakness
            block[3, 1 + span.start] = -np.sign(polarised) / CONSTANTS.weakness
        return np.vstack([*rows, self._placing()])

    def _placing(self) -> Array:
        solid = self.problem.model.solid
        rows = np.zeros((len(self.shapes) if solid else 0, 2, 1 + len(self.x)))
        for block, shape, outline, motions, span in zip(
            rows, self.shapes, self.prediction.outlines, self._motions, self.spans
        ):
            assert solid
            found = solids.placing(shape, outline, motions, solid)
            block[:, 0], block[:, 2 + span.start : 1 + span.stop] = found[:, 0], found[:, 1:]
        return rows.reshape(-1, 1 + len(self.x))

    @cached_property
    def _crowding(self) -> Array:
        rim, outlines = self.problem.model.rim, self.prediction.outlines
        gap = CONSTANTS.gap * rim.radius
        pairs = [(i, j) for i, j in zip(*np.nonzero(self.prediction.gaps < gap)) if i <= j]
        rows = np.zeros((len(pairs), 1 + len(self.x)))
        for row, (i, j) in zip(rows, pairs):
            by_x = row[1:]
            if (solid := self.problem.model.solid) and not (self._motions[i].size and self._motions[j].size):
                spans = {
                    index: slice(self.spans[index].start + 1, self.spans[index].stop) for index in (i, j)
                }
                steps = [self.scale[span] for span in spans.values()]
                row[0], gradients = solids.crowding([self.shapes[index] for index in spans], steps, solid)
                for span, gradient in zip(spans.values(), gradients):
                    by_x[span] = gradient
                continue
            if i == j:
                row[0], by_x[self.spans[i]][1:] = priors.rim_crowding(outlines[i], self._motions[i], rim)
                continue
            row[0], forces = priors.pair_crowding((outlines[i], outlines[j]), gap)
            for index, force in zip((i, j), forces):
                by_x[self.spans[index]][1:] = np.tensordot(self._motions[index], force)
        return rows
