"""Loads dispatch cases: the built-in systems and users' tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dispatch_ray.core.findings import Reference
from dispatch_ray.core.problem import Label, Problem
from dispatch_ray.problems.dispatch.benchmarks import BENCHMARKS
from dispatch_ray.problems.options import TABLE_OPTIONS, CaseOptions

_DATA = Path(__file__).parent / "data"
_MODEL_OPTIONS = ("demand", "valve_points", "lossless", "losses")


def built_in() -> Mapping[str, str]:
    return {
        name: f"{case.description}; {next(iter(case.costs)):g} MW. {case.source}"
        + (f". Stand-in data: {case.stand_in}" if case.stand_in else "")
        for name, case in BENCHMARKS.items()
    }


def claims(source: Any) -> bool:
    return True


def load(source: Any, options: CaseOptions) -> Problem:
    from dispatch_ray.problems.dispatch.problem import DispatchProblem
    from dispatch_ray.problems.dispatch.reading import read_system
    from dispatch_ray.problems.dispatch.valve_rule import with_valve_points
    from dispatch_ray.problems.tables import TableOptions

    label, demand = None, options.demand
    if isinstance(source, str):
        options.allow_only(source, *_MODEL_OPTIONS)
        demand = next(iter(BENCHMARKS[source].costs)) if demand is None else demand
        label, source = _label(source, demand, options), _DATA / f"{source}.csv"
    else:
        options.allow_only("a dispatch table", *_MODEL_OPTIONS, *TABLE_OPTIONS)
    reading = read_system(
        source,
        demand=demand,
        losses=options.losses,
        options=TableOptions(**options.for_tables()),
        lossless=options.lossless,
    )
    label, system = label or Label(reading.name, notes=reading.notes), reading.system
    if options.valve_points:
        system, note = with_valve_points(system)
        label = replace(label, notes=(*label.notes, note))
    return DispatchProblem(label, system)


def restore(label: Label, record: dict[str, Any]) -> Problem:
    from dispatch_ray.problems.dispatch.problem import DispatchProblem
    from dispatch_ray.problems.dispatch.record import system_from_record

    return DispatchProblem(label, system_from_record(record))


def _label(name: str, demand: float, options: CaseOptions) -> Label:
    case = BENCHMARKS[name]
    altered = options.valve_points or options.lossless or options.losses is not None
    cost = None if altered else case.costs.get(demand)
    reference = None if cost is None else Reference(cost, case.cost_source)
    return Label(name, case.source, reference=reference, stand_in=case.stand_in)
