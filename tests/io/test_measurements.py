import io
import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import eit_peoa as eit
from eit_peoa.data.setup import Layout
from eit_peoa.inverse.calibration.diagnosis import diagnose
from eit_peoa.io import guard

SETUP = eit.Setup(eit.disk(electrodes=4, size=0.3))
VECTORS = replace(SETUP, layout=Layout(drive=1, order="fixed"))
ROWS = "A,B,M,N,I,U\n1,2,3,4,0.002,-0.015\n2,3,1,4,0.002,0.0125\n3,4,1,2,0.002,-0.25\n"
WIDE = "I1,I2,I3,I4,U1,U2,U3,U4\n1,-1,0,0,0.5,-0.25,-0.125,-0.125\n0,1,-1,0,0.25,0.75,-0.5,-0.5\n"
FRAMES = "".join(",".join([cells] * 4) + "\n" for cells in ("0.25,0.5,0.75,0.125", "0.5,0.25,0.125,0.75"))
LAYOUTS = {"rows": (ROWS, SETUP), "wide": (WIDE, SETUP), "frames": (FRAMES, VECTORS)}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data.any"

    def read(content, setup=SETUP):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return eit.read_measurements(path, setup)

    return read


def assert_same(one, other):
    assert_allclose(one.values, other.values)
    assert_allclose(one.protocol.currents, other.protocol.currents)
    assert_array_equal(one.protocol.channels, other.protocol.channels)
    assert_array_equal(one.protocol.mask, other.protocol.mask)


def saved(write, *arguments, **named):
    buffer = io.BytesIO()
    write(buffer, *arguments, **named)
    return buffer.getvalue()


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Tank 2, Monday"])
    for line in text.splitlines():
        book.active.append([cell if cell[0].isalpha() else float(cell) for cell in line.split(",")])
    return saved(book.save)


AS_SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: f"Messung bei 20 °C\n{text}".encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", "   "),
    "crlf and lower case": lambda text: text.lower().replace("\n", "\r\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,,\n\n"),
    "quotes": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "xlsx": workbook,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("way", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, layout, way):
    text, setup = LAYOUTS[layout]
    assert_same(read(AS_SAVED[way](text), setup), read(text, setup))


@pytest.mark.parametrize(
    "text",
    [
        "note,U [mV],I (mA),a,b,m,n\nx,-15,2,1,2,3,4\ny,12.5,2,2,3,1,4\nz,-250,2,3,4,1,2\n",
        "A,B,M,N,I,U\n-,-,-,-,mA,[mV]\n1,2,3,4,2,-15\n2,3,1,4,2,12.5\n3,4,1,2,2,-250\n",
        "A,B,M,N,I,U\n2,3,0,1,0.002,-0.25\n0,1,2,3,0.002,-0.015\n1,2,0,3,0.002,0.0125\n",
        "A,B,M,N,I,U\n2,1,3,4,0.002,0.01\n1,2,3,4,0.002,-0.02\n2,3,4,1,0.002,-0.0125\n3,4,1,2,0.002,-0.25\n",
    ],
    ids=[
        "units and extra columns",
        "a row of units",
        "from zero, in another order",
        "repeats and swapped pairs",
    ],
)
def test_four_terminal_rows_may_be_spelt_in_many_ways(read, text):
    assert_same(read(text), read(ROWS))


def test_u_is_m_less_n_for_a_current_from_a_to_b(read):
    data = read("A,B,M,N,R\n1,3,2,4,-7\n")
    assert (data.protocol.currents.tolist(), data.protocol.channels.tolist()) == (
        [[1, 0, -1, 0]],
        [[0, 1, 0, -1]],
    )
    assert data.values.tolist() == [-7]


def test_an_empty_cell_is_a_missing_value(read):
    data = read(WIDE.replace("0.75", ""))
    assert (len(data), data.missing) == (7, 1)


def test_the_setups_units_apply_to_a_devices_file_and_not_to_ours(read, tmp_path):
    millivolts = replace(SETUP, layout=Layout(voltage_unit="mV"))
    data = read(ROWS, millivolts)
    assert_allclose(data.values, read(ROWS).values / 1000)
    eit.write_measurements(tmp_path / "ours.csv", data)
    assert_same(eit.read_measurements(tmp_path / "ours.csv", millivolts), data)


def test_npz_and_mat_read_like_text(read):
    currents, voltages = np.hsplit(np.loadtxt(io.StringIO(WIDE), delimiter=",", skiprows=1), 2)
    assert_same(read(saved(np.savez, currents=currents, voltages=voltages)), read(WIDE))
    named = replace(SETUP, layout=Layout(variables={"currents": ("Inj",), "voltages": ("Uel",)}))
    assert_same(
        read(saved(savemat, {"Inj": currents.T, "Uel": voltages.T}, do_compression=True), named), read(WIDE)
    )


