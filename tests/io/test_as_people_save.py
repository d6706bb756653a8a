"""Ordinary files that are easy to misread. Most hold the values of data/tank/water.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import eit_peoa as eit

ROOT = Path(__file__).parents[2]
FAULTS, TANK = ROOT / "tests" / "data" / "faults", ROOT / "data" / "tank"
PLAIN, BARE = (eit.read_setup(FAULTS / f"{name}.toml") for name in ("plain", "bare"))
WATER = eit.read_measurements(TANK / "water.csv", PLAIN)
ROWS = np.loadtxt(TANK / "water.csv", delimiter=",", skiprows=2)
VECTOR = np.loadtxt(FAULTS / "units-other-name.csv", skiprows=1)  # in mV


def with_layout(setup, **keys):
    return replace(setup, layout=replace(setup.layout, **keys))


def moments(data):
    """What the values say of the transfer matrix, whatever their order and their pairs' direction."""
    return data.protocol.read(np.eye(256).reshape(256, 16, 16)) @ data.values


def assert_water(data, warned=False):
    assert len(data) == 208 and bool(data.warnings) == warned
    assert_allclose(moments(data), moments(WATER), atol=2e-4 * np.abs(moments(WATER)).max())


def lines_of(rows, *extra):
    return "".join(",".join(map(str, [*row, *extra])) + "\n" for row in np.asarray(rows).tolist())


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return save


SETUPS = dict.fromkeys(["units-row.csv", "units-by-pattern.csv", "units-other-name.csv"], "bare")
SETUPS |= {"note-above-title.csv": "mv", "numbers.xlsx": "comma"}
SETUPS |= dict.fromkeys(
    [
        "units-in-comment.csv",
        "both-cases.mat",
        "merged-cells.xlsx",
        "extra-column.csv",
        "long-names.csv",
        "comment-with-bang.csv",
        "comment-with-names.csv",
        "units-with-celsius.csv",
        "workspace.mat",
        "struct.mat",
    ],
    "plain",
)


@pytest.mark.parametrize("name", SETUPS)
def test_it_reads_as_the_clean_file(name):
    (frame,) = eit.read_frames(FAULTS / name, FAULTS / f"{SETUPS[name]}.toml")
    assert_water(frame)


MILLI = lines_of(ROWS * [1, 1, 1, 1, 1, 1e3])


@pytest.mark.parametrize(
    "text",
    [
        "# voltages in mV\nA,B,M,N,I,U\n" + MILLI,
        "Tank 2; units: A, mV\nA,B,M,N,I,U\n" + MILLI,
        "A,B,M,N,I,U\n" + MILLI + "# all voltages are in millivolts\n",
        "# columns: A,B,M,N,I (A),U (mV)\nA,B,M,N,I,U\n" + MILLI,
        "A,B,M,N,I,U_mV\n" + MILLI,
        "A,B,M,N,I,U,unit\n" + MILLI.replace("\n", ",mV\n"),
        "# driven at 1 mA, range 500 mV\nA,B,M,N,I,U\n" + lines_of(ROWS * [1, 1, 1, 1, 1e3, 1]),
        "A,B,M,N,I,Re(U) [mV],Im(U) [mV]\n" + MILLI.replace("\n", ",3\n"),
        "A,B,M,N,I,U (mV)\n" + MILLI.replace("\n", "+3j\n"),
        "A,B,M,N,I,|U|,phase (deg)\n" + lines_of(ROWS * [1, 1, 1, 1, 1, -2], 120),
    ],
    ids=range(10),
)
def test_a_unit_or_a_complex_part_may_be_stated_anywhere(saved, text):
    assert_water(eit.read_measurements(saved(text), PLAIN))


@pytest.mark.parametrize("title", ["# the noise, in uV, was low", "# units: 0.1 mV", "# U in mV\n# U in uV"])
def test_a_unit_that_may_not_be_the_values_is_refused(saved, title):
    with pytest.raises(eit.InputError, match="unclear whether every voltage"):
        eit.read_measurements(saved(f"{title}\nA,B,M,N,I,U\n{MILLI}"), PLAIN)


def test_units_in_arrays_and_in_a_workbooks_format(tmp_path):
    columns = dict(zip("ABMNI", ROWS.T))
    for extra in ({"U_mV": 1e3 * ROWS[:, 5]}, {"U": 1e3 * ROWS[:, 5], "voltage_unit": "mV"}):
        savemat(tmp_path / "a.mat", columns | extra)
        assert_water(eit.read_measurements(tmp_path / "a.mat", PLAIN))
    book = openpyxl.Workbook()
    for row in [list("ABMNIU"), *(ROWS * [1, 1, 1, 1, 1, 1e3]).tolist()]:
        book.active.append(row)
    for cell in book.active["F"]:
        cell.number_format = '0.00 "mV"'
    book.save(tmp_path / "a.xlsx")
    assert_water(eit.read_measurements(tmp_path / "a.xlsx", PLAIN))


def test_points_that_may_group_thousands_are_pointed_out():
    assert "decimal" in eit.read_measurements(FAULTS / "thousands-dot.csv", PLAIN).warnings[0]
    assert_water(eit.read_measurements(FAULTS / "thousands-dot.csv", FAULTS / "comma.toml"))


