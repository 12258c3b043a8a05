"""A simulated tester that keeps writing exports, and the list of what it wrote."""

import os
import random
import threading
from contextlib import contextmanager
from dataclasses import dataclass

from support.exports import bad, good

BY_MAIL, BY_FOLDER = "MAILED", "DROPPED"
ADDRESS = "quality@mailed.example"
BACKLOG = 12
"""It pauses while so many gears have no PDF, so that a slow machine is not buried."""


@dataclass(frozen=True)
class Gear:
    serial: str
    verdict: str | None
    """None for a file that kills its worker."""
    customer: str | None = None

    @property
    def file_name(self):
        return f"{self.serial}.csv"

    @property
    def content(self):
        export = bad if self.verdict == "nonconforming" else good
        return export(serial=self.serial, customer=self.customer).encode()


class Tester(threading.Thread):
    def __init__(self, inbox, seed, count_pdfs):
        super().__init__(daemon=True)
        self.gears = []
        self._inbox = os.open(inbox, os.O_DIRECTORY)  # it goes on writing while the service cannot see the folder
        self._random = random.Random(f"gears {seed}")
        self._count_pdfs = count_pdfs
        self._backlog = BACKLOG
        self._lock = threading.Lock()
        self._stopping, self._wake = threading.Event(), threading.Event()

    def write(self, verdict, customer=None):
        with self._lock:
            gear = Gear(f"{'SN' if verdict else 'deadly'}-{len(self.gears) + 1:05d}", verdict, customer)
            unfinished = f"{gear.file_name}.part"
            with os.fdopen(os.open(unfinished, os.O_WRONLY | os.O_CREAT, 0o644, dir_fd=self._inbox), "wb") as file:
                file.write(gear.content)
            os.rename(unfinished, gear.file_name, src_dir_fd=self._inbox, dst_dir_fd=self._inbox)
            self.gears.append(gear)
        return gear

    def run(self):
        while not self._stopping.is_set():
            if sum(bool(gear.verdict) for gear in self.gears) - self._count_pdfs() < self._backlog:
                for _ in range(self._random.randint(1, 3)):
                    verdict = "nonconforming" if self._random.random() < 0.2 else "conforming"
                    self.write(verdict, self._random.choice([BY_MAIL, BY_FOLDER, None]))
            self._wake.wait(1)
            self._wake.clear()

    def hurry(self):
        self._wake.set()

    @contextmanager
    def heedless(self):
        """It does not pause while the service is held up."""
        self._backlog = float("inf")
        try:
            yield
        finally:
            self._backlog = BACKLOG

    def stop(self):
        if not self._stopping.is_set():
            self._stopping.set()
            self._wake.set()
            self.join()
            os.close(self._inbox)
