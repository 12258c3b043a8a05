"""Running a function in a child process, with a pipe to it.

`multiprocessing` would either fork, which copies the locks of the watchers' threads, or start one more Python of 13 MB
to track resources, of which we have none.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

_START_COMMAND = f"from {__name__} import be_child; be_child()"


class ChildProcess:
    """Runs `target(pipe, *arguments)` in a new interpreter, which inherits no open files but `files`."""

    def __init__(self, target: Callable[..., object], *arguments: object, files: Sequence[int] = ()) -> None:
        self.pipe: Connection[Any, Any]
        self.pipe, child_end = Pipe()
        with child_end:
            self._process = subprocess.Popen(
                # -P keeps the current folder, which may be an inbox, off the path. The last word is for `ps`.
                [sys.executable, "-P", "-c", _START_COMMAND, str(child_end.fileno()), target.__module__],
                stdin=subprocess.DEVNULL,
                pass_fds=(child_end.fileno(), *files),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
        with suppress(ConnectionError):  # the child died at once, which the caller learns from `exit_code`
            self.pipe.send((target, arguments))

    @property
    def exit_code(self) -> int | None:
        """Return the exit code, the negative number of the signal that ended the process, or None while it runs."""
        return self._process.poll()

    def terminate(self) -> None:
        self._process.terminate()

    def wait(self, seconds: float) -> None:
        """Wait until the process ends, but for no longer than `seconds`."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def end(self, patience: float) -> None:
        """Close the pipe, and kill the process unless it ends within `patience` seconds."""
        self.pipe.close()
        self.wait(patience)
        self._process.kill()
        self.wait(1)  # a process that hangs on a share dies only when the share answers


def be_child() -> None:
    """Receive the target and its arguments from the parent, and run it. This is the child's entry point."""
    pipe: Connection[Any, Any] = Connection(int(sys.argv[1]))
    try:
        target, arguments = pipe.recv()
    except (EOFError, ConnectionError, KeyboardInterrupt):  # the parent has ended, or is ending
        return
    target(pipe, *arguments)
