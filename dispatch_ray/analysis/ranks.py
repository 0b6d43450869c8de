"""Rank tests between algorithms. Scores are minimised, and infinity is an infeasible run."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from dispatch_ray.core.arrays import Floats

LEVEL = 0.05
_DIGITS = 10


def comparable(scores: Floats) -> Floats:
    """Round away differences that are only arithmetic, and put infeasible runs last."""
    rounded = np.array([float(f"{score:.{_DIGITS}g}") for score in scores.ravel()])
    feasible = rounded[np.isfinite(rounded)]
    last = 4 * np.abs(feasible).max(initial=1.0)
    return np.where(np.isfinite(rounded), rounded, last).reshape(scores.shape)


def wilcoxon_p(first: Floats, second: Floats) -> float:
    """Return the two-sided p of the signed-rank test on paired scores."""
    differences = np.subtract(*comparable(np.array([first, second])))
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if differences.size > 1 else 1.0


def least_wilcoxon_p(pairs: int) -> float:
    return float(min(1.0, 2.0 ** (1 - pairs)))


def holm(p_values: Sequence[float]) -> Floats:
    order = np.argsort(p_values, kind="stable")
    stepped = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1.0)
    return adjusted


def pairwise_wilcoxon(samples: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Test every pair on the runs that both have, and correct the family by Holm's method."""
    rows: list[dict[str, Any]] = []
    for first, second in combinations(samples, 2):
        pairs = min(samples[first].size, samples[second].size)
        a, b = samples[first][:pairs], samples[second][:pairs]
        differences = np.subtract(*comparable(np.array([a, b])))
        differences = differences[differences != 0]
        lean = (np.sign(differences) * stats.rankdata(np.abs(differences))).sum()
        better = first if lean < 0 else second
        rows.append(
            {
                "first": first,
                "second": second,
                "pairs": pairs,
                "p": wilcoxon_p(a, b),
                "better": better,
            }
        )
    for row, adjusted in zip(rows, holm([row["p"] for row in rows]), strict=True):
        row["p_holm"] = float(adjusted)
        row["better"] = row["better"] if adjusted < LEVEL else None
    return rows


def kruskal_p(samples: Sequence[Floats]) -> float:
    pooled = comparable(np.concatenate(samples))
    if np.ptp(pooled) == 0:
        return 1.0
    groups = np.split(pooled, np.cumsum([sample.size for sample in samples])[:-1])
    return float(stats.kruskal(*groups).pvalue)


def friedman(blocks: Floats, names: Sequence[str]) -> dict[str, Any]:
    """Test three or more algorithms, one a column, with Nemenyi's test on each pair."""
    from scikit_posthocs import posthoc_nemenyi_friedman

    ranks = stats.rankdata(comparable(blocks), axis=1)
    count, kinds = ranks.shape
    all_tied = np.ptp(ranks) == 0
    nemenyi = posthoc_nemenyi_friedman(ranks).to_numpy()
    studentized = stats.studentized_range.ppf(1 - LEVEL, kinds, np.inf)
    return {
        "blocks": count,
        "p": 1.0 if all_tied else float(stats.friedmanchisquare(*ranks.T).pvalue),
        "mean_ranks": dict(zip(names, ranks.mean(axis=0).tolist(), strict=True)),
        "critical_difference": float(studentized * np.sqrt(kinds * (kinds + 1) / (12 * count))),
        "nemenyi": [
            {"first": names[i], "second": names[j], "p": float(nemenyi[i, j])}
            for i, j in combinations(range(kinds), 2)
        ],
    }
