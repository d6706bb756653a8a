"""The files of one result, as `reconstruct` and `view` write them."""

from argparse import Namespace
from pathlib import Path

from ..data.setup import Setup
from ..geometry.shapes import Phantom
from ..inverse.result import Reconstruction
from ..io.results.draws import write_draws
from ..io.results.files import write_mask
from ..io.setups.meshes import write_result_vtu
from ..plotting import plot_convergence, plot_residual
from ..plotting.canvas import picture
from ..plotting.chances import plot_chances
from ..plotting.sheets import draw_conductivity

PICTURES = ("conductivity.png", "convergence.png", "residual.png")


def draw(folder: Path, result: Reconstruction, truth: Phantom | None, name: str) -> None:
    draw_conductivity(folder / "conductivity.png", result, result.domain, name, result._unit, truth)
    if result.posterior:
        write_draws(folder / "posterior.nc", result.posterior)
        with picture(folder / "probability.png", 12, 5, columns=2) as axes:
            plot_chances(result, axes)
    if result.runs:
        with picture(folder / "convergence.png", 6.4, 4.2) as ax:
            plot_convergence(result, ax)
    with picture(folder / "residual.png", 8, 4.2) as ax:
        plot_residual(result, ax)


def export(folder: Path, result: Reconstruction, setup: Setup, options: Namespace) -> None:
    if options.mask:
        write_mask(folder / "mask.mat", result)
    if options.vtu:
        write_result_vtu(folder / "result.vtu", result, setup._thickness)
