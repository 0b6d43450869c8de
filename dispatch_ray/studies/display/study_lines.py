"""The tables and lines that describe the result of a study or of a sweep."""

from collections.abc import Iterator
from itertools import zip_longest

from dispatch_ray.core.formats import duration, number
from dispatch_ray.core.result import Result
from dispatch_ray.studies.display.answer_lines import Line
from dispatch_ray.studies.display.document import Table


def study_tables(result: Result) -> Iterator[Table]:
    """Yield the tables that the terminal and a notebook show."""
    from dispatch_ray.studies.compare.front_tables import front_tables
    from dispatch_ray.studies.compare.tables import summary_table

    if result["rows"]:
        yield summary_table(result)
        yield from (table for table in front_tables(result) if table.name != "coverage")


def study_sentences(result: Result) -> list[str]:
    from dispatch_ray.studies.compare.notes import summary_notes

    return [*summary_notes(result), *result["findings"]]


def sweep_lines(result: Result) -> Iterator[Line]:
    from dispatch_ray.studies.baseline import baseline_from_json

    labels = zip_longest(result["cases"], result.get("altered", ()))
    titles = ", ".join(" ".join(filter(None, pair)) for pair in labels)
    yield Line("algorithm", f"{result['algorithm']} on {titles}")
    counts = f"{result['trials']}, of which {result['pruned']} were pruned"
    yield Line("trials", f"{counts}, in {duration(result['seconds'])}")
    chosen = (
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in result["best_params"].items()
    )
    yield Line("best", " ".join(chosen), "bold")
    seeds = f"{result['fresh_runs']:,} fresh seed{'' if result['fresh_runs'] == 1 else 's'}"
    yield Line("measure", f"{result['measure']}, on {seeds}")
    for case, stored in zip(result["cases"], result.get("acr_baselines", ()), strict=False):
        if (baseline := baseline_from_json(stored)).objective is not None:
            yield Line("f*", f"{number(baseline.objective)}, {baseline.name} of {case}")
    yield Line("defaults", _fresh_mean(result, "default"))
    yield Line("tuned", f"{_fresh_mean(result, 'tuned')}: {_comparison(result)}")
    if ignored := result.get("ignored"):
        cases = "case" if len(result["cases"]) == 1 else "cases"
        yield Line(
            "ignored", f"the results are for the {cases} without {', '.join(ignored)}", "yellow"
        )
    for note in result["stand_in"]:
        yield Line("stand-in", note, "yellow")


def _fresh_mean(result: Result, setting: str) -> str:
    mean, infeasible = number(result[f"{setting}_mean"]), result.get(f"{setting}_infeasible")
    return f"{mean} (penalised for infeasible runs: {infeasible})" if infeasible else mean


def _comparison(result: Result) -> str:
    """A sweep of an earlier release has no effect size, and no count of successes."""
    from dispatch_ray.analysis.ranks import LEVEL

    if result["status"] == "infeasible":
        return "no run is feasible, so nothing is compared"
    if result.get("all_succeed"):
        return "a tie, as every run is a success. To compare speed, use --objective evaluations"
    evidence = f"p = {result['p_value']:.2g}"
    if (effect := result.get("effect_size")) is not None:
        evidence += f", effect size {effect:.2f}"
    if not result["improved"]:
        return f"no better ({evidence})"
    # A few large gains can improve the mean though most seeds get worse.
    if result["p_value"] < LEVEL and (effect is None or effect > 0.5):
        return f"better ({evidence})"
    return f"a better mean, but not significantly better ({evidence})"
