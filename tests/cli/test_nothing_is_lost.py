import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

QUICK = ["--inclusions", 1, "--shape", "ellipse", "--runs", 1, "--evaluations", 300]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture
def tank(root):
    return ["--setup", root / "data/tank/setup.toml", "--reference", root / "data/tank/water.csv", *QUICK]


def test_no_input_and_no_file_of_the_users_is_replaced(command, root):
    shutil.copy(root / "data/tank/setup.toml", ".")
    shutil.copy(root / "data/tank/water.csv", "reference.csv")
    before = contents(".")
    assert "is not replaced" in command("simulate", "--setup", "setup.toml", "--out", ".", status=2)
    assert contents(".") == before and len(list(Path().iterdir())) == 2
    for _ in range(2):
        command("simulate", "--electrodes", 8, "--out", "ours")
    assert "an input" in command("simulate", "--setup", "ours/setup.toml", "--out", "ours", status=2)
    with open("ours/setup.toml", "a") as file:
        file.write("# my note\n")
    assert "has been changed" in command("simulate", "--electrodes", 8, "--out", "ours", status=2)


def test_a_folder_from_version_1_is_still_ours(command, root):
    shutil.copytree(root / "tests/data/format-1", "old", copy_function=shutil.copy)
    command("simulate", "--electrodes", 8, "--out", "old")
    assert "electrodes = 8" in Path("old/setup.toml").read_text() and Path("old/runs.csv").exists()


def test_a_bad_frame_is_named_and_an_earlier_runs_files_go(command, root, tank):
    series = root / "tests/data/faults/one-bad-frame.csv"
    assert "frame 4 is bad" in command("check", series, *tank[:2])
    assert "frame 4 is skipped" in command("reconstruct", series, *tank, "--mask", "--vtu")
    assert [row["frame"] for row in csv.DictReader(Path("out/tracks.csv").read_text().splitlines())] == list(
        "123"
    )
    Path("out/notes.txt").write_text("mine")
    command("reconstruct", series, "--frames", 2, *tank)
    assert not {"tracks.csv", "animation.gif", "mask.mat", "result.vtu"} & contents("out").keys()
    assert "notes.txt" in contents("out")


def living(group):
    states = subprocess.run(
        ["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True, check=True
    ).stdout
    return [line for line in states.splitlines() if line.split()[0] == str(group) and "Z" not in line]


@pytest.mark.skipif(os.name != "posix" or not shutil.which("ps"), reason="needs POSIX signals and ps")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_cleans_up_and_stops_the_workers(tmp_path, name):
    words = [
        sys.executable,
        "-m",
        "eit_peoa",
        "reconstruct",
        "--runs",
        "500",
        "--jobs",
        "2",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while len(living(process.pid)) < 5 and process.poll() is None:
            time.sleep(0.1)
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))
        assert process.communicate(timeout=60)[1] == "eit-peoa: interrupted\n"
    assert process.returncode == 128 + getattr(signal, name) and not list(tmp_path.iterdir())
    time.sleep(0.5)
    assert not living(process.pid)


def test_ctrl_c_while_the_libraries_load_prints_one_line():
    hook = (
        "lambda event, args: event == 'import' and args[0] == 'numpy' and signal.raise_signal(signal.SIGINT)"
    )
    code = f"import signal, sys; sys.addaudithook({hook}); import eit_peoa.__main__"
    done = subprocess.run(
        [sys.executable, "-c", code, "simulate"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (130, "eit-peoa: interrupted\n")
