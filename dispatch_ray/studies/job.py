"""The life of a job: its request is stored, its command computes, and the result is stored.

A command works from the stored request alone, so starting a job and resuming one share one path.
"""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Any, Protocol

from dispatch_ray.core.deadline import Deadline
from dispatch_ray.core.errors import InputError, Interrupted, RunError
from dispatch_ray.core.findings import Proof, ProofBudget
from dispatch_ray.core.lazy import defer_imports
from dispatch_ray.core.observer import Observer, current_observer
from dispatch_ray.core.plan import Archipelago, Budget, Plan
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.islands.checkpoints import Checkpoints
from dispatch_ray.islands.evaluations import useful_workers
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import WorkerInfo
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.islands.worker import Worker, needs_compiling
from dispatch_ray.problems.catalogue import case_from_record, case_to_record
from dispatch_ray.store.folders import FORMAT_VERSION, JobFolder, Writers, finite
from dispatch_ray.store.memory import MemoryFolder
from dispatch_ray.store.tracked_run import TrackedRun
from dispatch_ray.studies.execution import explain_unused, open_pool
from dispatch_ray.studies.options import ExecutionOptions, StorageOptions
from dispatch_ray.studies.provenance import initial_provenance, provenance
from dispatch_ray.studies.summary import proven_optimum
from dispatch_ray.studies.tracking import Tracking
from dispatch_ray.studies.tracking import explain as explain
from dispatch_ray.studies.upgrades import upgraded

if TYPE_CHECKING:
    from dispatch_ray.studies import check, compare, prove, solve, tune
else:
    defer_imports(globals())

_SHARE_FOR_PREPARING = 0.25  # of a run's time limit


class Command(Protocol):
    """The module of a command, such as `solve.py`."""

    def compute(self, job: "Job") -> tuple[dict[str, Any], Writers]:
        """Do the work. Return the result's keys, and the writers of the job's other files."""

    def figures(self, job: "Job", result: Result) -> dict[str, Any]:
        """Draw the job's matplotlib figures, from its stored files alone."""

    def view(self, job: "Job", result: Result) -> TrackedRun | None:
        """Describe the job for MLflow, from its stored files alone."""


_COMMANDS: dict[str, Command] = {
    "solve": solve,
    "prove": prove,
    "check": check,
    "run": compare,
    "tune": tune,
}


class _CheckpointsInMemory(Checkpoints):
    """These still let a run recover from a lost worker."""

    def __init__(self, observer: Observer) -> None:
        super().__init__(Path(os.devnull), observer)

    def save(self, snapshot_seconds: float = 0.0) -> None:
        self.postpone()


