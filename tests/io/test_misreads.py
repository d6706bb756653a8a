"""Files that were once misread in silence, or lost. All are made from `data/tank`."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa import plotting

LINEAR = "--setup", "setup.toml", "--reference", "water.csv", "--method", "linear"


@pytest.fixture(autouse=True)
def _in_a_copy(root, tmp_path, monkeypatch):
    shutil.copytree(root / "tests" / "data" / "misreads", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def changed(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    Path("changed.csv").write_text(text.replace(old, new, 1), "utf-8")
    return "changed.csv"


@pytest.mark.parametrize(
    ("folder", "said"),
    [
        ("bak", "f1.csv, f2.csv. Passed over: f1.bak, f2.bak"),
        ("numbered", "scan.001, scan.002, scan.003"),
        ("mixed", "f1.csv, f2.txt, f3.csv"),
        ("order", "t0.25.csv, t0.5.csv, t0.75.csv"),
        ("case", "frame1.csv, Frame2.csv"),
        ("copies", "scan.csv, scan (1).csv"),
    ],
)
def test_a_folder_is_read_as_a_person_means_it(folder, said):
    frames = list(eit.read_frames(f"folder-{folder}", "setup.toml"))
    names = said.partition(". P")[0].split(", ")
    assert said in frames[0].notes[-1] and len(frames) == len(names)
    for frame, name in zip(frames, names):
        assert_allclose(frame.values, eit.read_measurements(f"folder-{folder}/{name}", "setup.toml").values)


def test_a_folders_reference_is_no_frame(command):
    said = command("reconstruct", "folder-water", *LINEAR, "--reference", "folder-water/water.csv")
    assert "2 frames" in said and said.count("Passed over: water.csv") == 1


@pytest.mark.parametrize("method", ["shapes", "linear", "greit", "tv"])
def test_one_wild_value_is_named_and_left_out(method):
    result = eit.reconstruct("cut.csv", "setup.toml", "water.csv", method=method)
    assert "is wild" in result.warnings[0] and len(result.measurements) == 207
    assert len(result.inclusions) == 2 if method == "shapes" else result.image.conductivity.max() < 0.5


def test_a_huge_misfit_is_a_warning():
    water = eit.read_measurements("water.csv", "setup.toml")
    scattered = eit.Measurements(water.protocol, np.random.default_rng(0).normal(1, 0.2, 208) * water.values)
    for method in ("linear", "greit", "tv"):
        assert "poor-fit" in [
            w.code for w in eit.reconstruct(scattered, "setup.toml", water, method=method).warnings
        ]


@pytest.mark.parametrize("name", ["Currents", "currents"])
def test_a_files_own_currents_overrule_the_setups(name):
    stored = np.load("own-currents.npz")
    np.savez("renamed.npz", voltages=stored["voltages"], **{name: stored["Currents"]})
    setup = changed("setup.toml", "rotating", "fixed")
    result = eit.reconstruct("renamed.npz", eit.read_setup(Path(setup).rename("fixed.toml")), inclusions=0)
    assert result.background == pytest.approx(0.05, rel=0.01)


def test_a_currents_phase_is_used():
    result = eit.reconstruct("current-phase.csv", "setup.toml", "current-phase-water.csv", method="linear")
    assert result.background == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize("name", ["angle", "theta", "φ", "Phase shift"])
def test_a_phase_is_known_by_its_unit(name, root):
    header = Path("angle.csv").read_text().splitlines()[0].split(",")[-1]
    found = eit.read_series(changed("angle.csv", header, f"{name} (deg)"), "setup.toml").values
    exact = eit.read_measurements(root / "data" / "tank" / "objects.csv", "setup.toml").values
    assert_allclose(np.sort(found.real.ravel()), np.sort(exact), rtol=1e-3)


def test_an_impedance_with_a_phase():
    assert eit.read_series("z-phase.csv", "setup.toml").values.item() == pytest.approx(
        -32.86 * 1e-3
    )  # at 1 mA


def test_a_frequency_is_known_by_its_unit():
    assert eit.read_series("frequenz.csv", "setup.toml").frequencies.tolist() == [1e4, 1e5]


@pytest.mark.parametrize("name", ["Elapsed time (s)", "frame_idx", "Messung"])
def test_rows_that_a_column_tells_apart_are_not_averaged(name):
    header = Path("frame-gap.csv").read_text().splitlines()[0].split(",")[0]
    assert len(list(eit.read_frames(changed("frame-gap.csv", header, name), "setup.toml"))) == 2


def test_a_date_and_a_time_make_frames_and_an_unused_column_is_named():
    frames = list(eit.read_frames("date-time.csv", "setup.toml"))
    assert len(frames) == 2 and "'day'" in " ".join(frames[0].notes)


def test_the_tables_have_the_files_own_frame_numbers(command):
    command("reconstruct", "frame-gap.csv", *LINEAR)
    with open("out/time-course.csv") as file:
        assert [row["frame"] for row in csv.DictReader(file)] == ["10", "50"]


def test_a_rising_first_column_is_the_time():
    assert np.diff(eit.read_series("time-bare.csv", "setup.toml").times) > 0
    assert [bool(frame.fault) for frame in eit.read_frames("time-bare-short.csv", "setup.toml")] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("0.1 ", "0,1 ", "decimal point"),
        ("true", "True", "lower case"),
        ('"mA"', "\u201cmA\u201d", "straight quotes"),
    ],
)
def test_a_slip_in_a_setup_is_named(old, new, advice):
    with pytest.raises(eit.InputError, match=advice):
        eit.read_setup(Path(changed("setup.toml", old, new)).rename("slip.toml"))


@pytest.mark.parametrize(
    "words",
    [
        ("reconstruct", "off.csv", *LINEAR, "--out", "out-foreign"),
        ("check", "water.csv", *LINEAR[:2], "--out", "out-pictures"),
    ],
)
def test_a_users_own_files_are_never_replaced(words, command):
    before = {path: path.read_bytes() for path in Path(words[-1]).iterdir()}
    assert "was not written by eit-peoa" in command(*words, status=2)
    assert {path: path.read_bytes() for path in Path(words[-1]).iterdir()} == before


def test_a_sampled_result_keeps_its_warnings_and_is_the_same_when_it_is_read():
    result = eit.reconstruct("off.csv", "bound.toml", "ref.csv", inclusions=1, shape="ellipse", samples=100)
    assert any("sits on a bound" in warning for warning in result.warnings)
    eit.write_result("result.json", result)
    stored = eit.read_result("result.json")
    assert stored.warnings == result.warnings and np.array_equal(eit.mask(stored), eit.mask(result))
    assert_allclose(stored.measurements.values, result.measurements.values)
    assert_allclose(stored.covariance, result.covariance)


def test_an_object_that_leans_on_the_wall_is_sampled():
    result = eit.reconstruct("wall.csv", "setup.toml", "ref.csv", inclusions=1, samples=16)
    assert result.inclusions[0].kind == "leaning" and result.posterior.inclusions[0]["probability"] == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda tank: eit.simulate(eit.Phantom(1), tank, eit.Protocol.adjacent(16), rng=-1),
        lambda tank: eit.Phantom(1, None),
        lambda tank: eit.read_mesh("water.csv", electrodes=16),
        lambda tank: eit.simulate(
            eit.Phantom(1, [eit.Ellipse(2, (5, 5), (1, 1))]), tank, eit.Protocol.adjacent(16)
        ),
        lambda tank: plotting.plot_comparison(tank, tank),
        lambda tank: plotting.plot_image(tank, tank),
        *(
            lambda tank, name=name: getattr(plotting, name)(tank)
            for name in sorted(set(plotting.__all__) - {"plot_comparison", "plot_image"})
        ),
    ],
)
def test_a_wrong_type_is_an_input_error(call, small_tank):
    with pytest.raises(eit.InputError):
        call(small_tank)


@pytest.mark.parametrize("method", ["linear", "greit"])
def test_strong_objects_on_a_quiet_device_are_no_poor_fit(datasets, method):
    folder = datasets / "ktc2023"
    assert not eit.reconstruct(folder / "data1.mat", "ktc2023", folder / "ref.mat", method=method).warnings


def test_a_real_change_of_a_reading_near_zero_is_not_wild(datasets, root):
    data, water = (datasets / "act3" / f"ACT200{number}r.txt" for number in (0, 6))
    assert not eit.reconstruct(data, root / "data" / "labs" / "act3.toml", water, method="linear").warnings


@pytest.mark.skipif(sys.platform == "win32", reason="there a scratch folder is cleared only when it is old")
def test_what_a_killed_run_left_is_cleared_away(command):
    killed = "import os\nfrom eit_peoa.io.atomic import staged\nwith staged('out'): os._exit(1)"
    subprocess.run([sys.executable, "-c", killed])
    assert list(Path("out").glob(".partial-*"))
    command("reconstruct", "off.csv", *LINEAR)
    assert not list(Path("out").glob(".partial-*"))
