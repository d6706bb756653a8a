from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eit_peoa.studies.paper import pendulum


def test_the_check_values():
    found = pendulum.solve([30, 1, 5, 10, 20], 1, 0.05, 0.2)
    assert_allclose(found, [-0.02638, 0.57592, -0.06582, -0.31986, 0.09420], atol=1e-5)


def test_without_the_delay_it_is_a_damped_oscillator():
    times, omega = np.linspace(0, 30, 77), np.sqrt(1 - 0.1**2)
    exact = np.exp(-0.1 * times) * (np.cos(omega * times) + 0.1 / omega * np.sin(omega * times))
    assert_allclose(pendulum.solve(times, 5, 0.1, 0), exact, atol=1e-6)


@pytest.mark.parametrize("truth", [(1, 0.05, 0.2), (3.3, 0.3, 0.6)])
def test_clean_data_from_a_spreadsheet_give_the_parameters(command, strict_json, truth):
    times = np.linspace(0, 30, 50)
    lines = [f"{y:.9f};{t:.9f}".replace(".", ",") for t, y in zip(times, pendulum.solve(times, *truth))]
    Path("swing.csv").write_text("\r\n".join(["Pendel", "Y;T (s)", *lines, ";31"]), encoding="utf-16")
    assert "1 rows with a missing value" in command(
        "pendulum", "swing.csv", "--runs", 2, "--jobs", 1, "--out", "fit"
    )
    assert_allclose(list(strict_json("fit/result.json")["parameters"].values()), truth, rtol=1e-3)


def test_the_papers_experiment_lands_within_its_standard_errors(command, strict_json):
    assert "1.007" in command("pendulum", "--runs", 2, "--jobs", 1)
    result = strict_json("out/pendulum/result.json")
    found, std = (np.array(list(result[key].values())) for key in ("parameters", "std"))
    assert np.all(np.abs(found - pendulum.TRUTH) < 3 * std)
    assert_allclose(std / pendulum.TRUTH, [0.12, 0.33, 0.13], rtol=0.4)  # the Cramer-Rao limits


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x,y\n1,2\n", "columns t and y"), ("t,y\n1,2\n2,1\n", "too few"), ("t,y\n1,2\n-2,1\n", "line 3")],
)
def test_bad_files_name_their_cause(command, text, cause):
    Path("swing.csv").write_text(text)
    assert cause in command("pendulum", "swing.csv", status=2)
