"""A private Ray does not outlive its driver."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the watchdog reads /proc")

# The driver also starts a process of the user's own, which names Ray's folder and must survive.
DRIVER = """
import glob, os, subprocess, sys, time
import dispatch_ray

with dispatch_ray.worker_pool(1):
    dispatch_ray.solve("sinha3", generations=1, store=False)
    (folder,) = glob.glob(os.environ["TMPDIR"] + "/ray-*")
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)", folder, "bystander"])
    time.sleep(300)
"""


def processes_using(folder, known=()):
    """Return the command of each live process that is known, or has inherited this TMPDIR."""
    found = {}
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            is_ours = process in known or process.environ().get("TMPDIR") == folder
            if is_ours and process.status() != "zombie":
                found[process] = " ".join(process.cmdline())
    return found


def wait_until(condition, seconds):
    give_up_at = time.monotonic() + seconds
    while not condition() and time.monotonic() < give_up_at:
        time.sleep(0.02)
    return condition()


@pytest.mark.parametrize(
    ("moment", "kill"),
    [("gcs_server", os.killpg), ("raylet/raylet", os.kill), ("bystander", os.kill)],
    ids=["as Ray begins", "as its node begins", "when it runs"],
)
def test_a_killed_driver_leaves_nothing_of_ray_behind(moment, kill):
    Path("driver.py").write_text(DRIVER)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        descendants = []

        def commands():
            return list(processes_using(folder, descendants).values())

        def leftovers():
            ours = [command for command in commands() if "bystander" not in command]
            return ours + list(Path(folder).iterdir())

        line, environment = [sys.executable, "driver.py"], os.environ | {"TMPDIR": folder}
        driver = subprocess.Popen(line, env=environment, start_new_session=True)
        try:
            assert wait_until(lambda: any(moment in command for command in commands()), 200)
            descendants += psutil.Process(driver.pid).children(recursive=True)
            kill(driver.pid, signal.SIGKILL)
            driver.wait()
            assert wait_until(lambda: not leftovers(), 10), leftovers()
            assert len(commands()) == (moment == "bystander")
        finally:
            for process in processes_using(folder, descendants):
                with suppress(psutil.Error):
                    process.kill()
