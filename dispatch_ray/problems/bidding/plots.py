"""Plots the company's supply curve against the residual demand, and the profit by scenario."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dispatch_ray.analysis.axes import plain_ticks
from dispatch_ray.analysis.figures import COLOURS, finish, new_figure
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.bidding.check import clear
from dispatch_ray.problems.bidding.model import Market
from dispatch_ray.problems.bidding.residual_demand import ResidualDemandCurve

_MAX_CURVES = 100


def plot_supply(curve: ResidualDemandCurve, bids: Floats, metadata: CaseMetadata) -> Figure:
    market = curve.market
    figure, axes = new_figure()
    for rank, s in enumerate(np.argsort(-market.probability, kind="stable")[:_MAX_CURVES]):
        steps = np.isfinite(curve.step_price[s]).sum()
        edges, prices = curve.step_demand[s, steps::-1], curve.step_price[s, steps - 1 :: -1]
        name = None if rank else "residual demands"
        axes.stairs(prices, edges, baseline=None, color="0.75", linewidth=0.8, label=name)

    order = np.lexsort((market.cost, bids))
    edges = np.r_[0, market.capacity[order].cumsum()]
    axes.stairs(bids[order], edges, baseline=None, color=COLOURS[0], linewidth=1.6, label="bids")
    axes.stairs(market.cost[order], edges, baseline=None, color=COLOURS[2], ls="--", label="cost")
    clearing = clear(market, bids)
    sold = clearing.output.sum(axis=1)
    axes.plot(sold, clearing.price, "o", color=COLOURS[1], markersize=3.5, label="market clears")
    axes.set(xlim=(-0.02 * edges[-1], 1.02 * edges[-1]), xlabel="company's output (MW)")
    axes.set_ylabel("price per MWh")
    return finish(figure, metadata, "supply curve")


def plot_scenarios(market: Market, bids: Floats, metadata: CaseMetadata) -> Figure:
    figure, axes = new_figure()
    numbers = np.arange(len(market.scenarios)) + 1
    chosen, at_cost = clear(market, bids).profit, clear(market, market.cost).profit
    axes.vlines(numbers, at_cost, chosen, color="0.75", linewidth=1)
    series = (chosen, "o", 0, "these bids"), (at_cost, "x", 2, "bidding at cost")
    for profit, marker, colour, name in series:
        name += f": {market.probability @ profit:,.2f} expected"
        axes.plot(numbers, profit, marker, color=COLOURS[colour], markersize=4, label=name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="scenario, in input order", ylabel="profit")
    plain_ticks(axes.yaxis)
    return finish(figure, metadata, "profit by scenario")
