"""Creates the store's SQLite database, checks it before use, and repairs it after a move."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from filelock import BaseFileLock, FileLock

from dispatch_ray.core.errors import RunError
from dispatch_ray.core.files import replacing

OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
}
_QUIET_DEFAULTS = {
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
}
_DEFAULT_EXPERIMENT_SUFFIX = "/0"


def configure_mlflow() -> None:
    """Switch off all that MLflow would send or fetch. Call this before importing it."""
    os.environ.update(_QUIET_DEFAULTS | dict(os.environ) | OFFLINE)


def artifact_root(store: Path) -> str:
    return (store.resolve() / "artifacts").as_uri()


def store_lock(store: Path) -> BaseFileLock:
    return FileLock(store / ".lock")


def create_database(store: Path) -> Path:
    """Return the path of the store's database, which is created if it does not exist."""
    store.mkdir(parents=True, exist_ok=True)
    path = store.resolve() / "mlflow.db"
    with store_lock(store):
        if not path.exists():
            with replacing(path) as draft:
                _create(draft)
    return path


def open_database(store: Path) -> str:
    """Return the tracking URI of the store's database, ready for use."""
    path = create_database(store)
    with store_lock(store):
        try:
            _relocate(path, artifact_root(store))
        except sqlite3.Error as error:
            raise RunError(
                f"{path} cannot be used ({error}). If it is damaged, move it away: a new one is"
                " made, and `dispatch-ray log` refills it from the result files"
            ) from None
    return database_uri(path)


def database_uri(path: Path) -> str:
    """Return an address for the database that works with SQLAlchemy 2.0 and 2.1.

    Version 2.1 escapes and unescapes the path in an address, and 2.0 takes it as it is.
    """
    from sqlalchemy.engine import URL, make_url

    with suppress(UnicodeError):  # a folder's name need not be valid UTF-8
        address = URL.create("sqlite", database=str(path)).render_as_string()
        if make_url(address).database == str(path):
            return address
    # A "?" would end the path, so SQLite gets a URI of its own to decode. The slashes are escaped
    # too, or MLflow would create the folders of that URI under the current folder.
    escaped = "file:" + quote(os.fsencode(path), safe="")
    return URL.create("sqlite", database=escaped, query={"uri": "true"}).render_as_string()


def _create(path: Path) -> None:
    """Create an empty database. MLflow takes seconds to do that, so a template is cached."""
    from dispatch_kernels.runtime.compiling import cache_folder

    template = cache_folder().parent / f"empty-mlflow-{version('mlflow')}.db"
    if template.parent.name == "dispatch-ray" and template.exists():
        shutil.copyfile(template, path)
        return
    configure_mlflow()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder) / "empty.db"
        SqlAlchemyStore(database_uri(empty), artifact_root(Path(folder))).engine.dispose()
        shutil.copyfile(empty, path)
        # The copy only saves time, so a cache that cannot be written is no error.
        with suppress(OSError), FileLock(f"{template}.lock"), replacing(template) as draft:
            shutil.copyfile(empty, draft)


def _relocate(path: Path, root: str) -> None:
    """Update the absolute paths that MLflow stores, if the store has been moved.

    The path of the default experiment tells where the store was before.
    """
    with closing(sqlite3.connect(path, timeout=60)) as database, database:
        query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        (location,) = database.execute(query).fetchone() or (root + _DEFAULT_EXPERIMENT_SUFFIX,)
        old = location.removesuffix(_DEFAULT_EXPERIMENT_SUFFIX)
        if old == root:
            return
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            database.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                f" WHERE substr({column}, 1, length(:old) + 1) = :old || '/'",
                {"old": old, "new": root},
            )
