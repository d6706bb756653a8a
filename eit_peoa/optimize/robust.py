"""A PEOA that depends neither on the origin nor on the variables' units.

It flies in the unit cube, and applies the paper's operators in frames that move and turn with the flock.
When a flock has settled, a lone eagle roams from the best food, scouts look for other basins, and then
a larger flock starts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base import Array
from . import adaptation, operators
from .flock import Flock
from .frames import Frame, TurnedFrame, choose_frame
from .local import local_search
from .objective import Objective
from .scouts import scout
from .settings import Settings

EAGLES = 6  # in the first flock, for each variable
LIFE = 1500  # evaluations over which the first flock shrinks, for each variable
GROWTH = 1.5  # from one flock to the next
ELITE = 0.15  # share of the flock that the others aim at
LOCAL_SHARE = 0.15  # of a flock's evaluations
PATIENCE = 20  # generations without a gain that end a flock
LEAST_RADIUS = 1e-6  # below it, difference steps drown in rounding
ROAMING_STEPS, ROAMING_RADIUS = 15, 0.25
ROAMING = 0.5  # failures that end it, as a share of the flock's evaluations
SCOUTING = 2500  # evaluations, for each variable
OVERTIME = 0.25  # of a flock's life: past that life, it must close in threefold within each such span


@dataclass(frozen=True)
class Parts:
    """What the benchmark's ablation may leave out."""

    turning: bool = True
    roaming: bool = True
    scouts: bool = True
    operators: tuple[bool, bool, bool] = (True, True, True)


WHOLE = Parts()


def generations(
    objective: Objective, seeds: Array, settings: Settings, rng: np.random.Generator, parts: Parts = WHOLE
) -> Iterator[None]:
    """Search until `objective` ends the run, yielding after each generation."""
    search = _Search(objective, settings, rng, parts)
    dimension = objective.dimension
    seeds = search.to_cube(seeds)
    size = settings.population or max(EAGLES * dimension, 20, settings.min_population, len(seeds))
    life, known = LIFE * dimension, np.empty((0, dimension))
    while True:
        born = objective.count
        eagles = operators.latin_hypercube(
            min(size, objective.left), np.zeros(dimension), np.ones(dimension), rng
        )
        eagles[: len(seeds)] = seeds[: len(eagles)]
        yield from search.fly(eagles, life)
        known, settled = np.vstack([known, search.nest]), objective.best_value
        yield from search.roam(int(ROAMING * min(objective.count - born, 2 * LIFE * dimension)))
        if search.has_passed(settled):
            yield from search.finish()
        settled = objective.best_value
        if parts.scouts:
            yield from scout(
                search.evaluate, known, min(SCOUTING * dimension, int(0.8 * objective.left)), rng
            )
        if search.has_passed(settled):
            yield from search.roam(int(ROAMING * LIFE * dimension / 2.5))
            yield from search.finish()
        seeds, size, life = seeds[:0], int(size * GROWTH), int(life * GROWTH)


