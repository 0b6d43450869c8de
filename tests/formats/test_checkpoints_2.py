"""Jobs of the first release with checkpoints of version 2 end as they would have then."""

import json
import shutil
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands.checkpoints import Checkpoints


@pytest.fixture
def expected():
    shutil.unpack_archive(Path(__file__).with_name("checkpoints-2.tar.xz"), ".", filter="data")
    return json.loads(Path("expected.json").read_text())


def test_migrants_that_were_on_their_way_arrive(expected):
    (snapshot,) = Checkpoints(Path("islands/checkpoints"), Observer()).open.values()
    assert len(snapshot.mailbox["emigrants"]) >= 2
    assert dispatch_ray.resume("islands").solution == expected["solution"]


def test_a_stored_sweep_can_be_extended(expected):
    assert dispatch_ray.resume("sweep", trials=8)["best_params"] == expected["best_params"]
