"""What every registered algorithm must do, on its own example case."""

from dataclasses import asdict

import numpy as np
import pytest

from dispatch_ray.algorithms.registry import algorithm_names, find_algorithm
from dispatch_ray.analysis.curves import island_curves
from dispatch_ray.core.algorithm import Range
from dispatch_ray.islands import packing
from dispatch_ray.islands.island import Island
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.tune.space import build_space
from tests.support import bits, case, finish, finish_in_disorder, search, task

RULES = ("step", "distance", "error", "unit-error")
VARIANTS = [(name, {}) for name in algorithm_names()]
VARIANTS += [(name, {"rule": rule}) for name in ("aga", "aes", "adga") for rule in RULES]
VARIANTS += [("aes", {"selection": "population"}), ("adga", {"pivot_insertion": "better"})]
VARIANTS += [("aga", {"rule": rule, "history": "slot"}) for rule in ("mean", "step")]


@pytest.fixture(params=VARIANTS, ids=lambda each: "-".join([each[0], *each[1].values()]))
def setup(request):
    name, parameters = request.param
    return case(find_algorithm(name).example), {"algorithm": name, "set": parameters}


@pytest.mark.parametrize("budget", [1, 37, 1013])
def test_the_budget_is_spent_exactly(setup, budget):
    problem, options = setup
    run_result = search(problem, evaluations=budget, **options)
    assert run_result.evaluations <= budget
    assert (run_result.evaluations == budget) != (run_result.stopped_by == "converged")


def test_the_best_never_worsens_and_is_what_the_check_finds(setup):
    problem, options = setup
    run_result = search(problem, generations=60, **options)
    (curve,) = island_curves(run_result.improvements)
    check_result = problem.check(run_result.answer)
    assert check_result.feasible
    best = np.where(np.isnan(curve.best), 1e100, curve.best)
    # Co-evolution's value is a claim against the present rivals, which rises as they improve.
    if options["algorithm"] != "coevolution":
        assert (np.diff(best) <= 0).all()
        assert best[-1] < best[0] or curve.generation[0] > 0
    assert problem.sense * check_result.objective == pytest.approx(curve.best[-1], rel=1e-9)


def test_a_seed_gives_the_same_bits_and_another_seed_does_not(setup):
    problem, options = setup
    first, again, other = (search(problem, seed, generations=20, **options) for seed in (5, 5, 6))
    assert bits(first) == bits(again)
    assert (bits(first) != bits(other)) == find_algorithm(options["algorithm"]).uses_seed


def test_ten_short_epochs_through_a_file_equal_one_long_one(setup, tmp_path):
    problem, options = setup
    job = task(problem, generations=70, **options)
    whole, pieces = Island(problem, job, 0, None), Island(problem, job, 0, None)
    whole.step(70)
    for until in range(7, 71, 7):
        pieces.step(until)
        packing.save(tmp_path / "state", pieces.export())
        pieces = Island(problem, job, 0, packing.load(tmp_path / "state"))
    assert pieces.generation == 70 or pieces.stopped
    for name, array in whole.export().items():
        assert array.tobytes() == pieces.state[name].tobytes(), name


def test_islands_give_the_same_bits_however_they_are_hosted(setup):
    problem, options = setup
    if find_algorithm(options["algorithm"])().why_no_migration(2):
        options = options | {"topology": "none"}
    job = task(problem, islands=3, migrate_every=4, generations=20, **options)
    together, apart = finish(problem, job), finish_in_disorder(problem, job)
    assert bits(together) == bits(apart)
    assert problem.check(together.answer).feasible


def test_its_search_space_is_valid(setup):
    problem, options = setup
    declared = find_algorithm(options["algorithm"]).tuning
    space = build_space(SearchOptions(algorithm=options["algorithm"]), [problem], None)
    assert space == {
        name: asdict(values) if isinstance(values, Range) else list(values)
        for name, values in declared.items()
    }