class _Search:
    def __init__(
        self, objective: Objective, settings: Settings, rng: np.random.Generator, parts: Parts
    ) -> None:
        self.objective, self.settings, self.rng, self.parts = objective, settings, rng, parts
        self.width = objective.upper - objective.lower

    def to_cube(self, points: Array) -> Array:
        return (points - self.objective.lower) / self.width

    def evaluate(self, eagles: Array) -> Array:
        box = self.objective
        return box((box.lower + eagles * self.width).clip(box.lower, box.upper))

    def slope(self, eagle: Array) -> Array:
        box = self.objective
        return self.width * box.slope((box.lower + eagle * self.width).clip(box.lower, box.upper))

    def hunt(self, start: Array, radius: float, steps: int) -> tuple[Array, float]:
        """The local phase. Its variables are scaled to the territory, and so are its difference steps."""
        budget = self.settings.local_evals
        food, value = local_search(
            lambda offsets: self.evaluate(start + radius * offsets),
            np.zeros_like(start),
            np.maximum(-1, -start / radius),
            np.minimum(1, (1 - start) / radius),
            steps * (len(start) + 1) if budget is None else budget,
            self.settings.local_method,
            first_step=0.2,
            patience=4,
            slope=(lambda offsets: radius * self.slope(start + radius * offsets))
            if self.objective.jac
            else None,
        )
        return (start + radius * food).clip(0, 1), value

    def has_passed(self, value: float) -> bool:
        return self.objective.best_value < value - 1e-6 * abs(value)

    def finish(self) -> Iterator[None]:
        """Gradients cannot finish a rough basin, but a flock around the best food can."""
        objective, rho = self.objective, self.settings.rho
        home, size = self.to_cube(objective.best[objective.free]), max(EAGLES * objective.dimension, 20)
        around = operators.latin_hypercube(size, (home - rho).clip(0, 1), (home + rho).clip(0, 1), self.rng)
        yield from self.fly(np.vstack([home, around]), LIFE * objective.dimension)

    def fly(self, eagles: Array, life: int) -> Iterator[None]:
        """Alternate the local and the global phase until the flock has settled, at `nest`."""
        objective, settings, rng = self.objective, self.settings, self.rng
        life = min(life, objective.left)
        flock = Flock(eagles, self.evaluate(eagles), rng)
        initial, dimension, born = len(flock), objective.dimension, objective.count
        least = max(settings.min_population, initial // 3)
        steps = min(max(60, 12 * dimension), life // (4 * dimension + 4))
        frames = Frame(settings.memory_size), TurnedFrame(settings.memory_size)
        success, review, last_range = np.ones(3), born + life, np.inf
        due = hunts = idle = 0
        self.nest = flock.eagles[0]
        while idle < PATIENCE and (spread := flock.eagles.std(axis=0) + 1e-16).max() > 1e-13:
            if (before := objective.count) >= due:
                # A flock that surrounds a basin without entering it has its centre there.
                start = flock.eagles.mean(axis=0) if hunts % 2 else flock.eagles[0]
                radius = max(2 * spread.max(), LEAST_RADIUS)
                while radius >= LEAST_RADIUS:
                    start, value = self.hunt(start, radius, steps)
                    if not value < flock.values[0]:
                        break
                    # Success earns another hunt in a far smaller territory, with finer differences.
                    flock.eagles[0], flock.values[0], radius = start, value, radius / 100
                hunts, due = hunts + 1, before + int((objective.count - before) / LOCAL_SHARE)

            flock.shrink(adaptation.population_size(initial, least, (objective.count - born) / life))
            chances = adaptation.operator_probabilities(success**0.5) * self.parts.operators
            operator = adaptation.assign_operators(chances / chances.sum(), len(flock), rng)
            frame = choose_frame(*frames, dimension, rng) if self.parts.turning else frames[0]
            gain = self.breed(flock, operator, frame)

            # Counting successes, unlike the paper's improvement rate, ignores a constant added to f.
            tried = np.bincount(operator, minlength=3)
            success = 0.8 * success + np.bincount(operator, gain > 0, 3) / np.maximum(tried, 1)
            best, median = flock.values[[0, len(flock) // 2]].tolist()
            idle = 0 if gain.any() and median - best > 1e-12 * abs(best) else idle + 1
            self.nest = flock.eagles[0]
            yield
            if objective.count >= review:
                if not median - best < last_range / 3:
                    return
                review, last_range = objective.count + int(OVERTIME * life), median - best

    def breed(self, flock: Flock, operator: Array, frame: Frame) -> Array:
        """One generation of the global phase. Returns what each eagle gained."""
        settings, rng, size = self.settings, self.rng, len(flock)
        frame.follow(flock.eagles)
        factors = adaptation.scaling_factors(frame.factors.recall(size, rng), settings.factor_spread, rng)
        rates = (frame.rates.recall(size, rng) + 0.1 * rng.standard_normal(size)).clip(0, 1)
        pool = frame.inward(flock.with_archive())
        moves = self.mutants(pool, size, operator, factors[:, None]) - pool[:size]
        offspring = flock.eagles + frame.outward(operators.crossover(np.zeros_like(moves), moves, rates, rng))
        offspring = operators.midpoint_repair(offspring, flock.eagles)
        values = self.evaluate(offspring)
        frame.credit(flock.values, values)
        gain = flock.select(offspring, values, int(settings.archive_rate * size))
        if gain.any():
            weights = gain / gain.max()
            frame.factors.record(adaptation.lehmer_mean(factors, gain))
            frame.rates.record(float(rates @ weights / weights.sum()))
        return gain

    def mutants(self, pool: Array, size: int, operator: Array, factors: Array) -> Array:
        """The paper's three operators, in a frame. `pool` holds the flock's eagles, then its archive."""
        rng, settings = self.rng, self.settings
        eagles = pool[:size]
        best = eagles[rng.integers(max(2, int(ELITE * size)), size=size)]
        other, archived = (pool[index] for index in operators.partners(size, size, len(pool), rng))
        near = eagles[operators.nearest_neighbours(eagles, np.arange(size))]
        flight = operators.levy_flight(eagles.shape, settings.levy_beta, settings.levy_scale, rng)
        origin = np.zeros(pool.shape[1])
        moves = [
            operators.movement(eagles, best, other, archived, near, factors),
            other + operators.mutation_one(origin, archived - other, best - other, flight, factors),
            operators.mutation_two(rng.standard_normal(eagles.shape), best, origin, factors),
        ]
        return np.choose(operator[:, None], moves)

    def roam(self, patience: int) -> Iterator[None]:
        """Hunt from the best food with a few variables redrawn, until `patience` evaluations fail."""
        objective, rng = self.objective, self.rng
        home, home_value = self.to_cube(objective.best[objective.free]), objective.best_value
        end = objective.count + patience
        while self.parts.roaming and (before := objective.count) < end:
            start = operators.crossover(
                home[None], rng.random((1, len(home))), np.array([0.5 / len(home)]), rng
            )
            food, value = self.hunt(start[0], ROAMING_RADIUS, ROAMING_STEPS)
            if objective.count == before:
                return
            rounding = 1e-15 * abs(home_value)
            if value < home_value - rounding:
                end = objective.count + patience
            # Ties are taken too, which lets the eagle cross a plain of equal basins.
            if value <= home_value + rounding:
                home, home_value = food, min(value, home_value)
            yield
