"""Drives a headless Chromium through ChromeDriver. It can reach only this machine."""

import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    *("--disable-dev-shm-usage", "--window-size=2200,1200"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_ELEMENT = "element-6066-11e4-a52e-4f735466cecf"  # the key of an element in WebDriver's replies


def wait_for(condition, seconds=180):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the page never reached the expected state"
        time.sleep(0.5)
    return value


def _call(address, body=None, method=None):
    data = None if body is None else json.dumps(body).encode()
    with build_opener(ProxyHandler({})).open(Request(address, data, method=method)) as reply:
        return json.load(reply)["value"]


class Page:
    def __init__(self, session):
        self._session = session

    def open(self, link):
        _call(f"{self._session}/url", {"url": "about:blank"})
        _call(f"{self._session}/url", {"url": link})

    def evaluate(self, expression):
        return _call(
            f"{self._session}/execute/sync", {"script": f"return {expression}", "args": []}
        )

    def click(self, xpath):
        query = {"using": "xpath", "value": xpath}
        found = wait_for(lambda: _call(f"{self._session}/elements", query))
        _call(f"{self._session}/element/{found[0][_ELEMENT]}/click", {})

    def save_screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(_call(f"{self._session}/screenshot")))


@contextmanager
def browser():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    driver = subprocess.Popen([DRIVER, f"--port={port}", "--silent"], process_group=0)

    def is_ready():
        with suppress(OSError):
            return _call(f"{address}/status")["ready"]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        try:
            wait_for(is_ready)
            flags = [*_FLAGS, f"--user-data-dir={profile}"]
            if os.geteuid() == 0:  # Chromium refuses to start as root with its sandbox.
                flags.append("--no-sandbox")
            wanted = {"alwaysMatch": {"goog:chromeOptions": {"binary": CHROMIUM, "args": flags}}}
            session = _call(f"{address}/session", {"capabilities": wanted})["sessionId"]
            yield Page(f"{address}/session/{session}")
        finally:
            os.killpg(driver.pid, signal.SIGKILL)
            driver.wait()
