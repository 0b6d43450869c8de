"""Runs commands on the hosts that `sealed-hosts` makes, and starts Ray there as the docs say."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

from dispatch_kernels.runtime.cache import make_cache_folder
from tests.support import ROOT, repeatable

HERE = Path(__file__).parent
HEAD = "10.77.0.1"
PATIENCE = 300
"""The seconds after which a test stops waiting. Only a failing test waits that long."""
# The tests run in parallel, but they start their nodes one at a time.
_STARTING = FileLock(Path(tempfile.gettempdir(), "dispatch-ray-cluster-test.lock"))
# The recipes let Ray take a whole machine. These variables make every node small instead.
_SMALL_NODE = {
    "RAY_OVERRIDE_RESOURCES": '{"CPU": 1}',
    "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": "100000000",
    # Ray lowers the priority of its workers, so other work on this machine would starve them.
    "RAY_worker_niceness": "0",
}


def wait_for(condition, what):
    """Return the first true value of `condition()`. `what` is a text, or a function for one."""
    give_up_at = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > give_up_at:
            raise TimeoutError(f"waited {PATIENCE} s for {what() if callable(what) else what}")
        time.sleep(0.2)
    return value


def comparable(result):
    """Return the parts of a result that are the same wherever the job ran."""
    return repeatable(json.loads(json.dumps(dict(result, provenance=None))))


def documented(comment):
    """Return the shell block of docs/clusters.md that begins with this comment."""
    page = (ROOT / "docs/clusters.md").read_text("utf-8")
    (block,) = re.findall(rf"```sh\n(# {re.escape(comment)}\n.*?)```", page, re.DOTALL)
    return block


class Command:
    """A shell command that runs on a host. Its output goes to files, which daemons cannot block."""

    _numbers = count()

    def __init__(self, host, script, variables):
        stem = host.disk / f"command-{next(self._numbers)}"
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        variables = _SMALL_NODE | {"HEAD": HEAD, "RAY_AUTH_MODE": "token"} | variables
        settings = [f"{name}={value}" for name, value in variables.items() if value is not None]
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [HERE / "sealed-hosts", "run", str(host.number), *settings, "bash", "-ec", script],
                env=host.environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def wait(self, status=0):
        ended_with = self.process.wait(PATIENCE)
        assert status in (None, ended_with), f"status {ended_with}\n{self.stdout}\n{self.stderr}"
        return self

    def json(self):
        return json.loads(self.wait().stdout)


class Host:
    def __init__(self, number, environment):
        self.number, self.environment = number, environment
        self.disk = Path(environment["HOSTS_DIR"], str(number))
        self.home, self.work = self.disk / "home", self.disk / "work"

    def start(self, script, **variables):
        return Command(self, script, variables)

    def run(self, script, status=0, **variables):
        return self.start(script, **variables).wait(status)

    def start_ray(self, script, **variables):
        """Ray gives a node only 30 s to start. If this machine was too busy, boot and try again."""
        for _ in range(3):
            with _STARTING:
                started = self.run(script, status=None, **variables)
            if "timed out during startup" not in started.stderr:
                break
            self.control("off")
            self.control("on")
        started.wait()

    def control(self, action):
        """Switch the host `off` or `on`, or `cut` or `mend` its cable."""
        _sealed_hosts(self.environment, action, self.number)

    def copy_token_from(self, head):
        shutil.copytree(head.home / ".ray", self.home / ".ray", dirs_exist_ok=True)

    def copy_kernels(self):
        """Give the host a copy of the kernels that this process has compiled, to save time."""
        folder = make_cache_folder()
        target = self.home / ".cache" / folder.parent.name / folder.name
        # Another test may be writing a file there, which this host can do without.
        with suppress(shutil.Error):
            shutil.copytree(folder, target, dirs_exist_ok=True)

    def ask_ray(self, question):
        """Return an answer of `cluster_state.py`."""
        return self.start(f"python cluster_state.py {question}").json()


def _sealed_hosts(environment, *arguments):
    line = [HERE / "sealed-hosts", *map(str, arguments)]
    subprocess.run(line, env=environment, check=True, timeout=PATIENCE)


@contextmanager
def sealed_hosts(number, without_our_code=(), without_extra=()):
    """Yield hosts 1 to `number`.

    Those in `without_our_code` have only our dependencies. Those in `without_extra` lack a package
    of `ray[default]`, so they start a plain Ray, which is also much faster.
    """
    with tempfile.TemporaryDirectory(prefix="hosts-") as folder:
        environment = os.environ | {
            "HOSTS_DIR": folder,
            "HOSTS_NAME": f"dispatch-{uuid.uuid4().hex[:8]}",
            "HOSTS_PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin",
        }
        hosts = [Host(each + 1, environment) for each in range(number)]
        for host in hosts:
            shutil.copytree(ROOT / "experiments/clusters", host.work)
            host.copy_kernels()
            if host.number in without_extra:
                (host.disk / "etc").mkdir()
                (host.disk / "etc/aiohttp_cors.py").write_text("raise ModuleNotFoundError\n")
            if host.number in without_our_code:
                (host.disk / "hidden").write_text(f"{ROOT}/dispatch_ray\n{ROOT}/kernels\n")
            else:
                shutil.copytree(HERE / "programs", host.work, dirs_exist_ok=True)
        try:
            _sealed_hosts(environment, "up", number)
            yield hosts
        finally:
            _sealed_hosts(environment, "down")
