import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.io.results import read_mask
from eit_peoa.studies.challenge import LEVELS, at_level, score


def read(folder, tank, *names):
    setup = eit.read_setup(tank)
    return setup, *(eit.read_measurements(folder / tank / f"{name}.mat", setup) for name in names)


def test_the_score_gives_the_challenges_check_values(datasets):
    one, two, three, four = (read_mask(datasets / "ktc2023" / f"true{n}.mat") for n in (1, 2, 3, 4))
    found = [score(one, two), score(three, np.zeros_like(three)), score(four, np.roll(four, 5, axis=1))]
    assert_allclose(found, [-0.0404581, 0.5003240, 0.9101323], atol=2e-7)


def test_the_levels_leave_the_challenges_counts(datasets):
    _, data = read(datasets, "ktc2023", "data1")
    assert [len(at_level(data, level)) for level in LEVELS] == [2356, 1624, 1404, 1200, 1012, 630, 513]


@pytest.mark.parametrize(("number", "conductive"), [(3, True), (4, False)])
def test_one_object_in_the_challenges_tank(datasets, command, number, conductive, strict_json):
    folder = datasets / "ktc2023"
    flags = ["--setup", "ktc2023", "--inclusions", "1", "--mask", "--jobs", "1"]
    command("reconstruct", folder / f"data{number}.mat", "--reference", folder / "ref.mat", *flags)
    result = strict_json("out/result.json")
    assert (result["inclusions"][0]["conductivity"] > result["background"]) == conductive
    assert score(read_mask(folder / f"true{number}.mat"), read_mask("out/mask.mat")) >= 0.8


def test_a_triangle_and_a_ring_in_kit4(datasets):
    setup, reference, data = read(datasets, "kit4", "datamat_1_0", "datamat_4_1")
    result = eit.reconstruct(data, setup, reference)
    triangle, ring = result.inclusions
    assert triangle.conductivity < result.background < ring.conductivity
    assert len(triangle.vertices) == 3
    assert_allclose(
        np.array([triangle.centroid, ring.centroid]) / 0.14, [(0.29, -0.21), (-0.05, 0.65)], atol=0.1
    )


def test_the_other_tanks_reference_is_refused(datasets, command):
    data, reference = datasets / "ktc2023" / "data1.mat", datasets / "kit4" / "datamat_1_0.mat"
    assert "datamat_1_0.mat" in command(
        "reconstruct", data, "--reference", reference, "--setup", "ktc2023", status=2
    )
