"""Chooses the rank tests that a study's shape allows, and says what they show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dispatch_ray.analysis import ranks
from dispatch_ray.core.arrays import Floats


def rank_tests(scores: Mapping[str, Mapping[str, Floats]]) -> tuple[dict[str, Any], list[str]]:
    """Take each run's score by case and algorithm. Return the tests, and sentences about them."""
    by_algorithm = list(scores.values())
    names = [name for name in by_algorithm[0] if all(name in own for own in by_algorithm)]
    tests: dict[str, Any] = {
        "kruskal_wallis": {},
        "wilcoxon": {},
        "across_cases": [],
        "friedman": None,
    }
    if len(by_algorithm[0]) < 2:
        return tests, []

    findings = []
    for case, samples in scores.items():
        tests["kruskal_wallis"][case] = ranks.kruskal_p(list(samples.values()))
        tests["wilcoxon"][case] = pairs = ranks.pairwise_wilcoxon(samples)
        findings.append(f"{case}: {_who_wins(list(samples), pairs, 'runs')}")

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
        first = min(names, key=found["mean_ranks"].get)
        findings.append(
            f"Friedman over {len(blocks)} {unit}: p = {found['p']:.2g}. The best mean rank is"
            f" {found['mean_ranks'][first]:.2f} ({first}), and Nemenyi's critical difference is"
            f" {found['critical_difference']:.2f}."
        )
    return tests, findings


def _means(samples: list[Floats]) -> list[float]:
    """Return each sample's mean, with an infeasible run counted as worse than any other."""
    pooled = ranks.comparable(np.concatenate(samples))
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
    method = f"(Wilcoxon with Holm's correction, at {ranks.LEVEL:g})"
    if not winners:
        return f"no two algorithms differ {method}."
    wins = max(map(winners.count, names))
    leaders = [name for name in names if winners.count(name) == wins]
    verb = "beats" if len(leaders) == 1 else "each beat"
    others = f"{wins} of the other {len(names) - 1}" if len(names) > 2 else "the other"
    return f"{' and '.join(leaders)} {verb} {others} {method}."
