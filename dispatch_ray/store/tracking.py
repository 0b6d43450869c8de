"""Connects to MLflow, which is the store's database or a team's server."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, cast

from dispatch_ray.store.credentials import hiding_credentials, team_server
from dispatch_ray.store.database import artifact_root, configure_mlflow, open_database, store_lock
from dispatch_ray.store.experiments import (
    DEFAULT_EXPERIMENT,
    active_experiment,
    chosen_experiment,
    replaced_experiments,
)
from dispatch_ray.store.job_runs import Heartbeat, JobRuns
from dispatch_ray.store.tracked_run import TrackedRun as TrackedRun
from dispatch_ray.store.tracked_run import flattened


class _WithHeartbeat:
    """Reports each answer that a client gets, which tells a slow server from a silent one."""

    def __init__(self, client: object, heartbeat: Heartbeat) -> None:
        self._client, self._heartbeat = client, heartbeat

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            answer = getattr(self._client, name)(*arguments, **keywords)
            self._heartbeat(0.0)
            return answer

        return call


class Tracker:
    """Uses the experiment that the user has chosen, or else the one named `default`."""

    def __init__(
        self, store: Path, default: str = DEFAULT_EXPERIMENT, heartbeat: Heartbeat = lambda _: None
    ) -> None:
        configure_mlflow()
        from mlflow import MlflowClient

        team, self._heartbeat = team_server(), heartbeat
        location = None if team else f"{artifact_root(store)}/runs"
        with hiding_credentials():
            client = MlflowClient(team or open_database(store))
            self.client = cast("MlflowClient", _WithHeartbeat(client, heartbeat))
            self.experiment_name = chosen_experiment(self.client) or default
            # No other command may see a deleted experiment while it is being renamed.
            with nullcontext() if team else store_lock(store):
                self.experiment_id = active_experiment(self.client, self.experiment_name, location)

    def runs_of(self, job_id: str, started: float) -> JobRuns:
        """Return the runs that MLflow has of a job. `started` is a Unix time."""
        replaced = replaced_experiments(self.client, self.experiment_name)
        experiments = [self.experiment_id, *replaced]
        return JobRuns(self.client, experiments, job_id, started, self._heartbeat)

    def log(self, job_id: str, started: float, run: TrackedRun) -> str | None:
        """Log a finished job from this process, and return the id of its top run."""
        with hiding_credentials():
            runs = self.runs_of(job_id, started)
            for part, each in flattened(run):
                runs.update(part, each)
            runs.finish()
        return runs.run_id
