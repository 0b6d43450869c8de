"""Opens stored jobs, and gives the runs of each kind of job in one form."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.problems.catalogue import case_to_record
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.baseline import baseline_from_json
from dispatch_ray.studies.code_locations import references_in
from dispatch_ray.studies.compare.comparison import CaseRuns, Run, Series
from dispatch_ray.studies.compare.figures import stored_comparison
from dispatch_ray.studies.job import Job, explain
from dispatch_ray.studies.resume import load, restore_job
from dispatch_ray.studies.search_options import SearchOptions, flatten
from dispatch_ray.studies.solve_figures import stored_group, stored_traces
from dispatch_ray.studies.solve_view import label_for

Warn = Callable[[str], None]


@dataclass
class StoredJob:
    """A finished job. A sweep has no `cases`, since its runs are not comparable with others."""

    job: Job
    result: Result
    cases: list[CaseRuns]

    @property
    def path(self) -> Path:
        return self.job.folder.path

    @property
    def name(self) -> str:
        return str(self.job.request["name"])

    def data_key(self, problem: Problem) -> str:
        """Return what two cases share if, and only if, they have the same data."""
        # The hash is computed again, in case the release that stored it wrote other keys.
        record = case_to_record(problem)
        return json.dumps([record["hash"], record["family"], self._code_of(record["data"])])

    def settings_key(self, search: Mapping[str, Any]) -> dict[str, Any]:
        """Return all that decides a run's result, apart from its case and its seed."""
        # Parsing fills in the options that an earlier release did not have.
        complete = SearchOptions.parse(search).model_dump()
        code = self._code_of({"sources": complete["sources"]})
        return flatten(complete) | ({"code": " ".join(code)} if code else {})

    def _code_of(self, tree: dict[str, Any]) -> list[str]:
        hashes = {entry["source"]: entry["hash"] for entry in self.job.request.get("code", ())}
        return [hashes.get(source, source)[-8:] for source in references_in(tree)]


def open_jobs(paths: Sequence[Path], warn: Warn) -> list[StoredJob]:
    """A folder that is named must open. Of a store, the jobs that do not open are left out."""
    jobs: dict[Path, StoredJob] = {}
    for path in paths:
        path = path.parent if path.name == "result.json" else path
        if not path.exists():
            raise InputError(f"{path}: there is no such folder")
        if path.is_file():
            raise InputError(
                f"{path}: is a file, not a job's folder. Give another program's answers with"
                " --outside FILE"
            )
        for found in JobFolder.find(path):
            try:
                if found.resolve() not in jobs:
                    jobs[found.resolve()] = _open(found)
            except InputError as error:
                if found == path:
                    raise
                warn(f"A job is left out. {error}")
    if not jobs:
        raise InputError(f"{paths[0]}: holds no finished job")
    return list(jobs.values())


def _open(path: Path) -> StoredJob:
    result, job = load(path), restore_job(JobFolder.open(path), {})
    try:
        return StoredJob(job, result, _cases(job, result))
    except OSError as error:
        cause = f"{error.filename}: cannot be read: {error.strerror}" if error.filename else None
        raise InputError(cause or f"{path}: a file is damaged ({explain(error)})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError) as error:
        raise InputError(f"{path}: a Parquet file in it is damaged ({explain(error)})") from None


def _cases(job: Job, result: Result) -> list[CaseRuns]:
    if result.verb == "tune":
        return []
    if result.verb == "run":
        return stored_comparison(job, result).cases
    problem, proof = job.problems[0], result.proof or {}
    name = " ".join(filter(None, (problem.metadata.name, problem.metadata.altered)))
    problem.metadata = replace(problem.metadata, name=name)  # as a study names it
    case = CaseRuns(problem, Baseline(), [], result.bound)
    if result.verb == "solve":
        case.baseline = baseline_from_json(result.acr_baseline)
        label = label_for(result.algorithm, result.told_the_optimum)
        runs = [_with_answer(problem, run) for run in result.runs]
        group, traces = stored_group(job, result), stored_traces(result)
        case.series.append(Series(label, runs, group, job.request["search"], traces))
        if result.get("found_by") == "proof":
            case.answers["proof"] = _single_answer(problem, result)
        return [case]
    if proof.get("optimum") is not None:
        case.baseline = Baseline(proof["optimum"], PROOF)
    if result.solution is not None:
        case.answers["proof" if result.verb == "prove" else "checked"] = _single_answer(
            problem, result
        )
    return [case]


def _single_answer(problem: Problem, result: Result) -> Run:
    run = {key: result[key] for key in ("objective", "violation", "solution")}
    return _with_answer(problem, run | {"feasible": result.status != "infeasible"})


def _with_answer(problem: Problem, run: Run) -> Run:
    solution = run["solution"]
    answer = np.empty(0) if solution is None else problem.read_answer(solution, {}).ravel()
    return {key: value for key, value in run.items() if key != "solution"} | {"answer": answer}
