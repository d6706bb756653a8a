import asyncio
import socket
import sys
from http.client import HTTPConnection

import pytest

aiohttp = pytest.importorskip("aiohttp")


def test_only_its_own_page_is_answered(viewer, tank):
    process = viewer("-", *tank)
    host = process.address.split("/")[2]

    def status(path="/", method="GET", body=None, **headers):
        connection = HTTPConnection(host, timeout=60)
        connection.request(method, path, body, headers)
        with connection.getresponse() as response:
            return response.status

    assert status() == status("/page.js", Origin=f"http://{host}") == 200
    assert (
        status(Host="tank.example")
        == status("/live", Origin="http://tank.example")
        == status(Origin="null")
        == 403
    )
    assert {status(path) for path in ("/../server.py", "/page/page.js", "/%2e%2e/monitor.py", "/out")} == {
        404
    }
    assert status(method="POST", body="x" * 5000) == 413

    async def talk():
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{process.address}live") as page:
            assert (await page.receive_json())["method"] == "linear"
            for order in ("{", "[1]", '{"method": "../x"}', '{"strength": NaN}', '{"seek": -1}', "[" * 1000):
                await page.send_str(order)
            await page.send_str("x" * 2000)
            return (await page.receive()).data

    assert asyncio.run(talk()) == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
    process.interrupt()


def test_each_fault_at_the_start_is_one_line(command, tank, root):
    frames = root / "data" / "tank" / "frames.csv"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in command("view", "--port", taken.getsockname()[1], status=2)
    assert "no such device" in command("view", "/dev/ttyUSB77", *tank, status=2)
    assert "give --setup" in command("view", "-", status=2)
    assert "no such file" in command("view", "later.csv", "--follow", *tank, status=2)
    for flags in ([], ["--follow"]):
        assert "frames.csv" in command("view", frames, "--setup", "ktc2023", *flags, status=2)


def test_without_the_extra_one_line_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    monkeypatch.delitem(sys.modules, "eit_peoa.cli.view", raising=False)
    assert ".[view]" in command("view", status=2)
