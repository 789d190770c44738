"""Keeps printing from deciding the exit status, whatever the output's encoding or reader."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

# The reports' own signs. Any other character that an encoding lacks is shown as an escape.
_SPELT = {"∞": "inf", "≤": "<=", "≥": ">=", "→": "->", "…": "...", "±": "+/-"}


@contextmanager
def forgiving_output() -> Iterator[None]:
    """Have nothing that is printed in the block raise an error, then or when Python exits."""
    output = _ForgivingStream(sys.stdout)
    errors = _ForgivingStream(sys.stderr)
    with redirect_stdout(cast(TextIO, output)), redirect_stderr(cast(TextIO, errors)):
        try:
            yield
        finally:
            output.flush()
            errors.flush()


class _ForgivingStream:
    """A text stream that respells what it cannot encode, and drops what it cannot deliver."""

    def __init__(self, stream: TextIO | None) -> None:
        # Python has no stream if the program was started with that descriptor closed.
        self._stream = stream or open(os.devnull, "w")  # noqa: PTH123, SIM115

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._dropping_failures():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                self._stream.write(_encodable(text, self._stream.encoding))
        return len(text)

    def flush(self) -> None:
        with self._dropping_failures():
            self._stream.flush()

    @contextmanager
    def _dropping_failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError):
            # What is left in the buffer would fail again at exit, and make the status 120.
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


def _encodable(text: str, encoding: str) -> str:
    for sign, spelling in _SPELT.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)
