"""Stops the runs of a model that take too long."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Watchdog:
    """Terminates each run that has taken `seconds`.

    One thread watches them all, since starting a timer costs more than a small model's run. It
    ends whenever it finds none, and the next run starts another.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._started: dict[Any, float] = {}
        self._thread: threading.Thread | None = None

    @contextmanager
    def timing(self, run_options: Any) -> Iterator[None]:
        """Time one run, whose `run_options` no other is using."""
        self._started[run_options] = time.monotonic()
        try:
            # A forked process has lost the thread. Should two runs each start one, both end.
            if (thread := self._thread) is None or not thread.is_alive():
                self._thread = thread = threading.Thread(target=self._watch, daemon=True)
                thread.start()
            yield
        finally:
            del self._started[run_options]

    def _watch(self) -> None:
        while True:
            time.sleep(min(self._seconds / 4, 1.0))
            for run_options, started in self._started.copy().items():
                if time.monotonic() - started > self._seconds:
                    run_options.terminate = True
            if not self._started:
                # Cleared before the last look, so a new run is either seen or starts a thread.
                self._thread = None
                if not self._started:
                    return
