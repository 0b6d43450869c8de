import pytest

from dispatch_ray.analysis.curves import island_curves, run_curve
from tests.support import case, search


def test_evaluations_count_all_islands():
    run_result = search(case("sinha13"), islands=7, evaluations=5003, migrate_every=2)
    assert (run_result.evaluations, run_result.stopped_by) == (5003, "evaluations")


def test_an_island_stops_at_the_target_and_the_others_finish_the_epoch():
    options = {"algorithm": "singular-ga,harmony", "topology": "none", "migrate_every": 400}
    run_result = search(case("sinha40"), target=121412.54, **options)
    finder, other = island_curves(run_result.improvements)
    assert finder.best[-1] <= 121412.54 < finder.best[-2]
    assert finder.last_generation < other.last_generation == 400
    assert run_result.stopped_by == "target"


@pytest.mark.parametrize("islands", [1, 3])
def test_stagnation_stops_exactly_that_long_after_the_last_improvement(islands):
    run_result = search(
        case("ravi3"), algorithm="dga", stagnation=37, islands=islands, migrate_every=10
    )
    curve = run_curve(run_result.improvements)
    last_improvement = curve.generation[curve.best == curve.best[-1]][0]
    assert (run_result.generations, run_result.stopped_by) == (last_improvement + 37, "stagnation")


def test_even_the_shortest_time_limit_gives_an_answer():
    problem = case("sinha40")
    run_result = search(problem, time_limit=1e-9, islands=3)
    assert run_result.stopped_by == "time_limit"
    assert problem.check(run_result.answer).feasible


def test_a_long_run_keeps_only_its_improvements():
    assert len(search(case("ravi3"), population=4, generations=50_000).improvements) < 20
