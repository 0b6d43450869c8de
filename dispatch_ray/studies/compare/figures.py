"""The figures of a study, and its runs, from its stored files."""

from itertools import islice
from typing import TYPE_CHECKING

from dispatch_ray.core.result import Result
from dispatch_ray.studies.compare.comparison import Comparison, study_comparison
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RUNS, RunGroup, read_improvements
from dispatch_ray.studies.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    """The keys are those of the files in the job's folder. A report's names work on request."""
    from dispatch_ray.analysis.figures import Figures
    from dispatch_ray.studies.compare.report import study_drawings

    drawings = study_drawings(stored_comparison(job, result), result)
    drawn = Figures((each.key, each.draw()) for each in drawings if not each.is_empty)
    drawn.on_request = {each.name: each.draw for each in drawings}
    drawn.on_request |= {each.key: each.draw for each in drawings}
    return drawn


def stored_comparison(job: Job, result: Result) -> Comparison:
    import pyarrow.parquet as pq

    with job.folder.file(RUNS).open("rb") as file:
        table = pq.ParquetFile(file).read(use_threads=False)
    # As arrays, the answers take a fraction of the memory of lists.
    answers = table["answer"].to_numpy()
    rows = (
        {name: value for name, value in row.items() if value is not None or name != "dual_bound"}
        | {"answer": answer}
        for row, answer in zip(table.drop_columns("answer").to_pylist(), answers, strict=True)
    )
    runs = [list(islice(rows, cell["runs"])) for cell in job.request["cells"]]
    return study_comparison(job, result, stored_groups(job, result), runs)


def stored_groups(job: Job, result: Result) -> list[RunGroup]:
    cases = [cell["case"] for cell in job.request["cells"]]
    senses = [job.problems[case].sense for case in cases]
    improvements = read_improvements(job.folder.file(IMPROVEMENTS), senses, "cell")
    return [
        RunGroup(sense, result["cases"][case]["optimum"], rows)
        for case, sense, rows in zip(cases, senses, improvements, strict=True)
    ]