class Job:
    """One call of a command, with its cases, its workers, its checkpoints and its folder."""

    def __init__(
        self,
        folder: JobFolder,
        execution: ExecutionOptions,
        problems: Sequence[Problem] | None = None,
    ) -> None:
        if folder.job["verb"] not in _COMMANDS:
            raise InputError(f"{folder.path}: this kind of job needs a newer dispatch-ray")
        self.folder, self.execution, self.request = folder, execution, upgraded(folder.job)
        self.problems = problems or [case_from_record(case) for case in self.request["cases"]]
        self.observer = current_observer.get()
        self._implementation = _COMMANDS[self.request["verb"]]
        self._proofs: dict[int, Proof | None] = {}
        self._extra_proof_seconds = 0.0
        self._worker_info: list[WorkerInfo] = []
        self.tracking = Tracking(folder, self.observer)
        self.proof_limit = math.inf
        """The seconds that a quick proof may take."""

    @classmethod
    def start(
        cls,
        command: str,
        name: str,
        problems: Sequence[Problem],
        request: dict[str, Any],
        storage: StorageOptions,
        execution: ExecutionOptions | None = None,
    ) -> Result:
        execution = execution or ExecutionOptions(backend="local")
        observer = current_observer.get()
        for metadata in dict.fromkeys(problem.metadata for problem in problems):
            for note in metadata.notes:
                observer.note(note)
            for warning in metadata.warnings:
                observer.warn(warning)
        request = request | {
            "cases": [case_to_record(problem) for problem in problems],
            "placement": execution.model_dump(),
            "track": storage.track,
        }
        request |= initial_provenance(request)
        if storage.store is False:
            folder: JobFolder = MemoryFolder(command, name, request)
        else:
            folder = JobFolder.create(storage.store, command, name, request)
        track = storage.track and folder.is_stored
        return cls(folder, execution, problems).execute(track, is_new=True)

    def execute(self, track: bool, is_new: bool = False, is_last: bool = True) -> Result:
        """If another job follows in the same command, the user is not shown this one's result."""
        if self.folder.is_stored:
            self.observer.job_started(str(self.folder.path))
        try:
            # A check is no experiment, so MLflow does not list it.
            track = track and self.request["verb"] != "check"
            with self.folder.owned(), self.tracking.live(track, is_new):
                result = self.folder.result() or self._store(*self._implementation.compute(self))
                result._job = self
                self.observer.job_computed()
                # Logging reads the files, and must not mark as done a job that lacks some.
                if track and self.folder.is_finished:
                    if is_last:
                        self.observer.result_ready(result)
                    self._try_to_track(result)
        except KeyboardInterrupt:
            if not self.folder.is_stored:
                raise KeyboardInterrupt(self._interruption_message()) from None
            raise Interrupted(str(self.folder.path), self._interruption_message()) from None
        except RunError as error:
            if not self.folder.is_stored:
                raise
            raise RunError(f"{error}\nTo try again: {self._command('resume')}") from error
        except InputError:
            if is_new and not self.folder.checkpoints.exists():
                self.folder.discard()  # refused before any work
            raise
        # The result keeps the job for its tables and figures, which need no checkpoints.
        vars(self).pop("checkpoints", None)
        return result

    @cached_property
    def checkpoints(self) -> Checkpoints:
        if not self.folder.is_stored:
            return _CheckpointsInMemory(self.observer)
        return Checkpoints(self.folder.checkpoints, self.observer)

    def figures(self, result: Result) -> dict[str, Any]:
        return self._implementation.figures(self, result)

    def proof(self, case: int) -> Proof | None:
        """Return the case's quick proof, unless the user wants none."""
        if case not in self._proofs and self.request.get("prove", True):
            self.observer.stage("Bounding the optimum")
            self._proofs[case] = self.problems[case].prove(ProofBudget(True, self.proof_limit))
        return self._proofs.get(case)

    @property
    def seconds_before_search(self) -> float:
        """The time that went into proofs and into preparing the cases, without compiling."""
        proving = self._extra_proof_seconds + sum(
            each.seconds for each in self._proofs.values() if each
        )
        return proving + max((each.seconds for each in self._worker_info), default=0.0)

    def tighten_bound(self, case: int, run_results: Iterable[RunResult]) -> None:
        """Improve the case's bound with those that its searches proved, as bundle methods do."""
        sense, proof = self.problems[case].sense, self.proof(case)
        bound = max((run.bound for run in run_results if run.bound is not None), default=-math.inf)
        if bound > (sense * proof.bound if proof else -math.inf):
            self._proofs[case] = replace(proof or Proof(bound, None), bound=sense * bound)

    def with_known_optimum(self, case: int, plan: Plan) -> Plan:
        """Give a plan the proven optimum, if one of its rules is defined by it."""
        if not plan.needs_optimum:
            return plan
        proof = self.proof(case)
        rest = Deadline(self.proof_limit - (proof.seconds if proof else 0.0))
        optimum = proven_optimum(self.problems[case], proof, "that sigma rule", rest.remaining)
        self._extra_proof_seconds += rest.elapsed
        return replace(plan, optimum=optimum)

    @contextmanager
    def scheduler(self, work: Sequence[tuple[int, Plan, int]]) -> Iterator[Scheduler]:
        """Yield a scheduler. Each entry of `work` is a case, a plan and a number of runs."""
        problems = self.problems
        warm_ups = {_kernel_key(case, plan): _warm_up_task(case, plan) for case, plan, _ in work}
        samples = list(warm_ups.values())
        useful = sum(runs * useful_workers(problems[case], plan) for case, plan, runs in work)
        self.observer.stage("Starting Ray" if self.execution.backend == "ray" else "Starting")
        with open_pool(self.execution, useful) as pool:
            if not pool.is_remote and needs_compiling(problems, samples):
                self.observer.note(
                    "Compiling kernels. This takes some seconds, the first time only."
                )
            if pool.size > useful:
                self.observer.note(explain_unused(pool.size, useful, problems))
            pool.prepare(useful, problems, samples)
            for case in range(len(problems)):
                self.proof(case)
            self.observer.stage("Preparing the nodes" if pool.is_remote else "Loading kernels")
            islands = sum(runs * plan.archipelago.islands for _, plan, runs in work)
            # Such islands will live in the driver, which loads its kernels while the workers do.
            if self.execution.backend == "ray" and islands < min(useful, pool.size):
                Worker().install(problems, samples)
            pool.wait_for_start()
            self._worker_info = pool.worker_info
            scheduler = Scheduler(problems, pool, self.checkpoints, self.observer)
            try:
                yield scheduler
                if len(pool.worker_info) < min(self.execution.workers or 0, useful):
                    self.observer.note(
                        f"Only {len(pool.worker_info)} of the {self.execution.workers} workers"
                        " started, as the cluster had no more free CPUs in time."
                    )
            finally:
                self.workers = scheduler.most_workers
                # An interrupt may also come between two batches, or while the report is drawn.
                self.checkpoints.save()

    def track(self, result: Result) -> None:
        self.observer.stage("Logging to MLflow")
        result["mlflow_run_id"] = self.tracking.complete(
            lambda: self._implementation.view(self, result)
        )
        self.folder.finish(result, {})

    def _try_to_track(self, result: Result) -> None:
        try:
            self.track(result)
        except Exception as error:  # whatever is wrong with MLflow, the result stands
            self.observer.warn(
                f"The result is not in MLflow: {explain(error)}\n"
                f"To log it later: {self._command('log')}"
            )

    def _store(self, values: dict[str, Any], files: Writers) -> Result:
        header = {"format_version": FORMAT_VERSION, "verb": self.request["verb"]}
        origin = provenance(self.folder, (each.processor for each in self._worker_info))
        directory = str(self.folder.path) if self.folder.is_stored else None
        where = {"directory": directory, "mlflow_run_id": None}
        result = Result(finite(header | values | {"provenance": origin} | where))
        self.observer.stage("Writing results")
        try:
            self.folder.finish(result, files)
        except OSError as error:
            advice = "`dispatch-ray resume` on that folder writes it once there is room."
            with suppress(OSError):
                spare = self.folder.spare()
                spare.finish(Result(result, directory=str(spare.path)), files)
                advice += f" A full copy is in {spare.path}"
            cause = error.strerror or error
            self.observer.warn(f"{self.folder.path}: cannot write the result ({cause}). {advice}")
        return result

    def _command(self, command: str) -> str:
        return f"dispatch-ray {command} {quote(str(self.folder.path))}"

    def _interruption_message(self) -> str:
        """Check and report the best answer that the checkpoints hold for each case."""
        saved = vars(self).get("checkpoints")
        answers = [(key, run.answer) for key, run in saved.finished.items()] if saved else []
        answers += [(key, run.answer) for key, run in saved.open.items()] if saved else []
        best: dict[int, float] = {}
        for key, answer in answers:
            case = int(key.partition("/")[0])
            check_result = self.problems[case].check(answer)
            if check_result.feasible:
                score = self.problems[case].sense * check_result.objective
                best[case] = min(score, best.get(case, math.inf))
        found = ", ".join(
            f"{self.problems[case].sense * score:.10g} on {self.problems[case].metadata.name}"
            for case, score in sorted(best.items())
        )
        return f"Interrupted. Best so far: {found}." if found else "Interrupted."


def task_for(case: int, group: object, plan: Plan, seed: int) -> Task:
    return Task(f"{case}/{group}/{seed}", case, plan, seed)


def _kernel_key(case: int, plan: Plan) -> tuple[object, ...]:
    return case, *(algorithm.name for algorithm in plan.algorithms)


def _warm_up_task(case: int, plan: Plan) -> Task:
    """Return a task that calls the plan's kernels and makes one evaluation for each algorithm."""
    count, limit = len(plan.algorithms), plan.budget.time_limit
    budget = Budget(evaluations=count, time_limit=limit and _SHARE_FOR_PREPARING * limit)
    tiny = replace(plan, budget=budget, archipelago=Archipelago(count))
    return task_for(case, "sample", tiny, 0)
