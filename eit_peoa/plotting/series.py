"""Pictures of a series of images."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from numpy.typing import ArrayLike

from .._base import Array
from ..geometry.sections import raster, section
from ..inverse.result import Reconstruction
from .canvas import animation, picture
from .conductivity import COLOURS, add_colorbar, brightest, plot_conductivity, plot_tank


def plot_time_course(frames: ArrayLike, changes: ArrayLike, ax: Axes, times: ArrayLike | None = None) -> None:
    """The line has a gap where a frame was skipped."""
    ax.axhline(0, color="0.7", lw=0.7)
    gaps = np.flatnonzero(np.diff(frames) > np.diff(frames).min(initial=2**40)) + 1
    places = np.array(frames if times is None else times, dtype=float)
    ax.plot(
        np.insert(places, gaps, np.nan), np.insert(100 * np.expm1(changes), gaps, np.nan), ".-", ms=2, lw=1.2
    )
    ax.set(
        xlabel="frame" if times is None else "time (s)",
        ylabel="change in conductivity (%)",
        title="The whole image's mean",
    )
    if times is None:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_largest_change(path: Path, strongest: Reconstruction, swings: Array, norm: LogNorm) -> None:
    """`swings` are the standard deviations of each node's log conductivity."""
    assert strongest.image
    mesh = strongest.image.mesh
    z = mesh.p[-1, swings.argmax()]
    points, triangles, to_points = section(mesh, 2, z)
    with picture(path, 12.5, 5, columns=2) as (left, right):
        plot_conductivity(strongest, ax=left, norm=norm, unit=strongest._unit)
        left.set_title(f"Frame {strongest.measurements.frame} changes most\n{left.get_title()}".strip())
        shown = right.tripcolor(
            *points.T, 100 * to_points @ swings, triangles=triangles, shading="gouraud", cmap="YlGnBu", vmin=0
        )
        right.figure.colorbar(
            shown, cax=right.inset_axes((1.04, 0.05, 0.04, 0.9)), label="standard deviation (%)"
        )
        plot_tank(strongest.domain, right).set_title(
            "How much each place varies" + (f"\nAt z = {z:z.2g}" if mesh.dim() == 3 else "")
        )


def animate_images(
    path: Path, like: Reconstruction, images: Iterable[tuple[int, Array]], norm: LogNorm
) -> None:
    """A tall tank is cut where the change of `like` is largest. Only the pixels and the title are redrawn."""
    assert like.image
    box, pixels, z = like.domain.rim.box, 160, np.append(brightest(like), 0)[2]
    to_pixels = raster(like.image.mesh, box, pixels, z)
    extent = (box.mean(axis=1)[:, None] + np.ptp(box, axis=1).max() * np.array([-0.5, 0.5])).ravel()
    with animation(path) as film:
        ax = film.axes()
        shown = ax.imshow(
            np.ones((pixels, pixels)), COLOURS, norm, extent=tuple(extent), interpolation="nearest"
        )
        add_colorbar(plot_tank(like.domain, ax), norm, like._unit)
        heading = ax.text(0.5, 1.02, "", ha="center", va="bottom", size="large", transform=ax.transAxes)
        for frame, conductivity in images:
            shown.set_data(np.ma.masked_less_equal(to_pixels @ conductivity, 0).reshape(pixels, pixels))
            heading.set_text(
                f"Frame {frame}, at z = {z:z.2g}" if like.image.mesh.dim() == 3 else f"Frame {frame}"
            )
            film.add([shown, *ax.patches, *ax.lines, heading])
