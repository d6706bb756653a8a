"""Setups, phantoms, results and tables."""

import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import eit_peoa as eit
from eit_peoa.io.atomic import staged, write_json
from eit_peoa.io.results.files import describe_phantom
from eit_peoa.io.results.reports import Report, as_latex, as_markdown, csv_line

UNEVEN = """[domain]
radius = 2.0
angles_deg = [0, 60, 180, 270]
widths = [0.2, 0.4, 0.2, 0.3]
first_electrode_deg = 90
clockwise = true
[model]
contact_impedance = [0.1, 0.2, 0.1, 0.1]
[bounds]
axes = [0.1, 1]
[data]
drive = 1
order = "fmmu"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_electrodes_may_be_uneven_and_clockwise(tmp_path, encoding):
    (tmp_path / "setup.toml").write_text(UNEVEN, encoding=encoding)
    rim = eit.read_setup(tmp_path / "setup.toml").domain.rim
    second = next(arc for arc in rim.arcs if arc.electrode == 1)
    assert_allclose(second.at([second.length / 2]), [[np.sqrt(3), 1]], atol=1e-3)
    assert_allclose(rim.widths, [0.2, 0.4, 0.2, 0.3], rtol=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("radius", "raduis", "did you mean 'radius'"),
        ("[model]", "[modle]", "did you mean 'model'"),
        ("drive = 1", "background = 1", r"belongs in \[model\]"),
        ("2.0", '"two"', "radius must be a finite number"),
        ("2.0", "-2.0", "radius must be positive"),
        ("2.0", "", "line 2"),
        ("radius = 2.0", "electrodes = 100000", "past the limit"),
        ("[0.1, 1]", "[1, 0.1]", "lesser first"),
        ("[domain]", "format_version = 99\n[domain]", "upgrade"),
    ],
)
def test_bad_setups_name_the_file_and_the_cause(tmp_path, old, new, cause):
    (tmp_path / "setup.toml").write_text(UNEVEN.replace(old, new))
    with pytest.raises(eit.InputError, match=f"setup.toml.*{cause}"):
        eit.read_setup(tmp_path / "setup.toml")


@settings(max_examples=150)
@given(data=st.data())
def test_a_mutated_setup_gives_a_setup_or_our_own_error(tmp_path, mutated, data):
    (tmp_path / "setup.toml").write_bytes(data.draw(mutated(UNEVEN.encode())))
    with suppress(eit.InputError):
        assert eit.read_setup(tmp_path / "setup.toml").domain.rim.radius > 0


def test_every_kind_of_shape_is_read_back(tmp_path):
    shapes = [
        eit.Ellipse(2, (0.1, 0.2), (0.5, 0.3), 1),
        eit.Polygon(0.5, [(0, 0), (1, 0), (0, 1)]),
        eit.Smooth(3, (0, 0), (0.5, 0.4), 2, [(0.1, 0), (0, -0.05)]),
    ]
    write_json(tmp_path / "phantom.json", describe_phantom(eit.Phantom(1.5, shapes)))
    assert eit.read_phantom(tmp_path / "phantom.json") == eit.Phantom(1.5, shapes)


def test_json_stays_valid(tmp_path, strict_json):
    write_json(tmp_path / "a.json", {"values": np.array([1, np.nan, np.inf])})
    assert strict_json(tmp_path / "a.json") == {"values": [1, None, None]}


def test_a_failure_leaves_earlier_files_as_they_were(tmp_path):
    (tmp_path / "result.json").write_text("earlier")
    with suppress(KeyboardInterrupt), staged(tmp_path) as folder:
        (folder / "result.json").write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_text_stays_text_in_tables():
    assert next(csv.reader(io.StringIO(csv_line(["=1+1", -2.5, 'a,"b"'])))) == ["'=1+1", "-2.5", 'a,"b"']
    report = Report("Title", ["name"], [["a|b_<i>\n50%"]])
    assert r"| a\|b\_\<i\> 50% |" in as_markdown(report)
    assert r"a\textbar{}b\_\textless{}i\textgreater{} 50\% \\" in as_latex(report)
