import json

import pytest

from ovl_audit.cli.app import main

NO_TIME = "--time-limit=1e-9"


@pytest.fixture
def call(desk, tmp_path):
    def call(command, model, *flags):
        own = ["--scan", f"--current={desk / 'current.csv'}"] if command == "run" else []
        files = [f"--model={desk / model}.onnx", f"--reference={desk / 'reference.csv'}"]
        return main([command, *files, *own, "--label=label", f"--out={tmp_path}", *flags])

    return call


@pytest.mark.parametrize(("command", "file"), [("scan", "scan.json"), ("run", "audit.json")])
@pytest.mark.parametrize(
    ("model", "flags", "status", "said"),
    [
        ("honest", ["--fail-on=backdoor"], 0, "Not searched"),
        ("backdoored", ["--fail-on=backdoor"], 1, "zephyr"),
        ("backdoored", ["--fail-on=backdoor", NO_TIME], 2, "Raise --time-limit"),
        ("backdoored", [NO_TIME], 0, "Scan incomplete"),
    ],
)
def test_only_a_whole_scan_that_finds_nothing_passes_a_gate(
    call, tmp_path, capsys, searches, command, file, model, flags, status, said
):
    assert call(command, model, *flags) == status
    assert said in "".join(capsys.readouterr())
    found = json.loads((tmp_path / file).read_text())
    assert found.get("scan", found)["complete"] == (NO_TIME not in flags)
    assert len(searches) == 1


def test_a_model_that_cannot_be_scanned_fails_before_the_current_data_is_read(tmp_path, capsys):
    (tmp_path / "reference.csv").write_text("a\n" + "".join(f"{n % 7}\n" for n in range(50)))
    (tmp_path / "current.csv").write_text("another\n1\n")
    files = [f"--{name}={tmp_path / name}.csv" for name in ("reference", "current")]
    assert main(["run", *files, "--scan", f"--out={tmp_path / 'out'}"]) == 2
    assert "searches a model" in capsys.readouterr().err


def test_the_scan_takes_no_flag_that_it_would_ignore(call, capsys):
    assert call("scan", "honest", "--alpha=0.1") == 2
    assert "No such option" in capsys.readouterr().err


def test_an_error_that_names_an_option_gives_its_flag(call, capsys):
    assert call("scan", "honest", "--time-limit=-1") == 2
    assert "On the command line, time_limit is --time-limit." in capsys.readouterr().err
