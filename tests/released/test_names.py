"""Every released name of the core, the command and Spark is still there. More may be added."""

import json
from importlib.metadata import distribution

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from tests.released import names
from tests.released.names import FOLDER, RELEASED, breaks, command, key_paths, parameters

CLASSIFIER = FOLDER / "1/classifier"


@pytest.fixture(scope="module")
def classifier():
    return oa.Baseline.load(CLASSIFIER)


@pytest.fixture(scope="module")
def result(classifier):
    return classifier.audit(CLASSIFIER / "current.csv")


def test_the_package():
    names.assert_package_kept(oa)
    assert issubclass(oa.InputError, ValueError)
    assert issubclass(oa.MissingExtraError, ImportError)
    assert list(oa.VERDICTS) == ["clean", "drift", "backdoor_suspected", "backdoor_confirmed"]


@pytest.mark.spark
def test_the_spark_plugin():
    import ovl_audit_spark

    names.assert_package_kept(ovl_audit_spark)


def test_the_objects_that_calls_return(classifier, result):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    objects = {
        "baseline.model": classifier.model,
        "baseline.reference": classifier.reference,
        "stages": classifier.stages(),
        "scan": classifier.stages().scan(start=0, total=1),
        "drift_test": oa.drift_test(x, x + 1),
        "result.drift": result.drift,
        "result.drift.features": result.drift.features[0],
        "result.accuracy": result.accuracy,
        "result.columns": oa.audit(None, x, x).columns[0],
        "result.spaces": result.spaces[0],
        "result.most_separable": result.most_separable,
        "result.poison": result.poison,
        "result.poison.trigger": result.poison.trigger,
        "result.provenance": result.provenance,
        "result.provenance.model": result.provenance.model,
        "result.provenance.reference": result.provenance.reference,
        "result.provenance.current": result.provenance.current,
    }
    found = names.attributes(objects)
    found += [f"detector.{n}" for n in vars(oa.OverlapDetector().fit(x)) if n[0] != "_"]
    names.assert_kept("attributes", found)
    assert all(isinstance(warning, str) for warning in result.warnings)


def test_the_gates():
    names.assert_kept("gates", [f"{g} {v}" for g, verdicts in oa.GATES.items() for v in verdicts])
    assert not oa.gate_failure("backdoor", "drift")
    assert oa.gate_failure("drift", "drift")


def test_the_settings_and_their_defaults():
    names.assert_kept("settings", oa.Settings().model_dump(mode="json"))


def test_the_saved_files_their_keys_and_their_columns(classifier, result, tmp_path):
    result.save(tmp_path)
    names.assert_kept("files", [path.name for path in tmp_path.iterdir()])
    names.assert_kept("figures", list(result.figures()))
    names.assert_kept("audit.json", key_paths(json.loads((tmp_path / "audit.json").read_text())))
    with np.load(tmp_path / "trigger.npz") as trigger:
        names.assert_kept("trigger.npz", list(trigger))
    for section, table in {
        "rows.csv": pd.read_csv(tmp_path / "rows.csv"),
        "score_rows": classifier.score_rows(CLASSIFIER / "current.csv"),
    }.items():
        names.assert_kept(section, {name: place for place, name in enumerate(table)})


def test_the_entry_points():
    points = distribution("ovl-audit").entry_points
    names.assert_kept("entry points", [f"{point.group}:{point.name}" for point in points])


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_each_command_takes_its_flags(name):
    # Flags are parsed before help is shown, but their values are not checked.
    arguments = [*name.split(), *RELEASED["commands"][name]]
    assert command(*arguments, "--help") == 0
    assert command(*arguments, "--no-such-flag", "--help") == 2


def test_the_commands_need_no_more_arguments_and_keep_their_exit_statuses(tmp_path):
    rows = FOLDER / "schedule/reference.csv"
    assert command("fit", "--reference", rows, "--out", tmp_path / "baseline") == 0
    assert command("layers", FOLDER / "1/regressor/baseline-model/model.onnx") == 0
    run = ["run", "--baseline", FOLDER / "1/regressor", "--out", tmp_path / "audit", "--current"]
    drifted = FOLDER / "1/regressor/current.npz"
    assert command(*run, drifted, "--fail-on", "backdoor") == 0
    assert command(*run, drifted, "--fail-on", "drift") == 1
    assert command(*run, tmp_path / "absent.csv") == 2
    desk = FOLDER / "schedule_with_labels"
    scan = ["scan", "--model", desk / "backdoored.onnx", "--reference", desk / "tickets.csv"]
    assert command(*scan, "--out", tmp_path / "scan", "--fail-on", "backdoor") == 1


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, *, c=2, **more: 0, []),
        (lambda a=0, b=1, c=2, *, d=3, **options: 0, []),
        (lambda a, b=1, *, c=2, d, **more: 0, ["d"]),
        (lambda a, d=0, b=1, *, c=2, **more: 0, ["b"]),
        (lambda a, *, b=1, c=2, **more: 0, ["b"]),
        (lambda a, b, *, c=3, **more: 0, ["b", "c"]),
        (lambda z=0, b=1: 0, ["a", "c", "more"]),
    ],
)
def test_only_a_change_that_breaks_a_call_counts(changed, broken):
    assert breaks(parameters(lambda a, b=1, *, c=2, **more: 0), parameters(changed)) == broken
