"""The files of one result, as `reconstruct` and `view` write them."""

from argparse import Namespace
from pathlib import Path

from ..data.setup import Setup
from ..inverse.result import Reconstruction
from ..io.results.draws import write_draws
from ..io.results.files import write_mask
from ..io.setups.meshes import write_result_vtu

PICTURES = ("conductivity.png", "convergence.png", "residual.png")
OF_SHAPES = ["tracks.csv", "animation.gif"]
OF_IMAGES = ["animation.gif", "images.npz", "time-course.csv", "time-course.png", "largest-change.png"]


def export(folder: Path, result: Reconstruction, setup: Setup, options: Namespace) -> None:
    if result.posterior:
        write_draws(folder / "posterior.nc", result.posterior)
    if options.mask:
        write_mask(folder / "mask.mat", result)
    if options.vtu:
        write_result_vtu(folder / "result.vtu", result, setup._thickness)
