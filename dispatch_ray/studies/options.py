"""The options of the commands. Those that shape a case are in `problems/options.py`.

This module imports no numerical library, since `--help` is made from it.
"""

from collections.abc import Mapping, Sequence
from numbers import Number
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from dispatch_ray.core.choices import DEFAULT_STORE, TOLERANCE, Emigration, Replacement, Topology
from dispatch_ray.core.errors import unknown_name
from dispatch_ray.core.options import OptionGroup, option
from dispatch_ray.core.validation import Settings
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.studies.report.options import OutsideOptions, ReportOptions

_HUGE = 10**15

Backend = Literal["ray", "local"]
SweepObjective = Literal["mean", "evaluations", "acr"]


class AlgorithmOptions(OptionGroup):
    heading = "Algorithm"

    algorithm: str | None = option(
        None,
        "The name of an algorithm, or file.py:Class for your own. With several names, separated by"
        " commas, the islands take them in turn, but `tune` chooses among them."
        " By default, the case chooses.",
        "NAME",
        python="It may also be a subclass of `Method`, or a list.",
    )
    sources: dict[str, str] | None = option(
        None,
        "Where each of your own algorithms can be found again. Only the `settings` of an earlier"
        " result need this.",
        has_flag=False,
    )
    set: dict[str, Any] = option(
        {},
        "Parameters of the algorithm, which `dispatch-ray list NAME` shows. With several"
        " algorithms, a key such as dga.sigma sets the parameter of only one.",
        "KEY=VALUE",
    )
    population: int | None = option(None, "The number of individuals on each island.", "N")
    settings: Path | None = option(
        None,
        "A TOML file of search options, as `tune` writes it. Other options override it.",
        "FILE",
        exclude=True,
    )


class StopOptions(OptionGroup):
    heading = "When a run stops"

    generations: int | None = option(None, "Stop after this many generations.", "N", ge=0, le=_HUGE)
    evaluations: int | None = option(
        None,
        "Stop after this many evaluations, summed over all islands. If no limit is given, the case"
        " chooses this one.",
        "N",
        ge=1,
        le=_HUGE,
    )
    time_limit: float | None = option(
        None, "Stop after this many seconds. Such a run does not repeat exactly.", "S", gt=0
    )
    target: float | None = option(None, "Stop on reaching this objective value.", "VALUE")
    stagnation: int | None = option(
        None, "Stop after this many generations without improvement.", "N", ge=1, le=_HUGE
    )


class IslandOptions(OptionGroup):
    heading = "Islands"

    islands: int | None = option(
        None,
        "The number of populations that exchange migrants. By default, there is one for each"
        " algorithm.",
        "N",
        ge=1,
        le=100_000,
    )
    topology: Topology = option("ring", "Which islands send migrants to which.")
    migrate_every: int | None = option(
        None,
        "The number of generations between migrations. By default, the case chooses.",
        "N",
        ge=1,
        le=_HUGE,
    )
    migrants: int = option(
        2, "The number of individuals that an island sends and takes.", "N", ge=1
    )
    emigrate: Emigration = option("best", "Which individuals an island sends.")
    replace: Replacement = option("worst", "Which individuals the migrants replace.")
    migration_delay: int = option(
        0,
        "The number of epochs that migrants travel. With 1, an island seldom waits for its"
        " neighbours, which suits a large cluster.",
        "N",
        ge=0,
        le=100,
    )


class ProveSwitch(OptionGroup):
    heading = "Runs"

    prove: bool = option(
        True,
        "Whether to bound the optimum with a quick proof.",
        negated="Do not bound the optimum.",
    )


class RunOptions(ProveSwitch):
    runs: int = option(1, "The number of independent runs.", "N", ge=1, le=1_000_000)
    seed: int = option(
        0, "The seed of the first run. Run i has the seed `seed + i`.", "N", ge=0, le=2**62
    )


class StudyOverrides(ProveSwitch):
    runs: int | None = option(
        None, "The number of runs of each algorithm, in place of the study's.", "N", ge=1, le=10**6
    )
    seed: int | None = option(None, "The first seed, in place of the study's.", "N", ge=0, le=2**62)
    reuse: Any = option(
        None,
        "An earlier study or sweep. Its runs are taken over where the case, the code, the settings"
        " and the seed are the same.",
        "DIR",
        python="It may also be a list.",
        exclude=True,
    )


class SweepOptions(RunOptions):
    heading = "Sweep"

    trials: int = option(40, "The number of parameter settings to try.", "N", ge=1, le=100_000)
    runs: int = option(8, "The number of runs for each trial and case.", "N", ge=1, le=10_000)
    objective: SweepObjective = option(
        "mean",
        "What to optimise: the mean final objective, the evaluations needed to reach the target,"
        " or the average convergence rate.",
    )
    batch: int = option(
        4, "The number of trials that are proposed and run together.", "N", ge=1, le=10_000
    )
    prune: bool = option(
        True,
        "Whether to stop a trial early when its first runs are clearly worse than the best.",
        negated="Give every trial all of its runs.",
    )
    tune_islands: bool = option(
        False,
        "Also tune the number of islands and their migration, apart from the island options that"
        " you give.",
        exclude=True,
    )
    space: Any = option(
        None,
        "A TOML file that changes or extends the algorithm's tuning ranges.",
        "FILE",
        python="It may also be a dictionary.",
        exclude=True,
    )


