"""A child process, and a pipe to it.

`multiprocessing` would fork, which copies the locks of the watchers' threads, or else start one more Python of 13 MB to
track resources that we have none of.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

_START = f"from {__name__} import be_child; be_child()"


class Child:
    """Runs `target(pipe, *arguments)` in a new interpreter, which inherits no open files but `files`."""

    def __init__(self, target: Callable[..., object], *arguments: object, files: Sequence[int] = ()) -> None:
        self.pipe: Connection[Any, Any]
        self.pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                # -P keeps the current folder, which may be an inbox, off the path. The last word is for `ps`.
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), target.__module__],
                stdin=subprocess.DEVNULL,
                pass_fds=(theirs.fileno(), *files),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
        with suppress(ConnectionError):  # it died at once, which the caller finds out as for any other death
            self.pipe.send((target, arguments))

    @property
    def exit_code(self) -> int | None:
        """None while it runs, and the negative of a signal that ended it."""
        return self._process.poll()

    def terminate(self) -> None:
        self._process.terminate()

    def wait(self, seconds: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def end(self, patience: float) -> None:
        """Close the pipe, and kill the process unless it ends within `patience` seconds."""
        self.pipe.close()
        self.wait(patience)
        self._process.kill()
        self.wait(1)  # one that hangs on a share dies only when the share answers


def be_child() -> None:
    pipe: Connection[Any, Any] = Connection(int(sys.argv[1]))
    try:
        target, arguments = pipe.recv()
    except (EOFError, ConnectionError, KeyboardInterrupt):  # the parent is gone or going
        return
    target(pipe, *arguments)
