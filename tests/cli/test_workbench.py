"""Batches, comparisons, figures for print and training sets."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import Normalize
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa import plotting

TANK = "--setup", "tank/setup.toml", "--reference", "tank/water.csv"


@pytest.fixture(autouse=True)
def _tank(root, tmp_path):
    shutil.copytree(root / "data" / "tank", tmp_path / "tank")


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_batch_gives_single_answers_names_a_bad_file_and_resumes(command, strict_json):
    Path("bad.csv").write_text("junk\n")
    shutil.copy("tank/water.csv", "empty.csv")
    words = "reconstruct", "tank/objects.csv", "bad.csv", "empty.csv", *TANK, "--out", "o", "--jobs", 2
    assert "bad.csv failed" in command(*words)
    table = rows("o/summary.csv")
    assert [row["file"] for row in table] == ["tank/objects.csv"] * 2 + ["bad.csv", "empty.csv"]
    assert table[2]["error"] and (table[0]["length_unit"], table[0]["conductivity_unit"]) == ("m", "S/m")
    command("reconstruct", "tank/objects.csv", *TANK, "--out", "alone")
    assert (
        strict_json("o/objects/result.json")["inclusions"] == strict_json("alone/result.json")["inclusions"]
    )

    written = Path("o/objects/result.json").stat().st_mtime_ns
    shutil.rmtree("o/empty")
    assert "1 was there already" in command(*words).replace("were", "was")
    assert Path("o/objects/result.json").stat().st_mtime_ns == written and rows("o/summary.csv") == table
    command(*words, "--method", "linear")
    assert strict_json("o/objects/result.json")["image"]


def test_a_users_method_is_scored_beside_ours(command, root):
    mine = f"{root}/examples/07_your_own_regulariser.py:tikhonov"
    methods = [word for name in ("shapes", "linear", mine) for word in ("--method", name)]
    command(
        "reconstruct",
        "tank/objects.csv",
        *TANK,
        *methods,
        "--truth",
        "tank/phantom.toml",
        "--figure-format",
        "svg",
    )
    errors = {row["method"]: float(row["relative_error"]) for row in rows("out/comparison.csv")}
    assert errors["shapes"] < 0.1 < errors["linear"] < 0.7 > errors["tikhonov"]
    assert ">Truth<" in Path("out/comparison.svg").read_text()


def test_the_scores_of_a_disk_that_is_missed_and_of_one_that_is_found(
    blob, blob_data, blob_result, small_tank
):
    nothing = eit.reconstruct(blob_data, small_tank, inclusions=0)
    share = blob.inclusions[0].area / np.pi
    exact = np.sqrt(share * 0.8**2 / (1 - share + share * 0.2**2))
    assert eit.score(nothing, blob)["relative_error"] == pytest.approx(exact, rel=0.03)
    found = eit.score(blob_result, blob)
    assert found["structural_similarity"] > 0.97 > eit.score(nothing, blob)["structural_similarity"]
    assert found["objects"][0]["inclusion"] == 0 and not found["false_inclusions"]


def test_a_norm_and_a_colour_map_are_obeyed(blob_result, blob_data, small_tank):
    image = eit.reconstruct(blob_data, small_tank, method="absolute")
    for subject in (blob_result, image):
        bar = plotting.plot_conductivity(subject, norm=Normalize(0, 2), cmap="viridis").child_axes[-1]
        assert bar.get_ylim() == (0, 2) and len(bar.get_yticks()) > 2
    mesh = small_tank.domain.mesh
    assert all(plotting.plot_image(values, mesh).has_data() for values in (mesh.p[0], mesh.t[0]))


def test_a_training_set_does_not_depend_on_the_jobs_or_its_size(command, relative_error):
    words = (
        "simulate",
        "--setup",
        "tank/setup.toml",
        "--protocol",
        "adjacent",
        "--noise",
        0,
        "--contact-spread",
        0,
    )
    command(*words, "--count", 300, "--jobs", 2, "--out", "many")
    command(*words, "--count", 20, "--jobs", 1, "--out", "few")
    many, few = np.load("many/dataset.npz"), np.load("few/dataset.npz")
    assert many["voltages"].shape == (300, 208) and many["images"].shape == (300, 64, 64)
    assert np.array_equal(many["voltages"][:20], few["voltages"])
    setup = eit.read_setup("few/setup.toml")
    for text, values, image in list(zip(few["phantoms"], few["voltages"], few["images"]))[:3]:
        Path("phantom.json").write_bytes(text)
        phantom = eit.read_phantom("phantom.json")
        assert relative_error(values, eit.simulate(phantom, setup, eit.Protocol.adjacent(16)).values) < 2e-3
        area = sum(shape.area for shape in phantom.inclusions)
        assert np.mean(image != phantom.background) * 0.2**2 == pytest.approx(area, rel=0.15)


def test_arrays_skip_and_snr(command, small_tank, relative_error):
    command("simulate", "--electrodes", 16, "--skip", 2, "--snr", 40, "--out", "o")
    setup = eit.read_setup("o/setup.toml")
    water = eit.read_measurements("o/reference.csv", setup)
    assert np.ptp(np.flatnonzero(water.protocol.currents[0])) == 3
    assert setup.noise.absolute == pytest.approx(0.01 * np.sqrt(np.mean(water.values**2)), rel=0.01)
    cells, protocol = small_tank.domain.mesh.t.shape[1], eit.Protocol.adjacent(16)
    stack = eit.simulate(np.ones((2, cells)) * [[1], [2]], small_tank, protocol, rng=0)
    assert_allclose(np.median(stack.values[0] / stack.values[1]), 2, rtol=0.02)
