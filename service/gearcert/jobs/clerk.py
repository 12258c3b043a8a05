"""What only the service's machine can do when others share the steps: write in its folder, and pass on its settings."""

import logging
import threading
from collections.abc import Callable

from sqlalchemy.exc import DBAPIError

from gearcert.errors import SiteError
from gearcert.jobs import sharing
from gearcert.jobs.outcomes import Outcomes
from gearcert.jobs.steps import Steps, Task
from gearcert.site import Site
from gearcert.store import todo
from gearcert.store.database import Database
from gearcert.store.todo import Step

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5


def publish(site: Site, database: Database) -> None:
    """Without a usable key the verdicts still go on, and each PDF says why it waits."""
    from gearcert.proof.key_history import recorded_key

    try:
        fingerprint = recorded_key(site, database).fingerprint
    except SiteError:
        fingerprint = None
    sharing.publish(site, database, fingerprint)


class Clerk(threading.Thread):
    def __init__(self, site: Site, database: Database, in_charge: Callable[[], bool]) -> None:
        super().__init__(name="clerk", daemon=True)
        self._site, self._database, self._in_charge = site, database, in_charge
        self._steps, self._outcomes = Steps(site, database), Outcomes(database)
        self._stopping = threading.Event()
        self._published: object = None

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                pause = self._round() if self._in_charge() else POLL_SECONDS
            except (DBAPIError, SiteError, OSError) as error:
                why = self._database.explain(error) if isinstance(error, DBAPIError) else error
                pause = self._outcomes.postpone(Step.COPY, str(why))

    def _round(self) -> float:
        """Returns the pause before the next."""
        site = self._site = self._site.with_current_profiles()
        files = {name: path.stat().st_ctime_ns for name, path in sharing.shared_paths(site).items() if path.exists()}
        if (state := (site.settings_time, files)) != self._published:
            publish(site, self._database)
            self._published = state
        with self._database.reading() as session:
            tasks = [Task(step, *job) for step in Step if step.needs_home for job in todo.due(session, step, 50)]
        pauses = [self._outcomes.conclude(task, self._steps.run(task)) for task in tasks if not self._stopping.is_set()]
        return min(pauses, default=POLL_SECONDS)
