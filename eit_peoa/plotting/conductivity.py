"""The tank, and what is in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.tri import Triangulation

from .._base import Array, InputError
from ..geometry import polygons
from ..geometry.bands import OUTLINE_POINTS, offset_outline
from ..geometry.domain import Domain, electrode_centers, length_unit
from ..geometry.nesting import holders, parents
from ..geometry.sections import section
from ..geometry.shapes import Phantom, Shape
from ..geometry.solid import MeshedSolid, Prism
from ..inverse.result import Reconstruction
from .canvas import or_new, plain_log_ticks, title

COLOURS = colormaps["RdBu_r"]
BAND = "#f2a900"
FITTED = "#1a9850"
BLIND = 0.25  # radii: where an object this wide could hide, the tank is shaded
WIDEST = 30.0  # contrast at the ends of the colour scale: beyond it, all is metal or plastic

Subject = Phantom | Reconstruction


def plot_tank(domain: Domain, ax: Axes | None = None, marked: Sequence[int] = ()) -> Axes:
    """The boundary with its numbered electrodes. Those in `marked`, counted from 1, are red."""
    ax, rim = or_new(ax), domain.rim
    for outline in rim.outlines:
        ax.fill(*outline.T, fill=False, color="0.45", lw=0.8, zorder=3)
    solid, places = domain._solid, electrode_centers(domain)[:, :2]
    strips = solid.strips if isinstance(solid, Prism) else [[number] for number in range(len(places))]
    for index, place in enumerate(places):
        colour = "red" if index + 1 in marked else "black"
        for arc in (arc for arc in rim.arcs if arc.electrode in strips[index]):
            ax.plot(*arc.points.T, color=colour, lw=3.5, solid_capstyle="butt", zorder=4 + (colour == "red"))
        for patch in solid.patches(index) if isinstance(solid, MeshedSolid) else []:
            ax.fill(*patch[:, :2].T, color=colour, lw=1.5, zorder=4)
        # Of electrodes above one another, the numbers stand one outside the other.
        below = np.count_nonzero(
            np.linalg.norm(places[:index] - place, axis=1) < 0.03 * rim.radius * bool(solid)
        )
        if below < 2 and (index == 0 or len(places) <= 48 or (index + 1) % (len(places) // 16) == 0):
            inside = rim.inward(place[None] + 0.02 * (rim.box.mean(axis=1) - place))[0]
            x, y = place - (0.085 + 0.12 * below) * rim.radius * inside
            weight = "bold" if index == 0 else "normal"
            ax.text(x, y, str(index + 1), ha="center", va="center", size=7.5, color=colour, weight=weight)
    margin = 0.3 if solid and len(rim.arcs) < 2 * len(places) else 0.2
    x_limits, y_limits = rim.box + margin * rim.radius * np.array([-1, 1])
    ax.set(
        xlim=x_limits,
        ylim=y_limits,
        aspect="equal",
        xlabel=f"x ({length_unit(domain)})",
        ylabel=f"y ({length_unit(domain)})",
    )
    ax.locator_params(nbins=5)
    return ax


def _values(subject: Subject) -> Array:
    if isinstance(subject, Reconstruction) and subject.image:
        return subject.image.conductivity
    phantom = subject.phantom if isinstance(subject, Reconstruction) else subject
    return np.abs([phantom.background, *(shape.conductivity for shape in phantom.inclusions)])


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
    """A Reconstruction, with a 95% band around each outline, or a Phantom in a `domain`.

    A tall tank is seen from above, and its image is cut where the change is largest.
    """
    result = subject if isinstance(subject, Reconstruction) else None
    domain = domain or (result.domain if result else None)
    if domain is None:
        raise InputError("a Phantom needs a domain to be drawn in")
    ax, norm = or_new(ax), norm or colour_scale([subject])
    walls = [result.geometry.outline] if result and result.geometry else domain.rim.outlines
    for outline in sorted(walls, key=polygons.signed_area, reverse=True):
        hole = polygons.signed_area(outline) < 0
        ax.fill(*outline.T, color="white" if hole else COLOURS(norm(abs(subject.background))), lw=0)
    if result and result.image:
        draw_image(ax, result, norm, 2)
        ax.set_title(f"At z = {brightest(result)[2]:z.2g}" if domain._solid else "")
    held = list(result.reference_inclusions) if result else []
    # What is inside is drawn over what holds it.
    shapes = [*subject.inclusions, *held]
    layers = 1.1 + 0.1 * holders(shapes).sum(axis=1)
    for shape, layer in zip(held, layers[len(subject.inclusions) :]):
        outline = shape.outline(OUTLINE_POINTS)
        if not (result and result.image):
            ax.fill(*outline.T, color=COLOURS(norm(shape.conductivity)), alpha=0.45, lw=0, zorder=layer)
        ax.fill(*outline.T, fill=False, color="0.25", lw=0.8, ls=":", zorder=2)
    for index, (shape, layer) in enumerate(zip(subject.inclusions, layers)):
        outline = shape.outline(OUTLINE_POINTS)
        ax.fill(*outline.T, color=COLOURS(norm(abs(shape.conductivity))), lw=0, zorder=layer + 0.02)
        if result:
            outer, inner = (offset_outline(shape, side * 1.96 * result.bands[index]) for side in (1, -1))
            ax.fill(*outer.T, color=BAND, alpha=0.6, lw=0, zorder=layer + 0.01)
            ax.fill(*inner.T, fill=False, color=BAND, lw=0.9, zorder=layer + 0.03)
        ax.fill(*outline.T, fill=False, color="black", lw=0.7, zorder=2)
        if result and len(subject.inclusions) > 1:
            label(ax, _label_place(shape, subject.inclusions), index + 1)
    handles: list[Artist] = (
        [Patch(color=BAND, alpha=0.6, lw=0, label="95% band")] if result and result.inclusions else []
    )
    if result and result.blind_spots and not result.image:
        handles += _shade_blind_spots(ax, result)
    if held:
        handles.append(Line2D([], [], color="0.25", lw=0.8, ls=":", label="in the reference"))
    if result and result.geometry:
        style: dict[str, Any] = {"color": FITTED, "lw": 1.0, "ms": 3.5, "zorder": 6}
        ax.plot(*np.vstack([walls[0], walls[0][:1]]).T, **style)
        ax.plot(*result.geometry.electrodes[:, :2].T, "o", **style)
        handles.append(Line2D([], [], marker="o", label="fitted wall", **style))
    if handles:
        ax.legend(
            handles=handles,
            loc="lower right",
            fontsize=7,
            frameon=False,
            borderaxespad=0,
            handlelength=1.2,
        )
    if colorbar:
        add_colorbar(ax, norm, unit)
    plot_tank(domain, ax)
    (left, bottom), (right, top) = walls[0].min(axis=0), walls[0].max(axis=0)
    margin = 0.05 * domain.rim.radius  # a wall that was squeezed hard may pass the usual limits
    ax.set_xlim(min(ax.get_xlim()[0], left - margin), max(ax.get_xlim()[1], right + margin))
    ax.set_ylim(min(ax.get_ylim()[0], bottom - margin), max(ax.get_ylim()[1], top + margin))
    return ax


def _label_place(shape: Shape, shapes: Sequence[Shape]) -> Array:
    """Its middle; or, if it holds another shape, the place on its outline that is furthest from those."""
    inside = [
        other
        for other, parent in zip(shapes, parents(shapes))
        if parent is not None and shapes[parent] is shape
    ]
    if not inside:
        return shape.centroid
    outline, taken = shape.outline(48), np.vstack([other.outline(48) for other in inside])
    distances = np.linalg.norm(outline[:, None] - taken, axis=2)
    furthest = distances.min(axis=1).argmax()
    return (outline[furthest] + taken[distances[furthest].argmin()]) / 2


def label(ax: Axes, place: Array, number: int) -> None:
    halo = [withStroke(linewidth=2.5, foreground="white")]
    ax.text(place[0], place[1], str(number), ha="center", va="center", size=9, path_effects=halo)


def brightest(result: Reconstruction) -> Array:
    """Where an image's change is largest."""
    assert result.image
    return result.image.mesh.p[:, np.abs(np.log(result.image.conductivity / result.background)).argmax()]


