"""What follows from the way a step ended: a line in the log, a counted failure, or a pause."""

import logging
from collections import Counter

from sqlalchemy.exc import DBAPIError

from gearcert.runtime.steps import StepResult, StepStatus, record_failure
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

log = logging.getLogger(__name__)

LONGEST_PAUSE = 10.0


class StepOutcomeHandler:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.done: Counter[Step] = Counter()
        self.faults: dict[Step, list[str]] = {step: [] for step in Step}
        """Why each step was postponed, since it last succeeded."""

    def conclude(self, task: Task, result: StepResult) -> float:
        """Returns the seconds for which its step should rest: none, unless the machine is at fault."""
        message = result.message
        if result.ending is StepStatus.POSTPONED:
            return self.postpone(task.step, message)
        if result.ending in (StepStatus.FAILED, StepStatus.LOST):
            log.error("A %s step failed: %s\n%s", task.step, message, result.details)
        if result.ending is not StepStatus.DONE:
            try:
                message = record_failure(self._database, task, result)
            except DBAPIError as error:
                return self.postpone(task.step, str(self._database.explain(error)))
        self.faults[task.step].clear()
        self.done[task.step] += result.ending is StepStatus.DONE
        if message:
            log.log(logging.INFO if result.ending is StepStatus.DONE else logging.WARNING, "%s", message)
        return 0.0

    def postpone(self, step: Step, why: str) -> float:
        faults = self.faults[step]
        if why not in faults:
            log.error("Work waits, and nothing is lost. %s", why)
        faults[:] = [*faults[-10:], why]
        return min(LONGEST_PAUSE, 0.25 * 2.0 ** len(faults))
