import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.analysis.challenge import LEVELS, at_level, score
from eit_peoa.io.results.files import read_mask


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


LABS = {
    "pail": ("pail/avgdata_ph3t2.mat", "pail-ring", {"variable": "vvRef"}, 1, 0.93882),
    "zigzag": ("pail/avgdata_ph2t1.mat", "pail-zigzag", {"variable": "vvAvg4"}, 1, None),
    "manchester": ("manchester/water_1.txt", "manchester", {}, 1, 0.030931),
    "pyeidors": ("pyeidors/metal1.csv", "pyeidors", {"column": "1,2"}, 1, 0.1055715),
    "act3": ("act3/ACT2000r.txt", "act3", {}, 1, 0.1971658),
    "neonate": ("neonate/P04P-1016.get", "neonate", {}, 220, 0.396004),
    "montreal": ("montreal/montreal_data_1995.mat", "montreal", {"variable": "zc_demo3"}, 99, None),
}


@pytest.fixture(scope="module")
def lab(datasets, root):
    def paths(name, setup):
        if not (datasets / name).exists():
            pytest.skip(f"{name} is not in {datasets}")
        return datasets / name, root / "data" / "labs" / f"{setup}.toml"

    return paths


@pytest.mark.parametrize("name", LABS)
def test_each_labs_file_opens_as_it_is(lab, name):
    file, setup, picks, count, first = LABS[name]
    frames = list(eit.read_frames(*lab(file, setup), **picks))
    assert [len(frame) for frame in frames] == [992 if name == "act3" else 208] * count
    assert first is None or frames[0].values[0] == pytest.approx(first, rel=1e-5)


def test_montreals_gains_are_no_dead_electrodes(lab, command):
    file, setup = lab(*LABS["montreal"][:2])
    said = command("check", file, "--setup", setup, "--variable", "zc_demo3")
    assert "a gain of its own" in said and "dead" not in said and "No fault" not in said
    (rod,) = eit.reconstruct(
        file, setup, variable="zc_demo3", frames=50, reference_variable="zc_h_demo3"
    ).inclusions
    assert 0.07 < np.linalg.norm(rod.centroid) < 0.13


@pytest.mark.parametrize(
    ("name", "kinds"), [("water_2", ""), ("plastic_2_90", "rr"), ("4_phantoms_adj", "ccrr")]
)
def test_manchesters_rods(lab, name, kinds):
    file, setup = lab(f"manchester/{name}.txt", "manchester")
    result = eit.reconstruct(file, setup, file.with_name("water_1.txt"))
    assert (
        "".join(sorted("rc"[shape.conductivity > result.background] for shape in result.inclusions)) == kinds
    )


def test_the_pails_golf_balls(lab):
    result = eit.reconstruct(*lab(*LABS["pail"][:2]), variable="vvAvg3", reference_variable="vvRef")
    found = sorted(zip(result.inclusions, result.std), key=lambda pair: pair[0].center)
    assert len(found) == 2 and result.warnings[0].startswith("the model misses the reference by 1")
    for (ball, std), nominal in zip(found, [(-0.07, 0, 0.1), (0, 0.07, 0.1)]):
        assert (
            ball.axes[2] > 0.03
            and ball.axes[0] < 0.06
            and np.linalg.norm(ball.centroid - nominal[:2]) < 0.025
        )
        assert np.all(np.abs(np.subtract(ball.center, nominal)) < 3 * np.array(std["center"]))


def changes(result):
    return result.image.mesh.p.T / result.domain.rim.radius, np.log(
        result.image.conductivity / result.background
    )


@pytest.mark.parametrize("method", ["linear", "greit"])
def test_a_babys_two_lungs(lab, method):
    result = eit.reconstruct(*lab(*LABS["neonate"][:2]), frames=45, reference_frames=61, method=method)
    places, change = changes(result)
    assert change.clip(0).sum() < -0.1 * change.clip(max=0).sum()
    right, left = (change[side * places[:, 0] > 0.2].min() for side in (-1, 1))
    assert right < left < 0.3 * right


@pytest.mark.parametrize("method", ["linear", "greit"])
def test_manchesters_two_rods_have_no_ghost(lab, method):
    file, setup = lab("manchester/plastic_2_90.txt", "manchester")
    places, change = changes(eit.reconstruct(file, setup, file.with_name("water_1.txt"), method=method))
    apart = np.linalg.norm(places - np.array([[[0, 0.6]], [[-0.6, 0]]]), axis=2)
    assert all(change[near].min() < change.min() / 2 for near in apart < 0.2)
    assert np.abs(change[(apart.min(axis=0) > 0.5) | (change > 0)]).max() < -change.min() / 3


def test_the_chest_phantom_without_a_reference(lab):
    result = eit.reconstruct(*lab(*LABS["act3"][:2]), method="absolute")
    places, conductivity = changes(result)[0], result.image.conductivity
    left, right, heart = (
        conductivity[np.linalg.norm(places - at, axis=1) < 0.2].mean()
        for at in ((-0.5, 0.15), (0.5, 0.15), (0, -0.45))
    )
    assert_allclose([left, right, heart], [0.24, 0.24, 0.75], rtol=0.25)


# What release d5e3e9a found, with lengths in radii.
RELEASED = json.loads((Path(__file__).parent.parent / "data" / "released-results.json").read_text())


@pytest.mark.parametrize("case", RELEASED, ids=lambda case: case["file"])
def test_the_objects_that_the_release_found_are_still_found(lab, datasets, case):
    (file, setup), options = lab(case["file"], case["setup"]), dict(case["options"])
    reference = datasets / options.pop("reference") if "reference" in options else None
    result = eit.reconstruct(file, setup if setup.exists() else case["setup"], reference, **options)
    assert len(result.inclusions) == len(case["inclusions"])
    assert case["setup"] != "act3" or not any(isinstance(shape, eit.Polygon) for shape in result.inclusions)
    radius = result.domain.rim.radius
    for before in case["inclusions"]:
        now = min(
            result.inclusions, key=lambda shape: np.linalg.norm(shape.centroid / radius - before["center"])
        )
        assert np.linalg.norm(now.centroid / radius - before["center"]) < 0.07
        assert (now.conductivity > result.background) == (before["contrast"] > 1)
        assert np.sqrt(4 * now.area / np.pi) / radius == pytest.approx(before["diameter"], rel=0.25)


def test_a_method_of_a_users_own_finds_kit4s_objects(datasets):
    def tikhonov(problem):
        residual, jacobian = problem.linearize(0.0)
        return np.linalg.solve(jacobian.T @ jacobian + 100 * np.eye(jacobian.shape[1]), jacobian.T @ residual)

    setup, reference, data = read(datasets, "kit4", "datamat_1_0", "datamat_4_1")
    places, change = changes(eit.reconstruct(data, setup, reference, method=tikhonov))
    assert_allclose(places[[change.argmin(), change.argmax()]], [(0.29, -0.21), (-0.05, 0.65)], atol=0.15)
