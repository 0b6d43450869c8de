"""Saved views, which give MLflow's list of runs our columns and filters, and links to them."""

import json
import time
from typing import TYPE_CHECKING
from urllib.parse import quote

from dispatch_ray.store.tracked_run import JOB_TAG, PART_TAG, TOP

if TYPE_CHECKING:
    from mlflow import MlflowClient

_TAG_PREFIX = "mlflow.sharedViewState."
_JOBS = "dispatch-ray-jobs"
_NAME = "attributes.`Run Name`"
_FIXED_COLUMNS = ("1", _NAME, "runDateAndNestInfo", "duration")  # as MLflow's page names them
_COLUMNS = (
    *("params.`case`", "params.`algorithm`", "metrics.`objective`", "metrics.`gap`"),
    "tags.`status`",
)
# A narrow column would cut the exponent off a small gap.
_WIDTHS = {_NAME: 250, "metrics.`gap`": 190}
# The list loads 100 runs at a time, so without a filter one large study would hide the other jobs.
_VIEWS = {
    _JOBS: ("Jobs", f"tags.`{PART_TAG}` = '{TOP}'", _COLUMNS),
    "dispatch-ray-rows": (
        "Rows and trials",
        "tags.level != 'run'",
        (*_COLUMNS, "metrics.`mean`", "metrics.`value`", "tags.`state`"),
    ),
    "dispatch-ray-runs": ("Single runs", "tags.level = 'run'", (*_COLUMNS, "params.`seed`")),
}


def save_views(client: "MlflowClient", experiment_id: str) -> None:
    """Add the views that the experiment lacks. One that the user has changed stays as it is."""
    saved = client.get_experiment(experiment_id).tags
    for key, (name, query, columns) in _VIEWS.items():
        if _TAG_PREFIX + key not in saved:
            layout = {"columnOrder": [*_FIXED_COLUMNS, *columns], "columnWidths": _WIDTHS}
            state = json.dumps({"selectedColumns": columns, "searchFilter": query, **layout})
            view = {"name": name, "createdAt": int(time.time() * 1000), "state": state}
            client.set_experiment_tag(experiment_id, _TAG_PREFIX + key, json.dumps(view))


def runs_page(experiment_id: str, has_views: bool = False) -> str:
    # Without the query a fresh browser opens MLflow's tracing page, which lists no runs.
    page = f"#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    return f"{page}&viewStateShareKey={_JOBS}" if has_views else page


def links_to_children(experiment_id: str, job_id: str, has_rows: bool) -> str:
    """Return Markdown for the description of a job's top run."""
    of_job = f"tags.`{JOB_TAG}` = '{job_id}'"
    queries = {"List this job with its rows or trials": f"{of_job} AND tags.level != 'run'"}
    queries = (queries if has_rows else {}) | {"List all of this job": of_job}
    page = runs_page(experiment_id)
    return "\n".join(f"- [{text}]({page}&searchFilter={quote(q)})" for text, q in queries.items())
