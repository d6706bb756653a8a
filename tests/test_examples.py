import runpy
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_each_example_runs_and_says_what_it_found(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if "network" in script.stem:
        pytest.importorskip("torch")
    runpy.run_path(str(script), run_name="__main__")
    assert ("mm" if "moving" in script.stem else "misfit") in capsys.readouterr().out.lower()
