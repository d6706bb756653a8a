import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import eit_peoa as eit
from eit_peoa import plotting


@pytest.mark.parametrize(
    "options", [{"method": "linear"}, {"inclusions": 1, "shape": "ellipse", "samples": 40}]
)
def test_a_stored_result_prints_and_plots_as_it_did(options, blob_data, small_tank, tmp_path):
    result = eit.reconstruct(blob_data, small_tank, **options)
    eit.write_result(tmp_path / "result.json", result)
    again = eit.read_result(tmp_path / "result.json")
    assert str(again) == str(result) and again._repr_html_() == result._repr_html_()
    assert_allclose(again.domain.rim.centers, result.domain.rim.centers, atol=1e-3)
    assert_allclose(again.residual, result.residual, rtol=1e-4)
    assert (eit.mask(again) == eit.mask(result)).mean() > 0.995
    for plot in (plotting.plot_conductivity, plotting.plot_residual, plotting.plot_convergence):
        assert plot(again, ax=Figure().subplots()).get_xlabel()


def test_a_result_of_version_1_finds_its_tank_or_says_that_it_has_none(root, tmp_path, monkeypatch):
    stored = shutil.copy(root / "tests" / "data" / "format-1" / "result.json", tmp_path)
    monkeypatch.chdir(root)
    named = eit.read_result(stored)
    monkeypatch.chdir(tmp_path)
    given, lost = eit.read_result(stored, root / "data" / "tank" / "setup.toml"), eit.read_result(stored)
    assert named.domain.rim.radius == given.domain.rim.radius == 0.1 and not named.warnings
    assert "holds no domain" in lost.warnings[0]
    assert_array_equal(
        lost.inclusions[0].parameters, json.loads(Path(stored).read_text())["inclusions"][0]["parameters"]
    )
    assert plotting.plot_conductivity(named, ax=Figure().subplots()).patches and "polygon" in str(named)


@pytest.mark.parametrize("key", ["inclusions", "std", "values", "runs", "calibration", "contact_impedance"])
@pytest.mark.parametrize("value", ["text", [[1], 2], 10**12])
def test_a_damaged_result_is_refused(key, value, root, tmp_path):
    content = json.loads((root / "tests" / "data" / "format-1" / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(content | {key: value}))
    with pytest.raises(eit.InputError, match=r"result\.json"):
        eit.read_result(tmp_path / "result.json")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_one_file_in_which_a_name_stays_text(command, root):
    tank, name = root / "data" / "tank", "<script>alert(1) & $x$.csv"
    shutil.copy(tank / "objects.csv", name)
    said = command(
        "reconstruct", name, "--setup", tank / "setup.toml", "--inclusions", 1, "--shape", "ellipse"
    )
    page = Page("out/report.html")
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 3 and all(source.startswith("data:image/png") for source in sources)
    assert "script" not in dict(page.tags) and f"eit-peoa reconstruct '{name}' --setup" in page.text
    warnings = [line for line in said.splitlines() if line.startswith("Warning")]
    assert warnings and all(warning in page.text for warning in warnings)


@pytest.mark.parametrize("background", [float("nan"), float("inf"), None])
def test_a_result_without_a_background_is_refused(blob_result, tmp_path, strict_json, background):
    eit.write_result(path := tmp_path / "result.json", blob_result)
    path.write_text(json.dumps(strict_json(path) | {"background": background}))
    with pytest.raises(eit.InputError, match="background"):
        eit.read_result(path)
