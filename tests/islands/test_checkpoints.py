import numpy as np
import pytest

from dispatch_ray import InputError
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands import packing
from dispatch_ray.islands.checkpoints import Checkpoints
from dispatch_ray.islands.records import Snapshot
from tests.support import bits, case, search


@pytest.fixture
def folder(tmp_path):
    checkpoints = Checkpoints(tmp_path, Observer())
    checkpoints.put("done", search(case("ravi3"), generations=3))
    for epoch in (1, 2):
        checkpoints.put("open", Snapshot([{"x": np.arange(900.0)}], until=epoch))
        checkpoints.save()
    return tmp_path


def test_finished_and_open_runs_come_back(folder):
    read = Checkpoints(folder, Observer())
    assert bits(read.finished["done"]) == bits(search(case("ravi3"), generations=3))
    assert read.open["open"].until == 2


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:3000] + b"!" + b[3001:]]
)
def test_a_damaged_checkpoint_falls_back_to_the_one_before(folder, damage, caplog):
    (folder / "open.zip").write_bytes(damage((folder / "open.zip").read_bytes()))
    assert Checkpoints(folder, Observer()).open["open"].until == 1
    assert "open.zip is damaged" in caplog.text


def test_damaged_finished_runs_are_forgotten_with_a_warning(folder, caplog):
    (folder / "finished-000001.zip").write_bytes(b"PK")
    assert not Checkpoints(folder, Observer()).finished
    assert "done again" in caplog.text


def test_a_newer_format_is_refused(folder):
    packing.save(folder / "open.zip", {"version": 99})
    with pytest.raises(InputError, match="newer"):
        Checkpoints(folder, Observer())


def test_a_failed_write_warns_once_and_loses_nothing(tmp_path, caplog):
    checkpoints = Checkpoints(tmp_path / "absent" / "checkpoints", Observer())
    checkpoints.put("done", search(case("ravi3"), generations=3))
    checkpoints.save()
    checkpoints.save()
    assert caplog.text.count("cannot save") == 1
    (tmp_path / "absent").mkdir()
    checkpoints.save()
    assert "done" in Checkpoints(tmp_path / "absent" / "checkpoints", Observer()).finished
