"""The tasks that only the service's own machine, the primary, can do when other machines share the work."""

import logging
import threading
from collections.abc import Callable

from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import SiteError
from gearcert.runtime import config_sync
from gearcert.runtime.step_outcomes import StepOutcomeHandler
from gearcert.runtime.steps import StepRunner
from gearcert.site import Site
from gearcert.store import job_queue
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5


class PrimaryTasks(threading.Thread):
    """A thread that publishes changed settings, and runs the steps that write in the service's folder.

    It works only while the service holds the site's lock.
    """

    def __init__(self, site: Site, database: Database, holds_lock: Callable[[], bool]) -> None:
        super().__init__(name="primary tasks", daemon=True)
        self._site = site
        self._database = database
        self._holds_lock = holds_lock
        self._runner = StepRunner(site, database)
        self._outcomes = StepOutcomeHandler(database)
        self._stopping = threading.Event()
        self._published_state: object = None
        self._logged_causes: dict[str, str] = {}

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            pause = POLL_SECONDS
            if self._holds_lock():
                self._attempt(self._publish_settings, "The other machines keep the earlier settings")
                pause = self._attempt(self._run_due_steps, "Copies and notices wait")

    def _attempt(self, work: Callable[[], float], consequence: str) -> float:
        """Call `work`, and return the seconds to pause afterwards.

        Any error is logged once with its consequence, because the thread must survive a full disk, an outage of the
        database, and our own bugs.
        """
        try:
            pause = work()
        except Exception as error:
            cause = str(self._database.explain(error) if isinstance(error, DBAPIError) else error)
            if self._logged_causes.get(consequence) != cause:
                is_expected = isinstance(error, DBAPIError | SiteError | OSError)
                log.error("%s. %s", consequence, cause, exc_info=not is_expected)
            self._logged_causes[consequence] = cause
            return POLL_SECONDS
        self._logged_causes.pop(consequence, None)
        return pause

    def _publish_settings(self) -> float:
        """Publish the settings, logo and templates if any of them has changed. No pause is needed after it."""
        self._site = self._site.with_current_profiles()
        site = self._site
        change_times = {
            name: path.stat().st_ctime_ns for name, path in config_sync.shared_paths(site).items() if path.exists()
        }
        state = (site.settings_time, change_times)
        if state != self._published_state:
            config_sync.publish(site, self._database)
            self._published_state = state
        return 0.0

    def _run_due_steps(self) -> float:
        """Run the due steps that need the service's folder, and return the seconds to pause before the next round."""
        with self._database.reading() as session:
            tasks = [
                Task(step, *job)
                for step in Step
                if step.needs_service_folder
                for job in job_queue.due_jobs(session, step, 50)
            ]
        pauses = [self._outcomes.handle(task, self._runner.run(task)) for task in tasks if not self._stopping.is_set()]
        return min(pauses, default=POLL_SECONDS)
