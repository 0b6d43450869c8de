"""The figures of a study, from its stored files."""

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from dispatch_ray.core.result import Result
from dispatch_ray.store.tables import read_parquet
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RUNS, RunGroup, read_improvements
from dispatch_ray.studies.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    from dispatch_ray.studies.compare.report import report_figures
    from dispatch_ray.studies.compare.study_fronts import front_figures

    names = ("objective", "feasible", "evaluations", "stopped_by", "answer")
    columns = read_parquet(job.folder.file(RUNS), names)
    rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
    runs = [list(islice(rows, cell["runs"])) for cell in job.request["cells"]]
    answers = [[np.array(run["answer"]) for run in own] for own in runs]
    return report_figures(job, result, stored_groups(job, result), runs) | front_figures(
        job, answers
    )


def stored_groups(job: Job, result: Result) -> list[RunGroup]:
    cases = [cell["case"] for cell in job.request["cells"]]
    senses = [job.problems[case].sense for case in cases]
    improvements = read_improvements(job.folder.file(IMPROVEMENTS), senses, "cell")
    return [
        RunGroup(sense, result["cases"][case]["optimum"], rows)
        for case, sense, rows in zip(cases, senses, improvements, strict=True)
    ]
