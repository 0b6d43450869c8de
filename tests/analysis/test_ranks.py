import math

import numpy as np
import pytest

from dispatch_ray.analysis import ranks
from dispatch_ray.studies.compare.significance import rank_tests


def test_holm_steps_down_as_worked_by_hand():
    assert ranks.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_five_wins_of_five_give_the_least_p_and_the_study_says_so():
    better = np.arange(5.0)
    worse = 2 * better + 1
    assert ranks.wilcoxon_p(better, worse) == ranks.least_wilcoxon_p(5) == 0.0625
    _, findings = rank_tests({"case": {"a": better, "b": worse}})
    assert "too few" in findings[0]
    assert "0.0625" in findings[0]


def test_rounding_is_a_tie_and_an_infeasible_run_loses():
    costs = np.full(12, 121412.5355)
    assert ranks.wilcoxon_p(costs, costs + 1e-9) == ranks.kruskal_p([costs, costs + 1e-9]) == 1
    (pair,) = ranks.pairwise_wilcoxon(
        {"never": np.full(12, math.inf), "always": costs + np.arange(12)}
    )
    assert pair["better"] == "always"


def test_friedman_and_the_critical_difference_match_their_formulas():
    found = ranks.friedman(np.tile([1.0, 2, 3, 4], (14, 1)), list("abcd"))
    assert found["mean_ranks"] == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert found["critical_difference"] == pytest.approx(1.25, abs=0.005)  # Demšar 2006, k=4, N=14
    # The statistic is N·(k − 1) = 42, on three degrees of freedom.
    assert found["p"] == pytest.approx(math.erfc(21**0.5) + (84 / math.pi) ** 0.5 * math.exp(-21))
    apart = {(pair["first"], pair["second"]) for pair in found["nemenyi"] if pair["p"] < 0.05}
    assert apart == {("a", "c"), ("a", "d"), ("b", "d")}
