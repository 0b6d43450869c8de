"""`ui`: browse a store in MLflow."""

import os
from contextlib import suppress
from pathlib import Path

from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.core.errors import InputError, RunError
from dispatch_ray.core.observer import current_observer


def ui(store: str | os.PathLike[str] = DEFAULT_STORE, port: int | None = None) -> None:
    """Serve MLflow's pages for a store, on this machine alone, until interrupted.

    A link to the list of jobs is printed once the server answers. With `MLFLOW_TRACKING_URI` set to
    a server, its link is printed, without any password, and nothing is started.

    Parameters
    ----------
    store
        The folder of the results.
    port
        The port to serve on. By default 5000, or the next free one.

    Examples
    --------
    A store must exist before it can be served.

    >>> ui("no-such-folder")
    Traceback (most recent call last):
    dispatch_ray.core.errors.InputError: no-such-folder: there is no store here. ...
    """
    from dispatch_ray.store.credentials import hiding_credentials, redact, team_server
    from dispatch_ray.store.saved_views import runs_page, save_views
    from dispatch_ray.store.server import page_link, serving
    from dispatch_ray.store.tracking import Tracker
    from dispatch_ray.studies.job import explain

    folder, team, observer = Path(store), team_server(), current_observer.get()
    if team and not team.startswith(("http://", "https://")):
        raise InputError(f"MLFLOW_TRACKING_URI is {redact(team)}. Unset it to browse {folder}.")
    if not team and not folder.is_dir():
        raise InputError(f"{folder}: there is no store here. Solve a case first, or give --store.")
    observer.stage("Starting MLflow")
    try:
        tracker = Tracker(folder)
    except Exception as error:
        place = redact(team) if team else folder
        raise RunError(f"MLflow cannot open {place}: {explain(error)}") from error
    page = runs_page(tracker.experiment_id)
    # A user who may only read a team's server still gets the plain list.
    with suppress(Exception), hiding_credentials():
        save_views(tracker.client, tracker.experiment_id)
        page = runs_page(tracker.experiment_id, has_views=True)
    if team:
        observer.announce(page_link(team, page))
        return
    with serving(folder.resolve(), port) as (address, server):
        observer.announce(page_link(address, page))
        observer.note("Press Ctrl-C to stop.")
        raise RunError(f"the MLflow server ended with status {server.wait()}")
