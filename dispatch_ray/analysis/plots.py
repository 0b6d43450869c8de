"""Figures of convergence curves, convergence rates and run-length distributions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dispatch_ray.analysis.axes import (
    count_axis,
    explain_empty,
    magnitude_axis,
    objective_label,
    plain_ticks,
)
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.curves import Curve, island_curves
from dispatch_ray.analysis.figures import escape_text, finish, line_style, new_figure
from dispatch_ray.analysis.legends import Styles, styles_for
from dispatch_ray.analysis.rate_bounds import format_bound
from dispatch_ray.analysis.rates import convergence_rate, error_from, rate_generations, why_no_rate
from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.problem import Problem

Groups = Mapping[str, Sequence[Curve]]
"""The curves of each algorithm's runs, by the algorithm's label."""

_MAX_ISLANDS = 64
_MAX_MIGRATION_MARKS = 40
_MIN_DRAWN_LOG_BOUND = math.log(1e-6)
_BAND_POINTS = 200
_STEPS = {"drawstyle": "steps-post"}


def plot_convergence(
    problem: Problem,
    improvements: Floats,
    baseline: Baseline,
    seed: int,
    migrations: Sequence[int] = (),
    algorithm: str = "",
) -> Figure:
    """Draw each island's best value. `migrations` holds the generations at which they happen."""
    optimum = baseline.score(problem.sense)
    figure, axes = new_figure()
    curves = {f"island {i}": curve for i, curve in enumerate(island_curves(improvements))}
    ranking = sorted(curves, key=lambda name: np.nan_to_num(curves[name].best[-1], nan=math.inf))
    styles = styles_for(list(curves), ranking[:_MAX_ISLANDS])
    drawn = []
    for name, style in styles.items():
        drawn.append(_y_values(problem, curves[name].best, optimum))
        alone = {"label": None} if len(curves) == 1 else {}
        _draw_line(axes, curves[name].generation, drawn[-1], {**style, **alone, **_STEPS})
    _objective_axis(axes, problem, drawn, baseline, "the run found no feasible point")
    last = max(curve.last_generation for curve in curves.values())
    count_axis(axes, "generation", 0, last, linear=bool(migrations))
    _mark_migrations(axes, migrations)
    subject = "best by island" if len(curves) > 1 else "best so far"
    part = f", the best {len(styles)} of {len(curves):,}" if len(styles) < len(curves) else ""
    details = ", ".join(filter(None, (subject + part, algorithm, f"seed {seed}")))
    return finish(figure, problem.metadata, details)


def _mark_migrations(axes: Axes, generations: Sequence[int]) -> None:
    if generations:
        step = math.ceil(len(generations) / _MAX_MIGRATION_MARKS)
        axes.grid(False, axis="x")
        axes.vlines(
            generations[::step],
            0,
            1,
            transform=axes.get_xaxis_transform(),
            colors="0.55",
            linestyles=":",
            linewidths=0.6,
            zorder=1,
            label="migration" if step == 1 else f"1 in {step:,} migrations",
        )


def plot_traces(problem: Problem, traces: Mapping[str, Floats]) -> Figure:
    """Draw an algorithm's own (generation, value) records, such as its bound."""
    figure, axes = new_figure()
    for index, (name, trace) in enumerate(traces.items()):
        iterations, values = trace.T
        label = escape_text(name.replace("_", " "))
        _draw_line(axes, iterations, values, line_style(index) | {"label": label})
    axes.set_ylabel(objective_label(problem))
    plain_ticks(axes.yaxis)
    last = max(trace[:, 0].max(initial=1) for trace in traces.values())
    count_axis(axes, "iteration", 0, last, linear=True)
    return finish(figure, problem.metadata, "the best run by iteration")


def plot_bands(
    problem: Problem, groups: Groups, styles: Styles, baseline: Baseline, as_distance: bool
) -> Figure:
    """Draw each algorithm's median and quartiles: of the objective, or of its distance from f*."""
    origin = baseline if as_distance else Baseline()
    figure, axes = new_figure()
    drawn, ends = [], []
    for name, curves in groups.items():
        first = max(1, *(curve.evaluations[0] for curve in curves))
        last = max(first, *(curve.evaluations[-1] for curve in curves))
        evaluations = np.geomspace(first, last, _BAND_POINTS).round()
        scores = np.array([curve.after(evaluations) for curve in curves])
        quartiles = _quartiles(scores)
        low, median, high = _y_values(problem, quartiles, origin.score(problem.sense))
        style = dict(styles[name])
        if "marker" in style:
            axes.fill_between(evaluations, low, high, color=style["color"], alpha=0.15, lw=0)
            if np.isnan(median).all():
                style["label"] += " (infeasible)"
        _draw_line(axes, evaluations, median, style)
        drawn += [low, median, high]
        ends += [first, last]
    _objective_axis(axes, problem, drawn, origin, "most runs found no feasible point")
    if not as_distance and baseline.objective is not None:
        label = baseline.name.removeprefix("the ")
        axes.axhline(baseline.objective, color="black", lw=0.6, zorder=1, label=label)
    count_axis(axes, "evaluations", min(ends), max(ends))
    several = max(map(len, groups.values())) > 1
    subject = "median and quartiles of the best so far" if several else "best so far"
    return finish(figure, problem.metadata, subject)


