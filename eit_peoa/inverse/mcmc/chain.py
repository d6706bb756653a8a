"""One Markov chain: Hamiltonian steps within a model, and reversible jumps between models.

No library of samplers jumps between dimensions with derivatives, so this is our own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Array
from ..._choices import MOST_INCLUSIONS
from ...geometry.shapes import Shape
from .atlas import Atlas, Model
from .density import Gaussian, Point

LENGTH = 1.3  # of a trajectory, in standard deviations
LEAPS = 14  # the most that a trajectory may take on average, shared among the inclusions
ACCEPTANCE = 0.7  # that the warm-up aims at
FLATTENING = 0.5  # of the weights by which a jump is proposed, since Laplace's approximation may be off


class Draw(NamedTuple):
    shapes: Sequence[Shape]
    log_likelihood: float
    fault_level: int


def _chances(log_weights: Sequence[float]) -> Array:
    weights = np.exp(FLATTENING * (np.array(log_weights) - max(log_weights)))
    return weights / weights.sum()


class Chain:
    def __init__(self, atlas: Atlas, number: int, counting: bool, rng: np.random.Generator) -> None:
        self.atlas, self.counting, self.rng, self.level, self.step = atlas, counting, rng, 0, 0.4
        self._layouts = sorted(atlas.layouts, key=lambda layout: -atlas.layouts[layout])
        self._layout_chances = _chances([atlas.layouts[layout] for layout in self._layouts])
        self._variant_chances = np.concatenate(
            [[], *(_chances([atlas.variants[i].log_weight for i in some]) for some in atlas.options)]
        )
        # Chains start from different optima, so that their agreement means something.
        likely = [layout for layout in self._layouts if atlas.layouts[layout] > -4]
        self.model = atlas.best_model(likely[number % len(likely)])
        starts = (
            self.gaussian.mean + s * self.gaussian.root @ rng.standard_normal(len(self.gaussian.mean))
            for s in (0.3, 0.1, 0)
        )
        self.point: Point = next(
            filter(None, (atlas.density.at(atlas.charts(self.model), u) for u in starts))
        )

    @property
    def gaussian(self) -> Gaussian:
        found = self.atlas.gaussian(self.model)
        assert found
        return found

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(self.rng.random() + 1e-300) < log_ratio)

    def run(self, warm_up: int, count: int) -> list[Draw]:
        draws = []
        for sweep in range(warm_up + count):
            acceptance = self._glide()
            if sweep < warm_up:
                self.step = min(self.step * np.exp(2 * (acceptance - ACCEPTANCE) / (5 + sweep) ** 0.6), 0.7)
            for _ in range(1 + len(self.model) // 2):
                self._change_a_kind()
            self._change_the_layout()
            if self.counting:
                self._add_or_remove_a_stray()
            levels = [self.point.log_likelihood(level) for level in range(len(self.atlas.density.errors))]
            self.level = int(np.argmax(levels + self.rng.gumbel(size=len(levels))))
            draws.append(Draw(self.point.shapes, levels[self.level], self.level))
        return draws[warm_up:]

    def _glide(self) -> float:
        """Leapfrog, with the model's Gaussian as the metric. Returns the chance of acceptance."""
        if not self.model:
            return ACCEPTANCE
        root, point, level = self.gaussian.root, self.point, self.level
        # Where the posterior bends, only a short step passes.
        step, momentum = self.step * np.exp(self.rng.uniform(-0.9, 0.4)), self.rng.standard_normal(len(root))
        before, force = point.log_density(level) - momentum @ momentum / 2, point.gradient(level) @ root
        usual = np.clip(LENGTH / self.step, 2, max(LEAPS / len(self.model), 3.5))
        for _ in range(round(usual * self.rng.uniform(0.4, 1.6))):
            momentum = momentum + step / 2 * force
            moved = self.atlas.density.at(point.charts, point.u + step * root @ momentum, point.strays)
            if moved is None:
                return ACCEPTANCE / 2  # a wall says little of the step's length
            point, force = moved, moved.gradient(level) @ root
            momentum = momentum + step / 2 * force
        gain = float(np.nan_to_num(point.log_density(level) - momentum @ momentum / 2 - before, nan=-np.inf))
        self.point = point if self._accepts(gain) else self.point
        return float(np.exp(min(gain, 0)))

    def _pick(self, site: int) -> int:
        options = self.atlas.options[site]
        return int(self.rng.choice(options, p=self._variant_chances[options]))

    def _change_a_kind(self) -> None:
        if self.model:
            index = int(self.rng.integers(len(self.model)))
            new = self._pick(self.atlas.variants[self.model[index]].site)
            self._jump((*self.model[:index], new, *self.model[index + 1 :]), [self.model[index]], [new], 0.0)

    def _change_the_layout(self) -> None:
        own = {self.atlas.variants[variant].site: variant for variant in self.model}
        here, there = (
            self._layouts.index(tuple(own)),
            int(self.rng.choice(len(self._layouts), p=self._layout_chances)),
        )
        if here != there:
            model = tuple(own[site] if site in own else self._pick(site) for site in self._layouts[there])
            leaving, coming = (
                [v for v in one if v not in other]
                for one, other in ((self.model, model), (model, self.model))
            )
            self._jump(
                model, leaving, coming, np.log(self._layout_chances[here] / self._layout_chances[there])
            )

    def _order(self, model: Model, last: Sequence[int]) -> Array:
        """The model's coordinates, with those of the `last` variants after the others."""
        return np.argsort(
            np.repeat([v in last for v in model], [chart.size for chart in self.atlas.charts(model)]),
            kind="stable",
        )

    def _jump(self, model: Model, leaving: list[int], coming: list[int], log_odds: float) -> None:
        """The shapes that stay keep their places within each model's Gaussian, and new ones are
        drawn from it.
        """
        atlas, target = self.atlas, self.atlas.gaussian(model)
        if target is None or (leaving == coming and len(atlas.options[atlas.variants[coming[0]].site]) == 1):
            return
        old_order, new_order = self._order(self.model, leaving), self._order(model, coming)
        old, new = self.gaussian.ordered(old_order), target.ordered(new_order)
        white, fresh = (
            old.whitened(self.point.u[old_order]),
            sum(atlas.variants[v].chart.size for v in coming),
        )
        drawn, u = (
            np.append(white[: len(new_order) - fresh], self.rng.standard_normal(fresh)),
            np.empty(len(new_order)),
        )
        u[new_order] = new.mean + new.root @ drawn
        if point := atlas.density.at(atlas.charts(model), u, self.point.strays):
            ahead = point.log_density(self.level) + atlas.log_prior(model) - new.log_density(drawn)
            behind = self.point.log_density(self.level) + atlas.log_prior(self.model) - old.log_density(white)
            proposed = (
                np.log(self._variant_chances[leaving]).sum() - np.log(self._variant_chances[coming]).sum()
            )
            if self._accepts(ahead - behind + proposed + log_odds):
                self.model, self.point = model, point

    def _add_or_remove_a_stray(self) -> None:
        strays, log_rate = list(self.point.strays), self.atlas.density.log_rate + np.log(2)
        if self.rng.random() < 0.5:
            if not (born := self.atlas.stray(self.rng)) or len(self.point.shapes) > MOST_INCLUSIONS:
                return
            strays.append(born)
            log_odds = log_rate - np.log(len(strays))
        elif strays:
            log_odds = np.log(len(strays)) - log_rate
            del strays[self.rng.integers(len(strays))]
        else:
            return
        point = self.atlas.density.at(self.point.charts, self.point.u, strays)
        if point and self._accepts(
            point.log_density(self.level) - self.point.log_density(self.level) + log_odds
        ):
            self.point = point