@pytest.mark.parametrize("protocol", [eit.Protocol.trigonometric(4), eit.Protocol.adjacent(4, driven=True)])
@given(values=st.lists(st.floats(-1e6, 1e6), min_size=15, max_size=15))
def test_what_is_written_is_read_back(tmp_path, protocol, values):
    data = eit.Measurements(protocol, [-1.5, *values][: len(protocol)])
    eit.write_measurements(tmp_path / "data.csv", data)
    again = eit.read_measurements(tmp_path / "data.csv", SETUP)
    # Rows may be sorted and pairs swapped, so compare what each says about the transfer matrix.
    ours, theirs = (d.protocol.read(np.eye(16).reshape(16, 4, 4)) @ d.values for d in (data, again))
    assert len(again) == len(data)
    assert_allclose(theirs, ours, atol=1e-8)


@pytest.mark.parametrize(("order", "theirs"), [("fixed", "std"), ("rotating", "fmmu")])
@pytest.mark.parametrize(("drive", "skip"), [(1, 0), (8, 0), (3, 2)])
def test_vectors_that_pyeit_simulates_are_understood(read, order, theirs, drive, skip, relative_error):
    pytest.importorskip("pyeit")
    from pyeit.eit import fem, protocol
    from pyeit.mesh import PyEITMesh

    domain = eit.disk(electrodes=16, coverage=0.02, size=0.07)
    nodes, cells = domain.mesh.p.T, domain.mesh.t.T
    cells = np.where(
        np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]])[:, None] > 0, cells, cells[:, ::-1]
    )
    sigma = 1 + 4 * (np.linalg.norm(nodes[cells].mean(axis=1) - (0.4, 0.3), axis=1) < 0.3)
    points = np.array([domain.mesh.facets[0, facets[0]] for facets in domain.electrodes])
    forward = fem.EITForward(
        PyEITMesh(nodes, cells, el_pos=points), protocol.create(16, drive, skip + 1, theirs)
    )
    line = ",".join(map(str, forward.solve_eit(sigma.astype(float))))

    setup = eit.Setup(domain, layout=Layout(drive=drive, skip=skip, order=order))
    data = read(line, setup)
    assert relative_error(data.values, eit.ForwardModel(domain).measure(sigma, data.protocol)) < 0.02
    assert not diagnose(data, setup).warnings
    wrong = replace(setup, layout=replace(setup.layout, order="fixed" if order == "rotating" else "rotating"))
    assert f'order = "{order}"' in diagnose(read(line, wrong), wrong).warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("A,B,M,N,I,U\n", "no data"),
        (ROWS[:-12], "line 4.*cut short"),
        (ROWS.replace("0.0125", "high"), "line 3, U: 'high' is not a number"),
        (ROWS.replace("3,4,1,2", "3,5,1,2"), "line 4, B: electrode 5 does not exist"),
        ("A,B,M,N,I,U\n1,2,3,4,1,0\n", "all zero"),
        ("A;B;M;N;I;U\n1;2;3;4;1;1,234\n", "ambiguous"),
        (ROWS.replace("U", "U (furlongs)"), "no unit of voltage"),
        (WIDE.replace("1,-1,0,0", "1,1,0,0"), "line 2.*sum to zero"),
        (WIDE.replace("U4", "note"), "U4 is missing"),
        (FRAMES, "`drive` and `order`"),
        ("# eit-peoa measurements format_version=99\n" + WIDE, "newer format"),
        (saved(np.savez, voltages=np.array([{}], dtype=object)), "pickle"),
        (saved(savemat, {"x": 1, "y": 2}), "variable=.*data.variables"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
    ],
    ids=range(15),
)
def test_bad_files_name_the_file_the_place_and_the_cause(read, content, cause):
    with pytest.raises(eit.InputError, match=f"data.any.*{cause}"):
        read(content)


def test_what_is_past_a_limit_is_refused_before_it_is_read(read, monkeypatch, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(guard.MAX_BYTES + 1)
    with pytest.raises(eit.InputError, match="past the limit"):
        eit.read_measurements(tmp_path / "huge.csv", SETUP)
    monkeypatch.setattr(guard, "MAX_BYTES", 100_000)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(200_000))
    for bomb in (buffer.getvalue(), saved(savemat, {"voltages": np.zeros(20_000)}, do_compression=True)):
        with pytest.raises(eit.InputError, match="unpacks to more"):
            read(bomb)


ARRAYS = {"currents": eit.Protocol.trigonometric(4).currents, "voltages": np.ones((3, 4))}
SAMPLES = [
    *map(str.encode, (ROWS, WIDE, FRAMES)),
    workbook(ROWS),
    saved(np.savez, **ARRAYS),
    saved(savemat, ARRAYS),
]


@pytest.mark.parametrize("sample", range(len(SAMPLES)))
@settings(max_examples=150)
@given(data=st.data())
def test_a_mutated_file_gives_finite_values_or_our_own_error(read, mutated, sample, data):
    with suppress(eit.InputError):
        assert np.isfinite(read(data.draw(mutated(SAMPLES[sample])), VECTORS).values).all()