def _quartiles(scores: Floats) -> Floats:
    """A run with no feasible point yet ranks last. A quartile that falls on such runs is NaN."""
    ordered, positions = np.sort(scores, axis=0), (len(scores) - 1) * np.array([0.25, 0.5, 0.75])
    below, above = (ordered[rounded(positions).astype(int)] for rounded in (np.floor, np.ceil))
    return np.asarray(below + (positions % 1)[:, None] * (above - below))


def plot_rate(
    problem: Problem,
    groups: Groups,
    styles: Styles,
    baseline: Baseline,
    log_bounds: Mapping[str, float],
) -> Figure:
    optimum = baseline.score(problem.sense)
    figure, axes = new_figure()
    drawn = []
    for name, curves in groups.items():
        generations = rate_generations(curves, optimum)
        rate, style = convergence_rate(curves, generations, optimum), dict(styles[name])
        # A point with no defined neighbour draws no line.
        defined = np.r_[False, np.isfinite(rate), False]
        isolated = defined[1:-1] & ~defined[:-2] & ~defined[2:]
        if isolated.any():
            style["markevery"] = isolated
        if not defined.any() and "marker" in style:
            style["label"] += " (undefined)"
        _draw_line(axes, generations, rate, style)
        drawn.append(rate)
    for (rule, bound), dashes in zip(log_bounds.items(), (":", "-.", "--"), strict=False):
        label = f"lower bound, {rule} rule: {format_bound(bound)}"
        if bound >= _MIN_DRAWN_LOG_BOUND:
            axes.axhline(math.exp(bound), color="black", lw=0.8, ls=dashes, label=label)
            drawn.append(np.exp([bound]))
        else:
            # At its true height it would flatten the curves, so it is drawn at the bottom.
            relative, label = axes.transAxes, f"{label} (off scale)"
            axes.plot((0, 1), (0.01, 0.01), "k", lw=0.8, ls=dashes, transform=relative, label=label)
    if optimum is not None:
        magnitude_axis(axes, np.concatenate(drawn))
    reasons = [why_no_rate(curves, optimum) for curves in groups.values()]
    if all(reasons):
        explain_empty(axes, "; ".join(dict.fromkeys(map(str, reasons))))
    axes.set_ylabel("alternative ACR" if optimum is None else f"ACR towards\n{baseline.name}")
    last = max(curve.last_generation for curves in groups.values() for curve in curves)
    count_axis(axes, "generation", 1, max(last, 1))
    runs = max(map(len, groups.values()))
    mean = f" of the mean of {runs:,} runs" if runs > 1 else ""
    return finish(figure, problem.metadata, f"convergence rate{mean}")


def plot_run_lengths(
    problem: Problem,
    groups: Groups,
    styles: Styles,
    to_goal: Mapping[str, Sequence[float]],
    goal: str,
) -> Figure:
    figure, axes = new_figure()
    every = [curve for curves in groups.values() for curve in curves]
    first = max(min(curve.evaluations[0] for curve in every), 1)
    for name, curves in groups.items():
        lengths = np.sort(to_goal[name])
        last = max(first, *(curve.evaluations[-1] for curve in curves))
        # The even points carry the markers.
        evaluations = np.union1d(np.geomspace(first, last, 50), lengths[np.isfinite(lengths)])
        share = np.searchsorted(lengths, evaluations, side="right") / len(curves)
        _draw_line(axes, evaluations, share, {**styles[name], **_STEPS})
    axes.set(ylabel="share of runs", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    count_axis(axes, "evaluations", first, max(curve.evaluations[-1] for curve in every))
    return finish(figure, problem.metadata, f"runs {goal}")


def _draw_line(axes: Axes, x: Floats | Integers, y: Floats, style: Mapping[str, Any]) -> None:
    # Markers are spaced along the line, which fails where there is one point or none.
    has_length = np.unique(x[np.isfinite(y)]).size > 1
    style = style if has_length else {**style, "markevery": None}
    axes.plot(x, y, **style)


def _y_values(problem: Problem, scores: Floats, optimum: float | None) -> Floats:
    return problem.sense * scores if optimum is None else error_from(scores, optimum)


def _objective_axis(
    axes: Axes, problem: Problem, y_values: Sequence[Floats], baseline: Baseline, why_empty: str
) -> None:
    values, label = np.concatenate(y_values), objective_label(problem)
    if baseline.objective is None:
        axes.set_ylabel(label)
        plain_ticks(axes.yaxis)
    else:
        axes.set_ylabel(f"distance in {label}\nfrom {baseline.name}")
        magnitude_axis(axes, values)
    if np.isnan(values).all():
        explain_empty(axes, why_empty)
