"""Writes the service's audit checkpoints at intervals, and once more when it stops."""

import logging
import threading
from typing import Self

from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import GearcertError
from gearcert.site import Site
from gearcert.store.database import Database

log = logging.getLogger(__name__)

STOP_SECONDS = 15
"""A stop waits this long for the last checkpoint."""


class CheckpointScheduler:
    """A context manager that writes checkpoints in its own thread, so that a hanging share delays no verdict."""

    def __init__(self, site: Site, database: Database) -> None:
        self._site = site
        self._database = database
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="checkpoints", daemon=True)
        self._logged_faults: list[str] = []

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(STOP_SECONDS)
        if self._thread.is_alive():
            log.error("The last checkpoint is not finished: one of its folders does not answer.")

    def _run(self) -> None:
        while not self._stopping.wait(self._site.settings.audit.checkpoint_minutes * 60):
            self._write_checkpoint()
        self._write_checkpoint()

    def _write_checkpoint(self) -> None:
        """Write one checkpoint, and log those of its faults that the last one did not have."""
        from gearcert.quality.audit.checkpoint_writer import write_checkpoint

        try:
            outcome = write_checkpoint(self._site, self._database)
            faults = [outcome.contradiction] if outcome.contradiction else []
            faults += outcome.warnings
        except DBAPIError as error:
            faults = [f"No checkpoint. {self._database.explain(error)}"]
        except GearcertError as error:
            faults = [f"No checkpoint. {error}"]
        except Exception:
            log.exception("No checkpoint.")  # It is tried again after the next interval.
            return
        for fault in faults:
            if fault not in self._logged_faults:
                log.error("%s", fault)
        self._logged_faults = faults
