"""A job's folder: what was asked, in `job.json`, and what came of it, in `result.json`."""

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

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.files import replacing, write_text
from dispatch_ray.core.result import Result

FORMAT_VERSION = 1
DEFAULT_STORE = "mlflow_runs"
_RESULTS = "results"

Writers = Mapping[str, Callable[[Path], object]]
"""For each file name, a function that writes that file at the path it is given."""


class JobFolder:
    def __init__(self, path: Path, job: dict[str, Any]) -> None:
        self.path, self.job = path, job

    @classmethod
    def create(cls, store: Path, verb: str, name: str, request: dict[str, Any]) -> "JobFolder":
        now, job_id = datetime.now(UTC), secrets.token_hex(8)
        slug = re.sub(r"[^A-Za-z0-9]+", "-", name)[:40].strip("-")
        path = store.resolve() / _RESULTS / f"{now:%Y%m%d-%H%M%S}-{verb}-{slug}-{job_id[:4]}"
        header = {"format_version": FORMAT_VERSION, "verb": verb, "name": name, "id": job_id}
        job = header | {"created": now.isoformat()} | request
        # Under a hidden name until it is whole, so that every visible folder can be resumed.
        draft = path.with_name(f".{path.name}")
        try:
            draft.mkdir(parents=True)
            write_text(draft / "job.json", json.dumps(job, allow_nan=False))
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
        return cls(path.resolve(), _read_versioned(path / "job.json"))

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

    def discard(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def result(self) -> Result | None:
        if not self.is_finished:
            return None
        return Result(_read_versioned(self.path / "result.json") | {"directory": str(self.path)})

    def write(self, files: Writers) -> None:
        for name, writer in files.items():
            with replacing(self.path / name) as draft:
                writer(draft)

    def finish(self, result: Result, files: Writers) -> None:
        """`result.json` comes last: it marks the job as done."""
        self.write(files)
        write_text(self.path / "result.json", to_json(result))
        shutil.rmtree(self.checkpoints, ignore_errors=True)

    def spare(self) -> "JobFolder":
        """Return a copy of this job in the temporary folder, for when its own disk is full."""
        path = Path(tempfile.mkdtemp(prefix=f"{self.path.name}-"))
        write_text(path / "job.json", json.dumps(self.job))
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


def _read_versioned(path: Path) -> dict[str, Any]:
    try:
        tree: dict[str, Any] = json.loads(path.read_bytes())
        newer = tree["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error})") from None
    if newer:
        raise InputError(f"{path}: format {tree['format_version']} needs a newer dispatch-ray")
    return tree
