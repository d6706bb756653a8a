"""The real page, in Chromium."""

import os
import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import eit_peoa as eit

expect = pytest.importorskip("playwright.sync_api").expect
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal, or a name with brackets")


def shows(page, frame):
    expect(page.get_by_test_id("frame")).to_have_text(str(frame))


def redness(page):
    """Red less blue, at each pixel of the image."""
    pixels = page.evaluate("[...image.getContext('2d').getImageData(0, 0, 96, 96).data]")
    return (np.reshape(pixels, (96, 96, 4)) @ [1, 0, -1, 0]).astype(float)


def cell(page, label):
    return float(page.locator("tr", has_text=label).locator("td").inner_text().split()[0])


def test_the_demo_tracks_its_rod_and_saves_it(viewer, opened, tmp_path):
    page = opened(process := viewer())
    expect(page.locator("#objects")).to_contain_text("resistive")
    page.get_by_role("button", name="Pause").press("Enter")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    page.wait_for_function("() => tracked.textContent.endsWith(' ' + frame.textContent)")
    x, y = cell(page, "centre x (mm)") / 1000, cell(page, "centre y (mm)") / 1000
    assert np.hypot(x, y) == pytest.approx(0.07, abs=0.003)
    assert redness(page)[int(48 - 48 * y / 0.14), int(48 + 48 * x / 0.14)] < -60
    expect(page.locator("#health li.good")).to_have_count(16)

    page.locator("#tank").press("ArrowLeft")
    expect(page.locator("#place")).to_contain_text(") m")
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    page.get_by_role("button", name="Save the result").click()
    expect(page.locator("#saved")).to_contain_text("Saved in")
    (folder,) = (tmp_path / "out" / "view").iterdir()
    (rod,) = eit.read_result(folder / "result.json").inclusions
    assert np.linalg.norm(rod.centroid - (x, y)) < 0.004 and (folder / "report.html").exists()
    process.interrupt()


def test_a_recorded_series_plays_and_scrubs(viewer, opened, root, tank, lines):
    page = opened(viewer(root / "data" / "tank" / "frames.csv", *tank))
    shows(page, len(lines))
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_role("slider", name="Frame").press("Home")
    shows(page, 1)
    before = redness(page)
    page.get_by_label("Method").select_option("greit")
    page.get_by_role("slider", name="Frame").press("ArrowRight")
    shows(page, 2)
    page.get_by_role("slider", name="Frame").press("ArrowLeft")
    shows(page, 1)
    assert 0.5 < np.corrcoef(before.ravel(), redness(page).ravel())[0, 1] < 0.999


@posix
def test_a_growing_file_with_a_bad_frame_and_a_name_full_of_markup(viewer, opened, tank, lines, tmp_path):
    path = tmp_path / '<img src=x onerror="window.owned=1"><b>&amp;.csv'
    path.write_text(lines[0])
    page = opened(viewer(path, "--follow", *tank))
    shows(page, 1)
    with path.open("a", buffering=1) as file:
        file.write(lines[1] + lines[2][:500])
        shows(page, 2)
        file.write(lines[2][500:])
        shows(page, 3)
        expect(page.get_by_test_id("skipped")).to_have_text("0")
        file.write("<img src=x>," + lines[3].partition(",")[2] + lines[4])
        shows(page, 5)
    expect(page.get_by_test_id("skipped")).to_have_text("1")
    expect(page.locator("#warnings")).to_contain_text("<img src=x>")
    expect(page.get_by_role("heading", level=1)).to_have_text(path.name)
    assert page.locator("img").count() == 0

    assert np.abs(redness(page)).max() > 100
    page.get_by_role("button", name="Take the reference now").click()
    expect(page.get_by_test_id("reference")).to_have_text("frame 5")
    expect(page.locator("#high")).to_have_text("+2%")
    assert np.abs(redness(page)).max() < 5

    path.unlink()
    expect(page.locator("#source")).to_contain_text("Lost")
    path.write_text(lines[5])
    shows(page, 6)
    expect(page.locator("#source")).to_have_text("Following")


@posix
def test_a_port_is_recorded_through_a_loss_and_a_kill(viewer, opened, tank, lines, tmp_path, root):
    def plug_in():
        device, port = os.openpty()
        (tmp_path / "port").symlink_to(os.ttyname(port))
        os.close(port)
        return open(device, "w", buffering=1)

    with plug_in() as device:
        page = opened(process := viewer("port", *tank))
        device.write("Device ready\r\n" + "".join(lines[:3]) + "1,2,oops\n" + lines[3] + lines[4][:100])
        shows(page, 5)
        (tmp_path / "port").unlink()
    expect(page.locator("#source")).to_contain_text("Lost")
    with plug_in() as device:
        expect(page.locator("#source")).to_have_text("Listening")
        device.write(lines[4])
        shows(page, 6)
        process.kill()
    expect(page.locator("#source")).to_contain_text("the viewer has stopped")
    (recording,) = (tmp_path / "out" / "view").glob("recording-*")
    kept, sent = (
        eit.read_frames(path, tank[1]) for path in (recording, root / "data" / "tank" / "frames.csv")
    )
    assert [frame.values.tolist() for frame in kept] == [frame.values.tolist() for frame in sent][:5]
    assert "oops" in next((tmp_path / "out" / "view").glob("refused-*")).read_text()


def test_a_pipe_without_a_reference_and_a_dead_electrode(viewer, opened, tank, lines, tmp_path):
    page = opened(process := viewer("-", *tank[:2]))
    protocol = eit.read_measurements(tank[3], tank[1]).protocol
    values = np.array(lines[1].split(","), dtype=float).reshape(16, 13)
    probes = (np.arange(16)[:, None] + np.arange(2, 15)) % 16  # each pair's first electrode, from 0
    values[np.isin(probes, (3, 4))] = values[[3, 4]] = np.nan
    assert len(protocol) == values.size
    process.stdin.write(lines[0] + ",".join(map(str, values.ravel())))
    process.stdin.close()
    shows(page, 2)
    expect(page.get_by_test_id("reference")).to_contain_text("change from frame 1")
    expect(page.locator("#source")).to_have_text("The input has ended")
    expect(page.locator("#health li:not(.good)")).to_have_text(["5 dead"])
    assert len(list(eit.read_frames(tmp_path / process.interrupt().split()[-1], tank[1]))) == 2


def test_a_tall_tank_shows_the_slice_that_is_chosen(viewer, opened, tmp_path):
    (tmp_path / "tall.toml").write_text(
        f"[domain]\nradius = 0.1\nelectrodes = 16\ndepth = 0.2\nz = {[0.08, 0.14] * 8}\nheights = 0.02\n"
    )
    setup = replace(eit.read_setup(tmp_path / "tall.toml"), contact_impedance=0.01)
    ball = eit.Ellipsoid(0.01, (0.05, 0, 0.12), (0.05, 0.05, 0.05))
    for name, inside in {"water.csv": [], "ball.csv": [ball]}.items():
        data = eit.simulate(eit.Phantom(1.0, inside), setup, eit.Protocol.adjacent(16))
        eit.write_measurements(tmp_path / name, data)
    page = opened(viewer("ball.csv", "--setup", "tall.toml", "--reference", "water.csv", "--inclusions", 1))
    shows(page, 1)
    middle, height = redness(page), page.locator("#height").inner_text()
    page.get_by_role("slider", name="Height").press("Home")
    expect(page.locator("#height")).to_have_text(re.compile("^0 m"))
    assert height != "0 m" and np.abs(redness(page)).max() < np.abs(middle).max()
