"""Serving the web app in a process of its own, so that no request can slow down or end the intake."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait

from gearcert.common.errors import SiteError
from gearcert.common.processes import ChildProcess
from gearcert.site import Site
from gearcert.store.database import Database

log = logging.getLogger(__name__)

RESTART_SECONDS = 5


def listen(site: Site) -> socket.socket:
    """Open the web app's listening socket, or raise `SiteError` if that is not possible."""
    host, port = site.settings.web.host, site.settings.web.port
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise SiteError(
            f"the web app cannot listen on {host}, port {port} ({error.strerror})",
            "Choose another with --port or web.port.",
        ) from None


def log_address(site: Site, database: Database, listener: socket.socket) -> None:
    """Log the app's address and, until it has an administrator, the link that creates one."""
    from gearcert.access.accounts import setup_secret

    url = site.url_at(listener.getsockname()[1])
    with database.writing() as session:
        secret = setup_secret(session)
    log.info("The web app is at %s", url)
    if secret:
        log.warning("Set up the first administrator at %s/password/%s", url, secret)


def serve(site: Site, listener: socket.socket) -> None:
    """Serve the web app on the socket until SIGTERM or Ctrl-C."""
    import uvicorn

    from gearcert.web.app import create_app

    config = uvicorn.Config(
        create_app(site, Database.of(site)),
        log_level="warning",
        access_log=False,  # Some URLs hold secrets.
        server_header=False,
        forwarded_allow_ips=site.settings.web.proxies,
        timeout_graceful_shutdown=2,
        lifespan="off",
        ws="none",
    )
    uvicorn.Server(config).run([listener])


def _serve_until_parent_exits(pipe: Connection, site: Site, listener: int) -> None:
    """Serve the web app in a child process, and exit as soon as the pipe to the service closes."""

    def exit_with_parent() -> None:
        wait([pipe])
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    try:
        serve(site, socket.socket(fileno=listener))
    except KeyboardInterrupt:  # Ctrl-C reaches every process.
        return


@contextmanager
def run_in_child_process(site: Site, database: Database, *, required: bool) -> Iterator[Callable[[], None]]:
    """Run the web app beside the service, and yield a function that restarts it if it has ended.

    Unless the app is `required`, a port that is taken is only logged, so that gears are still graded.
    """
    try:
        listener = listen(site) if site.settings.web.enabled else None
    except SiteError as error:
        if required:
            raise
        log.error("%s The service runs without it.", error)
        listener = None
    if listener is None:
        yield lambda: None
        return
    log_address(site, database, listener)
    process = WebProcess(site, listener)
    try:
        yield process.keep_alive
    finally:
        process.stop()


class WebProcess:
    """The child process that serves the web app.

    The service keeps the socket open, so a request waits while the process is restarted.
    """

    def __init__(self, site: Site, listener: socket.socket) -> None:
        self._site = site
        self._listener = listener
        self._start()

    def _start(self) -> None:
        listener = self._listener.fileno()
        self._process = ChildProcess(_serve_until_parent_exits, self._site, listener, files=[listener])
        self._started = time.monotonic()

    def keep_alive(self) -> None:
        """Restart the process if it has ended, at most once in `RESTART_SECONDS`."""
        if self._process.exit_code is not None and time.monotonic() - self._started > RESTART_SECONDS:
            log.error("The web app ended with code %s, and is started again.", self._process.exit_code)
            self._process.end(patience=0)
            self._start()

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait(3)  # Let running requests finish, since closing the pipe would cut them short.
        self._process.end(patience=0)
        self._listener.close()
