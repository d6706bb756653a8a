"""The tank, and what is in it."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.tri import Triangulation

from .._base import Array, InputError
from ..geometry import polygons
from ..geometry.domain import Domain
from ..geometry.shapes import Phantom
from ..inverse.result import OUTLINE_POINTS, Reconstruction
from .canvas import or_new, title

COLOURS = colormaps["RdBu_r"]
BAND = "#f2a900"
WIDEST = 30.0  # contrast at the ends of the colour scale: beyond it, all is metal or plastic

Subject = Phantom | Reconstruction


def plot_tank(domain: Domain, ax: Axes | None = None, marked: Sequence[int] = ()) -> Axes:
    """The boundary with its numbered electrodes. Those in `marked`, counted from 1, are red."""
    ax, rim = or_new(ax), domain.rim
    for outline in rim.outlines:
        ax.fill(*outline.T, fill=False, color="0.45", lw=0.8, zorder=3)
    count = len(domain.electrodes)
    for index in range(count):
        arcs, colour = (
            [a for a in rim.arcs if a.electrode == index],
            "red" if index + 1 in marked else "black",
        )
        for arc in arcs:
            ax.plot(*arc.points.T, color=colour, lw=3.5, solid_capstyle="butt", zorder=4)
        if index == 0 or count <= 48 or (index + 1) % (count // 16) == 0:
            arc = max(arcs, key=lambda arc: arc.length)
            before, middle, after = arc.at(arc.length * np.array([0.25, 0.5, 0.75]))
            outward = (after - before)[::-1] * (1, -1) / np.linalg.norm(after - before)
            x, y = middle + 0.085 * rim.radius * outward
            weight = "bold" if index == 0 else "normal"
            ax.text(x, y, str(index + 1), ha="center", va="center", size=7.5, color=colour, weight=weight)
    x_limits, y_limits = rim.box + 0.17 * rim.radius * np.array([-1, 1])
    ax.set(xlim=x_limits, ylim=y_limits, aspect="equal", xlabel="x", ylabel="y")
    ax.locator_params(nbins=5)
    return ax


def _values(subject: Subject) -> Array:
    if isinstance(subject, Reconstruction) and subject.image:
        return subject.image.conductivity
    return np.abs([subject.background, *(shape.conductivity for shape in subject.inclusions)])


def colour_scale(subjects: Sequence[Subject], contrast: float | None = None) -> LogNorm:
    """Logarithmic, with the first subject's background in the middle."""
    middle = abs(subjects[0].background)
    greatest = max(np.abs(np.log(_values(subject) / middle)).max() for subject in subjects)
    contrast = contrast or float(np.exp(1.15 * greatest).clip(1.1, WIDEST))
    return LogNorm(middle / contrast, middle * contrast)


def plot_conductivity(
    subject: Subject,
    domain: Domain | None = None,
    ax: Axes | None = None,
    *,
    norm: LogNorm | None = None,
    colorbar: bool = True,
    unit: str = "",
) -> Axes:
    """A Reconstruction, with a 95% band around each outline, or a Phantom in a `domain`."""
    result = subject if isinstance(subject, Reconstruction) else None
    domain = domain or (result.domain if result else None)
    if domain is None:
        raise InputError("a Phantom needs a domain to be drawn in")
    ax, norm = or_new(ax), norm or colour_scale([subject])
    for outline in sorted(domain.rim.outlines, key=polygons.signed_area, reverse=True):
        hole = polygons.signed_area(outline) < 0
        ax.fill(*outline.T, color="white" if hole else COLOURS(norm(abs(subject.background))), lw=0)
    if result and (image := result.image):
        cells = Triangulation(image.mesh.p[0], image.mesh.p[1], image.mesh.t.T)
        ax.tripcolor(cells, image.conductivity, shading="gouraud", cmap=COLOURS, norm=norm)
    for index, shape in enumerate(subject.inclusions):
        outline = shape.outline(OUTLINE_POINTS)
        ax.fill(*outline.T, color=COLOURS(norm(abs(shape.conductivity))), lw=0)
        if result:
            _band(ax, outline, 1.96 * result.bands[index], shape.area)
        ax.fill(*outline.T, fill=False, color="black", lw=0.7)
        if result and len(subject.inclusions) > 1:
            halo = [withStroke(linewidth=2.5, foreground="white")]
            x, y = shape.centroid
            ax.text(x, y, str(index + 1), ha="center", va="center", size=9, path_effects=halo)
    if result and result.inclusions:
        handle = Patch(color=BAND, alpha=0.75, lw=0, label="95% band")
        ax.legend(
            handles=[handle], loc="lower right", fontsize=7.5, frameon=False, borderaxespad=0, handlelength=1
        )
    if colorbar:
        _colorbar(ax, norm, unit)
    return plot_tank(domain, ax)


def _band(ax: Axes, outline: Array, half_widths: Array, area: float) -> None:
    # An inner edge that passed the middle would turn inside out.
    normals, size = polygons.normals(outline), np.sqrt(abs(area) / np.pi)
    outer = outline + half_widths.clip(max=2 * size)[:, None] * normals
    inner = outline - half_widths.clip(max=0.8 * size)[:, None] * normals
    ax.fill(*np.vstack([outer, outer[:1], inner[:1], inner[::-1]]).T, color=BAND, alpha=0.75, lw=0)


def _colorbar(ax: Axes, norm: LogNorm, unit: str) -> None:
    low, high = float(norm.vmin or 1), float(norm.vmax or 1)
    bar = ax.figure.colorbar(
        ScalarMappable(norm, COLOURS),
        cax=ax.inset_axes((1.04, 0.05, 0.04, 0.9)),
        extend="both" if high / low > 0.99 * WIDEST**2 else "neither",
        label=f"conductivity ({unit})" if unit else "conductivity",
    )
    steps = LogLocator(subs=(1, 3) if high / low > 100 else (1, 2, 5)) if high / low > 8 else MaxNLocator(5)
    ticks = [tick for tick in steps.tick_values(low, high) if low <= tick <= high]
    bar.set_ticks(ticks, labels=[f"{tick:.3g}" for tick in ticks])
    bar.minorticks_off()


def plot_comparison(
    truth: Phantom, result: Reconstruction, axes: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """Truth and reconstruction side by side, on one colour scale. Takes and returns a pair of axes."""
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(1, 2, figsize=(10.4, 4.8), layout="constrained")[1]
    norm = colour_scale([truth, result])
    title(plot_conductivity(truth, result.domain, axes[0], norm=norm, colorbar=False), "Truth")
    title(plot_conductivity(result, ax=axes[1], norm=norm), "Reconstruction")
    return axes
