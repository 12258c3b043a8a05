"""The request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def until_signalled(stopping: threading.Event | None = None) -> Iterator[threading.Event]:
    """SIGTERM and Ctrl-C set the event meanwhile."""
    event = stopping or threading.Event()

    def handle(*_: object) -> None:
        threading.Thread(target=event.set).start()  # The interrupted thread may hold the event's own lock.

    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGINT):
            previous_handler = signal.signal(number, handle)
            stack.callback(signal.signal, number, previous_handler)
        yield event
