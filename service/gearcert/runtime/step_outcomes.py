"""Acts on the result of a step, by logging it, counting a failure, or asking for a pause."""

import logging
from collections import Counter

from sqlalchemy.exc import DBAPIError

from gearcert.runtime.step_reports import StepReport, describe
from gearcert.runtime.steps import StepResult, StepStatus, record_failure
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

log = logging.getLogger(__name__)

MAX_PAUSE_SECONDS = 10.0


class StepOutcomeHandler:
    """The handler of a pool's step results. It keeps count of the steps that were done and postponed."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.done: Counter[Step] = Counter()
        self.faults: dict[Step, list[str]] = {step: [] for step in Step}
        """These are the reasons why each step was postponed since it last succeeded."""

    def handle(self, task: Task, result: StepResult) -> float:
        """Log and count a step's result, and return the seconds for which that step should pause.

        It pauses only when the machine is at fault.
        """
        if result.status is StepStatus.POSTPONED:
            return self.postpone(task.step, result.problem)
        if result.status in (StepStatus.FAILED, StepStatus.LOST):
            log.error("A %s step failed: %s\n%s", task.step, result.problem, result.traceback)
        if result.status is StepStatus.DONE:
            self.done[task.step] += 1
            _log_report(logging.INFO, result.report)
        else:
            try:
                _log_report(logging.WARNING, record_failure(self._database, task, result))
            except DBAPIError as error:
                return self.postpone(task.step, str(self._database.explain(error)))
        self.faults[task.step].clear()
        return 0.0

    def postpone(self, step: Step, reason: str) -> float:
        """Log a reason for postponing a step unless it is a repeat, and return a pause that doubles each time."""
        faults = self.faults[step]
        if reason not in faults:
            log.error("Work waits, and nothing is lost. %s", reason)
        faults[:] = [*faults[-10:], reason]
        return min(MAX_PAUSE_SECONDS, 0.25 * 2.0 ** len(faults))


def _log_report(level: int, report: StepReport | None) -> None:
    if sentence := describe(report):
        log.log(level, "%s", sentence)