def draw_image(ax: Axes, result: Reconstruction, norm: LogNorm, axis: int) -> None:
    assert result.image
    points, triangles, to_points = section(result.image.mesh, axis, np.append(brightest(result), 0)[axis])
    values, levels = to_points @ result.image.conductivity, np.geomspace(norm.vmin or 1, norm.vmax or 1, 65)
    cells = Triangulation(points[:, 0], points[:, 1], triangles)
    ax.tricontourf(cells, values.clip(levels[0] * 1.001, levels[-1] * 0.999), levels, cmap=COLOURS, norm=norm)


def _shade_blind_spots(ax: Axes, result: Reconstruction) -> list[Patch]:
    assert result.blind_spots
    (points, sizes), rim = result.blind_spots._at_height(result.domain._region.middle[-1]), result.domain.rim
    if sizes.max() < (large := BLIND * rim.radius) or len(sizes) < 4:
        return []
    # The outermost values hold up to the wall.
    wall = np.vstack(rim.evenly(0.08 * rim.radius))
    nearest = np.linalg.norm(wall[:, None] - points, axis=2).argmin(axis=1)
    cells = Triangulation(*np.vstack([points, wall]).T)
    cells.set_mask(rim.depth(np.column_stack([cells.x, cells.y])[cells.triangles].mean(axis=1)) < 0)
    ax.tricontourf(
        cells, np.append(sizes, sizes[nearest]), [large, 1e3 * large], colors="0.3", alpha=0.2, zorder=1.05
    )
    return [Patch(color="0.3", alpha=0.2, lw=0, label=f"{large:.2g} across\ncould hide")]


def add_colorbar(ax: Axes, norm: LogNorm, unit: str) -> None:
    low, high = float(norm.vmin or 1), float(norm.vmax or 1)
    bar = ax.figure.colorbar(
        ScalarMappable(norm, COLOURS),
        cax=ax.inset_axes((1.04, 0.05, 0.04, 0.9)),
        extend="both" if high / low > 0.99 * WIDEST**2 else "neither",
        label=f"conductivity ({unit})" if unit else "conductivity",
    )
    plain_log_ticks(bar.ax.yaxis, low, high)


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
