"""The labelled lines that describe the result of `solve`, `prove` or `check`."""

import math
from collections.abc import Iterator, Mapping
from statistics import fmean, stdev
from typing import Any, NamedTuple

from dispatch_ray.core.formats import duration, number, percentage
from dispatch_ray.core.result import Result

_STYLES = {"optimal": "bold green", "feasible": "bold", "infeasible": "bold red"}
_MOST_BREACHES = 20
_MOST_PRINTED_VALUES = 20
_MOST_PRINTED_HOURS = 6
_MOST_ROUNDING = 0.1
_FRONT_STATISTICS = ("points", "dominated_points", "igd")
# A statistic whose name has one of these words is measured in the unit of the objective.
_AMOUNTS_OF_MONEY = {"cost", "profit", "bill", "bound"}
_VECTORS = ("x", "y", "bids", "prices")


class Line(NamedTuple):
    label: str
    text: str
    style: str = ""


def answer_lines(result: Result) -> Iterator[Line]:
    yield Line("case", " ".join(filter(None, (result["case"], result["altered"]))))
    yield Line("status", _status(result) + _scope(result), _STYLES[result["status"]])
    if result["objective"] is not None:
        yield Line(result["objective_name"], _amount(result, result["objective"]), "bold")
    if result.get("misstated_by") is not None:
        stated, true = number(result["stated_objective"]), number(result["objective"])
        yield Line("stated", f"{stated}, which is not the true {true}", "yellow")
    if result["verb"] == "solve":
        yield from _other_answer(result)
    if "front" in result and not result["breaches"]:
        yield from _front(result)
    if result["bound"] is not None:
        gap = "" if result["gap"] is None else f", gap {percentage(result['gap'])}"
        closed = result["status"] == "optimal"
        yield Line("bound", _amount(result, result["bound"]) + (", gap closed" if closed else gap))
    if result.get("distance_to_optimum") is not None and result["status"] != "optimal":
        optimum = _amount(result, result["proof"]["optimum"])
        yield Line("optimum", f"{optimum}; this is {result['distance_to_optimum']:+.6g} off")
    if result["objective"] is not None and not result["breaches"]:
        yield Line("check", f"passed, worst violation {result['violation']:.1g}")
    for breach in result["breaches"][:_MOST_BREACHES]:
        yield Line("broken", breach["message"], "red")
    if len(result["breaches"]) > _MOST_BREACHES:
        yield Line("broken", f"{len(result['breaches']) - _MOST_BREACHES} more: see --json")
    if result["verb"] == "check" and result["breaches"]:
        yield from _rounding_hint(result)
    if result["verb"] != "check" and result["solution"] and "front" not in result:
        yield from _small_solution(result["solution"])
    yield from _statistics(result)
    if result["runs"]:
        yield from _search(result)
    elif result["verb"] == "prove":
        nodes = result["proof"]["nodes"]
        yield Line("proof", f"{_count(nodes, 'node')} in {duration(result['seconds'])}")
    if result["stand_in"]:
        yield Line("stand-in", result["stand_in"], "yellow")


def _other_answer(result: Result) -> Iterator[Line]:
    """Say whose answer this is, wherever the search and the proof differ."""
    own = (result["proof"] or {}).get("objective")
    if result.get("found_by") == "proof":
        searched = [run["objective"] for run in result["runs"] if run["feasible"]]
        nearest = min(searched, key=lambda value: abs(value - result["objective"]), default=None)
        reached = (
            "found nothing feasible" if nearest is None else f"reached {_amount(result, nearest)}"
        )
        yield Line("found by", f"the proof; the search {reached}")
    elif own is not None and result["status"] != "optimal":
        is_optimum = ", the optimum" if result["proof"]["optimum"] is not None else ""
        yield Line(
            "found by", f"the search; the proof's own answer is {_amount(result, own)}{is_optimum}"
        )


def _rounding_hint(result: Result) -> Iterator[Line]:
    if result["tolerance"] < (result["violation"] or 0) < _MOST_ROUNDING:
        enough = 10.0 ** math.ceil(math.log10(result["violation"]))
        yield Line("hint", f"if printed digits are the cause, allow --tolerance {enough:g}")


def _amount(result: Result, value: float) -> str:
    return f"{number(value)} {result['objective_unit']}".rstrip()


