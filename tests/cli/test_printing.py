"""Whatever becomes of the output, the exit status is that of the work."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

from ovl_audit.cli.app import app, main

RUN = ["run", "--reference", "reference.csv", "--current", "current.csv", "--out", "out"]


@pytest.fixture(autouse=True)
def drifted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), columns=["温度", "flow"])
    rows.to_csv("reference.csv", index=False)
    (rows + 3).to_csv("current.csv", index=False)


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return os.fdopen(writing, "w")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437"])
def test_what_an_encoding_lacks_is_spelt_out(monkeypatch, encoding):
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "stderr", output)
    assert main([*RUN, "--fail-on", "drift"]) == 1
    assert main(["fit", "--reference", "reference.csv", "--out", "基準"]) == 0
    assert main(["schedule", "無.toml"]) == 2
    for name in typer.main.get_command(app).commands:
        assert main([name, "--help"]) == 0
    shown = output.buffer.getvalue().decode(encoding)
    assert all(text in shown for text in (r"\u6e29\u5ea6", r"\u57fa\u6e96", r"\u7121.toml"))


@pytest.mark.parametrize("has_stream", [True, False])
def test_the_work_goes_on_when_nobody_reads(monkeypatch, has_stream):
    with closed_pipe() as output, closed_pipe() as errors, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output if has_stream else None)
        patch.setattr(sys, "stderr", errors if has_stream else None)
        assert main([*RUN, "--fail-on", "drift", "--export-passed", "passed.csv"]) == 1
        assert main(["run", "--no-such-flag"]) == 2
        assert main(["--help"]) == 0
    assert Path("passed.csv").exists()


@pytest.mark.slow
def test_a_closed_pipe_does_not_fail_python_at_exit():
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with closed_pipe() as output:
        command = [sys.executable, "-m", "ovl_audit", "--version"]
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, env=buffered)
    assert (done.returncode, done.stderr) == (0, b"")
