"""What a tick prints, and its exit status, which is that of the worst failure."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self, TextIO

from mlflow.exceptions import MlflowException

from ovl_audit import InputError
from ovl_audit_mlflow.tracking import redact

#: The command's exit statuses.
GATE_FAILED = 1
BAD_INPUT = 2
FAILED = 3


class _OutageError(RuntimeError):
    """The store has stopped answering, so there is no use in going on."""


@dataclass(frozen=True)
class TickLog:
    """Prints what happens to ``subject``. ``ping`` raises if the store is down."""

    ping: Callable[[], object]
    subject: str = ""
    statuses: set[int] = field(default_factory=set)

    def about(self, name: str) -> Self:
        """Narrow the subject, as from a job to one of its windows."""
        return replace(self, subject=f"{self.subject} {name}".strip())

    def say(self, message: str) -> None:
        """Report progress."""
        _print(f"{self.subject}: {message}", sys.stdout)

    def warn(self, message: str) -> None:
        """Report what someone should look at, though nothing failed."""
        _print(f"{self.subject}: {message}", sys.stderr)

    def fail(self, message: str, status: int = BAD_INPUT) -> None:
        """Report a failure, and remember it for the exit status."""
        self.warn(message)
        self.statuses.add(status)

    @contextmanager
    def isolating(self) -> Iterator[Self]:
        """Let one step fail without stopping the others, unless the store is down."""
        try:
            yield self
        except _OutageError:
            raise
        except InputError as error:
            self.fail(str(error))
        except Exception as error:  # noqa: BLE001
            self.fail(f"{type(error).__name__}: {error}", FAILED)
            try:
                self.ping()
            except MlflowException:
                raise _OutageError("MLflow does not answer. The next tick resumes.") from None


def _print(text: str, stream: TextIO) -> None:
    # A file's name may hold control characters.
    shown = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in redact(text))
    print("".join(shown), file=stream, flush=True)
