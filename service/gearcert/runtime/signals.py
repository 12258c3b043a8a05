"""Turns SIGTERM and Ctrl-C into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def until_signalled(stopping: threading.Event | None = None) -> Iterator[threading.Event]:
    """Yield an event that SIGTERM and Ctrl-C set during the block. It is `stopping`, if that is given."""
    event = stopping or threading.Event()

    def handle(*_: object) -> None:
        threading.Thread(target=event.set).start()  # The interrupted thread may hold the event's own lock.

    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGINT):
            previous_handler = signal.signal(number, handle)
            stack.callback(signal.signal, number, previous_handler)
        yield event