def _small_solution(solution: Mapping[str, Any]) -> Iterator[Line]:
    outputs = solution.get("dispatch_mw", ())
    # In dynamic dispatch, each unit has a list with its output in each hour.
    rows = [each if isinstance(each, list) else [each] for each in outputs]
    if 0 < len(rows) <= _MOST_PRINTED_VALUES and len(rows[0]) <= _MOST_PRINTED_HOURS:
        names = [f"unit {name}" if name.isdigit() else name for name in solution["units"]]
        width = max(len(f"{output:.4f}") for row in rows for output in row)
        texts = ["  ".join(f"{output:{width}.4f}" for output in row) for row in rows]
        left = max(map(len, names))
        for row, (name, text) in enumerate(zip(names, texts, strict=True)):
            yield Line("" if row else "dispatch", f"{name:<{left}}  {text} MW")
    for key in _VECTORS:
        if 0 < len(values := solution.get(key, ())) <= _MOST_PRINTED_VALUES:
            yield Line(key, ", ".join("-" if each is None else f"{each:.6g}" for each in values))


def _statistics(result: Result) -> Iterator[Line]:
    """Show the values that the check and the algorithm report, except those that are zero."""
    parts = []
    for name, value in (result["details"] | result.get("figures", {})).items():
        if value is not None and abs(value) > 1e-9 and name not in _FRONT_STATISTICS:
            words = name.removesuffix("_mw").removesuffix("_mwh").split("_")
            unit = result["objective_unit"] if _AMOUNTS_OF_MONEY & set(words) else ""
            unit = {"mw": "MW", "mwh": "MWh"}.get(name.rpartition("_")[2], unit)
            parts.append(f"{' '.join(words)} {value:.9g} {unit}".rstrip())
    if parts:
        yield Line("details", ", ".join(parts))


def _front(result: Result) -> Iterator[Line]:
    details = result["details"]
    summary = _count(len(result["front"]), "point")
    if details["dominated_points"]:
        summary += f", {details['dominated_points']} of them dominated or repeated"
    if details.get("igd") is not None:
        summary += f", IGD {number(details['igd'])}"
    yield Line("front", summary)
    columns = zip(*result["front"], strict=True)
    for name, end, own in zip(
        result["objectives"], result["reference_point"], columns, strict=True
    ):
        yield Line(name, f"{number(min(own))} to {number(max(own))}; reference {number(end)}")
    if compromise := result.get("best_compromise"):
        values = zip(result["objectives"], compromise["objectives"], strict=True)
        text = ", ".join(f"{name} {number(value)}" for name, value in values)
        yield Line("compromise", f"point {compromise['index'] + 1}: {text}", "bold")
    if result["hypervolume"] == 0:
        yield Line("note", "no point beats the reference in every objective", "yellow")


def _status(result: Result) -> str:
    proof = result["proof"] or {}
    if result["verb"] != "check" and result["status"] == "infeasible":
        if proof.get("proves_infeasible"):
            return "infeasible: it is proved that no answer meets every constraint"
        if proof.get("objective") is not None:
            return "infeasible: this algorithm found no feasible answer, but the proof did"
        limits = [run["stopped_by"] for run in result["runs"]] or [proof.get("stopped_by")]
        if {"time", "time_limit"} & set(limits):
            return "infeasible: time ran out before a feasible answer was found"
        if limits == ["memory"]:
            return "infeasible: memory ran out before a feasible answer was found"
        return "infeasible: no feasible answer was found"
    if result["verb"] == "prove" and result["status"] == "feasible":
        return f"feasible: the proof stopped at its {proof['stopped_by']} limit"
    if result.get("check_cut_short"):
        return f"{result['status']}, by a check that the time limit cut short"
    return str(result["status"])


def _scope(result: Result) -> str:
    ignored = result.get("ignored")
    return f", for the case without {', '.join(ignored)}" if ignored else ""


def _search(result: Result) -> Iterator[Line]:
    runs, islands = result["runs"], result["settings"]["islands"]
    told = ", told the optimum" if result["told_the_optimum"] else ""
    on_ray = result["backend"] == "ray"
    where = f"on {_count(result['workers'], 'Ray actor')}" if on_ray else "in process"
    yield Line("search", f"{result['algorithm']}{told}, {_count(islands, 'island')} {where}")
    spent = _count(result["evaluations"], "evaluation")
    yield Line("effort", f"{spent} in {duration(result['seconds'])}")
    values = [run["objective"] for run in runs if run["feasible"]]
    if len(runs) > 1:
        spread = ""
        if len(values) > 1:
            spread = f", mean {_amount(result, fmean(values))}, SD {stdev(values):.4g}"
        yield Line("runs", f"{len(values)} of {len(runs)} feasible{spread}")


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
