"""The separate modes that a chain can jump between.

A site is a place where some optimum has an inclusion, and its variants are the kinds of shape that might be
there. A layout is a set of sites. A model is a variant for each site of a layout.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array
from ...geometry.ellipsoid import Ellipsoid, ball
from ...geometry.shapes import Ellipse, Polygon, Shape, Smooth, smooth_like
from ...geometry.solid import Prism, one_ring
from ..constants import CONSTANTS, PRIOR
from ..shapes import priors
from ..shapes.estimate import Estimate
from ..shapes.tall_search import other_kinds
from .charts import Chart, EllipseChart, EllipsoidChart, OwnChart, PolygonChart, Setting
from .density import Density, Gaussian, mode
from .straightening import straightened

Model = tuple[int, ...]  # variants, in the order of their sites
UNLIKELY = 9.0  # in log evidence below the best: the chains would never go there


@dataclass(frozen=True)
class Variant:
    site: int
    chart: Chart
    start: Array
    log_prior: float  # of its kind
    log_weight: float  # beside the site's best


def same_object(one: Shape, other: Shape) -> bool:
    near = np.linalg.norm(one.centroid - other.centroid) < 0.45 * np.sqrt(max(one.area, other.area) / np.pi)
    return bool(
        near and (one.conductivity > 1) == (other.conductivity > 1) and 0.55 < one.area / other.area < 1.8
    )


def _plain(shape: Shape) -> Shape:
    if type(shape) not in (Polygon, Smooth):
        return shape
    like = Ellipse.starts(shape)[0]
    return replace(like, axes=(0.8 * like.axes[0], 0.8 * like.axes[1]))


class Atlas:
    def __init__(
        self, density: Density, kinds: Sequence[type[Shape]], optima: Sequence[Estimate], counting: bool
    ) -> None:
        self.density, self.variants = density, list[Variant]()
        solid = density.problem.model.solid
        self.kinds = [k for k in kinds if (solid if k is Ellipsoid else isinstance(solid, Prism | None))]
        self._gaussians: dict[Model, Gaussian | None] = {}
        self._sites: list[Shape] = []
        self.options: list[list[int]] = []  # each site's variants, the likeliest first
        self.layouts: dict[tuple[int, ...], float] = {}  # with the log evidence of their best models
        for optimum in optima:
            # Outlines that the prior rules out, such as a polygon folded over, start again as plain ones.
            if not self._add(optimum):
                self._add(optimum.with_shapes([_plain(shape) for shape in optimum.shapes]))
        for layout in list(self.layouts) if counting else ():
            for site in layout if self.layouts[layout] > max(self.layouts.values()) - UNLIKELY else ():
                self._weigh(tuple(other for other in layout if other != site))
        best = max(self.layouts.values(), default=0)
        self.layouts = {key: value - best for key, value in self.layouts.items() if value > best - UNLIKELY}
        self._straighten()

    def _straighten(self) -> None:
        """Each variant that a chain can reach, beside the best variants of its likeliest layout."""
        for index, variant in enumerate(self.variants):
            homes = [layout for layout in self.layouts if variant.site in layout]
            if not homes:
                continue
            layout = max(homes, key=self.layouts.__getitem__)
            model = tuple(index if site == variant.site else self.options[site][0] for site in layout)
            if variant.log_weight + self.layouts[layout] > -UNLIKELY / 2 and (peak := self.gaussian(model)):
                charts, place = self.charts(model), model.index(index)
                start = np.split(peak.mean, np.cumsum([chart.size for chart in charts]))[place]
                self.variants[index] = replace(
                    variant, chart=straightened(self.density, charts, peak, place), start=start
                )
                self._gaussians = {key: value for key, value in self._gaussians.items() if index not in key}
        self.layouts = {
            layout: value for layout, value in self.layouts.items() if self.gaussian(self.best_model(layout))
        }

    def setting(self, sign: float) -> Setting | None:
        """None if the setup's bounds allow no inclusion of this sign."""
        low, high = np.sort(sign * np.log(self.density.box[0]))
        model, least = self.density.problem.model, max(low, min(PRIOR.least_contrast, high / 2))
        return Setting(model.rim.radius, (least, high), sign, model.solid) if high > max(least, 0) else None

    def charts(self, model: Model) -> list[Chart]:
        return [self.variants[index].chart for index in model]

    def log_prior(self, model: Model) -> float:
        return sum(self.variants[index].log_prior for index in model)

    def best_model(self, layout: Sequence[int]) -> Model:
        return tuple(self.options[site][0] for site in layout)

    def gaussian(self, model: Model) -> Gaussian | None:
        """It depends on the model alone, and on no chain's history, as the jumps require."""
        if model not in self._gaussians:
            self._gaussians[model] = self._mode_near(
                self.charts(model), [self.variants[i].start for i in model], steps=5
            )
        return self._gaussians[model]

    def _weigh(self, layout: tuple[int, ...]) -> None:
        model = self.best_model(layout)
        if layout not in self.layouts and (found := self.gaussian(model)):
            kinds = sum(
                np.logaddexp.reduce([self.variants[i].log_weight for i in self.options[s]]) for s in layout
            )
            self.layouts[layout] = found.log_evidence + self.log_prior(model) + float(kinds)

    def _kind_prior(self, shape: Shape) -> float:
        shares = {Ellipse: PRIOR.ellipses, Smooth: PRIOR.smooth, Polygon: sum(PRIOR.polygons), Ellipsoid: 1.0}
        own = (
            PRIOR.polygons[min(len(shape.vertices), 6) - 3]
            if type(shape) is Polygon
            else shares.get(type(shape), 1.0)
        )
        return float(np.log(own / sum(shares.get(kind, 1.0) for kind in self.kinds)))

    def _charts_for(self, shape: Shape, steps: Array) -> list[Chart]:
        setting = self.setting(np.sign(shape.conductivity - 1) or 1.0)
        if not setting:
            return []
        if type(shape) in (Ellipse, Smooth):
            return [EllipseChart(setting, shape)]  # type: ignore[arg-type]
        if type(shape) is Polygon:
            return [PolygonChart(setting, shape)]
        if type(shape) is Ellipsoid and setting.solid:
            upper = 1 if shape.center[2] >= setting.solid.z.mean() else -1
            return [
                EllipsoidChart(setting, shape, side)
                for side in ((upper, -upper) if one_ring(setting.solid) else (0,))
            ]
        return [OwnChart(setting, shape, steps)]

    def _rivals(self, shape: Shape) -> Iterator[Shape]:
        """One start for each kind that is allowed."""
        if type(shape) not in (Ellipse, Smooth, Polygon, Ellipsoid):
            yield shape
            return
        solid = self.density.problem.model.solid
        both = [shape, *list(other_kinds(shape, solid))[:1]] if solid else [shape]
        for start in both:
            if isinstance(start, Ellipsoid):
                yield from [start] * (Ellipsoid in self.kinds)
                continue
            yield from Ellipse.starts(start) * (Ellipse in self.kinds)
            yield from [smooth_like(start, PRIOR.harmonics)] * (Smooth in self.kinds)
            own = [start] if isinstance(start, Polygon) else []
            others = (p for p in Polygon.starts(start) if not own or len(p.vertices) != len(own[0].vertices))
            yield from [*own, *others] * (Polygon in self.kinds)

    def _add(self, optimum: Estimate) -> bool:
        """Its layout, and the variants of those of its sites that are new.

        False if the prior rules it out.
        """
        steps = [optimum.scale[span][1:] for span in optimum.spans]
        found = [self._charts_for(shape, own)[:1] for shape, own in zip(optimum.shapes, steps)]
        charts = [chart for some in found for chart in some]
        starts = [chart.coordinates(chart.like) for chart in charts]
        if len(charts) < len(found) or not (peak := self._mode_near(charts, starts)):
            return False
        if self.layouts and peak.log_evidence < max(self.layouts.values()) - UNLIKELY - 12:
            return True
        starts, layout = np.split(peak.mean, np.cumsum([chart.size for chart in charts]))[:-1], list[int]()
        for index, chart in enumerate(charts):
            shape = chart.shape(chart.numbers(starts[index][None])[0])
            known = [
                site
                for site, other in enumerate(self._sites)
                if site not in layout and same_object(shape, other)
            ]
            if not known and not self._new_site(shape, steps[index], index, charts, starts):
                return False
            layout.append(known[0] if known else len(self._sites) - 1)
        self._weigh(tuple(sorted(layout)))
        return tuple(sorted(layout)) in self.layouts

    def _mode_near(
        self, charts: list[Chart], starts: list[Array], only: int | None = None, steps: int = 25
    ) -> Gaussian | None:
        """A start that crosses something is shrunk until it does not."""
        for shrinking in (0, 0.03, 0.1, 0.3):
            shrunk = [
                start
                - shrinking
                * (np.arange(len(start)) == 3)
                * (only in (None, index) and not isinstance(chart, OwnChart))
                for index, (chart, start) in enumerate(zip(charts, starts))
            ]
            if peak := mode(self.density, charts, np.concatenate([[], *shrunk]), steps):
                return peak
        return None

    def _new_site(
        self, shape: Shape, steps: Array, index: int, charts: list[Chart], starts: list[Array]
    ) -> bool:
        fitted, first = [], sum(chart.size for chart in charts[:index])
        for rival in self._rivals(shape):
            for chart in self._charts_for(rival, steps):
                tried = [*charts[:index], chart, *charts[index + 1 :]]
                if peak := self._mode_near(
                    tried, [*starts[:index], chart.coordinates(rival), *starts[index + 1 :]], index
                ):
                    prior = self._kind_prior(rival)
                    fitted.append(
                        (peak.log_evidence + prior, chart, peak.mean[first : first + chart.size], prior)
                    )
        if not fitted:
            return False
        fitted.sort(key=lambda entry: -entry[0])
        kept = [entry for entry in fitted if entry[0] > fitted[0][0] - UNLIKELY / 1.5]
        self.options.append([len(self.variants) + k for k in range(len(kept))])
        self.variants += [
            Variant(len(self._sites), c, start, prior, value - kept[0][0]) for value, c, start, prior in kept
        ]
        self._sites.append(shape)
        return True

    def stray(self, rng: np.random.Generator) -> Shape | None:
        """A plain shape from the prior: the object that no search found, since the data say little of it."""
        rim, setting = self.density.problem.model.rim, self.setting(rng.choice([-1.0, 1.0]))
        plain = [kind for kind in self.kinds if kind in (Ellipse, Smooth, Polygon, Ellipsoid)]
        while rim.depth((center := rng.uniform(rim.box[:, 0], rim.box[:, 1], 2))[None])[0] < 0:
            pass
        if not (setting and plain):
            return None
        solid = Ellipsoid in plain and (len(plain) == 1 or rng.random() < 0.5)
        chart = (
            EllipsoidChart(setting, ball(1, np.zeros(3), 1))
            if solid
            else EllipseChart(setting, Ellipse(1, (0, 0), (1, 1)))
        )
        shape = chart.shape(chart.numbers(chart.draw(rng, center)[None])[0])
        return shape if priors.strength(shape) > CONSTANTS.faint * rim.radius**2 else None
