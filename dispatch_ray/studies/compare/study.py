"""Carries out a study and gathers its rows."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.core.result import Result
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.records import RunResult
from dispatch_ray.store.folders import Writers, finite
from dispatch_ray.store.tables import to_columns, to_csv, write_parquet
from dispatch_ray.studies.baseline import choose_baseline
from dispatch_ray.studies.commands import (
    Count,
    FilePath,
    command,
)
from dispatch_ray.studies.compare.notes import describe_objective
from dispatch_ray.studies.compare.rows import add_mean_differences, summarise_runs
from dispatch_ray.studies.compare.study_file import read_study
from dispatch_ray.studies.compare.tables import to_latex
from dispatch_ray.studies.compare.view import show_live
from dispatch_ray.studies.curve_files import RUNS, RunGroup, curve_writers
from dispatch_ray.studies.execution import with_default_backend
from dispatch_ray.studies.job import Job, task_for
from dispatch_ray.studies.live_runs import LiveRuns
from dispatch_ray.studies.options import (
    Backend,
    ExecutionOptions,
    StorageOptions,
    StudyOverrides,
)
from dispatch_ray.studies.reuse import RunArchive, reuse_request
from dispatch_ray.studies.run_rows import run_row
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.solve import warn_of_undefined
from dispatch_ray.studies.views import bytes_writers, ignored_parts


@command
def run(
    study: FilePath | Mapping[str, Any],
    *,
    prove: bool | None = None,
    runs: Count | None = None,
    seed: int | None = None,
    reuse: FilePath | Sequence[FilePath] | None = None,
    backend: Backend | None = None,
    workers: Count | None = None,
    address: str | None = None,
    wait_limit: float | None = None,
    track: bool = True,
    store: FilePath | Literal[False] = DEFAULT_STORE,
) -> Result:
    """Run every algorithm of a study on every case, and compare the algorithms.

    Parameters
    ----------
    study
        The path of a TOML study, or a dictionary with the same keys. docs/studies.md lists them.
    {options}

    Returns
    -------
    Result
        Its `rows` summarise each case and algorithm, and `tests` holds the rank tests.

    Examples
    --------
    >>> study = {"cases": ["sinha3"], "algorithms": ["de", "pso"], "evaluations": 2000}
    >>> result = run(study, runs=3, backend="local", store=False)
    >>> result.to_pandas()[["algorithm", "feasible"]]
      algorithm  feasible
    0        de         3
    1       pso         3
    """
    keywords = dict(locals())
    overrides = StudyOverrides.from_keywords(keywords).model_dump(exclude_unset=True)
    execution = with_default_backend(ExecutionOptions.from_keywords(keywords), parallel=True)
    storage = StorageOptions.from_keywords(keywords)
    read = read_study(study, overrides)
    request = read.request | reuse_request(reuse)
    return Job.start("run", read.name, read.problems, request, storage, execution)


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    from dispatch_ray.studies.compare.report import report_files
    from dispatch_ray.studies.compare.significance import rank_tests
    from dispatch_ray.studies.compare.study_fronts import compare_fronts, front_files

    cells, archive, live = job.request["cells"], RunArchive(job), LiveRuns(job)
    tasks, run_results = _search(job, archive, live)
    job.observer.stage("Checking and comparing")
    for cell, found in zip(cells, run_results, strict=True):
        job.tighten_bound(cell["case"], found.values())
        warn_of_undefined(job, job.problems[cell["case"]], list(found.values()))
    runs = [
        [run_row(task.seed, found[task.seed], live.check(task, found[task.seed])) for task in own]
        for own, found in zip(tasks, run_results, strict=True)
    ]
    cases = [
        _describe_case(
            job,
            case,
            [r for c, own in zip(cells, runs, strict=True) if c["case"] == case for r in own],
        )
        for case in range(len(job.problems))
    ]

    rows, all_runs, groups = [], [], []
    scores: dict[str, dict[str, Any]] = {}
    for number, (cell, own) in enumerate(zip(cells, runs, strict=True)):
        problem, optimum = job.problems[cell["case"]], cases[cell["case"]]["optimum"]
        names = {"case": problem.metadata.name, "algorithm": cell["label"]}
        summary = summarise_runs(
            problem, own, job.proof(cell["case"]), optimum, job.request["success"]
        )
        caveats = {"stand_in": problem.metadata.stand_in, "ignored": ignored_parts(problem)}
        rows.append(finite(names | summary | caveats))
        all_runs += [
            names | row | {"answer": run_results[number][row["seed"]].answer.ravel().tolist()}
            for row in own
        ]
        keys = {"cell": number} | names
        groups.append(RunGroup.of(problem.sense, optimum, run_results[number], keys))
        scores.setdefault(problem.metadata.name, {})[cell["label"]] = np.array(
            [problem.sense * row["objective"] if row["feasible"] else math.inf for row in own]
        )

    best_scores = {group.keys["case"]: group.optimum_score for group in groups}
    tests, findings = rank_tests(scores, best_scores, job.request["success"])
    add_mean_differences(tests, scores, {each.metadata.name: each.sense for each in job.problems})
    answers = [[run_result.answer for run_result in own.values()] for own in run_results]
    front_tables = compare_fronts(job, answers)
    result = {
        "name": job.request["name"],
        "status": "feasible" if any(row["feasible"] for row in rows) else "infeasible",
        "rows": rows,
        "cases": cases,
        "success": job.request["success"],
        "ignored": ignored_parts(*job.problems),
        "tests": tests,
        "findings": findings,
        **front_tables,
        "evaluations": sum(row["evaluations"] for own in runs for row in own),
        "seconds": job.checkpoints.seconds,
        "reused_runs": archive.reused_runs,
        "backend": job.execution.backend,
        "workers": job.workers,
    }
    report = {}
    if job.folder.is_stored:
        job.observer.stage("Drawing the report")
        report = front_files(job, front_tables, answers) | report_files(job, result, groups, runs)
    summary = to_columns([row | {"ignored": ", ".join(row["ignored"]) or None} for row in rows])
    texts = {"summary.csv": to_csv(summary), "summary.tex": to_latex(result).encode()}
    return result, {
        **bytes_writers(texts | report),
        "summary.parquet": partial(write_parquet, parts=[summary]),
        RUNS: partial(write_parquet, parts=[to_columns(all_runs)]),
        **curve_writers(groups),
        **archive.writers(),
    }


def _search(
    job: Job, archive: RunArchive, live: LiveRuns
) -> tuple[list[list[Task]], list[dict[int, RunResult]]]:
    """Return the tasks of each cell, and its results by seed."""
    cells, first = job.request["cells"], job.request["seed"]
    seeds = [range(first, first + cell["runs"]) for cell in cells]
    plans = [
        (cell["case"], SearchOptions.parse(cell["search"]).plan(job.problems[cell["case"]]))
        for cell in cells
    ]

    def tasks_of(number: int) -> list[Task]:
        case, plan = plans[number]
        return [task_for(case, number, plan, seed) for seed in seeds[number]]

    total, missing = (
        sum(map(len, seeds)),
        [archive.take_over(tasks_of(n)) for n in range(len(cells))],
    )
    if job.request.get("reuse"):
        job.observer.note(f"{archive.reused_runs:,} of the {total:,} runs are reused.")
    work = [(*pair, count) for pair, count in zip(plans, missing, strict=True) if count]
    with job.scheduler(work or [(*plans[0], 1)]) as scheduler:
        plans = [(case, job.with_known_optimum(case, plan)) for case, plan in plans]
        tasks = [tasks_of(number) for number in range(len(cells))]
        show_live(job, scheduler, live, tasks)
        job.observer.stage("Running")
        run_results = iter(
            scheduler.run(
                [task for own in tasks for task in own],
                lambda done, _: job.observer.progress(done / total, f"{done:.0f} of {total} runs"),
            )
        )
    return tasks, [{seed: next(run_results) for seed in own} for own in seeds]


def _describe_case(job: Job, case: int, runs: list[dict[str, Any]]) -> dict[str, Any]:
    problem, proof = job.problems[case], job.proof(case)
    baseline = choose_baseline(problem, proof, (r["objective"] for r in runs if r["feasible"]))
    return {
        "case": problem.metadata.name,
        **describe_objective(problem),
        "bound": proof and proof.bound,
        "optimum": baseline.objective,
        "optimum_source": baseline.source,
        "stand_in": problem.metadata.stand_in,
        "ignored": ignored_parts(problem),
    }
