"""A running service with no privileges, and a real watcher inside the test's own process."""

import ctypes
import os
from contextlib import contextmanager
from pathlib import Path

from gearcert.pipeline.intake.inbox import Inbox
from gearcert.pipeline.intake.watcher import Watcher

FAULTS = str(Path(__file__).with_name("faults"))
_PR_CAPBSET_DROP, _CAP_DAC_OVERRIDE, _CAP_DAC_READ_SEARCH = 24, 1, 2


def obey_permissions():
    """As `preexec_fn`: root then heeds files' modes like any other user."""
    if os.geteuid() == 0:
        for capability in (_CAP_DAC_OVERRIDE, _CAP_DAC_READ_SEARCH):
            assert ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, capability, 0, 0, 0) == 0


def environment(plant, **more):
    ours = {name: value for name, value in os.environ.items() if not name.startswith("GEARCERT_")}
    return ours | {"GEARCERT_HOME": str(plant.home)} | more


def family(process):
    """The ids of a process and its children."""
    return [process.pid, *map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())]


class CountingInbox(Inbox):
    scans = 0

    def scan(self):
        super().scan()
        self.scans += 1


@contextmanager
def watching(plant, name="default", on_recorded=lambda: None):
    """The service's watcher thread, with no workers behind it."""
    inbox = CountingInbox(plant.site, plant.database, name)
    watcher = Watcher(inbox, plant.site.settings.intake, on_recorded)
    watcher.start()
    try:
        yield inbox
    finally:
        watcher.stop()
        watcher.join(60)
    assert not watcher.is_alive()
