"""The figures of one case, and the rule by which each is left out when it would show nothing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_ray.analysis.box_plot import plot_boxes
from dispatch_ray.analysis.legends import MAX_NAMED, Styles, styles_for
from dispatch_ray.analysis.plots import (
    plot_bands,
    plot_convergence,
    plot_rate,
    plot_run_lengths,
    plot_traces,
)
from dispatch_ray.analysis.rates import why_no_rate
from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.base.fronts import FrontProblem
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Run, Series, has_answer
from dispatch_ray.studies.compare.run_lengths import run_lengths
from dispatch_ray.studies.display.document import Drawing, file_stems

_MIN_RUNS_FOR_A_BOX = 3


class CaseDrawings:
    """`stem` starts the names of the case's files in a report."""

    def __init__(self, comparison: Comparison, index: int, stem: str) -> None:
        self._comparison, self._number, self._stem = comparison, index + 1, stem
        self._case = case = comparison.cases[index]
        self._problem, self._optimum = case.problem, case.baseline.score(case.problem.sense)
        self._curves = {s.label: s.group.curves for s in case.series if s.group}
        stand_in = " (stand-in data)" if case.problem.metadata.stand_in else ""
        self._title = case.name + stand_in

    def of_all_runs(self) -> Iterator[Drawing]:
        if self._curves:
            yield from self._of_curves()
        if self._case.series:
            yield self._boxes()

    def _drawing(
        self, kind: str, caption: str, draw: Callable[[], Figure], is_empty: bool = False
    ) -> Drawing:
        name, key = f"{self._stem}-{kind}", f"case-{self._number}-{kind}"
        return Drawing(name, key, f"{self._title}: {caption}.", draw, is_empty)

    def _styles(self, ranking: Sequence[str]) -> Styles:
        names = self._comparison.labels
        if len(names) > MAX_NAMED:
            names = [series.label for series in self._case.series]
        return styles_for(names, ranking)

    def _of_curves(self) -> Iterator[Drawing]:
        problem, baseline, curves = self._problem, self._case.baseline, self._curves
        styles = self._styles([series.label for series in self._case.ranking if series.group])
        data, name = (problem, curves, styles), problem.objective_name
        ends = [np.median([np.isnan(each.best[-1]) for each in own]) for own in curves.values()]
        scores = np.concatenate([each.best for own in curves.values() for each in own])
        scores = scores[~np.isnan(scores)]
        # The medians are undefined, or every curve is the same level line.
        is_blank = min(ends) > 0 or not _has_spread(scores)
        several = max(map(len, curves.values())) > 1
        bands = ", with the median as a line and the quartiles as a band" if several else ""
        plain = f"the best {name} so far{bands}"
        distance = f"the distance of the best {name} so far from {baseline.name}{bands}"
        caption = plain if self._optimum is None else distance
        draw = partial(plot_bands, *data, baseline)
        yield self._drawing("convergence", caption, partial(draw, True), is_blank)
        # Without f*, the figure above is already the plain curve.
        is_repeat = self._optimum is None
        yield self._drawing("objective", plain, partial(draw, False), is_blank or is_repeat)

        rules = {s.search["set"].get("rule") for s in self._case.series if s.search}
        bounds = {rule: bound for rule, bound in problem.rate_bounds().items() if rule in rules}
        # Without f*, the rate of a hypervolume is only noise.
        is_noise = self._optimum is None and problem.objective_count > 1
        yield self._drawing(
            "acr",
            "the average convergence rate (ACR)",
            partial(plot_rate, *data, baseline, bounds),
            is_blank or is_noise or all(why_no_rate(own, self._optimum) for own in curves.values()),
        )

        if self._optimum is not None:
            success = self._comparison.success
            goal = f"within {success:g} of {baseline.name}"
            spent = {
                s.label: run_lengths(s.group, s.runs, self._optimum + success)
                for s in self._case.series
                if s.group
            }
            yield self._drawing(
                "run-lengths",
                f"the share of runs that have come {goal}",
                partial(plot_run_lengths, *data, spent, goal),
                is_blank
                or not several
                or not np.isfinite(np.concatenate(list(spent.values()))).any(),
            )

    def _boxes(self) -> Drawing:
        objectives = {
            series.label: [run["objective"] if run["feasible"] else None for run in series.runs]
            for series in self._case.series
        }
        samples = [[v for v in own if v is not None] for own in objectives.values()]
        values = [value for own in samples for value in own]
        return self._drawing(
            "box",
            f"the final {self._problem.objective_name} of the feasible runs. A box shows the median"
            " and the quartiles. A circle is a run more than 1.5 box lengths outside it",
            partial(plot_boxes, self._problem, objectives, self._case.baseline),
            not _has_spread(np.array(values)) or max(map(len, samples)) < _MIN_RUNS_FOR_A_BOX,
        )

    def of_fronts(self) -> Iterator[Drawing]:
        problem, case = self._problem, self._case
        if not isinstance(problem, FrontProblem) or not case.series:
            return

        def draw() -> Figure:
            fronts = {s.label: case.fronts_of(s)[case.median_front(s)] for s in case.series}
            ranking = sorted(fronts, key=lambda n: -problem.hypervolume(problem.senses * fronts[n]))
            return problem.plot_fronts(fronts, self._styles(ranking))

        caption = f"{self._title}: each algorithm's front of median hypervolume."
        yield Drawing(f"{self._stem}-fronts", f"fronts-{self._number}", caption, draw)

    def of_best_runs(self) -> Iterator[Drawing]:
        """Yield the islands and the own records of the best run of each of the best algorithms."""
        shown = self._case.ranking[:MAX_NAMED]
        for series, stem in zip(shown, file_stems([s.label for s in shown], "run"), strict=True):
            if series.search and series.search["islands"] > 1:
                caption = f"each island in the best run of {series.label}"
                draw = partial(plot_best_run, self._case, series)
                is_empty = not any(run["feasible"] for run in series.runs)
                yield self._drawing(f"{stem}-islands", caption, draw, is_empty)
            if series.traces:
                caption = f"the best run of {series.label}, by iteration"
                draw = partial(plot_traces, self._problem, series.traces)
                yield self._drawing(f"{stem}-traces", caption, draw)

    def of_best_answer(self) -> Iterator[Drawing]:
        """Yield the family's own figures, for the best answer that the case has."""
        case, sense = self._case, self._problem.sense
        runs = {series.label: series.best_run(sense) for series in case.series} | case.answers
        runs = {label: run for label, run in runs.items() if has_answer(run)}
        if not runs or (self._problem.objective_count > 1 and case.series):
            return
        best = Series("", list(runs.values())).best_run(sense)
        label = next(label for label, run in runs.items() if run is best)
        caption = f"the best answer, from {label}" + (
            "" if best["feasible"] else ". It is infeasible"
        )
        answer = case.answer_of(best)
        # The names are known only after drawing. The figures are not kept, to save memory.
        for kind in list(self._problem.plot(answer)):
            yield self._drawing(kind, caption, partial(self._answer_figure, answer, kind))

    def _answer_figure(self, answer: Floats, kind: str) -> Figure:
        return self._problem.plot(answer)[kind]


def _has_spread(values: Floats) -> bool:
    """Say whether the values differ by more than rounding."""
    return values.size > 1 and bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def plot_best_run(case: CaseRuns, series: Series) -> Figure:
    assert series.group and series.search
    run = series.best_run(case.problem.sense)
    improvements, marks = series.group.improvements[run["seed"]], _migrations(series.search, run)
    return plot_convergence(
        case.problem, improvements, case.baseline, run["seed"], marks, series.label
    )


def _migrations(search: Mapping[str, Any], run: Run) -> Sequence[int]:
    """Return the generations after which migrants arrived."""
    every = search["migrate_every"]
    first = every * (1 + search.get("migration_delay", 0))
    return range(first, first + every * run["migrations"], every)
