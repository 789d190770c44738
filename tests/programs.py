"""Servers that tests start as programs of their own, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

#: Seconds. Only a hang takes this long, however busy the machine.
PATIENCE = 600


def program(name):
    """Find a program. Without it the test is skipped, unless ``.ci/run`` has promised it."""
    if path := shutil.which(name):
        return path
    is_promised = name in os.environ.get("OVL_AUDIT_TEST_PROGRAMS", "").split()
    return (pytest.fail if is_promised else pytest.skip)(f"{name} is not on the path")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, folder, is_up, *, stop=signal.SIGKILL, **options):
    """Run a server, and send ``stop`` to it and its children when the block ends."""
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not is_up():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.3)
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, stop)
        process.wait()
