"""The commands."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

import dispatch_ray
from dispatch_ray.cli.options import Function, GroupedHelp, Json, as_keywords, with_declared_options
from dispatch_ray.cli.running import print_json, reporting, run_job
from dispatch_ray.cluster.connection import is_leaving_cluster
from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.solvers.thread import is_solver_running

app = typer.Typer(
    help="Fast, checked and repeatable optimisation experiments on power systems.",
    epilog="Example: dispatch-ray solve sinha40 --islands 4",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Case = Annotated[
    str, typer.Argument(metavar="CASE", help="A built-in name, a path or file.py:name.")
]


def _command(*examples: str, name: str | None = None) -> Callable[[Function], Function]:
    epilog = "\n".join(f"dispatch-ray {example}" for example in examples)
    return app.command(name, cls=GroupedHelp, epilog=epilog)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dispatch-ray {dispatch_ray.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@_command(
    "solve sinha40",
    "solve units.csv --demand 850",
    "solve sinha40 --algorithm dga --islands 4 --evaluations 1e5",
)
@with_declared_options
def solve(case: Case, json: Json = False, **flags: Any) -> None:
    """Search a case, check the answer and bound the optimum."""
    run_job(dispatch_ray.solve, [case], flags, json)


@_command("prove sinha13 --demand 2520 --time-limit 10")
@with_declared_options
def prove(case: Case, json: Json = False, **flags: Any) -> None:
    """Prove the optimum, or give the best bound within the limits."""
    run_job(dispatch_ray.prove, [case], flags, json)


@_command("check sinha3 dispatch.csv --tolerance 0.01")
@with_declared_options
def check(
    case: Case,
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="A result's JSON or folder, or a table.")
    ],
    json: Json = False,
    **flags: Any,
) -> None:
    """Judge any answer: its true cost, its violations and its gap."""
    run_job(dispatch_ray.check, [case, solution], flags, json)


@_command("run study.toml --runs 5")
@with_declared_options
def run(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml", help="The study's file.")],
    json: Json = False,
    **flags: Any,
) -> None:
    """Compare algorithms over cases and seeds, with tests and plots."""
    run_job(dispatch_ray.run, [study], flags, json)


@_command("tune sinha13 --algorithm de --trials 20 --evaluations 1e4")
@with_declared_options
def tune(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="Names or paths.")],
    json: Json = False,
    **flags: Any,
) -> None:
    """Tune an algorithm with Optuna, and test the result on fresh seeds."""
    run_job(dispatch_ray.tune, cases, flags, json)


@_command("resume mlflow_runs/results/JOB --workers 8")
@with_declared_options
def resume(
    directory: Annotated[str, typer.Argument(metavar="DIR", help="The job's folder.")],
    json: Json = False,
    **flags: Any,
) -> None:
    """Continue an interrupted job."""
    run_job(dispatch_ray.resume, [directory], flags, json)


@_command(
    "report mlflow_runs/results/JOB",
    "report JOB1 JOB2 --against dga --format svg --output paper",
    "report JOB --outside my-algorithm.csv",
)
@with_declared_options
def report(
    directories: Annotated[
        list[str], typer.Argument(metavar="DIR...", help="Folders of finished jobs, or a store.")
    ],
    json: Json = False,
    **flags: Any,
) -> None:
    """Write tables and figures for a paper, from stored jobs."""
    from dispatch_ray.cli.render import show

    with reporting(), redirect_stdout(sys.stderr):
        result = dispatch_ray.report(*directories, **as_keywords(flags))
    (print_json if json else show)(result)


@_command("export gaing6 my-system", "export ieee118 my-network --lossless")
@with_declared_options
def export(
    case: Case,
    directory: Annotated[str, typer.Argument(metavar="DIR", help="The folder to write to.")],
    json: Json = False,
    **flags: Any,
) -> None:
    """Write a case as clean tables, to read or to edit."""
    with reporting(), redirect_stdout(sys.stderr):
        files = [str(file) for file in dispatch_ray.export(case, directory, **as_keywords(flags))]
    if json:
        print_json({"directory": directory, "files": files})
    else:
        print("\n".join(files))


@_command("log mlflow_runs")
def log(
    directory: Annotated[
        str, typer.Argument(metavar="DIR", help="A job's folder, or a store.")
    ] = DEFAULT_STORE,
    json: Json = False,
) -> None:
    """Log the stored results that are not yet in MLflow."""
    with reporting(), redirect_stdout(sys.stderr):
        results = [result for result in dispatch_ray.log(directory) if result.mlflow_run_id]
    if json:
        keys = ("directory", "mlflow_run_id")
        print_json({"jobs": [{key: result[key] for key in keys} for result in results]})
    else:
        print(f"In MLflow: {len(results)} job(s).")


@_command("ui --port 5050")
def ui(
    store: Annotated[str, typer.Option(metavar="DIR", help="The store.")] = DEFAULT_STORE,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="The port. Default: 5000, or the next free one.")
    ] = None,
    json: Json = False,
) -> None:
    """Open MLflow on the store, and print a link to the runs."""
    with reporting(json):
        dispatch_ray.ui(store, port)


def _filter(text: str) -> Any:
    return typer.Option(metavar="NAME", help=text, rich_help_panel="Filters")


@_command(
    "list cases --family dispatch",
    "list algorithms --case sinha40",
    "list dga",
    name="list",
)
def list_entries(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help="`cases` or `algorithms`, or one case, algorithm or family to show in full.",
        ),
    ] = None,
    family: Annotated[str | None, _filter("Only this family's cases and algorithms.")] = None,
    case: Annotated[str | None, _filter("Only the algorithms that suit this case.")] = None,
    algorithm: Annotated[str | None, _filter("Only the cases that this algorithm suits.")] = None,
    json: Json = False,
) -> None:
    """Show the cases and the algorithms, or one of them in full."""
    from dispatch_ray.cli.render_catalogue import show_catalogue

    with reporting(), redirect_stdout(sys.stderr):
        listed = dispatch_ray.list(name, family=family, case=case, algorithm=algorithm)
    (print_json if json else show_catalogue)(listed)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    # The libraries make many long-lived objects. Scanning those for garbage, as they are
    # imported and again at exit, would take much of a short command's time.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    try:
        app(prog_name="dispatch-ray")
    except SystemExit as leaving:
        # An ordinary exit would wait for a solver past its time limit, or for a dead Ray head.
        if is_solver_running() or is_leaving_cluster():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(int(leaving.code or 0))
        raise
