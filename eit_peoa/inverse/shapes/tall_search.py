"""Estimates with one inclusion more in a tall tank, where it may be a rod or a body."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._base import Array
from ..._effort import Effort
from ...forward.bem2d.model import ROUGH
from ...forward.bem3d.isolated import ball_changes, rod_changes
from ...forward.bem3d.model import BoundaryElements3D, solid_gaps
from ...geometry.ellipsoid import Ellipsoid, ball
from ...geometry.shapes import Ellipse, Shape
from ...geometry.solid import Solid
from ..constants import CONSTANTS
from ..noise.likelihood import Problem
from ..noise.misfit import Misfit
from . import priors
from .estimate import Estimate
from .evidence import Fit, fit_with_errors
from .local_fit import levenberg_marquardt
from .proposals import Proposal, Task, alike, blurred_misfit, run_task
from .search import AddedMisfit

RADII = (0.05, 0.55)  # that are searched, in the tank's


class RoundMisfit(AddedMisfit):
    """For `count` balls, or round rods, beside the shapes of `fixed`: log contrast, centre and log
    radius each.
    """

    def __init__(self, fixed: Estimate, misfit: Misfit, count: int, rods: bool) -> None:
        super().__init__(fixed, misfit)
        model = fixed.problem.model
        assert isinstance(model, BoundaryElements3D)
        self._model, self._unit, self.count, self.rods = model, 1 / fixed.parameters.background, count, rods
        box = priors.ellipse_box(fixed.problem.bounds, model.rim, fixed.parameters.background)
        contrasts = (
            np.log(box[0])
            if fixed.problem.bounds.conductivity
            else np.log(CONSTANTS.searched_contrast) * np.array([-1, 1])
        )
        radii = np.log(np.multiply(RADII, model.rim.radius).clip(*box[3] / 2))
        solid, beyond = model.solid, 2.5 * CONSTANTS.height_spread * model.rim.radius
        heights = [np.clip([solid.z.min() - beyond, solid.z.max() + beyond], solid.bottom, solid.top)] * (
            not rods
        )
        self.bounds = np.tile(np.vstack([contrasts, box[1:3], *heights, radii]), (count, 1))

    def _decoded(self, columns: Array) -> tuple[Array, Array, Array, Array]:
        """Contrasts, centres and radii; and how far each had to move and shrink to stay in the water."""
        rows, solid = columns.T.reshape(-1, len(columns) // self.count), self._model.solid
        centers, wanted, least = (
            rows[:, 1:-1].copy(),
            np.exp(rows[:, -1]),
            0.6 * RADII[0] * solid.plan.radius,
        )
        for _ in range(2):
            if self.rods:
                room, normals = solid.plan.depth(centers), solid.plan.inward(centers + 1e-9 * least)
            else:
                distances, all_normals = solid.walls(centers)
                room, normals = (
                    distances.min(axis=1),
                    all_normals[np.arange(len(rows)), distances.argmin(axis=1)],
                )
            centers += normals * (3 * least - room).clip(0)[:, None]
        radii = np.minimum(wanted, np.maximum(room, 3 * least) - least)
        repairs = 1 - radii / wanted + np.linalg.norm(centers - rows[:, 1:-1], axis=1) / (3 * least)
        return np.exp(rows[:, 0]), centers, radii, repairs.reshape(-1, self.count).sum(axis=1)

    def changes(self, columns: Array) -> tuple[Array, Array]:
        *objects, repairs = self._decoded(columns)
        changes = (rod_changes if self.rods else ball_changes)(self._model, *objects)
        return self._unit * changes.reshape(len(repairs), self.count, *changes.shape[1:]).sum(axis=1), repairs

    def scan(self) -> Array | None:
        """For one object: the best few of metal and plastic ones, of two sizes, on a coarse lattice."""
        if self.count > 1:
            return None
        spacing = 0.25 * self._model.rim.radius
        places = self._model.lattice(spacing, -0.3 * spacing)
        places = np.unique(places[:, :2], axis=0) if self.rods else places
        places = places[np.all((places >= self.bounds[1:-1, 0]) & (places <= self.bounds[1:-1, 1]), axis=1)]
        sizes = np.log(spacing * np.array([0.3, 0.7]) * (1 if self.rods else 1.5)).clip(*self.bounds[-1])
        rows = np.array(
            [[contrast, *at, size] for contrast in self.bounds[0] for size in sizes for at in places]
        )
        if not len(rows):
            return None
        values = np.concatenate([self(some.T) for some in np.array_split(rows, 1 + len(rows) // 200)])
        return rows[values.argsort()[:4]]

    def shapes(self, x: Array) -> list[Shape]:
        return [_round(*numbers) for numbers in zip(*self._decoded(x[:, None])[:3])]


def _round(contrast: float, center: Array, radius: float) -> Shape:
    if len(center) == 3:
        return ball(float(contrast), center, radius)
    return Ellipse(float(contrast), tuple(center), (2 * radius, 1.98 * radius))


def _scaled(shape: Shape, factor: float) -> Shape:
    if isinstance(shape, Ellipsoid):
        return replace(shape, axes=tuple(np.multiply(shape.axes, factor)))
    plain = Ellipse.starts(shape)[0]
    return replace(plain, axes=tuple(np.multiply(plain.axes, factor)))


def _with_room(shapes: Sequence[Shape], solid: Solid) -> list[Shape] | None:
    """Those that cross a wall or each other are shrunk."""
    shapes = list(shapes)
    for _ in range(8):
        crowded = solid_gaps(shapes, solid).min(axis=0) < CONSTANTS.gap * solid.plan.radius
        if not crowded.any():
            return shapes
        shapes = [_scaled(shape, 0.75) if tight else shape for shape, tight in zip(shapes, crowded)]
    return None


def _halves(shape: Shape) -> list[Shape]:
    shadow = Ellipse.starts(shape)[0]
    step = np.array([np.cos(shadow.angle), np.sin(shadow.angle), 0.0]) * 0.33 * shadow.axes[0]
    center = np.array(shape.center if isinstance(shape, Ellipsoid) else shadow.center)
    contrast = 10.0 ** np.sign(shape.conductivity - 1)
    return [
        _round(contrast, center + side * step[: len(center)], 0.28 * np.prod(shadow.axes) ** 0.5)
        for side in (-1, 1)
    ]


def other_kinds(shape: Shape, solid: Solid) -> Iterator[Shape]:
    """A rod for a body, and for a rod a body at the electrodes' height; also a body's mirror image."""
    radius, middle = np.sqrt(shape.area / np.pi), float(np.mean(solid.z))
    if isinstance(shape, Ellipsoid):
        yield _round(shape.conductivity, shape.centroid, 0.6 * radius)
        if np.ptp(solid.z) > 0 and solid.bottom < (mirrored := 2 * middle - shape.center[2]) < solid.top:
            yield _round(shape.conductivity, np.append(shape.centroid, mirrored), radius)
    else:
        yield _round(shape.conductivity, np.append(shape.centroid, middle + 0.2 * radius), 1.4 * radius)


def _kinds(shapes: Sequence[Shape]) -> int:
    return sum(isinstance(shape, Ellipsoid) for shape in shapes)


class TallProposer:
    """`rods` and `bodies` say which kinds may be proposed."""

    def __init__(self, problem: Problem, effort: Effort, rods: bool, bodies: bool) -> None:
        assert problem.model.solid
        self.problem, self.solid, self.effort = problem, problem.model.solid, effort
        self.kinds = [True] * rods + [False] * bodies

    def _tasks(self, before: Estimate, misfit: Misfit, count: int) -> Iterator[Task]:
        """PEOA adds one object of each kind to the last fit, and searches for all afresh."""
        empty = before.with_shapes([])
        searches = [(before, 1), *[(empty, count)] * (count > 1)]
        misfits = [
            (fixed, RoundMisfit(fixed, misfit, some, rods)) for fixed, some in searches for rods in self.kinds
        ]
        for run in range(self.effort.runs or len(misfits)):
            fixed, objective = misfits[run % len(misfits)]
            evaluations = (
                self.effort.evaluations
                if objective.count > 1 or self.effort.runs
                else -(-self.effort.evaluations // CONSTANTS.short_run)
            )
            yield Task(
                fixed.parameters,
                objective,
                objective.scan() if run < len(misfits) else None,
                (self.effort.seed, count, run),
                evaluations,
            )

    def with_best_kinds(self, fit: Fit) -> Fit:
        """Each inclusion in turn is tried as the other kind, and the evidence chooses."""
        for index in range(len(fit.shapes)):
            for other in other_kinds(fit.shapes[index], self.solid):
                start = self._start([*fit.shapes[:index], other, *fit.shapes[index + 1 :]])
                if start:
                    end, _ = levenberg_marquardt(fit.estimate.with_shapes(start, ROUGH), fit.misfit, 20, 1.0)
                    rival = fit_with_errors(end.with_shapes(end.shapes, fit.accuracy), fit.covariance, 2)
                    fit = min(fit, rival, key=lambda some: some.score)
        return fit

    def _start(self, shapes: Sequence[Shape]) -> list[Shape] | None:
        allowed = all((not isinstance(shape, Ellipsoid)) in self.kinds for shape in shapes)
        return _with_room(shapes, self.solid) if allowed else None

    def one_more(self, before: Fit) -> Proposal:
        base, misfit, count = before.estimate, blurred_misfit(before, before.estimate), len(before.shapes) + 1
        ends: list[tuple[float, Estimate]] = []

        def descend(shapes: Sequence[Shape]) -> Sequence[Shape]:
            if not (start := self._start(shapes)):
                return shapes
            bar = CONSTANTS.rival_cost * ends[0][0] if ends else np.inf
            end, cost = levenberg_marquardt(base.with_shapes(start, ROUGH), misfit, 20, 2.0, bar=bar)
            ends.append((cost, end))
            ends.sort(key=lambda pair: pair[0])
            return end.shapes

        tasks, runs = list(self._tasks(base, misfit, count)), []
        for task, run in zip(tasks, self.effort.each(run_task, tasks)):
            runs.append(replace(run, inclusions=descend([*task.fixed.shapes, *run.inclusions])))
            self.effort.progress(f"Searching for {count}", len(runs), len(tasks))
        for index in np.argsort([-shape.area for shape in base.shapes])[:2].tolist():
            descend([*base.shapes[:index], *base.shapes[index + 1 :], *_halves(base.shapes[index])])
        for index in range(count if ends else 0):
            shapes = ends[0][1].shapes
            for other in other_kinds(shapes[index], self.solid):
                descend([*shapes[:index], other, *shapes[index + 1 :]])
        starts: list[Estimate] = []
        for cost, end in ends:
            same = (
                _kinds(end.shapes) == _kinds(s.shapes) and alike(end.shapes, s.shapes, self.solid.plan.radius)
                for s in starts
            )
            if len(starts) < 3 and cost < CONSTANTS.rival_cost * ends[0][0] and not any(same):
                starts.append(end)
        ratio = misfit.chi_squared(base.transfer) / ends[0][0] if ends else 0.0
        return Proposal([start.parameters for start in starts], runs, [end.shapes for _, end in ends], ratio)
