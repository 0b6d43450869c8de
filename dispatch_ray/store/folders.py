"""A job's folder: what was asked, in `job.json`, and what came of it, in `result.json`."""

import hashlib
import json
import math
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.files import replacing, write_text
from dispatch_ray.core.result import Result

FORMAT_VERSION = 1
_RESULTS = "results"
_SEAL = ".result.checksum"
_CHANGES = "changes.json"
_CODE_LOCATIONS = "code-locations.json"

Writers = Mapping[str, Callable[[Path], object]]
"""For each file name, a function that writes that file at the path it is given."""


def job_header(command: str, name: str) -> dict[str, Any]:
    header = {"format_version": FORMAT_VERSION, "verb": command, "name": name}
    return header | {"id": secrets.token_hex(8), "created": datetime.now(UTC).isoformat()}


class JobFolder:
    is_stored = True

    def __init__(self, path: Path, job: dict[str, Any]) -> None:
        self.path, self.job = path, job

    @classmethod
    def create(cls, store: Path, command: str, name: str, request: dict[str, Any]) -> "JobFolder":
        job = job_header(command, name) | request
        created = datetime.fromisoformat(job["created"])
        slug = re.sub(r"[^A-Za-z0-9]+", "-", name)[:40].strip("-")
        title = f"{created:%Y%m%d-%H%M%S}-{command}-{slug}-{job['id'][:4]}"
        path = store.resolve() / _RESULTS / title
        # Under a hidden name until it is whole, so that every visible folder can be resumed.
        draft = path.with_name(f".{path.name}")
        try:
            draft.mkdir(parents=True)
            _write_job(draft, job)
            draft.rename(path)
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            cause = f"{error.strerror}. Choose another with --store"
            raise InputError(f"{store}: cannot write to this store: {cause}") from None
        return cls(path, job)

    @classmethod
    def open(cls, path: Path) -> "JobFolder":
        if not (path / "job.json").is_file():
            raise InputError(
                f"{path}: not a job's folder, as it has no job.json."
                f" Jobs are in the store, under {_RESULTS}/."
            )
        job = _read_versioned(path / "job.json")
        written = job.pop("checksum", None)
        if written is not None and written != _checksum(job):
            raise _changed(path / "job.json", 'delete its "checksum"')
        return cls(path.resolve(), job)

    @classmethod
    def find(cls, path: Path) -> list[Path]:
        """Return the folders of a store, oldest first, or `path` itself if it is not a store."""
        jobs = sorted((path / _RESULTS).glob("[!.]*/job.json"))
        return [job.parent for job in jobs] or [path]

    @property
    def store(self) -> Path:
        inside = self.path.parent.name == _RESULTS
        return self.path.parent.parent if inside else Path(DEFAULT_STORE).resolve()

    @property
    def checkpoints(self) -> Path:
        return self.path / "checkpoints"

    @contextmanager
    def owned(self) -> Iterator[None]:
        """Keep a second command off this job. The system drops the lock if its holder dies."""
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"{self.path}: another command is working on this job") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot write here: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    @property
    def is_finished(self) -> bool:
        return (self.path / "result.json").exists()

    def file(self, name: str) -> Path:
        return self.path / name

    def discard(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def result(self) -> Result | None:
        if not self.is_finished:
            return None
        result = Result(_read_versioned(self.path / "result.json"))
        seal = self.path / _SEAL
        if seal.is_file() and seal.read_bytes() != _seal_of(result).encode():
            raise _changed(self.path / "result.json", f"delete {_SEAL} beside it")
        return Result(result, directory=str(self.path))

    def changes(self) -> list[dict[str, str]]:
        """Return the changes of code, versions or processor that the job has been resumed with."""
        path = self.path / _CHANGES
        return list(_read_versioned(path)["changes"]) if path.exists() else []

    def add_changes(self, changes: list[dict[str, str]]) -> None:
        record = {"format_version": FORMAT_VERSION, "changes": self.changes() + changes}
        write_text(self.path / _CHANGES, to_json(record))

    def code_locations(self) -> dict[str, str]:
        """Return where the user's code has moved to, by its reference in the request."""
        path = self.path / _CODE_LOCATIONS
        locations = _read_versioned(path).get("locations") if path.exists() else {}
        if not (isinstance(locations, dict) and all(type(v) is str for v in locations.values())):
            raise InputError(f"{path}: is damaged. Delete it, and resume the job with --using.")
        return locations

    def add_code_locations(self, locations: dict[str, str]) -> None:
        record = {"format_version": FORMAT_VERSION, "locations": self.code_locations() | locations}
        write_text(self.path / _CODE_LOCATIONS, to_json(record))

    def write(self, files: Writers) -> None:
        for name, writer in files.items():
            with replacing(self.path / name) as draft:
                writer(draft)

    def finish(self, result: Result, files: Writers) -> None:
        """`result.json` comes last: it marks the job as done."""
        self.write(files)
        write_text(self.path / _SEAL, _seal_of(result))
        write_text(self.path / "result.json", to_json(result))
        shutil.rmtree(self.checkpoints, ignore_errors=True)

    def spare(self) -> "JobFolder":
        """Return a copy of this job in the temporary folder, for when its own disk is full."""
        path = Path(tempfile.mkdtemp(prefix=f"{self.path.name}-"))
        _write_job(path, self.job)
        return JobFolder(path, self.job)


def finite(tree: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(tree, dict):
        return {key: finite(value) for key, value in tree.items()}
    if isinstance(tree, list | tuple):
        return [finite(value) for value in tree]
    if isinstance(tree, float):
        return float(tree) if math.isfinite(tree) else None
    return tree


def to_json(tree: Any) -> str:
    return json.dumps(tree, indent=2, allow_nan=False) + "\n"


def _checksum(tree: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(tree).encode()).hexdigest()[:16]


def _seal_of(result: Result) -> str:
    """A result's checksum is kept beside it, since the file is just what `--json` prints."""
    return _checksum(dict(result) | {"directory": None, "mlflow_run_id": None})


def _changed(path: Path, remedy: str) -> InputError:
    return InputError(
        f"{path}: is damaged, as it has changed since it was written."
        f" If you changed it on purpose, {remedy}."
    )


def _write_job(folder: Path, job: dict[str, Any]) -> None:
    write_text(folder / "job.json", json.dumps(job | {"checksum": _checksum(job)}, allow_nan=False))


def _read_versioned(path: Path) -> dict[str, Any]:
    try:
        tree: dict[str, Any] = json.loads(path.read_bytes())
        newer = tree["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error})") from None
    if newer:
        raise InputError(f"{path}: format {tree['format_version']} needs a newer dispatch-ray")
    return tree
