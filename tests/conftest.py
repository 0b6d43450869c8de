import os

import pytest

import dispatch_ray
from dispatch_ray.store.database import configure_mlflow

collect_ignore = ["browser"]  # `make browser-test` runs it

configure_mlflow()
for name in (
    "MLFLOW_TRACKING_URI",
    "MLFLOW_EXPERIMENT_NAME",
    "MLFLOW_EXPERIMENT_ID",
    "RAY_ADDRESS",
):
    os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """The default store is in the current folder, which must never be the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def workers():
    """Two real Ray actors, which every verb of the module uses unless it asks for `local`."""
    with dispatch_ray.worker_pool(2):
        yield
