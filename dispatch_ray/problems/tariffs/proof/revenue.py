"""A bound for a household with too many schedules to list.

No bill exceeds that of a schedule that the consumer could always fall back on, and no purchase
costs less than the cheapest that fits. The largest such bill is found by cutting planes.
"""

import math
from time import perf_counter

import numpy as np

from dispatch_ray.core.findings import Proof
from dispatch_ray.problems.tariffs.consumer import Consumer, Plan, Scheduling
from dispatch_ray.problems.tariffs.model import SAME_DISCOMFORT
from dispatch_ray.problems.tariffs.proof.pricing import Pricing

_QUICK_CUTS = 10


def bound_by_revenue(consumer: Consumer, quick: bool, deadline: float) -> Proof:
    tariff = consumer.tariff
    free = Scheduling(tariff, 0 * tariff.low)
    least_cost = -_found(free.least(-free.profit)).profit
    # An optimist may hope for the most comfortable end of the front, which is the dearest.
    comfortable = _found(free.least(free.discomfort)).discomfort + SAME_DISCOMFORT
    most_discomfort = comfortable if tariff.optimistic else math.inf

    model, energies = Pricing(tariff), []
    model.aim(0 * tariff.low, 1.0, -np.inf, np.inf)
    prices = answer = tariff.dearest(tariff.energy(tariff.base_load)[None])[0]
    revenue, earned = math.inf, -math.inf
    while True:
        scheduling = Scheduling(tariff, prices)
        plan = _found(scheduling.least(scheduling.bill, most_discomfort=most_discomfort))
        if plan.profit > earned:
            answer, earned = prices, plan.profit
        if plan.bill >= revenue - tariff.tie:
            limit = "effort"
            break
        energies.append(tariff.energy(plan.load))
        model.add_rows(energies[-1][None], 0.0)
        prices, _, weights = model.solve()
        revenue = float(tariff.highest_bill(weights[None] @ np.array(energies) / weights.sum())[0])
        if perf_counter() > deadline or (quick and len(energies) == _QUICK_CUTS):
            limit = "effort" if quick else "time"
            break
    return Proof(revenue + tariff.tie - least_cost, answer, len(energies), stopped_by=limit)


def _found(plan: Plan | None) -> Plan:
    assert plan is not None, "a household that no schedule fits is refused when it is read"
    return plan
