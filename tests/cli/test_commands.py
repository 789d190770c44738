import json
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from ovl_audit.cli.demo import _command
from ovl_audit.cli.flags import FLAGS
from ovl_audit.cli.gates import Gate, GateFailedError, enforce
from tests.report import audits


@pytest.fixture
def run(scenario, tmp_path):
    def run(batch, *flags, **replaced):
        given = {
            "model": scenario.model,
            "reference": scenario.reference,
            "current": scenario.batches[batch],
            "out": tmp_path / "out",
            **replaced,
        }
        named = [f"--{name}={value}" for name, value in given.items() if value is not None]
        return main(["run", *named, *flags])

    return run


@pytest.mark.parametrize(
    ("batch", "gate", "status"),
    [
        ("clean", "drift", 0),
        ("shifted", "drift", 1),
        ("shifted", "backdoor", 0),
        ("shifted", "performance", 0),
        ("poisoned", "drift", 1),
        ("poisoned", "backdoor", 1),
    ],
)
def test_the_gate_sets_the_status_and_the_report_is_written(run, tmp_path, batch, gate, status):
    assert run(batch, "--fail-on", gate) == status
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    "findings",
    [
        audits.judged(audits.clean(), "worse"),
        audits.judged(audits.backdoored(), "usual"),
        audits.backdoored(),
    ],
)
def test_a_fall_or_a_backdoor_fails_the_performance_gate(findings):
    with pytest.raises(GateFailedError, match="--fail-on performance"):
        enforce([Gate.PERFORMANCE], findings)


def test_every_gate_counts_and_unknown_performance_passes():
    findings = audits.judged(audits.drifted(), "unknown")
    enforce([Gate.PERFORMANCE, Gate.BACKDOOR], findings)
    with pytest.raises(GateFailedError, match="--fail-on drift"):
        enforce([Gate.PERFORMANCE, Gate.DRIFT, Gate.BACKDOOR], findings)


def test_a_gate_with_no_performance_to_judge_is_bad_input(run, tmp_path, capsys):
    assert run("clean", "--fail-on=performance", "--fail-on=backdoor", model=None) == 2
    assert "performance was not estimated" in capsys.readouterr().err
    assert (tmp_path / "out" / "report.html").exists()


def test_a_backdoor_without_a_gate_is_done(run, capsys):
    assert run("poisoned") == 0
    assert "Backdoor confirmed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "replaced", "named"),
    [
        ((), {"current": "absent.csv"}, "absent.csv"),
        ((), {"model": "absent.onnx"}, "absent.onnx"),
        ((), {"model": "ftp://model"}, "ftp"),
        ((), {"reference": None}, "--reference"),
        (("--alpha", "much"), {}, "alpha"),
        (("--layers", "hiden1"), {}, "hidden1"),
        (("--constants", "state"), {}, "NAME=VALUE"),
        (("--engine", "steam"), {}, "steam"),
        (("--fail-on", "rain"), {}, "rain"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(run, tmp_path, capsys, flags, replaced, named):
    (tmp_path / "out").mkdir()
    earlier = json.dumps({"format_version": 1, "verdict": "clean", "provenance": {}})
    (tmp_path / "out" / "audit.json").write_text(earlier)
    assert run("clean", *flags, **replaced) == 2
    message = capsys.readouterr().err
    assert named in message
    assert "Traceback" not in message
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == [earlier]


def test_flags_reach_the_audit(run, poisoned, tmp_path):
    flags = ("--layers", "hidden2", "--alpha", "0.01", "--no-include-data")
    flags += ("--rows-to-label", str(tmp_path / "ask.csv"))
    assert run("poisoned", *flags, "--export-passed", str(tmp_path / "passed.npz")) == 0
    document = json.loads((tmp_path / "out" / "audit.json").read_text())
    provenance = document["provenance"]
    assert provenance["model"]["layers"] == ["hidden2"]
    assert (provenance["settings"]["alpha"], provenance["settings"]["include_data"]) == (
        0.01,
        False,
    )
    asked = (tmp_path / "ask.csv").read_text().split()
    assert asked == ["row", *map(str, poisoned.rows_to_label())]
    with np.load(tmp_path / "passed.npz") as passed:
        assert len(passed["x"]) == provenance["current"]["rows"] - document["poison"]["flagged"]


def test_every_option_has_a_flag():
    assert {name for panel in FLAGS.values() for name in panel} == set(oa.Settings.model_fields)


def test_a_fitted_baseline_gives_the_same_audit(run, scenario, poisoned, tmp_path):
    saved = tmp_path / "baseline"
    fit = [
        "fit",
        f"--model={scenario.model}",
        f"--reference={scenario.reference}",
        f"--out={saved}",
    ]
    assert main(fit) == 0
    assert run("poisoned", model=None, reference=None, baseline=saved) == 0
    assert json.loads((tmp_path / "out" / "audit.json").read_text()) == poisoned.to_dict()


def test_layers_are_listed_with_shapes(scenario, capsys):
    assert main(["layers", str(scenario.model)]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["hidden2", "Relu", "64", "float32", "yes"] in lines


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_help_imports_nothing_heavy():
    done = python(
        "import sys; from ovl_audit.cli.app import main; main(['--help']); main(['run', '--help']);"
        "heavy = {'mlflow', 'evidently', 'onnxruntime', 'pandas', 'sklearn', 'numpy'};"
        "print('loaded:', sorted(heavy & set(sys.modules)))"
    )
    assert done.stdout.splitlines()[-1] == "loaded: []"


@pytest.mark.parametrize(("before", "after"), [("None", "1"), ("'0'", "0")])
def test_telemetry_is_off_unless_the_user_chose(before, after):
    done = python(
        f"import os; name, value = 'ORT_DISABLE_TELEMETRY', {before}; del os.environ[name]\n"
        "if value: os.environ[name] = value\n"
        "import ovl_audit; print(os.environ[name])"
    )
    assert done.stdout.strip() == after


@pytest.mark.slow
def test_the_demo_runs_without_extras_and_names_them(tmp_path):
    done = python(
        "import sys; sys.modules['mlflow'] = sys.modules['evidently'] = None;"
        f"from ovl_audit.cli.app import main; sys.exit(main(['demo', '--out', {str(tmp_path)!r}]))"
    )
    assert done.returncode == 0, done.stderr
    assert "'mlflow' extra" in done.stdout
    assert "'evidently' extra" in done.stdout
    batches = ("clean", "shifted", "poisoned")
    verdicts = [json.loads((tmp_path / b / "audit.json").read_text())["verdict"] for b in batches]
    assert verdicts == ["clean", "drift", "backdoor_confirmed"]
    assert json.loads((tmp_path / "repaired/repair.json").read_text())["status"] == "repaired"
    history = (tmp_path / "history.html").read_text()
    assert history.index("Performance worse") < history.index("Turned worse")


def test_the_demo_prints_commands_that_work_outside_the_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    program, argument = shlex.split(_command("ovl-audit", "a b"))
    assert shutil.which(program)
    assert argument == "a b"


def test_a_missing_flag_is_named(run, capsys):
    assert run("clean", current=None) == 2
    assert "Missing option" in capsys.readouterr().err


def test_the_command_offers_every_gate():
    assert set(Gate) == {*oa.GATES, "performance"}
