"""One job of each command lives through every fault, and ends with the in-process result."""

import json
import re
import time
from itertools import pairwise

import pytest

import dispatch_ray
from tests.hosts.hosts import HEAD, HERE, comparable, sealed_hosts, wait_for

LONGEST_STALL_SECONDS = 45
SEARCH = "sleeping.py:model --algorithm de --population 10"
# Each command, the host of its driver, and how that driver joins.
JOBS = {
    "solve": (f"solve {SEARCH} --islands 4 --migrate-every 2 --evaluations 4e4", "node", "auto"),
    "run": ("run sleeping.toml", "laptop", f"ray://{HEAD}:10001"),
    "tune": (f"tune {SEARCH} --trials 8 --runs 3 --evaluations 1500", "head", f"{HEAD}:6379"),
}
COMPILE = {"algorithm": "de", "islands": 2, "generations": 1, "backend": "local", "store": False}
NO_CPUS = {"RAY_OVERRIDE_RESOURCES": '{"CPU": 0}'}


class Story:
    """The hosts of one job, and the ways to watch it."""

    def __init__(self, hosts, place, address):
        self.head, self.frozen, self.cut, self.late, other = self.hosts = hosts
        self.driver = self.head if place == "head" else other
        self.place, self.address = place, address

    def start_cluster(self, *nodes):
        self.head.start_ray("./start-head.sh --include-dashboard=false", **NO_CPUS)
        for host in self.hosts[1:]:
            host.copy_token_from(self.head)
        for node in nodes:
            node.start_ray(f"./start-node.sh {HEAD}")
        if self.place == "node":
            self.driver.start_ray(f"./start-node.sh {HEAD}", **NO_CPUS)

    def start_job(self, arguments):
        (self.driver.work / "progress.log").write_text("")
        self.job = self.driver.start(f"python timed.py {arguments} --address {self.address} --json")

    def set_slow(self, is_slow):
        for host in self.hosts:
            flag = host.home / "slow"
            flag.touch() if is_slow else flag.unlink()

    def wait(self, condition, what):
        def while_the_job_runs():
            assert self.job.process.poll() is None, f"ended before {what}:\n{self.job.stderr}"
            return condition()

        return wait_for(while_the_job_runs, lambda: f"{what}:\n{self.job.stderr}")

    def progress_times(self):
        return [float(line) for line in (self.driver.work / "progress.log").read_text().split()]

    def wait_for_progress(self):
        seen = len(self.progress_times())
        self.wait(lambda: len(self.progress_times()) > seen, "progress")

    def wait_for_worker(self, host, other_than=None):
        """Return the id of a process that evaluates the objective on this host from now on."""
        for mark in host.home.glob("evaluating-*"):
            mark.unlink()

        def working():
            marks = host.home.glob("evaluating-*")
            return {mark.name.partition("-")[2] for mark in marks} - {other_than}

        return self.wait(working, f"a worker on host {host.number}").pop()

    def wait_for_loss(self, host, process):
        message = f"A worker was lost: process {process} on host{host.number} "
        self.wait(lambda: message in self.job.stderr, f"the message {message!r}")
        self.wait_for_progress()


@pytest.mark.parametrize("command", JOBS)
def test_a_job_survives_every_fault(command, record_property):
    arguments, place, address = JOBS[command]
    dispatch_ray.solve(f"{HERE}/programs/sleeping.py:model", **COMPILE)
    plain = [2, 3, 4] if place == "laptop" else [1, 2, 3, 4, 5]
    with sealed_hosts(5, without_our_code=[2, 3, 4], without_extra=plain) as hosts:
        story = Story(hosts, place, address)
        local = story.driver.start(f"dispatch-ray {arguments} --backend local --no-track --json")
        expected = comparable(local.json())
        story.start_cluster(story.frozen, story.cut)
        story.set_slow(True)
        story.start_job(f"{arguments} --store store --no-track")
        for host in (story.frozen, story.cut):
            story.wait_for_worker(host)
        story.wait_for_progress()

        faults = {}
        for fault in (a_node_comes_late, an_actor_freezes, a_cable_is_cut, a_node_dies):
            began = time.monotonic()
            fault(story)
            faults[fault.__name__] = began, time.monotonic()
        gaps = list(pairwise(story.progress_times()))
        for name, (began, ended) in faults.items():
            stall = max(end - start for start, end in gaps if end > began and start < ended)
            record_property(name, round(stall, 1))
            assert stall <= LONGEST_STALL_SECONDS, f"{name}\n{story.job.stderr}"

        seconds = the_head_dies(story)
        record_property(the_head_dies.__name__, round(seconds, 1))
        assert seconds <= LONGEST_STALL_SECONDS
        assert comparable(resume_on_a_new_cluster(story)) == expected


def a_node_comes_late(story):
    story.wait(lambda: story.head.ask_ray("demand") > 0, "the autoscaler to see our demand")
    story.late.start_ray(f"./start-node.sh {HEAD}")
    story.wait_for_worker(story.late)
    story.wait_for_progress()


def an_actor_freezes(story):
    process = story.wait_for_worker(story.frozen)
    story.frozen.run(f"kill -STOP {process}")
    story.wait_for_loss(story.frozen, process)
    story.wait_for_worker(story.frozen, other_than=process)


def a_cable_is_cut(story):
    process = story.wait_for_worker(story.cut)
    story.cut.control("cut")
    story.wait_for_loss(story.cut, process)
    story.cut.control("mend")
    story.wait_for_progress()


def a_node_dies(story):
    process = story.wait_for_worker(story.late)
    story.late.control("off")
    story.wait_for_loss(story.late, process)


def the_head_dies(story):
    """Return the seconds until the driver has ended."""
    # A machine that loses its power tells nobody, so the cable goes first.
    story.head.control("cut")
    began = time.monotonic()
    story.head.control("off")
    story.job.wait(status=None)
    seconds = time.monotonic() - began
    if story.place != "head":
        assert story.job.process.returncode == 1, story.job.stderr
        assert re.search(r"Error: .*head.*\nTo try again: dispatch-ray resume", story.job.stderr)
        assert "Traceback" not in story.job.stderr
    story.head.control("mend")
    return seconds


def resume_on_a_new_cluster(story):
    for host in story.hosts:
        host.control("off")
        host.control("on")
    story.start_cluster(story.frozen)
    (folder,) = story.driver.work.glob("store/results/*")
    assert any((folder / "checkpoints").iterdir())
    story.start_job(f"resume store/results/{folder.name}")
    story.wait_for_worker(story.frozen)
    story.wait(lambda: story.head.ask_ray("demand") > 0, "the autoscaler to see our demand")
    story.set_slow(False)
    result = json.loads(story.job.wait().stdout)
    wait_for(lambda: story.head.ask_ray("demand") == 0, "our demand to end")
    wait_for(lambda: story.head.ask_ray("used_cpus") == 0, "our CPUs to come free")
    return result