class ProofLimits(OptionGroup):
    heading = "Proof"

    method: str | None = option(
        None, "The proof method, in a family that has several. By default, its best.", "NAME"
    )
    time_limit: float = option(
        60.0, "Return the best bound so far after this many seconds.", "S", gt=0
    )
    memory_limit: float = option(
        1024.0, "Return the best bound so far when the proof needs this many megabytes.", "MB", gt=0
    )


class CheckOptions(ProveSwitch):
    heading = "Check"

    tolerance: float = option(
        TOLERANCE,
        "The largest violation that counts as feasible, in the unit of the constraint. Raise it for"
        " a solution that was printed with few digits.",
        "X",
        ge=0,
    )


class SolutionOptions(OptionGroup):
    heading = "The solution's table"

    solution_columns: str | None = option(None, "What the solution's columns mean.", "A=p,...")
    solution_sheet: str | None = option(None, "The solution's sheet in a workbook.", "NAME")
    solution_encoding: str | None = option(None, "The solution's text encoding.", "NAME")
    solution_decimal: str | None = option(None, "The solution's decimal mark.", "point|comma")


class ExecutionOptions(OptionGroup):
    """Where a job runs. These options never change its result."""

    heading = "Where the job runs"

    backend: Backend | None = option(
        None,
        "Run on Ray, or in this process. By default, studies, sweeps, several islands and long"
        " proofs of dynamic dispatch use Ray.",
    )
    workers: int | None = option(
        None,
        "The largest number of Ray actors. By default, as many as the job can use.",
        "N",
        ge=1,
        le=100_000,
    )
    address: str | None = option(
        None,
        "The Ray cluster to join: HOST:PORT or `auto` on one of its nodes, and ray://HOST:PORT"
        " elsewhere. `local` starts a Ray on this machine. By default, a job that uses Ray follows"
        " RAY_ADDRESS.",
        "HOST:PORT",
    )
    wait_limit: float | None = option(
        None,
        "Give up after this many seconds without any free CPU on the cluster. By default, the job"
        " waits for as long as it takes.",
        "S",
        gt=0,
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.backend == "local" and (self.address or (self.workers or 1) > 1):
            raise ValueError("--backend local has one worker and takes no --address")
        return self


class TrackSwitch(OptionGroup):
    heading = "Results"

    track: bool = option(
        True,
        "Whether to log the job to MLflow.",
        negated="Write the result files, but do not log the job to MLflow.",
    )


class StorageOptions(TrackSwitch):
    store: Literal[False] | Path = option(
        Path(DEFAULT_STORE),
        "The folder for the results and for MLflow's database.",
        "DIR",
        python="With False, nothing is written or logged, and the job cannot be resumed.",
    )

    @field_validator("store", mode="before")
    @classmethod
    def _refuse_zero(cls, value: Any) -> Any:
        if value is not False and isinstance(value, Number):  # 0 would pass for False
            raise ValueError("should be a path")
        return value


class ResumeOptions(OptionGroup):
    heading = "Resuming"

    accept_changes: bool = option(
        False, "Continue although your model or method has changed. The result records the change."
    )
    using: Any = option(
        None,
        "Where a model or method of the job is now, if its file has moved. The job remembers the"
        " new place. This also accepts a change to its code, with a warning.",
        "FILE.py:NAME",
        python="Give a list. It may also hold the `Model` and `Method` objects themselves.",
    )
    trials: int | None = option(
        None,
        "Extend a sweep to this many trials. The longer sweep is a new job, which takes over the"
        " runs of this one.",
        "N",
        ge=1,
        le=100_000,
    )


SEARCH = (AlgorithmOptions, StopOptions, IslandOptions)
SEARCH_NAMES = tuple(name for group in SEARCH for name in group.model_fields)

COMMAND_OPTIONS: dict[str, tuple[type[OptionGroup], ...]] = {
    "solve": (CaseOptions, *SEARCH, RunOptions, ExecutionOptions, StorageOptions),
    "prove": (CaseOptions, ProofLimits, ExecutionOptions, StorageOptions),
    "check": (CaseOptions, CheckOptions, SolutionOptions, StorageOptions),
    "run": (StudyOverrides, ExecutionOptions, StorageOptions),
    "tune": (SweepOptions, CaseOptions, *SEARCH, ExecutionOptions, StorageOptions),
    "resume": (ResumeOptions, ExecutionOptions, TrackSwitch),
    "report": (ReportOptions, OutsideOptions),
    "load_case": (CaseOptions,),
    "export": (CaseOptions,),
}
NOT_FOR_SWEEPS = ("time_limit", "stagnation")
"""A sweep refuses these limits, since it gives all trials the same evaluations or generations."""


def split_keys(
    values: Mapping[str, Any], *groups: type[Settings] | Sequence[str], place: str
) -> list[dict[str, Any]]:
    """Sort the keys of a study's table into groups. None stands for a value that is not given."""
    names = [list(group.model_fields) if isinstance(group, type) else group for group in groups]
    known = [name for group in names for name in group]
    for name in values:
        if name not in known:
            raise unknown_name("key", str(name), known, place)
    given = {name: value for name, value in values.items() if value is not None}
    return [{name: given[name] for name in group if name in given} for group in names]
