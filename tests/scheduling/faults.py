"""Steps in just before a tick changes its store, to kill it or to let another tick overtake it."""

from contextlib import contextmanager
from itertools import count

import pytest

from ovl_audit.storage import single_files

FOLDER_WRITES = [(single_files, name) for name in ("write_bytes", "write_file", "remove")]


class Killed(BaseException):
    """As with a signal, no handler of errors gets to tidy up."""


def kill():
    raise Killed


@contextmanager
def before_write(number, action, writes=FOLDER_WRITES):
    """Call `action` before the write with this number, from 0. Yield a list that then has it."""
    counter = count()
    reached = []

    def wrapped(real):
        def write(*arguments, **options):
            if next(counter) == number:
                reached.append(number)
                action()
            return real(*arguments, **options)

        return write

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in writes:
            patch.setattr(owner, name, wrapped(getattr(owner, name)))
        yield reached
