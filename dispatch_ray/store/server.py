"""Runs a minimal MLflow server for one store, on the loopback interface."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from dispatch_ray.core.errors import InputError, RunError
from dispatch_ray.store.database import OFFLINE, artifact_root, open_database

_HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5020)
_START_SECONDS = 120


def page_link(server: str, page: str) -> str:
    """Return a link to a page of MLflow. It holds no credentials: the browser asks for them."""
    parts = urlsplit(server)
    root = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
    return f"{root}/{page}"


def server_environment() -> dict[str, str]:
    # The server contacts the Docker daemon if it finds the client on its PATH.
    folders = [
        folder for folder in os.get_exec_path() if not os.access(f"{folder}/docker", os.X_OK)
    ]
    return dict(os.environ) | OFFLINE | {"PATH": os.pathsep.join(folders)}


@contextmanager
def serving(store: Path, port: int | None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Yield the address and the process of a server that answers, and stop it afterwards."""
    port = _free_port(port)
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1", "--no-serve-artifacts"]
    command += ["--backend-store-uri", open_database(store), "--host", _HOST, "--port", str(port)]
    command += ["--default-artifact-root", artifact_root(store)]
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command, env=server_environment(), cwd=store, stdout=log, stderr=log, process_group=0
        )
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _is_healthy(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    log_tail = log.read().decode(errors="replace").strip()[-600:]
                    raise RunError(f"the MLflow server did not start: {log_tail}")
                time.sleep(0.2)
            yield f"http://{_HOST}:{port}", server
        finally:
            # The server has a child of its own, so the whole group is told to end.
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGTERM)
            server.wait()


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [*_USUAL_PORTS, 0]:
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    raise InputError(f"port {wanted} is in use or not allowed. Choose another with --port")


def _is_healthy(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=2)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
