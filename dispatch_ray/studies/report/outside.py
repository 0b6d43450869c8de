"""Checks the answers of outside algorithms, and adds them to a comparison.

Every objective is that of our own check. A stated one is only compared with it.
"""

import math
import re
from collections.abc import Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.findings import TOLERANCE
from dispatch_ray.core.formats import number
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.problem import Problem
from dispatch_ray.studies.baseline import beats
from dispatch_ray.studies.check import LARGEST_VALUE, is_misstated
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Series
from dispatch_ray.studies.report.jobs import Warn
from dispatch_ray.studies.report.merging import update_baseline
from dispatch_ray.studies.report.options import OutsideOptions
from dispatch_ray.studies.report.outside_files import OutsideRun, read_outside
from dispatch_ray.tables import TableOptions, as_text

Row = dict[str, Any]
_NUMBERED_HEADER = re.compile(r"(\D*)(\d+)(\D*)")
_MOST_ROUNDING = 0.1
_RECORD_KEYS = ("run", "feasible", "objective", "violation", "stated_objective", "misstated_by")


def add_outside_runs(comparison: Comparison, options: OutsideOptions, warn: Warn) -> list[Row]:
    """Add a series for each outside algorithm on each case. Return what the check found."""
    table_options = TableOptions(options.columns, options.sheet, options.encoding, options.decimal)
    gathered: dict[tuple[str, str], dict[str, Row]] = {}
    for path in dict.fromkeys(options.outside or ()):
        stated_runs, notes = read_outside(path, table_options)
        for note in notes:
            current_observer.get().note(note)
        for stated in stated_runs:
            case = _case_of(stated, comparison.cases)
            run = _checked(stated, case.problem, options.tolerance)
            kept = gathered.setdefault((case.name, stated.algorithm), {}).setdefault(
                stated.run, run
            )
            if not np.array_equal(kept["answer"], run["answer"]):
                raise InputError(
                    f"{stated.place}: run {stated.run} of {stated.algorithm} on {case.name} has"
                    f" another answer in {kept['place']}. Give each run its own number."
                )
            if kept is not run:
                warn(f"{stated.place}: repeats {kept['place']}, and counts once.")

    cases, records = {case.name: case for case in comparison.cases}, []
    for (name, algorithm), by_run in gathered.items():
        case, label = cases[name], f"{algorithm} (outside)"
        if any(series.label == label for series in case.series):
            raise InputError(f"{name} already has an algorithm {label!r}. Give it another name.")
        # The tests pair runs by position, so the order of the file's rows must not matter.
        runs = [by_run[key] for key in sorted(by_run, key=lambda key: (len(key), key))]
        case.series.append(Series(label, runs))
        # An answer that needs a wider tolerance than our own is no evidence about the optimum.
        update_baseline(case, [r for r in runs if r["feasible"] and r["violation"] <= TOLERANCE])
        _warn_of_faults(case, label, runs, warn)
        names = {"case": name, "algorithm": label}
        stand_in = {"stand_in": case.problem.metadata.stand_in}
        records += [names | {key: run[key] for key in _RECORD_KEYS} | stand_in for run in runs]
    return records


def _case_of(stated: OutsideRun, cases: Sequence[CaseRuns]) -> CaseRuns:
    names = [case.name for case in cases]
    if not cases:
        raise InputError(f"{stated.place}: outside answers need a job that has solved their case")
    if stated.case is None:
        if len(cases) > 1:
            raise InputError(f"{stated.place}: say which case this is: {', '.join(names)}")
        return cases[0]
    for key in (str, lambda name: normalize("NFC", as_text(name)).casefold()):
        if len(found := [case for case in cases if key(case.name) == key(stated.case)]) == 1:
            return found[0]
    raise unknown_name("case", stated.case, names, stated.place)


def _checked(stated: OutsideRun, problem: Problem, tolerance: float) -> Row:
    try:
        answer = _read_answer(stated, problem)
    except InputError as error:
        subject = f"the answer of run {stated.run} on {problem.metadata.name}"
        raise InputError(f"{stated.place}: in {subject}: {error}") from None
    if np.abs(answer).max(initial=0) > LARGEST_VALUE:
        raise InputError(f"{stated.place}: the answer holds a value past {LARGEST_VALUE:g}")
    if min(stated.seconds or 0, stated.evaluations or 0) < 0:
        raise InputError(f"{stated.place}: seconds and evaluations cannot be negative")
    found, claim = problem.check(answer, tolerance), stated.objective
    is_wrong = claim is not None and is_misstated(claim, found.objective)
    return {
        "place": stated.place,
        "run": stated.run,
        "answer": answer.ravel(),
        "objective": found.objective,
        "feasible": found.feasible,
        "violation": found.violation,
        "breach": found.breaches[0].message if found.breaches else None,
        "stated_objective": claim,
        "misstated_by": claim - found.objective if claim is not None and is_wrong else None,
        "seconds": stated.seconds,
        "evaluations": stated.evaluations,
    }


def _read_answer(stated: OutsideRun, problem: Problem) -> Floats:
    """A run of several rows is the table that `check` reads. One of a single row may be too."""
    try:
        return problem.read_answer(stated.solution, {})
    except InputError:
        values = _numbered_values(stated.solution) if stated.is_table else None
        if values is None or problem.objective_count > 1:
            raise
        return problem.read_answer(values, {})


def _numbered_values(columns: dict[str, list[Any]]) -> list[Any] | None:
    """Return the values of one row whose headers are x1, x2 and so on, in the order of those."""
    matches = [match for header in columns if (match := _NUMBERED_HEADER.fullmatch(header))]
    if len(matches) < len(columns) or len({(match[1], match[3]) for match in matches}) > 1:
        return None
    by_number = {int(match[2]): columns[match[0]] for match in matches}
    first = min(min(by_number), 1)
    numbers = range(first, first + len(columns))
    if any(len(by_number.get(each, ())) != 1 for each in numbers):
        return None
    return [by_number[each][0] for each in numbers]


def _warn_of_faults(case: CaseRuns, label: str, runs: Sequence[Row], warn: Warn) -> None:
    subject, name = f"{label} on {case.name}", case.problem.objective_name
    if infeasible := [run for run in runs if not run["feasible"]]:
        first, worst = infeasible[0], max(run["violation"] for run in infeasible)
        hint = ""
        if worst < _MOST_ROUNDING:
            enough = 10.0 ** math.ceil(math.log10(worst))
            hint = f" If printed digits are the cause, allow --tolerance {enough:g}."
        warn(
            f"{subject}: {len(infeasible):,} of {len(runs):,} answers are infeasible, and rank"
            f" last. In run {first['run']}, {first['breach']}.{hint}"
        )
    if wrong := [run for run in runs if run["misstated_by"] is not None]:
        first = max(wrong, key=lambda run: abs(run["misstated_by"]))
        warn(
            f"{subject}: the stated {name} is wrong in {len(wrong):,} of {len(runs):,} runs, and is"
            f" not used. Run {first['run']} states {number(first['stated_objective'])}, but the"
            f" check gives {number(first['objective'])}."
        )
    bound = case.bound
    if bound is not None and any(
        run["feasible"] and beats(case.problem, run["objective"], bound) for run in runs
    ):
        warn(f"{subject}: an answer beats the proven bound, but only by using the tolerance.")
