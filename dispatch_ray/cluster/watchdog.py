"""Removes the processes and the temporary folder of a private Ray, however its driver ends.

This file also runs as a script, in a process that outlives the driver. It imports only the standard
library, so that it starts in milliseconds.
"""

import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MARKER = "DISPATCH_RAY_FOLDER"
"""Ray's processes have this variable, set to the folder. The watchdog ends no other process."""

_POLL_SECONDS = 0.2
_LATE_START_SECONDS = 1.0
_MAX_KILLING_SECONDS = 10.0


@contextmanager
def watched_folder(parent: str) -> Iterator[str]:
    """Yield a new folder in `parent`. It is removed when the block or this process ends."""
    command = [sys.executable, "-I", "-S", __file__, parent, str(os.getpid())]
    # In a session of its own, the watchdog survives a signal to the driver's process group.
    watchdog = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        assert watchdog.stdout
        folder = os.fsdecode(watchdog.stdout.readline().removesuffix(b"\n"))
        if not folder:
            raise OSError(f"a temporary folder could not be made in {parent}")
        yield folder
    finally:
        watchdog.communicate(b"\n")


def _watch(parent: str, driver: int) -> None:
    # A batch system sends SIGTERM to every process of a job, and the driver then needs time.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # The folder is made here, so that it never exists without a watchdog.
    folder = tempfile.mkdtemp(prefix="ray-", dir=parent)
    try:
        os.write(sys.stdout.fileno(), os.fsencode(folder) + b"\n")
        if not _wait_for_end(driver):
            _kill_marked(folder)
            time.sleep(_LATE_START_SECONDS)  # A process that was just forked has no marker yet.
    finally:
        _kill_marked(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _wait_for_end(driver: int) -> bool:
    """Return True when the driver says that it has stopped Ray, and False if it dies."""
    # The pipe alone would not do, because a forked child of the driver keeps it open.
    while os.getppid() == driver:
        if select.select([sys.stdin], [], [], _POLL_SECONDS)[0]:
            return bool(os.read(sys.stdin.fileno(), 1))
    return False


def _kill_marked(folder: str) -> None:
    give_up_at = time.monotonic() + _MAX_KILLING_SECONDS
    while (marked := _marked_processes(folder)) and time.monotonic() < give_up_at:
        for process in marked:
            with suppress(OSError):
                os.kill(process, signal.SIGKILL)
        time.sleep(0.02)


def _marked_processes(folder: str) -> list[int]:
    """This finds none without /proc, as on macOS. There Ray starts a reaper of its own."""
    entry, found = os.fsencode(f"{MARKER}={folder}"), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # It has ended, or it belongs to another user.
            if entry in (process / "environ").read_bytes().split(b"\0"):
                found.append(int(process.name))
    return found


if __name__ == "__main__":
    _watch(sys.argv[1], int(sys.argv[2]))
