"""Brings the MLflow runs of one job up to date, by adding only what they lack.

Live logging, final logging, `resume` and `log` all go through here, so none doubles a point.
"""

import getpass
import math
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_ray.core.formats import COLOURS
from dispatch_ray.store.keys import mlflow_keys
from dispatch_ray.store.saved_views import links_to_children
from dispatch_ray.store.tracked_run import JOB_TAG, PART_TAG, TOP, TrackedRun

if TYPE_CHECKING:
    from mlflow import MlflowClient

Heartbeat = Callable[[float], None]
"""Is told that MLflow has answered, and how many extra seconds the next call may take."""

_MAX_VALUE_LENGTH = 6000
_POINTS_PER_CALL = 800  # With the parameters and tags, this fits into one request.
_SLOWEST_UPLOAD = 500_000  # bytes per second
_NOT_REAL = "Not real. Where no time was recorded, a point has the time at which the job started."


@dataclass
class _Logged:
    """What MLflow has of one run."""

    run_id: str
    status: str = "RUNNING"
    is_deleted: bool = False
    params: set[str] = field(default_factory=set)
    tags: dict[str, str] = field(default_factory=dict)
    last_steps: dict[str, int] = field(default_factory=dict)


class JobRuns:
    """New runs go to the first of `experiments`. `started` is the job's start, as a Unix time."""

    def __init__(
        self,
        client: "MlflowClient",
        experiments: Sequence[str],
        job_id: str,
        started: float,
        heartbeat: Heartbeat = lambda _: None,
    ) -> None:
        self._client, self._experiments, self._heartbeat = client, list(experiments), heartbeat
        self._job_id, self._started = job_id, started
        self._ended: float | None = None
        self._logged: dict[str, _Logged] = {}
        self._read(f" AND tags.`{PART_TAG}` = '{TOP}'")
        if self._logged and not self.is_settled:
            self._read("")

    @property
    def is_settled(self) -> bool:
        """Say whether the job's record is complete, or else has been deleted by the user."""
        top = self._logged.get(TOP)
        return top is not None and (top.is_deleted or top.status == "FINISHED")

    @property
    def run_id(self) -> str | None:
        """The id of the top run, or None if there is none or the user has deleted it."""
        top = self._logged.get(TOP)
        return None if top is None or top.is_deleted else top.run_id

    def update(self, part: str, run: TrackedRun) -> None:
        """Log what is new in this run. Its parent must have been logged before."""
        parent = self._logged.get(part.rpartition(".")[0])
        if self.is_settled or (part != TOP and (parent is None or parent.is_deleted)):
            return
        started = run.started or self._started
        ended = run.ended or started + run.seconds
        tags = self._tags(run)
        logged = self._logged.get(part) or self._create(part, parent, started, tags)
        if logged.is_deleted:
            return
        self._add_values(logged, run, tags, ended)
        self._add_artifacts(logged, run.artifacts)
        if part == TOP:
            self._ended = ended
        # The top run is finished last, by `finish`, which marks the whole record as complete.
        self._set_status(logged, "RUNNING" if run.is_open or part == TOP else "FINISHED", ended)

    def finish(self) -> None:
        if not self.is_settled:
            self._set_status(self._logged[TOP], "FINISHED", self._ended or time.time())

    def stop(self, status: str) -> None:
        """Give the status KILLED or FAILED to every run that is still running."""
        word = {"KILLED": "interrupted", "FAILED": "failed"}[status]
        for _, logged in sorted(self._logged.items()):
            if logged.status == "RUNNING" and not logged.is_deleted:
                if logged.tags.get("status") == "running":
                    self._client.set_tag(logged.run_id, "status", word, synchronous=True)
                self._set_status(logged, status, time.time())

    def delete(self) -> None:
        if self.run_id:
            self._client.delete_run(self.run_id)

    def _read(self, condition: str) -> None:
        from mlflow.entities import ViewType

        query, token = f"tags.`{JOB_TAG}` = '{self._job_id}'{condition}", None
        while True:
            page = self._client.search_runs(
                self._experiments, query, ViewType.ALL, max_results=250, page_token=token
            )
            for run in page:
                part, is_deleted = run.data.tags[PART_TAG], run.info.lifecycle_stage == "deleted"
                # Earlier releases logged a deleted run again, so a part may have two runs.
                if part not in self._logged or not is_deleted:
                    steps = {metric.key: metric.step for metric in run.data.to_proto().metrics}
                    known = set(run.data.params), dict(run.data.tags), steps
                    self._logged[part] = _Logged(
                        run.info.run_id, run.info.status, is_deleted, *known
                    )
            if not (token := page.token):
                return

    def _tags(self, run: TrackedRun) -> dict[str, str]:
        description = run.description
        if description and run.has_children:
            has_rows = run.tags.get("verb") != "solve"
            description += "\n\n" + links_to_children(self._experiments[0], self._job_id, has_rows)
        is_real = all(np.isfinite(series.unix_times).all() for series in run.curves.values())
        return _as_texts(
            {
                "mlflow.runName": run.name[:200],
                "mlflow.note.content": description,
                "timestamps": None if is_real else _NOT_REAL,
                **run.tags,
            }
        )

    def _create(
        self, part: str, parent: _Logged | None, started: float, tags: Mapping[str, str]
    ) -> _Logged:
        fixed = {JOB_TAG: self._job_id, PART_TAG: part, "mlflow.source.name": "dispatch-ray"}
        fixed |= _as_texts({"mlflow.user": _user()})
        if parent:
            fixed["mlflow.parentRunId"] = parent.run_id
            # By default, MLflow often gives two sibling runs the same colour.
            fixed["mlflow.runColor"] = COLOURS[int(part.rpartition(".")[2]) % len(COLOURS)]
        run = self._client.create_run(
            self._experiments[0], _milliseconds(started), fixed | dict(tags)
        )
        self._logged[part] = _Logged(run.info.run_id, tags=dict(tags))
        return self._logged[part]

    def _add_values(
        self, logged: _Logged, run: TrackedRun, tags: Mapping[str, str], ended: float
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        points = [Metric(*point) for point in self._new_points(logged, run, ended)]
        params = [Param(k, v) for k, v in _as_texts(run.params).items() if k not in logged.params]
        changed = [RunTag(key, text) for key, text in tags.items() if logged.tags.get(key) != text]
        while points or params or changed:
            batch, points = points[:_POINTS_PER_CALL], points[_POINTS_PER_CALL:]
            # If the user's environment made logging asynchronous, a failure would go unseen.
            self._client.log_batch(logged.run_id, batch, params, changed, synchronous=True)
            logged.last_steps |= {point.key: point.step for point in batch}
            logged.params |= {param.key for param in params}
            logged.tags |= tags
            params, changed = [], []

    def _new_points(
        self, logged: _Logged, run: TrackedRun, ended: float
    ) -> list[tuple[str, float, int, int]]:
        """Points are logged in the order of their steps, so the last step tells which are new."""
        points: list[tuple[str, Any, float, int]] = []
        for name, (steps, values, times) in run.curves.items():
            times = np.where(np.isfinite(times), times, self._started)
            rows = zip(values.tolist(), times.tolist(), steps.tolist(), strict=True)
            points += [(name, *row) for row in rows]
        for name, value in run.metrics.items():
            # MLflow shows the last point of a metric. So a final value that has the name of a curve
            # is logged one step after the end of that curve.
            step = int(run.curves[name].steps.max(initial=-1)) + 1 if name in run.curves else 0
            points.append((name, value, ended, step))
        keys = mlflow_keys([*run.metrics, *run.curves])
        return [
            (keys[name], float(value), _milliseconds(unix_time), step)
            for name, value, unix_time, step in points
            if value is not None
            and math.isfinite(value)
            and step > logged.last_steps.get(keys[name], -1)
        ]

    def _add_artifacts(self, logged: _Logged, artifacts: Mapping[str, Path | bytes]) -> None:
        for name, content in artifacts.items():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, name)
                if isinstance(content, bytes):
                    path.write_bytes(content)
                else:
                    path = content
                self._heartbeat(path.stat().st_size / _SLOWEST_UPLOAD)
                self._client.log_artifact(logged.run_id, str(path))

    def _set_status(self, logged: _Logged, status: str, ended: float) -> None:
        if status == logged.status:
            return
        if status == "RUNNING":
            self._client.update_run(logged.run_id, status)
        else:
            self._client.set_terminated(logged.run_id, status, _milliseconds(ended))
        logged.status = status


def _milliseconds(unix_time: float) -> int:
    return int(unix_time * 1000)


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a user id that has no name.
        return None


def _as_texts(values: Mapping[str, Any]) -> dict[str, str]:
    """Return parameters or tags as MLflow takes them."""
    given = {name: value for name, value in values.items() if value is not None}
    return {
        key: str(given[name]).encode(errors="replace").decode()[:_MAX_VALUE_LENGTH]
        for name, key in mlflow_keys(given).items()
    }
