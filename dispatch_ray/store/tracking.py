"""Shows a finished job in MLflow. Logging the same job again adds only what is missing."""

import math
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.formats import COLOURS
from dispatch_ray.store.database import artifact_root, configure_mlflow, open_database

_JOB_TAG, _PART_TAG = "dispatch_ray.job", "dispatch_ray.part"


@dataclass
class TrackedRun:
    """An MLflow run and those nested in it. Values that are None or not finite are left out."""

    name: str
    seconds: float = 0.0
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    curves: Mapping[str, tuple[Integers, Floats]] = field(default_factory=dict)
    artifacts: Mapping[str, Path | bytes] = field(default_factory=dict)
    children: Iterable["TrackedRun"] = ()


def team_server() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def import_mlflow() -> None:
    """Spend the seconds that importing takes now. Any failure shows again when logging."""
    configure_mlflow()
    with suppress(Exception):
        import mlflow.store.tracking.sqlalchemy_store  # noqa: F401


class Tracker:
    def __init__(self, store: Path) -> None:
        configure_mlflow()
        from mlflow import MlflowClient

        self.uri = team_server() or open_database(store)
        self.client = MlflowClient(self.uri)
        location = None if team_server() else f"{artifact_root(store)}/runs"
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "dispatch-ray"
        self.experiment_id = self._experiment(name, location)

    def log(self, job_id: str, started: float, run: TrackedRun) -> str:
        """Return the id of the job's top run. `started` is a Unix time."""
        self._job_id, self._started = job_id, int(started * 1000)
        self._existing = self._runs_of(job_id)
        return self._log(run, "0", None)

    def _experiment(self, name: str, location: str | None) -> str:
        from mlflow.exceptions import MlflowException

        if self.client.get_experiment_by_name(name) is None:
            try:
                return self.client.create_experiment(name, location)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another command was first
                    raise
        experiment = self.client.get_experiment_by_name(name)
        assert experiment is not None
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _runs_of(self, job_id: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        token = None
        while True:
            query = f"tags.`{_JOB_TAG}` = '{job_id}'"
            page = self.client.search_runs([self.experiment_id], query, page_token=token)
            found |= {run.data.tags[_PART_TAG]: run.info for run in page}
            if not (token := page.token):
                return found

    def _log(self, run: TrackedRun, part: str, parent: str | None) -> str:
        info = self._existing.get(part)
        place = int(part.rpartition(".")[2])
        started = self._started + place  # MLflow lists runs by their start
        if info is None:
            tags = {_JOB_TAG: self._job_id, _PART_TAG: part, "mlflow.parentRunId": parent}
            tags |= {"mlflow.source.name": "dispatch-ray", **run.tags}
            if parent:  # left to itself, MLflow often gives two siblings one colour
                tags["mlflow.runColor"] = COLOURS[place % len(COLOURS)]
            given = {key: str(value) for key, value in tags.items() if value is not None}
            info = self.client.create_run(self.experiment_id, started, given, run.name[:200]).info
        run_id: str = info.run_id
        if info.status == "FINISHED":
            return run_id
        try:
            self._fill(run_id, run)
            for index, child in enumerate(run.children):
                self._log(child, f"{part}.{index}", run_id)
        except BaseException:
            with suppress(Exception):
                self.client.set_terminated(run_id, "KILLED")
            raise
        self.client.set_terminated(run_id, "FINISHED", started + int(run.seconds * 1000))
        return run_id

    def _fill(self, run_id: str, run: TrackedRun) -> None:
        from mlflow.entities import Metric, Param

        # A final value that shares a curve's name follows it, since MLflow lists the last point.
        after = {name: int(steps.max(initial=-1)) + 1 for name, (steps, _) in run.curves.items()}
        points = [(name, after.get(name, 0), value) for name, value in run.metrics.items()]
        for name, (steps, values) in run.curves.items():
            points += [
                (name, *point) for point in zip(steps.tolist(), values.tolist(), strict=True)
            ]
        # Timestamps follow the steps, not the clock. So MLflow knows a point that it has already,
        # and a chart against time, its default when comparing runs, still shows the curve.
        metrics = [
            Metric(_key(name), float(value), self._started + step, step)
            for name, step, value in points
            if value is not None and math.isfinite(value)
        ]
        params = [Param(_key(k), str(v)) for k, v in run.params.items() if v is not None]
        self.client.log_batch(run_id, metrics, params)
        if run.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, content in run.artifacts.items():
                    data = content if isinstance(content, bytes) else content.read_bytes()
                    (Path(folder) / name).write_bytes(data)
                self.client.log_artifacts(run_id, folder)


def _key(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)[:250]
