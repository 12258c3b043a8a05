"""Procrastinate's queue, through which the machines of a site share the steps.

The `jobs` table stays the source of truth, and the queue only mirrors its oldest rows. An entry that is lost is fed in
again, and one that runs twice does no harm. The queue's tables therefore have a schema of their own, outside backups
and migrations.
"""

import asyncio
import hashlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any

import procrastinate
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager
from procrastinate.schema import SchemaManager
from procrastinate.types import JSONDict
from psycopg import AsyncConnection
from psycopg.errors import RaiseException
from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import SiteError
from gearcert.runtime.steps import JOIN_SECONDS, StepResult, StepStatus
from gearcert.store import job_queue
from gearcert.store.database import KEEPALIVES, QUEUE_SCHEMA, SILENCE_SECONDS, Database, Lock
from gearcert.store.job_queue import Step, Task

SHARED_STEPS = tuple(step for step in Step if not step.needs_service_folder)
_MAX_QUEUED = 100
"""At most this many jobs of each step are fed into the queue at a time."""
_TASK_NAME = "gearcert.step"


def prepare(database: Database) -> None:
    """Create the queue's tables, or recreate them if Procrastinate's schema has changed."""
    statements = SchemaManager.get_schema()
    schema_digest = hashlib.sha256(statements.encode()).hexdigest()
    try:
        with database.connection(writing=True) as connection:
            stored_digest = f"SELECT obj_description(to_regnamespace('{QUEUE_SCHEMA}'), 'pg_namespace')"
            if connection.exec_driver_sql(stored_digest).scalar() != schema_digest:
                connection.exec_driver_sql(
                    f"DROP SCHEMA IF EXISTS {QUEUE_SCHEMA} CASCADE; CREATE SCHEMA {QUEUE_SCHEMA};"
                    f"COMMENT ON SCHEMA {QUEUE_SCHEMA} IS '{schema_digest}'; SET LOCAL search_path = {QUEUE_SCHEMA};"
                    + statements,
                    execution_options={"no_parameters": True},
                )
    except DBAPIError as error:
        cause = database.explain(error).cause
        remedy = f"Check that the server is running, and that this user may create the schema {QUEUE_SCHEMA}."
        raise SiteError(cause, remedy, place=database.name) from None


async def _configure(connection: AsyncConnection) -> None:
    await connection.execute(
        f"{KEEPALIVES}; SET search_path = {QUEUE_SCHEMA}; SET synchronous_commit = off;"
        f"SET idle_in_transaction_session_timeout = '{SILENCE_SECONDS}s'"
    )
    await connection.commit()


def _task_of(entry: Job) -> Task:
    arguments = entry.task_kwargs
    return Task(Step(entry.queue), int(str(arguments["job_id"])), int(str(arguments["subject_id"])))


class _FaultReportingManager(JobManager):
    """A job manager that sets `broken` on the faults which Procrastinate's worker survives but never recovers from."""

    broken: asyncio.Event
    unfinished: list[Job]

    async def finish_job(self, job: Job, status: Status, delete_job: bool) -> None:
        """Finish an entry, and keep it in `unfinished` if that fails.

        An entry that is not removed would stay with a living worker for ever, and never count as stalled.
        """
        self.unfinished.append(job)
        if await self._call_or_mark_broken(super().finish_job(job, status, delete_job)):
            self.unfinished.remove(job)

    async def update_heartbeat(self, worker_id: int) -> None:
        """Send a heartbeat, and report a failure, after which Procrastinate would never send another."""
        await self._call_or_mark_broken(super().update_heartbeat(worker_id))

    async def listen_for_jobs(self, **options: Any) -> None:
        await self._call_or_mark_broken(super().listen_for_jobs(**options))

    async def _call_or_mark_broken(self, call: Awaitable[None]) -> bool:
        """Await the call, and return whether it succeeded. If the connection fails, set `broken`."""
        try:
            await call
        except procrastinate.exceptions.ConnectorException:
            self.broken.set()
            return False
        return True


