"""The files of a report: their numbers, their text, and that pdflatex compiles them."""

import csv
import json
import re
import shutil
import statistics
import subprocess
import tomllib
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from scipy import stats

import dispatch_ray
from dispatch_ray.studies.display.document import Document, Section, Table, file_stems, plain_row
from dispatch_ray.studies.display.html import html_page
from dispatch_ray.studies.display.latex import latex_files
from dispatch_ray.studies.display.markdown import markdown_page
from tests.support import ROOT, cli

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = [
    "=1+1 <script>$x_1$ & 50%",
    r"../\input{x} #1 ~^",
    "[a](b) | `c` **d** --",
    "São Tomé, σ ≤ 2, 中文 😀",
    "A" * 200,
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The chapter 4 study on its smallest and largest case, with a small budget."""
    values = tomllib.loads((ROOT / "experiments/borges2024/chapter4-valve-points.toml").read_text())
    values["cases"] = [case | {"generations": 6} for case in values["cases"][::3]]
    store = tmp_path_factory.mktemp("store")
    return dispatch_ray.run(values, runs=10, backend="local", track=False, store=store)


@pytest.fixture(scope="module")
def paper(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    done = cli("report", study.directory, "--output", folder, "--against", "de", "--json")
    assert json.loads(done.stdout) == json.loads((folder / "report.json").read_text())
    return folder


def markdown_table(folder, caption):
    text = (folder / "report.md").read_text().partition(f"### {caption}")[2]
    lines = text.split("\n\n")[1].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def compile_main(folder):
    line = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search("Overfull|too large|Missing character", done.stdout), done.stdout
    return done.stdout.replace("\n", "")


@needs_latex
def test_the_chapter_4_study_compiles_in_two_columns(paper):
    log = compile_main(paper)
    assert "[twocolumn]" in (paper / "main.tex").read_text()
    files = [*paper.glob("figures/*"), *paper.glob("tables/*")]
    assert {"sinha40-box.pdf", "ravi3-convergence.pdf", "wilcoxon.tex"} <= {f.name for f in files}
    assert [file.name for file in files if f"{file.parent.name}/{file.name}" not in log] == []


def test_a_report_of_one_study_has_that_study_s_numbers(study, paper):
    again = json.loads((paper / "report.json").read_text())
    for key in ("rows", "cases", "tests", "findings"):
        assert again[key] == study[key]
    assert len(list(csv.DictReader((paper / "summary.csv").open()))) == 10


def test_the_table_has_the_statistics_the_bold_values_and_the_signs(study, paper):
    runs = study.to_pandas("runs").query("case == 'sinha40'")
    costs = {name: list(own) for name, own in runs.groupby("algorithm")["objective"]}
    rows = {row["algorithm"]: row for row in markdown_table(paper, r"Final cost (\$/h)")[5:]}
    functions = {"best": min, "mean": statistics.fmean, "median": statistics.median}
    for header, function in (functions | {"worst": max, "SD": statistics.stdev}).items():
        values = {name: function(own) for name, own in costs.items()}
        for name, value in values.items():
            bold = "**" * (value == min(values.values()))
            assert rows[name][header] == f"{bold}{value:.4f}{bold}"
    assert rows["de"]["optimum"] == "121412.5355"
    # Ten pairs are tested, so Holm's correction multiplies a p-value by ten at most.
    assert stats.wilcoxon(costs["dga"], costs["de"]).pvalue < 0.005
    assert statistics.fmean(costs["dga"]) < statistics.fmean(costs["de"])
    assert (rows["dga"]["vs de"], rows["de"]["vs de"]) == ("+", "")


def test_the_dispatch_table_marks_singular_points(tmp_path):
    # The first unit's valve points are 100 + kπ/0.0315 MW, and 400 MW is the second's limit.
    checked = dispatch_ray.check("sinha3", [299.4662, 400, 150.5338])
    result = dispatch_ray.report(checked.directory, format="svg")
    rows = markdown_table(Path("report"), "sinha3: the best answer")
    cells = [row["checked"] for row in rows]
    assert cells[:5] == ["299.4662s", "400.0000s", "150.5338", "850.0000", "0.0000"]
    assert {"figures/sinha3-units.svg", "figures/sinha3-units.pdf"} <= set(result.files)


def test_the_job_s_own_figures_keep_their_names(study):
    names = {file.name for file in Path(study.directory).glob("*.png")}
    assert names >= {"case-1-convergence.png", "case-2-acr.png", "critical-difference.png"}
    assert "case-2-run-lengths.png" not in names  # no run succeeds


def hostile_document():
    rows = [plain_row(name, *["-1.5"] * 20) for name in NAMES * 12]
    table = Table("t", NAMES[0], ["name", *NAMES * 4], [rows], notes=NAMES[:4])
    return Document(NAMES[1], [Section(name, [name]) for name in NAMES] + [Section("", [table])])


@needs_latex
def test_any_name_and_a_table_larger_than_a_page_compile():
    Path("tables").mkdir()
    for name, text in latex_files(hostile_document()).items():
        Path(name).write_text(text, encoding="ascii")
    assert "tables/t.tex" in compile_main(".")
    assert Path("tables/t.tex").read_text().count("$-$1.5") == 60 * 20


def test_a_user_s_text_stays_text_in_markdown_html_and_paths():
    reader = MarkdownIt().enable(["table", "strikethrough"])
    inline = [t for t in reader.parse(markdown_page(hostile_document())) if t.type == "inline"]
    assert {child.type for token in inline for child in token.children} == {"text"}
    assert set(NAMES) <= {"".join(child.content for child in token.children) for token in inline}
    assert "<script" not in html_page(hostile_document())
    stems = file_stems([*NAMES, "a b", "A/B", "中"], "case")
    assert len(set(stems)) == 8
    assert all(re.fullmatch("[a-z0-9-]{1,40}", stem) for stem in stems)


def test_stand_in_data_is_labelled_in_every_table_and_figure():
    solved = dispatch_ray.solve("chiang10", algorithm="de", generations=3, prove=False, track=False)
    result = dispatch_ray.report(solved.directory, format="svg")
    for name in result.files:
        if not name.endswith(".pdf"):
            assert re.search("(?i)stand.in", Path("report", name).read_text()), name


def test_a_report_replaces_only_an_earlier_report():
    job = dispatch_ray.check("g08", [1.2, 4.2]).directory
    first = dispatch_ray.report(job)
    Path("report/mine.tex").write_text("mine")
    dispatch_ray.report(dispatch_ray.check("ackley", [0, 0], dimension=2).directory)
    assert "tables/g08-answers.tex" in first.files
    assert not Path("report/tables/g08-answers.tex").exists()
    assert Path("report/mine.tex").read_text() == "mine"
    Path("report/report.json").unlink()
    with pytest.raises(dispatch_ray.InputError, match="files that are not from a report"):
        dispatch_ray.report(job)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "missing: there is no such folder"),
        (["."], "not a job's folder"),
        ([__file__], "--outside FILE"),
        (["JOB", "--format", "jpg"], "format"),
        (["JOB", "--against", "psoo"], "Did you mean 'pso'"),
        (["JOB", "--output", __file__], "cannot write the report here"),
    ],
)
def test_bad_input_is_refused(study, arguments, message):
    done = cli("report", *(study.directory if each == "JOB" else each for each in arguments))
    assert done.exit_code == 2
    assert message in done.stderr
    assert not Path("report").exists()


@pytest.mark.parametrize("name", ["runs.parquet", "improvements.parquet"])
def test_a_damaged_job_is_refused(study, name):
    shutil.copytree(study.directory, "job")
    Path("job", name).write_text("damaged")
    assert "job: a Parquet file in it is damaged" in cli("report", "job").stderr
    Path("job", name).unlink()
    assert f"{name}: cannot be read" in cli("report", "job").stderr


def test_a_store_of_the_first_release_gives_a_report():
    shutil.unpack_archive(ROOT / "tests/formats/version-1.tar.xz", "store", filter="data")
    result = dispatch_ray.report("store", format="png")
    assert result.rows[0]["best"] == pytest.approx(3007.6574)
    assert {"figures/tune-de-on-ravi3-history.png", "figures/ravi3-units.png"} <= set(result.files)
    assert "is not finished" in result.notes[0]
