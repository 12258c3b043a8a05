"""The commands that run the service, its separate processes and the demo."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gearcert.runtime.service import Service
    from gearcert.site import Site

Once = Annotated[bool, typer.Option("--once", help="Process everything in the inboxes, then exit.")]
Port = Annotated[int | None, typer.Option(metavar="N", min=0, max=65_535, help="The web app's port; by default 8000.")]


def run(
    once: Once = False,
    port: Port = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=64, help="Worker processes; 0 leaves the steps to `gearcert worker`."),
    ] = None,
    take_over: Annotated[
        bool,
        typer.Option(
            "--take-over", help="Run the service from this folder, although PostgreSQL has another on record."
        ),
    ] = False,
) -> None:
    """Watch the inboxes, grade, certify and deliver, and serve the web app, until stopped."""
    from gearcert.runtime.opening import open_sound_site

    site = open_sound_site()
    if workers is not None:
        site = site.with_workers(workers)
    _run(site, once=once, port=port, take_over=take_over)


def worker(
    processes: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=64, help="Processes that make PDFs; by default one for each core."),
    ] = None,
    alive_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A file to touch while the queue is reachable, for a health check."),
    ] = None,
) -> None:
    """Read files and make PDFs for a service on PostgreSQL, from any machine, until stopped."""
    from gearcert.runtime import standalone_processes
    from gearcert.site import Site
    from gearcert.site.settings import default_workers

    _start_log()
    site = Site.read()
    standalone_processes.run_workers(site, processes or site.settings.workers or default_workers(), alive_file)


def watch(testers: Annotated[list[str], typer.Argument(metavar="TESTER...")]) -> None:
    """Take in the files of testers that have own_watcher set, on a machine near them, until stopped."""
    from gearcert.runtime import standalone_processes
    from gearcert.site import Site

    _start_log()
    standalone_processes.run_watchers(Site.read(), testers)


def web(port: Port = None) -> None:
    """Serve only the web app, on any machine, until stopped."""
    from gearcert.runtime import standalone_processes
    from gearcert.runtime.opening import open_sound_site
    from gearcert.web import server

    _start_log()
    local_site = open_sound_site()
    if port is not None:
        local_site = local_site.on_port(port)
    with standalone_processes.connect_to_site(local_site) as (site, database, _), server.listen(site) as listener:
        server.log_address(site, database, listener)
        server.serve(site, listener)


def demo(
    folder: Annotated[Path, typer.Option(help="The folder of the demo's own site.")] = Path("gearcert-demo"),
    once: Once = False,
    port: Port = None,
) -> None:
    """Fill a separate site with simulated exports, and run it."""
    from gearcert.admin import demo
    from gearcert.runtime.service import Service

    home = folder.absolute()
    if demo.is_new(home):
        demo.set_up(home)
        _run(demo.open_site(home), once=True)
        demo.do_office_work(demo.open_site(home))
    site = demo.open_site(home)
    Service(site).run_once()
    print(f"All of it is simulated. To look around: GEARCERT_HOME={folder} gearcert inspections --all")
    if not once:
        print(f"The demo goes on watching {site.home / 'inbox'}. Ctrl-C stops it.", flush=True)
        _run(site, once=False, port=port)


def _start_log(*, once: bool = False) -> None:
    import logging

    logger = logging.getLogger("gearcert")
    logger.setLevel(logging.WARNING if once else logging.INFO)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(message)s" if once else "%(asctime)s %(levelname)s %(message)s"))
    logger.handlers = [handler]


def _run(site: "Site", *, once: bool, port: int | None = None, take_over: bool = False) -> None:
    from gearcert.runtime.service import Service

    _start_log(once=once)
    if port is not None:
        site = site.on_port(port)
    service = Service(site, take_over=take_over)
    if once:
        _run_once(site, service)
    else:
        from gearcert.web.server import run_in_child_process

        service.run(lambda database: run_in_child_process(site, database, required=port is not None))


def _run_once(site: "Site", service: "Service") -> None:
    """Process everything in the inboxes with progress bars, and print a summary. The site must be checked first."""
    from collections import Counter

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from gearcert.cli.deliveries import print_backlog
    from gearcert.pipeline.gate.summaries import count_questioned_gears
    from gearcert.store import history, holds, release_queue
    from gearcert.store.job_queue import Step
    from gearcert.store.schema import open_database
    from gearcert.store.search import Search

    database = open_database(site.database_url)
    with database.reading() as session:
        last_id_before = history.last_inspection_id(session)

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), disable=not sys.stderr.isatty(), redirect_stderr=False
    ) as bars:
        files = bars.add_task("Files", total=None)
        pdfs = bars.add_task("PDFs", total=None)

        def show_progress(done: "Counter[Step]", due: dict[Step, int]) -> None:
            for bar, steps in ((files, [Step.READ]), (pdfs, [step for step in Step if step.prints])):
                finished = sum(done[step] for step in steps)
                bars.update(bar, completed=finished, total=finished + sum(due[step] for step in steps))

        service.run_once(show_progress)

    with database.reading() as session:
        verdicts = history.count_verdicts(session, Search(), after_id=last_id_before)
        held = holds.count_held(session)
        questioned = count_questioned_gears(session)
        waiting = release_queue.counts(session).waiting
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    print(f"New inspections: {counts}. The PDFs are in {site.certificates}" if counts else "No new inspections.")
    if waiting:
        print(f"Gears that wait for release: {waiting}. `gearcert release` lists them.")
    if questioned:
        print(f"Gears with an open question: {questioned}. They may not ship; `gearcert questions` lists them.")
    if held:
        print(f"Held files: {held}. `gearcert held` gives the reasons.")
    print_backlog(site, database)
    database.close()
