"""The name under which the tests of release 0.1.0 look at the job queue. All other code uses `job_queue`."""

from gearcert.store.job_queue import counts, stopped

__all__ = ["counts", "stopped"]
