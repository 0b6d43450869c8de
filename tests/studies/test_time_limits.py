"""What a job gives when its time runs out. How soon it stops is measured by a benchmark."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dispatch_ray
from dispatch_ray.core import deadline as deadlines
from dispatch_ray.core.deadline import Deadline, running_until
from dispatch_ray.core.findings import ProofBudget
from dispatch_ray.islands.host import Host, Order
from dispatch_ray.islands.island import EVALUATIONS
from tests.support import bits, case, cli, search, task


@pytest.fixture
def racing_clock(monkeypatch):
    """Each reading of the clock is a minute after the last, so every limit has always passed."""
    readings = iter(range(0, 10**12, 60))
    monkeypatch.setattr(deadlines, "perf_counter", lambda: next(readings))


@pytest.fixture
def slow_function(monkeypatch):
    """Each call takes 0.15 s on the clock of the time limits, which moves at no other time."""
    calls = []
    monkeypatch.setattr(deadlines, "perf_counter", lambda: 0.15 * len(calls))
    monkeypatch.setattr(deadlines, "compile_seconds", lambda: 0.0)

    def function(x, y=0.0):
        calls.append(x)
        return float(x @ x + np.sum((y - x) ** 2) * np.ndim(y))

    return function, calls


@pytest.mark.parametrize("algorithm", ["cjade", "de", "pso", "cmaes", "harmony"])
def test_a_slow_function_is_stopped_inside_a_generation(slow_function, algorithm, caplog):
    function, calls = slow_function
    model = dispatch_ray.Model(function, [(-1, 1)] * 2)
    result = dispatch_ray.solve(model, algorithm=algorithm, time_limit=1, track=False)
    assert (result.status, result.runs[0]["stopped_by"]) == ("feasible", "time_limit")
    assert 3 <= result.evaluations < len(calls) <= 2 / 0.15
    searched = calls[-1 - result.evaluations : -1]
    assert result.objective == min(x @ x for x in searched)
    improvements = pd.read_parquet(f"{result.directory}/improvements.parquet")
    assert improvements.evaluations.max() == result.evaluations
    assert not caplog.text


def test_candidates_that_a_network_had_no_time_for_are_not_counted():
    problem = case("ieee118")
    job = task(problem, algorithm="de", population=20)
    report = Host([problem]).advance(Order(job.key, {0: 0}, 0.0, 0.0, task=job, states={0: {}}))
    assert report.status[0, EVALUATIONS] == 1


def test_a_slow_follower_is_stopped_too(slow_function):
    function, calls = slow_function
    level = dispatch_ray.Model(function, [(-1, 1)])
    problem = case(dispatch_ray.BilevelModel(level, level))
    before, run_result = len(calls), search(problem, time_limit=3)
    assert run_result.stopped_by == "time_limit"
    assert 3 / 0.15 - 1 <= len(calls) - before <= 4 / 0.15


def test_a_check_that_is_cut_short_says_so_and_keeps_what_it_found(slow_function):
    function, calls = slow_function
    level = dispatch_ray.Model(function, [(-1, 1)])
    model = dispatch_ray.BilevelModel(level, level)
    problem = case(model)
    with running_until(Deadline(3)):
        check_result = problem.check(np.array([0.0, 1.0]))
    assert check_result.cut_short
    assert [breach.constraint for breach in check_result.breaches] == ["reply"]

    before, result = len(calls), dispatch_ray.solve(model, time_limit=30, track=False)
    assert result.check_cut_short
    assert "Time ran out during the check" in result.notes[-1]
    assert len(calls) - before < 36 / 0.15


def test_a_vectorized_function_keeps_its_whole_batches():
    sizes = []
    model = dispatch_ray.Model(
        lambda xs: sizes.append(len(xs)) or (xs**2).sum(axis=1), [(-1, 1)] * 2, vectorized=True
    )
    problem = case(model)
    sizes.clear()
    search(problem, algorithm="de", population=30, generations=3, time_limit=1e6)
    assert sizes == [30] * 4


@pytest.mark.parametrize("name", ["g07", "zdt1", "minmax-p1", "uc-toy"])
def test_a_limit_that_is_not_reached_changes_no_bit(name):
    options = {"evaluations": 3000}
    assert bits(search(case(name), time_limit=1e6, **options)) == bits(
        search(case(name), **options)
    )


@pytest.mark.parametrize("verb", ["solve", "prove"])
def test_with_no_schedule_yet_it_says_that_time_ran_out(racing_clock, verb):
    ended = cli(verb, "uc46", "--time-limit", 1)
    assert ended.exit_code == 1
    assert "time ran out before a feasible answer was found" in ended.stdout
    assert "broken" not in ended.stdout
    assert "not in MLflow" not in ended.stderr


def test_the_bound_so_far_is_kept_without_a_schedule(racing_clock):
    result = dispatch_ray.solve("uc-toy", time_limit=1, track=False)
    assert (result.status, result.solution, result.found_by) == ("infeasible", None, None)
    assert -math.inf < result.bound <= 1205
    assert "Time ran out" in result.notes[-1]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("sinha40", None),
        ("uc-toy", None),
        ("tariff-original-restricted", None),
        *(("bidding-worked", m) for m in ("recursion", "milp", "milp-lp", "asdp", "apc1")),
    ],
)
def test_a_proof_with_no_time_keeps_a_valid_bound(name, method, request):
    exact = case(name).prove(ProofBudget())
    problem = case(name)
    request.getfixturevalue("racing_clock")
    early = problem.prove(ProofBudget(seconds=1, method=method))
    assert early.stopped_by == "time"
    assert problem.sense * (exact.bound - early.bound) >= 0
    assert early.answer is None or problem.check(early.answer).feasible


def test_a_household_that_is_not_listed_in_time_is_left_to_the_milp():
    problem = case("tariff-original-extended")
    with running_until(Deadline(0)):
        assert problem.groups is None
    run_result = search(problem, evaluations=3)
    assert problem.check(run_result.answer).feasible


def test_a_checkpoint_starts_no_recovery():
    problem = case("uc-toy")
    host, job = Host([problem]), task(problem)
    host.advance(Order(job.key, {0: 0}, 0.0, task=job, states={0: {}}))
    assert not host.export(job.key, [0])[0].result.has_answer
    assert host.conclude(job.key, [0])[0].has_answer


def test_the_reported_time_includes_the_proof(monkeypatch):
    problem_class = type(case("ravi3"))
    prove = problem_class.prove

    def slowly(problem, proof_budget):
        given.append(proof_budget.seconds)
        return replace(prove(problem, proof_budget), seconds=1000.0)

    given = []
    monkeypatch.setattr(problem_class, "prove", slowly)
    result = dispatch_ray.solve("ravi3", time_limit=1000, track=False)
    assert given == [pytest.approx(500, abs=5)]
    assert result.runs[0]["stopped_by"] == "time_limit"
    assert result.seconds > 1000 > result.runs[0]["seconds"]