def test_pandas_header_is_no_frame(saved):
    frames = list(eit.read_frames(FAULTS / "pandas-header.csv", BARE))
    assert len(frames) == 5
    indexed = "," + ",".join(map(str, range(208))) + "\n" + lines_of([[0, *VECTOR / 1e3]])
    for frame in (frames[0], eit.read_measurements(saved(indexed), BARE)):
        assert_water(frame)


@pytest.mark.parametrize("name", ["frame-column.csv", "two-blocks.csv"])
def test_frames_of_a_long_table_are_not_averaged(name):
    water, objects = eit.read_frames(FAULTS / name, PLAIN)
    assert_water(water)
    assert_allclose(objects.values, eit.read_measurements(TANK / "objects.csv", PLAIN).values, rtol=1e-5)


def test_times_and_frequencies_separate_rows_and_repeats_are_told(saved):
    twice = np.vstack([ROWS, ROWS * [1, 1, 1, 1, 1, 1.2]])
    for times in (np.arange(416) // 208, np.arange(416)):
        path = saved("A,B,M,N,I,U,time (s)\n" + lines_of(np.column_stack([twice, times])))
        assert [len(frame) for frame in eit.read_frames(path, PLAIN)] == [208, 208]
    path = saved("A,B,M,N,I,U,f (kHz)\n" + lines_of(np.column_stack([twice, np.repeat([10, 50], 208)])))
    with pytest.raises(eit.InputError, match="10000, 50000 Hz; pick one with frequency="):
        eit.read_measurements(path, PLAIN)
    assert_water(eit.read_measurements(path, PLAIN, frequency=1e4))
    assert "disagree" in eit.read_measurements(saved("A,B,M,N,I,U\n" + lines_of(twice)), PLAIN).warnings[0]
    repeated = eit.read_measurements(saved("A,B,M,N,I,U\n" + 3 * lines_of(ROWS)), PLAIN)
    assert_water(repeated)
    assert "624 rows are repeats of 208" in repeated.notes[0]


def test_a_bad_frame_keeps_its_place(saved):
    frames = list(eit.read_frames(FAULTS / "first-frame-missing.csv", BARE))
    assert [(frame.frame, len(frame)) for frame in frames] == [(1, 88), (2, 208), (3, 208)]
    first, second = eit.read_frames(saved(lines_of([np.nan * VECTOR, VECTOR])), BARE)
    assert "every value is missing" in first.fault and second.frame == 2
    cut = saved((FAULTS / "frame-column.csv").read_text()[:-30])
    assert [bool(frame.fault) for frame in eit.read_frames(cut, PLAIN)] == [False, True]
    assert_water(eit.read_measurements(cut, PLAIN), warned=True)


def test_numbers_that_could_count_from_0_or_1():
    path = FAULTS / "no-electrode-0.csv"
    assert "count_from" in eit.read_measurements(path, PLAIN).warnings[0]
    result = eit.reconstruct(path, with_layout(PLAIN, count_from=0), TANK / "water.csv", inclusions=2)
    assert_allclose(result.inclusions[1].centroid, (0.045, 0.03), atol=0.003)


def test_formulas_without_values():
    with pytest.raises(eit.InputError, match="row 2, U: the formulas have no stored values"):
        eit.read_measurements(FAULTS / "formulas.xlsx", PLAIN)


@pytest.mark.parametrize("name", ["reversed-curve", "numbered-wall", "parametric"])
def test_meshes_have_their_eight_electrodes(name):
    assert_allclose(eit.read_mesh(FAULTS / f"{name}.msh").rim.widths, [np.pi / 8] * 8, rtol=0.01)


def test_a_selector_that_does_not_apply_is_refused():
    for selector in ({"variable": "U"}, {"column": 1}, {"frequency": 1e3}, {"frames": 2}, {"frames": "x"}):
        with pytest.raises(eit.InputError, match=next(iter(selector))):
            eit.read_measurements(TANK / "water.csv", PLAIN, **selector)


def test_the_api_refuses_what_it_could_misread():
    table = WATER.values.reshape(16, 13)
    with pytest.raises(eit.InputError, match="transposed"):
        eit.Measurements(WATER.protocol, table.T)
    assert eit.Measurements(WATER.protocol, np.ma.masked_array(table, table == table[0, 0])).missing == 1
    for call in (
        lambda: eit.reconstruct(WATER.values, PLAIN),
        lambda: eit.reconstruct(WATER, PLAIN.domain),
        lambda: eit.reconstruct(WATER, PLAIN, WATER.values),
        lambda: eit.reconstruct(TANK / "frames.csv", TANK / "setup.toml"),
        lambda: eit.Measurements(WATER.values, WATER.protocol),
        lambda: eit.read_measurements(None, PLAIN),
        lambda: eit.simulate(eit.Ellipse(2, (0, 0), (1, 1)), PLAIN, WATER.protocol),
        lambda: eit.ForwardModel(PLAIN),
        lambda: eit.Noise(relative="1%"),
        lambda: eit.mask(WATER),
    ):
        with pytest.raises(eit.InputError):
            call()
