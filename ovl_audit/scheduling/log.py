"""What a tick prints, and its exit status, which is that of the worst failure."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self, TextIO

from ovl_audit.errors import InputError
from ovl_audit.scheduling.publisher import ScheduleBackend

#: The command's exit statuses.
GATE_FAILED = 1
BAD_INPUT = 2
FAILED = 3


class OutageError(RuntimeError):
    """The store has stopped answering, so there is no use in going on."""


@dataclass(frozen=True)
class TickLog:
    """Prints what happens to ``subject``. Without a ``backend``, none has been opened yet.

    ``hide`` takes from each message what the job must not show.
    """

    backend: ScheduleBackend | None = None
    subject: str = ""
    statuses: set[int] = field(default_factory=set)
    is_muted: bool = False
    hide: Callable[[str], str] = str

    def about(self, name: str) -> Self:
        """Narrow the subject, as from a job to one of its windows."""
        return replace(self, subject=f"{self.subject} {name}".strip())

    def muted(self) -> Self:
        """Give a log for a step whose problems a later step will report."""
        return replace(self, statuses=set(), is_muted=True)

    def say(self, message: str) -> None:
        """Report progress."""
        self._print(message, sys.stdout)

    def warn(self, message: str) -> None:
        """Report what someone should look at, though nothing failed."""
        self._print(message, sys.stderr)

    def fail(self, message: str, status: int = BAD_INPUT) -> None:
        """Report a failure, and remember it for the exit status."""
        self.warn(message)
        self.statuses.add(status)

    @contextmanager
    def isolating(self) -> Iterator[Self]:
        """Let one step fail without stopping the others, unless the store is down."""
        try:
            yield self
        except OutageError:
            raise
        except InputError as error:
            self.fail(str(error))
        except Exception as error:  # noqa: BLE001
            self.fail(f"{type(error).__name__}: {error}", FAILED)
            if self.backend and not self.backend.is_up():
                raise OutageError(
                    f"{self.backend.name} does not answer. The next tick resumes."
                ) from None

    def _print(self, message: str, stream: TextIO) -> None:
        if self.is_muted:
            return
        text = f"{self.subject}: {self.hide(message)}"
        text = self.backend.redact(text) if self.backend else text
        # A file's name may hold control characters.
        shown = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
        print("".join(shown), file=stream, flush=True)
