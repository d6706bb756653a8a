import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

from eit_peoa import plotting
from eit_peoa.plotting.canvas import title


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def test_matplotlib_loads_only_when_a_plot_is_asked_for(root):
    script = """
import sys, eit_peoa as eit
eit.reconstruct("objects.csv", "setup.toml", "water.csv", method="linear")
print("matplotlib" in sys.modules, callable(eit.plotting.plot_tank), "matplotlib" in sys.modules)
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=root / "data" / "tank")
    assert said.split() == ["False", "True", "True"]


@pytest.mark.parametrize(
    "plot", [plotting.plot_conductivity, plotting.plot_convergence, plotting.plot_residual]
)
def test_a_plot_draws_on_the_axes_given(plot, blob_result):
    _, ax = plt.subplots()
    assert plot(blob_result, ax=ax) is ax and ax.has_data()


def test_numbers_stand_outside_their_electrodes(small_tank):
    places = {text.get_text(): text.get_position() for text in plotting.plot_tank(small_tank.domain).texts}
    assert len(places) == 16
    assert [*places["1"], *places["5"]] == pytest.approx([1.085, 0, 0, 1.085], abs=0.01)


def test_truth_and_reconstruction_share_one_colour_scale(blob, blob_result):
    left, right = plotting.plot_comparison(blob, blob_result)
    assert left.patches[1].get_facecolor() == pytest.approx(right.patches[1].get_facecolor(), abs=0.05)
    assert left.patches[1].get_facecolor() != left.patches[0].get_facecolor()


def test_a_users_text_is_no_formula():
    figure, ax = plt.subplots()
    title(ax, r"run $\bad{$.csv")
    figure.canvas.draw()
    assert ax.get_title() == r"run $\bad{$.csv"
