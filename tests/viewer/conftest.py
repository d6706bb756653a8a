import shutil
import signal
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")  # while it lives, no other test can run an event loop
def browser():
    api = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not found:
        pytest.skip("there is no Chromium on the PATH, so the page is not tested")
    api.expect.set_options(timeout=90_000)  # the first run compiles
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def viewer(tmp_path):
    """Starts `eit-peoa view`. The process has an `address`; `interrupt` returns what it printed."""
    pytest.importorskip("aiohttp")
    started = []

    def start(*words):
        command = [sys.executable, "-m", "eit_peoa", "view", *map(str, words), "--no-browser", "--port", "0"]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        started.append(process := subprocess.Popen(command, cwd=tmp_path, text=True, **pipes))
        process.address = process.stdout.readline().strip()
        assert process.address.startswith("http://127.0.0.1:"), process.stderr.read()

        def interrupt():
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read()) == (130, "eit-peoa: interrupted\n")
            return process.stdout.read()

        process.interrupt = interrupt
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def opened(browser):
    """Opens a viewer's page. It must raise no error, and ask no other host."""
    page, errors, requests = browser.new_page(viewport={"width": 1150, "height": 820}), [], []
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    yield lambda process: (page.goto(process.address), page)[1]
    page.close()
    assert not errors and all(url.startswith(("http://127.0.0.1:", "data:")) for url in requests)


@pytest.fixture(scope="session")
def tank(root):
    folder = root / "data" / "tank"
    return "--setup", folder / "setup.toml", "--reference", folder / "water.csv"


@pytest.fixture(scope="session")
def lines(root):
    """A rod that moves, a frame a line."""
    text = (root / "data" / "tank" / "frames.csv").read_text()
    return [line for line in text.splitlines(keepends=True) if not line.startswith("#")]