class SharedQueue:
    """One connection to the queue. After any fault, the caller closes it and opens another."""

    def __init__(self, database: Database, stalled_seconds: float, unfinished: list[Job]) -> None:
        """Set up the connection without opening it.

        `unfinished` carries the entries that could not be removed from one connection over to the next.
        """
        self._database = database
        self._stalled_seconds = stalled_seconds
        self._connector = procrastinate.PsycopgConnector(
            kwargs=database.connect_arguments(), configure=_configure, min_size=1, max_size=4, timeout=5
        )
        self._app = procrastinate.App(connector=self._connector)
        self.broken = asyncio.Event()
        self._manager = _FaultReportingManager(self._connector)
        self._manager.broken = self.broken
        self._manager.unfinished = unfinished
        self._app.job_manager = self._manager
        self._opened_at = time.monotonic()
        self._task = self._app.task(name=_TASK_NAME, pass_context=True)(self._run)
        self._oldest_read_id = 0
        self._oldest_read_since = 0.0

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        """Keep the connection open during the block, after removing the entries that the last one left behind."""
        async with self._app.open_async():
            # Left in the queue, these entries would stall, and the outage would count against their jobs.
            while self._manager.unfinished:
                await self._remove_entry(self._manager.unfinished[-1])
                self._manager.unfinished.pop()
            yield

    async def _remove_entry(self, entry: Job) -> None:
        """Remove an entry from the queue. It is no error if its worker or another feeder has just done so."""
        try:
            await self._manager.finish_job_by_id_async(entry.id or 0, Status.FAILED, delete_job=True)
        except procrastinate.exceptions.ConnectorException as error:
            if not isinstance(error.__cause__, RaiseException):
                raise

    @staticmethod
    def _run(context: procrastinate.JobContext, /, **_: int) -> None:
        context.additional_context["run"](_task_of(context.job))

    async def work(self, steps: Sequence[Step], concurrency: int, run: Callable[[Task], None]) -> None:
        """Call `run` in a thread for each entry of these steps. When cancelled, it waits for those under way."""
        await self._app.run_worker_async(
            queues=[step.value for step in steps],
            concurrency=concurrency,
            additional_context={"run": run},
            delete_jobs="always",
            install_signal_handlers=False,
            fetch_job_polling_interval=2,
            update_heartbeat_interval=self._stalled_seconds / 5,
            stalled_worker_timeout=self._stalled_seconds,
        )

    async def feed(self, handle_result: Callable[[Task, StepResult], object]) -> None:
        """Take back the entries of dead workers, and add the jobs that are due.

        Any process may feed the queue, but a lock admits only one at a time.
        """
        if not await asyncio.to_thread(self._is_any_due):
            return
        async with self._connector.pool.connection() as connection:
            await connection.execute(f"SELECT pg_advisory_xact_lock({Lock.FEEDING:d})")
            # After an outage every heartbeat is old, so living workers get a full period to send a new one.
            if time.monotonic() - self._opened_at > self._stalled_seconds:
                for entry in await self._manager.get_stalled_jobs(seconds_since_heartbeat=self._stalled_seconds):
                    await self._remove_entry(entry)
                    result = StepResult(StepStatus.LOST, "its worker fell silent")
                    await asyncio.to_thread(handle_result, _task_of(entry), result)
            queued = {_task_of(entry).job_id for entry in await self._manager.list_jobs_async()}
            due = await asyncio.to_thread(self._due)
            for rank, step in enumerate(SHARED_STEPS):
                new_entries: list[JSONDict] = [
                    {"job_id": job, "subject_id": subject} for job, subject in due[step] if job not in queued
                ]
                if new_entries:
                    await self._task.configure(queue=step.value, priority=-rank).batch_defer_async(*new_entries)

    def _is_any_due(self) -> bool:
        with self._database.reading() as session:
            return job_queue.is_any_due(session, SHARED_STEPS)

    def _due(self) -> dict[Step, list[tuple[int, int]]]:
        """Return the jobs of each step that may be queued now.

        A PDF is held back for a moment while a file that came before it is unread, because that file may be the second
        half of the same gear.
        """
        with self._database.reading() as session:
            due = {step: job_queue.due_jobs(session, step, _MAX_QUEUED) for step in SHARED_STEPS}
        if due[Step.READ]:
            oldest = min(job_id for job_id, _ in due[Step.READ])
            if oldest != self._oldest_read_id:
                self._oldest_read_id = oldest
                self._oldest_read_since = time.monotonic()
            if time.monotonic() - self._oldest_read_since < JOIN_SECONDS:
                due |= {step: [job for job in jobs if job[0] < oldest] for step, jobs in due.items() if step.prints}
        return due
