"""Saved views, which give MLflow's list of runs our columns and filters, and links to them."""

import json
from typing import TYPE_CHECKING
from urllib.parse import quote

from dispatch_ray.store.tracked_run import JOB_TAG, PART_TAG, TOP

if TYPE_CHECKING:
    from mlflow import MlflowClient

_TAG_PREFIX = "mlflow.sharedViewState."
_JOBS = "dispatch-ray-jobs"
_COLUMNS = (
    "params.`case`",
    "params.`algorithm`",
    "metrics.`objective`",
    "metrics.`gap`",
    "tags.`status`",
)


def save_job_view(client: "MlflowClient", experiment_id: str) -> None:
    # The list loads 100 runs at a time, so without the filter a large study would hide other jobs.
    state = {"selectedColumns": _COLUMNS, "searchFilter": f"tags.`{PART_TAG}` = '{TOP}'"}
    client.set_experiment_tag(experiment_id, _TAG_PREFIX + _JOBS, json.dumps(state))


def runs_page(experiment_id: str, has_job_view: bool = False) -> str:
    # Without the query a fresh browser opens MLflow's tracing page, which lists no runs.
    page = f"#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    return f"{page}&viewStateShareKey={_JOBS}" if has_job_view else page


def links_to_children(experiment_id: str, job_id: str) -> str:
    """Return Markdown for the description of a job's top run."""
    query = quote(f"tags.`{JOB_TAG}` = '{job_id}'")
    return f"[List the runs of this job]({runs_page(experiment_id)}&searchFilter={query})"
