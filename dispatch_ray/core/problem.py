"""The base class for all optimisation problems, and the records that describe a case."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE, CheckResult, Proof, ProofBudget, Reference

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CaseMetadata:
    """What reports say about a case.

    `notes` tell how its files were read. `stand_in` says which of its data is not the published
    data, and is shown with every result. `altered` lists the options that changed it.
    `ignored` names the parts of the user's file that are not modelled and could change the answer.
    Each is a short phrase that fits "the result is for the case without ...", such as "reserves".
    `warnings` are notes that the user must not miss.
    """

    name: str
    source: str = ""
    notes: Sequence[str] = ()
    reference: Reference | None = None
    stand_in: str | None = None
    altered: str | None = None
    ignored: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("notes", "ignored", "warnings"):  # readers collect these in lists
            object.__setattr__(self, name, tuple(getattr(self, name)))
        # A file's name may hold bytes that are not UTF-8, which no report could be written with.
        if isinstance(self.name, str):  # a user's other values are refused by their family
            object.__setattr__(self, "name", self.name.encode(errors="replace").decode())


class AnswerEntry(NamedTuple):
    """One value of an answer, in the table that sets several answers side by side."""

    label: str
    value: float
    is_singular_point: bool = False
    is_total: bool = False


@dataclass(frozen=True)
class CaseTables:
    """A case as clean tables. Loading them with `options` gives the same problem again.

    Attributes
    ----------
    tables
        The columns of each table. A column is a list, with None for an empty cell.
    options
        The case options that no table holds, such as `demand` or `variant`.
    main
        The table that a user names in a command, if the family has one. It is written as
        `units.csv`, for example, and the others beside it as `units-losses.csv`.
    """

    tables: dict[str, dict[str, list[Any]]]
    options: dict[str, Any] = field(default_factory=dict)
    main: str | None = None


REPAIR_BLOCK, VALUES_BLOCK = range(2)
"""The two parts of an evaluation that an `Evaluator` may be asked for."""


class Evaluator(Protocol):
    """Divides the rows of a batch among workers, which call `Problem.evaluate_block`."""

    @property
    def workers(self) -> int:
        """The number of rows that it can work on at the same time."""

    def __call__(self, block: int, xs: Floats) -> Floats: ...


class Problem(ABC):
    """Base class for all optimisation problems. An instance is one case.

    An answer is an array of floats, and each family decides what its entries mean.

    Searches minimise a score, which is `sense` times the objective.
    """

    family: str
    objective_name = "objective"
    objective_unit = ""
    proof_methods: tuple[str, ...] = ()
    proof_share = 0.5
    """The largest share of a time limit that `solve` gives to the quick proof."""
    separable = False
    """Whether kernels can ask for each variable's share of the objective."""
    why_no_population_search: str | None = None
    """Why the general algorithms cannot search it, if they cannot."""
    sense = 1.0
    """1 where the objective is minimised and −1 where it is maximised."""
    objective_count = 1
    """With several, an answer is a front, and its objective is its hypervolume."""
    constraint_count = 1
    """The number of violations that the kernels' `assess` writes for a candidate."""
    may_be_undefined = False
    """Whether a candidate can lack a value, as where a user's function returns NaN."""
    may_be_noisy = False
    """Whether the check calls the search's own function, which might not repeat its values."""
    check_is_a_search = False
    """Whether the check is itself a search. It then gets a share of the time limit."""

    def __init__(self, metadata: CaseMetadata) -> None:
        self.metadata = metadata

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of variables that a search sets."""

    @property
    @abstractmethod
    def default_algorithm(self) -> str: ...

    @property
    @abstractmethod
    def default_evaluations(self) -> int: ...

    @property
    def default_migrate_every(self) -> int:
        """The generations in an epoch. An epoch should take much longer than a call over Ray."""
        return min(max(40_000 // self.size, 10), 1000)

    @property
    def objective_senses(self) -> Sequence[float]:
        """The `sense` of each objective of a point."""
        return [self.sense]

    @property
    def evaluation_seconds(self) -> float:
        """The time of one evaluation if other workers can make it, or else zero."""
        return 0.0

    def settings(self) -> dict[str, Any]:
        """Return the few numbers that distinguish cases that have the same name."""
        return {"variables": self.size}

    @abstractmethod
    def kernel_data(self) -> Any:
        """Return the named tuple that kernels take, with scratch space of its own."""

    def bounds(self) -> tuple[Floats, Floats] | None:
        """Return the lower and upper limits of a point, or None if a point is no real vector."""
        data = self.kernel_data()
        return data.lower, data.upper

    def evaluate_points(self, xs: Floats) -> Floats:
        """Return the objective of each row as it stands, with no repair and no penalty.

        The values have the user's sign. With several objectives, there is a column for each.
        `xs` is a C-ordered, writable matrix of finite numbers, and must be left unchanged.
        A family that has a kernel for its objective overrides this slow version.
        """
        return np.array([self.check(x).objective for x in xs])

    def repair_points(self, xs: Floats) -> None:
        """Repair each row in place, as the searches do. The result depends on that row alone."""
        bounds = self.bounds()
        assert bounds is not None
        np.clip(xs, *bounds, out=xs)

    def point_violations(self, xs: Floats) -> Floats:
        """Return the largest constraint violation of each row, from the independent check."""
        return np.array([self.check(x).violation for x in xs])

    @abstractmethod
    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> CheckResult:
        """Judge an answer from the model's equations, with no code that the kernels use."""

    def evaluating_through(self, evaluator: Evaluator) -> "Problem":
        """Return a copy whose searches send their candidates to `evaluator`.

        A problem that has `evaluation_seconds` must override this and `evaluate_block`.
        """
        return self

    def evaluate_block(self, block: int, xs: Floats) -> Floats:
        """Carry out a part of what a copy from `evaluating_through` has sent."""
        raise TypeError(f"{self.metadata.name} sends no candidates to other workers")

    def prove(self, proof_budget: ProofBudget) -> Proof | None:
        """Bound the optimum with no metaheuristic, or return None if there is no method."""
        return None

    def combine(self, answers: Sequence[Floats]) -> Floats:
        """Make a run's answer from those of its islands, which come best first."""
        return answers[0]

    def multiobjective_form(self) -> "Problem | None":
        """Return the case with all of its objectives, if it has more than the one in use."""
        return None

    def extra_result_keys(self, answer: Floats, check_result: CheckResult) -> dict[str, Any]:
        """Return what a result has at its top level, beyond the keys that all results have."""
        return {}

    def rate_bounds(self) -> Mapping[str, float]:
        """Return published lower bounds on the convergence rate by sigma rule, as logarithms."""
        return {}

    @abstractmethod
    def describe(self, answer: Floats) -> dict[str, Any]:
        """Return the `solution` object of a result."""

    @abstractmethod
    def tabulate(self, answer: Floats) -> dict[str, list[Any]]:
        """Return the answer as the columns of a table that `read_answer` accepts."""

    @abstractmethod
    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        """Read an answer from a `solution` object, a table's path or Python data."""

    def answer_entries(self, answer: Floats) -> list[AnswerEntry]:
        """Return the answer as one column of a paper's table, or nothing if it fits in none."""
        columns = self.tabulate(answer)
        if len(columns) != 2 or self.size > 60:
            return []
        (kind, names), (_, values) = columns.items()
        return [
            AnswerEntry(f"{kind} {name}" if str(name).isdigit() else name, value)
            for name, value in zip(names, values, strict=True)
        ]

    def plot(self, answer: Floats) -> dict[str, "Figure"]:
        """Return figures of the answer, by file name without its suffix."""
        return {}

    def to_tables(self) -> CaseTables | None:
        """Return the case as tables, or None if it is defined by formulas or by a user's code."""
        return None

    @abstractmethod
    def to_record(self) -> dict[str, Any]:
        """Return the case as JSON data, from which its family can rebuild it with no other file."""
