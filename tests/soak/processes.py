"""The commands that the soak starts, and their common log."""

import os
import re
import signal
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from support.plant import GEARCERT


class Log:
    """It is fed through pipes, so a full disk does not silence it."""

    def __init__(self, path):
        self.path, self.lines, self.dead_thread = path, [], None
        self._began, self._lock = time.monotonic(), threading.Lock()

    def add(self, name, text):
        with self._lock, self.path.open("a") as file:
            self.lines.append(f"{time.monotonic() - self._began:7.2f} {name}: {text.rstrip()}")
            print(self.lines[-1], file=file)
            if text.startswith("Exception in thread"):
                self.dead_thread = self.lines[-1].strip()

    def from_now(self, pattern):
        """What tells whether a program has said this since."""
        start = len(self.lines)
        return lambda: any(re.search(pattern, line) for line in self.lines[start:] if " soak: " not in line)


def _state_and_session(pid):
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return "X", 0
    return fields[0], int(fields[3])


def lives(pid):
    return _state_and_session(pid)[0] not in "ZX"


class Process:
    """One start of a command, in a session of its own.

    It is reaped only in `close`. Until then no stranger can get its id, so whatever is in that session is ours.
    """

    def __init__(self, name, arguments, environment, log):
        self.name, self.arguments, self.environment, self.said = name, arguments, environment, []
        self._popen = subprocess.Popen(
            [*GEARCERT, *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        self.pid = self._popen.pid
        self._listener = threading.Thread(target=self._listen, args=[log], daemon=True)
        self._listener.start()

    def _listen(self, log):
        with self._popen.stdout as output:
            for line in output:
                self.said.append(line)
                log.add(f"{self.name} {self.pid}", line)

    def has_said(self, text):
        return any(text in line for line in self.said)

    @property
    def code(self):
        """None while it runs, and negative for a signal."""
        ended = os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        return ended and (ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status)

    @property
    def silent(self):
        """It and all its children have ended, and all that they said is in."""
        return not self._listener.is_alive()

    def owns(self, pid):
        state, session = _state_and_session(pid)
        return session == self.pid and state not in "ZX"

    def family(self):
        return sorted(int(name) for name in os.listdir("/proc") if name.isdigit() and self.owns(name))  # noqa: PTH208

    def signal(self, pid, number=signal.SIGKILL):
        """Whether that process was one of the family, and got the signal."""
        with suppress(ProcessLookupError):
            if self.owns(pid):
                os.kill(pid, number)
                return True
        return False

    def kill_group(self):
        os.killpg(self.pid, signal.SIGKILL)

    def close(self):
        self.kill_group()
        for pid in self.family():
            self.signal(pid)
        self._popen.wait()
