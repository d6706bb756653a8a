"""The shapes and the four images of one simulated tank."""

from pathlib import Path

import matplotlib.pyplot as plt

import eit_peoa as eit
from eit_peoa.plotting import plot_conductivity

TANK = Path(__file__).parent.parent / "data" / "tank"
setup = eit.read_setup(TANK / "setup.toml")

figure, axes = plt.subplots(2, 3, figsize=(13, 7.4), layout="constrained")
plot_conductivity(eit.read_phantom(TANK / "phantom.toml"), setup.domain, axes[0, 0], unit="S/m").set_title(
    "truth"
)
for ax, method in zip(axes.flat[1:], ["shapes", "linear", "greit", "tv", "absolute"]):
    reference = None if method == "absolute" else TANK / "water.csv"
    result = eit.reconstruct(TANK / "objects.csv", setup, reference, method=method)
    plot_conductivity(result, ax=ax, unit="S/m").set_title(method)
    print(f"{method}: misfit {result.misfit:.3g}")
figure.savefig("every_method.png", dpi=80)
