"""What a command returns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_HEADLINE = ("status", "objective", "bound", "gap", "best_params", "tuned_mean", "directory")
_CAVEATS = ("altered", "stand_in", "ignored")

TableName = Literal["solution", "runs", "curves", "summary", "trials"]


class Result(dict[str, Any]):
    """The outcome of a job: the dictionary that `--json` prints, with its keys as attributes.

    Which keys a result has depends on its command. docs/results.md describes them all.

    Attributes
    ----------
    status
        `optimal` if the gap is closed, `feasible` if the answer passes the check, and else
        `infeasible`.
    objective
        The objective value of the answer, from the independent check.
    bound
        A proven bound on the optimum, or None.
    gap
        The distance from the objective to the bound, as a share of the objective.
    solution
        The answer, in the form of its family. A dispatch has `units` and `dispatch_mw`.
    runs
        One dictionary for each run of the search.
    directory
        The job's folder, or None with `store=False`.

    Examples
    --------
    >>> result = solve("sinha3", store=False)
    >>> result.status, round(result["objective"], 2)
    ('optimal', 8234.07)
    """

    # Every command.
    format_version: int
    verb: Literal["solve", "prove", "check", "run", "tune", "report"]
    status: Literal["optimal", "feasible", "infeasible"]
    ignored: list[str]
    stand_in: Any
    seconds: float
    evaluations: int
    provenance: dict[str, Any]
    # These can be None. They are typed `| Any` so that a script need not test for that each time.
    directory: str | Any
    mlflow_run_id: str | Any

    # solve, prove and check.
    case: str
    altered: str | Any
    objective: float | Any
    objective_name: str
    objective_unit: str
    violation: float | Any
    bound: float | Any
    gap: float | Any
    breaches: list[dict[str, Any]]
    details: dict[str, float]
    solution: dict[str, Any] | Any
    proof: dict[str, Any] | Any
    notes: list[str]
    runs: list[dict[str, Any]]

    # The same commands, with several objectives or with two levels.
    front: list[list[float]]
    best_compromise: dict[str, Any] | Any
    hypervolume: float
    objectives: list[str]
    reference_point: list[float]
    true_reply: list[float]
    follower_distances: list[float]

    # solve.
    algorithm: str
    found_by: Literal["search", "proof"] | Any
    settings: dict[str, Any]
    told_the_optimum: bool
    check_cut_short: bool
    acr_baseline: dict[str, Any]
    figures: dict[str, float]
    traces: dict[str, list[list[float]]]
    backend: Literal["ray", "local"]
    workers: int

    # check.
    tolerance: float
    distance_to_optimum: float | Any
    stated_objective: float | Any
    misstated_by: float | Any

    # run and report.
    name: str
    cases: list[Any]
    rows: list[dict[str, Any]]
    success: float
    tests: dict[str, Any]
    findings: list[str]
    reused_runs: int
    fronts: list[dict[str, Any]]
    coverage: list[dict[str, Any]]
    compromises: list[dict[str, Any]]

    # report.
    jobs: list[str]
    files: list[str]
    against: str | Any
    repeated_runs: int
    outside: list[dict[str, Any]]

    # tune.
    measure: str
    direction: Literal["minimize", "maximize"]
    default_algorithm: str
    best_params: dict[str, Any]
    best_trial: int
    trials: int
    pruned: int
    history: list[dict[str, Any]]
    importances: dict[str, float]
    fresh_runs: int
    default_mean: float
    tuned_mean: float
    default_infeasible: int
    tuned_infeasible: int
    improved: bool
    all_succeed: bool
    p_value: float
    effect_size: float
    optima: list[float | None]
    acr_baselines: list[dict[str, Any]]

    _job: Any = None
    """The job that made this result. Without it, the job is read again from its folder."""

    _solution_columns: Any = None

    def to_pandas(self, table: TableName | None = None) -> "DataFrame":
        """Return one of the result's tables as a data frame.

        Parameters
        ----------
        table
            For `solve`, it is `solution` (the default), `runs` or `curves`. `prove` and `check`
            have only `solution`. For `run`, it is `summary` (the default), `runs` or `curves`.
            `tune` has only `trials`, and `report` only `summary`.

        Returns
        -------
        pandas.DataFrame
            A new data frame.

        Examples
        --------
        >>> solve("sinha3", store=False).to_pandas().round(2)
          unit       p
        0    1  300.27
        1    2  400.00
        2    3  149.73
        """
        from dispatch_ray.studies.display import results

        return results.data_frame(self, table)

    @overload
    def plot(self, name: None = None) -> Mapping[str, "Figure"]: ...

    @overload
    def plot(self, name: str) -> "Figure": ...

    def plot(self, name: str | None = None) -> "Mapping[str, Figure] | Figure":
        """Draw the result with matplotlib. Nothing is saved, and no window opens.

        Parameters
        ----------
        name
            One figure, such as `convergence`. By default, all that show something are returned.
            docs/reports.md lists the names.

        Returns
        -------
        matplotlib.figure.Figure or dict
            The named figure, or a dictionary of all figures by name. A notebook shows either.

        Examples
        --------
        >>> result = solve("sinha3", store=False)
        >>> sorted(result.plot())
        ['acr', 'convergence', 'units']
        >>> result.plot("convergence").savefig("convergence.pdf")
        """
        from dispatch_ray.studies.display import results

        return results.figures(self) if name is None else results.figure(self, name)

    def __repr__(self) -> str:
        keys = [key for key in _HEADLINE if key in self] + [k for k in _CAVEATS if self.get(k)]
        shown = (f"{key}={self[key]!r}" for key in keys)
        return f"Result({', '.join(shown)}, ...)"

    def _repr_html_(self) -> str | None:
        from dispatch_ray.studies.display import results

        return results.html(self) if "verb" in self else None

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(key for key in self if isinstance(key, str))})

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __getstate__(self) -> dict[str, Any]:
        """A job cannot be pickled. An unstored result keeps its solution's table instead."""
        from dispatch_ray.studies.display import results

        state = {name: value for name, value in vars(self).items() if name != "_job"}
        if self._job and self["directory"] is None and self.get("solution"):
            state["_solution_columns"] = results.solution_columns(self)
        return state

    if not TYPE_CHECKING:  # so that a type checker finds a misspelt attribute

        def __getattr__(self, name):
            try:
                return self[name]
            except KeyError:
                raise AttributeError(
                    f"no {name!r} in this result, which has {list(self)}"
                ) from None
