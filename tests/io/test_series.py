"""Times, frequencies and complex values, from every reader that has them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eit_peoa as eit

SETUP = eit.Setup(eit.disk(electrodes=8, size=0.3))
PROTOCOL = eit.Protocol.adjacent(8)
HERTZ = [1e3, 1e5]
VOLTS = np.random.default_rng(0).normal(size=(3, 2, 40, 2)).view(complex)[..., 0]
ROWS = [(p + 1, (p + 1) % 8 + 1, c + 1, (c + 1) % 8 + 1) for p, c in zip(*np.nonzero(PROTOCOL.mask))]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_sweep(times, heading="time (ms)", cell=lambda u: f"{u.real}{u.imag:+}j", values="U"):
    lines = [
        f"{time},{hertz / 1e3},{a},{b},{m},{n},1,{cell(u)}"
        for time, frame in zip(times, VOLTS)
        for hertz, row in zip(HERTZ, frame)
        for (a, b, m, n), u in zip(ROWS, row)
    ]
    Path("sweep.csv").write_text("\n".join([f"{heading},frequency (kHz),A,B,M,N,I,{values}", *lines]))


def as_written(series):
    """The readers may reorder the rows and swap a pair, which flips a sign."""
    return np.sort(np.abs(series.values.real) + 1j * np.abs(series.values.imag))


EXPECTED = np.sort(np.abs(VOLTS.real) + 1j * np.abs(VOLTS.imag))


@pytest.mark.parametrize(
    ("values", "cell"),
    [
        ("U", lambda u: f"{u.real}{u.imag:+}i"),
        ("Re(U),Im(U)", lambda u: f"{u.real},{u.imag}"),
        ("|U|,phase (deg)", lambda u: f"{abs(u)},{np.degrees(np.angle(u))}"),
    ],
)
def test_a_table_keeps_its_times_frequencies_and_phases(values, cell):
    write_sweep([0, 250, 750], cell=cell, values=values)
    series = eit.read_series("sweep.csv", SETUP)
    assert series.times.tolist() == [0, 0.25, 0.75] and series.frequencies.tolist() == HERTZ
    assert_allclose(as_written(series), EXPECTED)
    assert [(frame.time, frame.frequency) for frame in series][2:4] == [(0.25, 1e3), (0.25, 1e5)]
    one = list(eit.read_frames("sweep.csv", SETUP, frequency=1e5))[2]
    assert (one.time, one.frequency) == (0.75, 1e5)
    assert_allclose(one.values, series.values[2, 1].real)


@pytest.mark.parametrize(
    "times",
    [
        ["2025-12-31T23:59:59.5", "2026-01-01T00:00:00", "2026-01-01T00:00:01"],
        ["23:59:59.5", "00:00:00", "00:00:01"],
    ],
)
def test_a_clock_is_counted_from_the_first_frame(times):
    write_sweep(times, "timestamp")
    assert eit.read_series("sweep.csv", SETUP).times.tolist() == [0, 0.5, 1.5]


def test_a_skipped_frame_keeps_its_place_in_time(root, command):
    folder = root / "data" / "tank"
    frames = [line for line in (folder / "frames.csv").read_text().splitlines() if line[0] != "#"][:4]
    frames[2] = frames[2].replace(",", ",x", 1)
    header = ",".join(["time (s)", *(f"U{n + 1}" for n in range(208))])
    Path("timed.csv").write_text("\n".join([header, *(f"{0.5 * n},{line}" for n, line in enumerate(frames))]))
    series = eit.read_series("timed.csv", folder / "setup.toml")
    assert series.times.tolist() == [0, 0.5, 1, 1.5] and series[2].fault
    assert np.isnan(series.values).all(axis=(1, 2)).tolist() == [False, False, True, False]
    with pytest.warns(UserWarning, match="frame 3 is skipped"):
        results = list(eit.track(series, folder / "setup.toml", folder / "water.csv", method="linear"))
    assert [result.measurements.time for result in results] == [0, 0.5, 1.5]
    command(
        "reconstruct",
        "timed.csv",
        "--setup",
        folder / "setup.toml",
        "--reference-frames",
        1,
        "--method",
        "linear",
    )
    assert (
        np.load("out/images.npz")["times"].tolist() == [0, 0.5, 1.5] and not Path("out/tracks.csv").exists()
    )


def test_arrays_bring_their_times_or_their_frequencies():
    a, b, m, n = np.transpose(ROWS)
    np.savez("timed.npz", A=a, B=b, M=m, N=n, I=1.0, U=VOLTS[:, 0], time_ms=[0, 20, 40])
    np.savez("swept.npz", A=a, B=b, M=m, N=n, I=1.0, U=VOLTS[0], frequencies=HERTZ)
    timed, swept = (eit.read_series(name, SETUP) for name in ("timed.npz", "swept.npz"))
    assert timed.times.tolist() == [0, 0.02, 0.04] and timed.frequencies is None
    assert swept.frequencies.tolist() == HERTZ and swept.times is None
    assert_allclose(as_written(timed), EXPECTED[:, :1])
    assert_allclose(as_written(swept), EXPECTED[:1])


def test_a_sciospec_folder_keeps_its_sweep_and_a_broken_files_place():
    Path("run").mkdir()
    voltages = np.random.default_rng(1).normal(size=(3, 8, 2, 16))
    for number, frame in enumerate(voltages):
        lines = [
            "11",
            "2",
            "run",
            f"2024.05.06. 10:00:0{2 * number}.500",
            "1000",
            "100000",
            "1",
            "2",
            "0.001",
            "1",
            "0",
        ]
        for pattern, sweep in enumerate(frame):
            lines += [f"{pattern + 1} {(pattern + 1) % 8 + 1}", *("\t".join(map(str, row)) for row in sweep)]
        Path(f"run/frame_{number}.eit").write_text("\n".join(lines[: 5 if number == 1 else None]))
    series = eit.read_series("run", SETUP)
    assert series.times.tolist() == [0, 2, 4] and np.isnan(series.values[1]).all()
    assert_allclose(series.frequencies, HERTZ)
    assert_allclose(series.values[2], voltages[2].view(complex).swapaxes(0, 1).reshape(2, 64))


def test_a_goe_mf_file_takes_its_rate_from_the_file_beside_it(datasets, root):
    if not (datasets / "peep").exists():
        pytest.skip("peep is not among the datasets")
    series = eit.read_series(
        datasets / "peep" / "p1130107.get", root / "data/labs/neonate.toml", frames="1-14"
    )
    assert series.times[-1] == 1 and series.frequencies.tolist() == [48828.125]


def test_a_sweep_is_reconstructed_at_the_frequency_that_is_picked(blob_data, small_tank):
    frames = [
        eit.Measurements(blob_data.protocol, blob_data.values * (1 + 0.1j * k), frequency=10.0**k)
        for k in (3, 4)
    ]
    result = eit.reconstruct(eit.Series(frames), small_tank, frequency=1e4, method="linear")
    assert result.measurements.frequency == 1e4 and "real part is used" in " ".join(result.notes)
