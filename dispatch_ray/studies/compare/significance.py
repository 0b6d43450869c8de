"""Chooses the rank tests that a study's shape allows, and says what they show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dispatch_ray.analysis import ranks
from dispatch_ray.core.arrays import Floats

Scores = Mapping[str, Mapping[str, Floats]]
"""Each run's score, by case and algorithm."""


def rank_tests(
    scores: Scores, best_scores: Mapping[str, float | None] | None = None, success: float = 0.0
) -> tuple[dict[str, Any], list[str]]:
    """Return the tests, and sentences about them.

    Runs within `success` of their case's entry in `best_scores` are successes, and they tie.
    """
    tests: dict[str, Any] = {
        "kruskal_wallis": {},
        "kruskal_wallis_effect_size": {},
        "wilcoxon": {},
        "across_cases": [],
        "friedman": None,
    }
    findings, compared = [], {}
    for case, checked in scores.items():
        if len(checked) < 2:
            continue
        best, pooled = (best_scores or {}).get(case), np.concatenate(list(checked.values()))
        samples = {name: ranks.tie_successes(own, best, success) for name, own in checked.items()}
        tests["kruskal_wallis"][case] = ranks.kruskal_p(list(samples.values()))
        tests["kruskal_wallis_effect_size"][case] = ranks.kruskal_effect(list(samples.values()))
        tests["wilcoxon"][case] = pairs = ranks.pairwise_wilcoxon(samples)
        if not np.isfinite(pooled).any():
            findings.append(f"{case}: no run is feasible, so the algorithms are not compared.")
            continue
        compared[case] = samples
        if best is not None and ranks.is_success(pooled, best, success).all():
            finding = (
                f"every run is a success (within {success:g}), so the final objectives tie."
                " A lower `success` makes the comparison stricter."
            )
        else:
            finding = _who_wins(list(samples), pairs, "runs")
        findings.append(f"{case}: {finding}")
    if compared:
        overall, sentences = _overall_tests(compared)
        tests, findings = tests | overall, findings + sentences
    return tests, findings


def _overall_tests(scores: Scores) -> tuple[dict[str, Any], list[str]]:
    """Rank the algorithms over the cases' means, or over the seeds if there is one case."""
    by_algorithm = list(scores.values())
    names = [name for name in by_algorithm[0] if all(name in own for own in by_algorithm)]
    tests: dict[str, Any] = {}
    findings = []
    if len(scores) > 1 and len(names) > 1:
        unit = "cases"
        blocks = np.array([_means([own[name] for name in names]) for own in by_algorithm])
        tests["across_cases"] = pairs = ranks.pairwise_wilcoxon(
            dict(zip(names, blocks.T, strict=True))
        )
        findings.append(f"Across cases: {_who_wins(names, pairs, unit)}")
    else:
        unit, count = "seeds", min(sample.size for sample in by_algorithm[0].values())
        blocks = np.array([by_algorithm[0][name][:count] for name in names]).T
    if len(names) > 2 and len(blocks) > 1:
        found = ranks.friedman(blocks, names)
        tests["friedman"] = found | {"over": unit}
        best = min(found["mean_ranks"].values())
        leaders = [name for name in names if found["mean_ranks"][name] == best]
        ranking = (
            "All algorithms have the same mean rank."
            if leaders == names
            else f"The best mean rank is {best:.2f} ({' and '.join(leaders)}), and Nemenyi's"
            f" critical difference is {found['critical_difference']:.2f}."
        )
        findings.append(
            f"Friedman over {len(blocks)} {unit}: p = {found['p']:.2g}, effect size"
            f" {found['effect_size']:.2f} (Kendall's W). {ranking}"
        )
    return tests, findings


def _means(samples: list[Floats]) -> list[float]:
    """Return each sample's mean, with an infeasible run counted as worse than any other."""
    pooled = ranks.round_for_ranking(np.concatenate(samples))
    return [
        float(part.mean()) for part in np.split(pooled, np.cumsum([s.size for s in samples])[:-1])
    ]


def _who_wins(names: list[str], pairs: list[dict[str, Any]], unit: str) -> str:
    count = max(pair["pairs"] for pair in pairs)
    least = min(1.0, ranks.least_wilcoxon_p(count) * len(pairs))
    winners = [pair["better"] for pair in pairs if pair["better"]]
    if count == 1:
        return f"Wilcoxon's test needs several {unit}."
    if not winners and least >= ranks.LEVEL:
        return (
            f"{count} {unit} are too few for Wilcoxon's test, whose p cannot go below"
            f" {ranks.least_wilcoxon_p(count):.4g}"
            + (f", or {least:.4g} after Holm's correction." if len(pairs) > 1 else ".")
        )
    method = f"Wilcoxon with Holm's correction, at {ranks.LEVEL:g}"
    if not winners:
        return f"no significant difference was found ({method})."
    wins = max(map(winners.count, names))
    leaders = [name for name in names if winners.count(name) == wins]
    verb = "beats" if len(leaders) == 1 else "each beat"
    others = f"{wins} of the other {len(names) - 1}" if len(names) > 2 else "the other"
    won = [pair for pair in pairs if pair["better"] in leaders]
    p = max(pair["p_holm"] for pair in won)
    effect = min(
        pair["effect_size"] if pair["better"] == pair["first"] else 1 - pair["effect_size"]
        for pair in won
    )
    at_most, at_least = ("=", "") if len(won) == 1 else ("≤", "≥ ")
    evidence = f"p {at_most} {p:.2g}, effect size {at_least}{effect:.2f}"
    return f"{' and '.join(leaders)} {verb} {others}: {evidence} ({method})."
