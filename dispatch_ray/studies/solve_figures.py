"""The figures of a `solve`, and its runs, from its stored files."""

from typing import TYPE_CHECKING

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.result import Result
from dispatch_ray.studies import curve_files
from dispatch_ray.studies.baseline import baseline_from_json
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RunGroup
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.views import answer_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    from dispatch_ray.analysis.figures import Figures
    from dispatch_ray.analysis.plots import plot_traces
    from dispatch_ray.studies.compare.case_drawings import CaseDrawings, plot_best_run
    from dispatch_ray.studies.compare.comparison import (
        DEFAULT_SUCCESS,
        CaseRuns,
        Comparison,
        Series,
    )

    series = Series(
        result["algorithm"], result["runs"], stored_group(job, result), result["settings"]
    )
    case = CaseRuns(job.problems[0], baseline_from_json(result["acr_baseline"]), [series])
    has_rate = case.problem.objective_count == 1 and not result["acr_baseline"].get("note")
    drawn = Figures({"convergence": plot_best_run(case, series)})
    for drawing in CaseDrawings(Comparison([case], DEFAULT_SUCCESS), 0, "").of_all_runs():
        name = drawing.name.removeprefix("-")
        is_shown = not drawing.is_empty and name in ("objective", "box") and len(series.runs) > 1
        # Scripts expect acr.png beside a logged ACR curve, even if that is a level line.
        if is_shown or (name == "acr" and has_rate):
            drawn[name] = drawing.draw()
        elif name not in drawn:
            drawn.on_request[name] = drawing.draw
    if traces := stored_traces(result):
        drawn["traces"] = plot_traces(case.problem, traces)
    drawn.update(answer_figures(job, result))
    return drawn


def stored_group(job: Job, result: Result) -> RunGroup:
    sense = job.problems[0].sense
    (rows,) = curve_files.read_improvements(job.folder.file(IMPROVEMENTS), [sense])
    return RunGroup(sense, result["acr_baseline"]["optimum"], rows)


def stored_traces(result: Result) -> dict[str, Floats]:
    return {name: np.array(rows, float).reshape(-1, 2) for name, rows in result["traces"].items()}
