"""`check` names the cause, and the lines that it prints mend the file."""

from pathlib import Path

import numpy as np
import pytest

import eit_peoa as eit

DOMAIN = "[domain]\nelectrodes = 16\n[data]\n"
WHOLE = eit.Protocol.adjacent(16, driven=True)
UNDRIVEN = eit.Protocol.adjacent(16).mask
RANDOM = np.random.default_rng(0).uniform(0, 1, (16, 16))


def rotated(table):
    return np.array([np.roll(row, -k) for k, row in enumerate(table)])


@pytest.fixture(scope="module")
def table(blob, small_tank):
    return -eit.simulate(blob, small_tank, WHOLE, rng=0).values.reshape(16, 16)


def checked(command, values, data='drive = 1\norder = "fixed"\n', **options):
    np.savetxt("frame.csv", np.ravel(values)[None])
    Path("setup.toml").write_text(DOMAIN + data)
    return command("check", "frame.csv", "--setup", "setup.toml", **options)


FAULTS = {
    "order": (lambda t: rotated(t), ['order = "rotating"']),
    "order and zeros": (lambda t: rotated(t * UNDRIVEN), ['order = "rotating"']),
    "sign and zeros": (lambda t: -t * UNDRIVEN, ["sign = -1"]),
    "driven": (lambda t: np.where(UNDRIVEN, t, RANDOM), ["driven = false"]),
    "alternating": (lambda t: t[UNDRIVEN] * np.tile([1, -1], 104), ["magnitudes = true"]),
    "unsigned": (np.abs, ["magnitudes = true"]),
    "order, sign and driven": (
        lambda t: -rotated(np.where(UNDRIVEN, t, RANDOM)),
        ['order = "rotating"', "sign = -1", "driven = false"],
    ),
    "order and alternating": (
        lambda t: rotated(t)[:, 2:15] * np.tile([[1], [-1]], (8, 1)),
        ['order = "rotating"', "magnitudes = true"],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_printed_lines_mend_the_fault(command, table, fault):
    spoil, wanted = FAULTS[fault]
    lines = checked(command, spoil(table)).split("[data]\n")[1].split("\n\n")[0].splitlines()
    assert [line for line in lines if line not in ("drive = 1", "skip = 0")] == wanted
    keys = {"drive": "1", "order": '"fixed"'} | dict(line.split(" = ") for line in lines)
    assert "No fault found" in checked(
        command, spoil(table), "".join(f"{k} = {v}\n" for k, v in keys.items())
    )


def test_zeros_are_no_fault_and_gains_are_no_wrong_order(command, table):
    said = checked(command, table * UNDRIVEN)
    assert "48 zeros" in said and "No fault found" in said
    said = checked(command, table * UNDRIVEN * 20**RANDOM)
    assert "a gain of its own" in said and "dead" not in said and "order" not in said


def test_no_all_clear_for_noise_or_for_a_file_that_is_mostly_missing(command, table):
    assert "most of the values are missing" in checked(command, np.where(RANDOM < 0.7, np.nan, table))
    assert "do not look like this setup's" in checked(command, (RANDOM - 0.5)[UNDRIVEN])


def test_a_setup_without_an_order_is_told_the_one_that_fits(command, table):
    assert 'fits drive = 1, skip = 0, order = "rotating"' in checked(command, rotated(table), "", status=2)
