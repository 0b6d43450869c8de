"""Finds or creates the MLflow experiment that runs are logged to."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from dispatch_ray.core.errors import InputError
from dispatch_ray.store.credentials import team_server
from dispatch_ray.store.database import database_uri

if TYPE_CHECKING:
    from mlflow import MlflowClient

DEFAULT_EXPERIMENT = "dispatch-ray"
_FORMER_NAME_TAG = "dispatch_ray.former_name"


def chosen_experiment(client: "MlflowClient") -> str | None:
    """Return the name of the experiment that the user has chosen, if any.

    `mlflow.set_experiment` sets MLFLOW_EXPERIMENT_ID. As in MLflow, it overrides the name.
    """
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    if not (chosen := os.environ.get("MLFLOW_EXPERIMENT_ID")):
        return os.environ.get("MLFLOW_EXPERIMENT_NAME") or None
    # With no tracking address, MLflow has put the experiment into a database in the current folder.
    if not team_server() and (own := Path("mlflow.db")).is_file():
        client = MlflowClient(database_uri(own.resolve()))
    try:
        return str(client.get_experiment(chosen).name)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
        raise InputError(
            f"MLFLOW_EXPERIMENT_ID is {chosen}, and there is no experiment with that id."
            " Unset it, or give a name in MLFLOW_EXPERIMENT_NAME instead."
        ) from None


def active_experiment(client: "MlflowClient", name: str, location: str | None) -> str:
    """Return the id of the experiment of this name. A deleted one is replaced by a new one."""
    from mlflow.exceptions import MlflowException

    experiment = client.get_experiment_by_name(name)
    if experiment is not None and experiment.lifecycle_stage != "deleted":
        return str(experiment.experiment_id)
    if experiment is not None:
        _release_name(client, experiment.experiment_id, name)
    try:
        return client.create_experiment(name, location)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another command has just made it.
            raise
    experiment = client.get_experiment_by_name(name)
    assert experiment is not None
    return str(experiment.experiment_id)


def replaced_experiments(client: "MlflowClient", name: str) -> list[str]:
    """Return the ids of the experiments that had this name until the user deleted them."""
    from mlflow.entities import ViewType

    found = client.search_experiments(
        ViewType.ALL, filter_string=f"tags.`{_FORMER_NAME_TAG}` LIKE '%'"
    )
    return [each.experiment_id for each in found if each.tags[_FORMER_NAME_TAG] == name]


def _release_name(client: "MlflowClient", experiment_id: str, name: str) -> None:
    """Rename a deleted experiment, so that a new experiment can have its name.

    MLflow renames only active experiments, so it is restored first and deleted again afterwards.
    """
    client.restore_experiment(experiment_id)
    try:
        client.set_experiment_tag(experiment_id, _FORMER_NAME_TAG, name)
        client.rename_experiment(experiment_id, f"{name[:200]} (deleted {experiment_id})")
    finally:
        # Restoring brought back every run too, so this must happen whatever went wrong.
        client.delete_experiment(experiment_id)
