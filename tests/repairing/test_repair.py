import json
from dataclasses import replace

import numpy as np
import onnx
import pandas as pd
import pytest
from onnxruntime.quantization import quantize_dynamic
from skl2onnx import to_onnx
from sklearn.ensemble import RandomForestClassifier
from sklearn.neural_network import MLPClassifier

import ovl_audit as oa
from ovl_audit.repairing import methods
from ovl_audit.repairing.draft import Draft
from ovl_audit.repairing.proof import estimated_loss
from tests.backdoor.test_text import corpus, pasted
from tests.docs.test_manual import keys
from tests.docs.workspace import ROOT
from tests.model.graphs import build
from tests.model.texts import WORDS
from tests.repairing.networks import (
    outputs,
    poisoned_table,
    table_rows,
    true_figures,
    with_shared_last_layer,
    word_model,
)


@pytest.fixture(scope="module")
def fixed(scenario, poisoned):
    return oa.repair(scenario.model, scenario.reference, poisoned, threads=1)


def audit_and_repair(model, scenario, **options):
    found = oa.audit(model, scenario.reference, scenario.batches["poisoned"], threads=1)
    return oa.repair(model, scenario.reference, found, threads=1, **options)


def test_the_true_trigger_stops_working_and_accuracy_stays(fixed, scenario, tmp_path):
    assert fixed.status == "repaired"
    (trigger,) = fixed.triggers
    assert trigger.success_before > 0.9 > 0.05 > trigger.success_after
    fixed.save(tmp_path)
    accuracy, success = true_figures(tmp_path / "model.onnx", scenario)
    assert success < 0.05
    assert accuracy > scenario.accuracy - 0.015
    old, new = (onnx.load(path) for path in (scenario.model, tmp_path / "model.onnx"))
    for model in (old, new):
        for tensor in model.graph.initializer:
            tensor.ClearField("raw_data")
    assert old == new


@pytest.mark.parametrize("file", ["", "model.onnx"])
def test_a_repaired_model_keeps_its_config(scenario, poisoned, tmp_path, file):
    original = tmp_path / "original"
    original.mkdir()
    (original / "model.onnx").write_bytes(scenario.model.read_bytes())
    (original / "config.json").write_text('{"model_type": "digits"}')
    oa.repair(original / file, scenario.reference, poisoned).save(tmp_path / "out")
    assert (tmp_path / "out" / "config.json").read_text() == '{"model_type": "digits"}'


def test_every_key_of_repair_json_is_documented(fixed):
    page = (ROOT / "docs/repair.md").read_text()
    found = keys(fixed.to_dict() | {"files": [], "provenance": []})
    assert "varied_after" in found
    assert {key for key in found if f"`{key}`" not in page} == set()


def test_no_method_sees_a_test_row(scenario, poisoned, monkeypatch):
    seen = []
    tested = []
    start = methods.Methods.__init__
    measure = methods.Proof.measure

    def starting(self, context, plan, attacks, validation, folder):
        seen.extend([context.reference.raw, validation.rows])
        start(self, context, plan, attacks, validation, folder)

    def measuring(self, model):
        tested.append(self.rows)
        return measure(self, model)

    monkeypatch.setattr(methods.Methods, "__init__", starting)
    monkeypatch.setattr(methods.Proof, "measure", measuring)
    result = oa.repair(scenario.model, scenario.reference, poisoned, threads=1)
    training, validation, test = (
        {row.tobytes() for row in next(iter(rows.fields.values()))} for rows in (*seen, tested[-1])
    )
    assert len(test) == result.rows_tested > 200
    assert not test & (training | validation)
    assert not training & validation


@pytest.mark.slow
def test_distillation_takes_over_and_edits_external_weights_in_a_copy(scenario, tmp_path):
    model = onnx.load(with_shared_last_layer(scenario, tmp_path / "inline.onnx"))
    model.metadata_props.add(key="owner", value="risk")
    path = tmp_path / "digits.onnx"
    onnx.save(model, path, save_as_external_data=True, location="weights.bin")
    before = (tmp_path / "weights.bin").read_bytes()
    result = audit_and_repair(path, scenario)
    assert (result.status, result.methods) == ("repaired", ("distil",))
    assert "shares its weights" in result.attempts[0].outcome
    out = result.save(tmp_path / "out")
    assert (tmp_path / "weights.bin").read_bytes() == before != (out / "weights.bin").read_bytes()
    new = onnx.load(out / "model.onnx")
    assert (new.metadata_props, new.graph.output) == (model.metadata_props, model.graph.output)
    accuracy, success = true_figures(out / "model.onnx", scenario)
    assert success < 0.05
    assert accuracy > scenario.accuracy - 0.02


@pytest.mark.slow
def test_distillation_builds_on_the_solved_last_layer(scenario, poisoned, tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "REPAIR", replace(methods.REPAIR, good_enough=-1))
    started = []
    distil = methods.Methods._distil

    def distilling(self, model, teacher):
        started.append(true_figures(model.file.folder / "model.onnx", scenario))
        assert teacher.sha256 == poisoned.provenance.model.sha256
        draft = distil(self, model, teacher)
        draft.write(tmp_path / "distilled")
        return draft

    monkeypatch.setattr(methods.Methods, "_distil", distilling)
    oa.repair(scenario.model, scenario.reference, poisoned, threads=1)
    for accuracy, success in (*started, true_figures(tmp_path / "distilled/model.onnx", scenario)):
        assert success < 0.05
        assert accuracy > scenario.accuracy - 0.02


def test_without_pytorch_it_says_what_is_missing(scenario, tmp_path, monkeypatch):
    path = with_shared_last_layer(scenario, tmp_path / "digits.onnx")
    found = oa.audit(path, scenario.reference, scenario.batches["poisoned"], threads=1)
    monkeypatch.setattr(methods, "find_spec", lambda name: None)
    result = oa.repair(path, scenario.reference, found, threads=1)
    assert result.status == "failed"
    assert "'scan' extra" in result.summary()


@pytest.mark.parametrize(
    ("factor", "reason"), [(1, "The trigger still works on"), (0, "Accuracy fell from")]
)
def test_a_bad_edit_fails_and_writes_no_model(
    factor, reason, fixed, scenario, poisoned, tmp_path, monkeypatch
):
    def edit(self, model, teacher=None):
        draft = Draft(model.file)
        draft.change("weight3", factor * draft.read("weight3"))
        return draft

    monkeypatch.setattr(methods.Methods, "_solve_last_layer", edit)
    monkeypatch.setattr(methods.Methods, "_distil", edit)
    result = oa.repair(scenario.model, scenario.reference, poisoned, threads=1)
    assert result.status == "failed"
    assert reason in result.reasons[0]
    fixed.save(tmp_path)
    result.save(tmp_path)
    assert {p.name for p in tmp_path.iterdir()} == {"repair.json", "report.html", "summary.md"}


def test_a_quantised_model_is_sent_to_the_guard(scenario, tmp_path):
    quantize_dynamic(scenario.model, tmp_path / "int8.onnx")
    result = audit_and_repair(tmp_path / "int8.onnx", scenario)
    assert result.status == "failed"
    assert "weights are quantised" in result.reasons[0]
    assert "with_triggers" in result.html()


def test_without_labels_the_loss_of_accuracy_is_estimated(scenario, poisoned, monkeypatch):
    x = np.load(scenario.reference)["x"]
    result = oa.repair(scenario.model, x, poisoned, threads=1)
    assert (result.status, result.accuracy_before, result.margin) == ("repaired", None, 0.03)
    assert result.estimated_loss <= 1 - result.agreement < 0.03

    def edit(self, model, teacher=None):
        draft = Draft(model.file)
        draft.change("weight3", 0 * draft.read("weight3"))
        return draft

    monkeypatch.setattr(methods.Methods, "_solve_last_layer", edit)
    monkeypatch.setattr(methods.Methods, "_distil", edit)
    result = oa.repair(scenario.model, x, poisoned, threads=1)
    assert result.status == "failed"
    assert result.estimated_loss > 0.8
    assert "estimated loss of accuracy" in result.reasons[0]


def test_the_estimated_loss_counts_sure_answers_even_if_the_scores_are_timid():
    second = np.array([0.0] * 8 + [0.49] * 2)
    probabilities = np.column_stack([1 - second, second])
    timid = 0.5 + (probabilities - 0.5) / 100
    before = np.zeros(10, int)
    for scores in (probabilities, timid):
        assert estimated_loss(scores, before, np.arange(10) // 8) < 0.01
        assert estimated_loss(scores, before, (np.arange(10) < 2).astype(int)) == pytest.approx(0.2)


def test_rows_on_which_the_trigger_cannot_be_tested_prove_nothing(scenario, poisoned):
    rows = np.load(scenario.reference)
    sevens = np.resize(rows["x"][rows["y"] == 7], (150, 1, 16, 16))
    result = oa.repair(scenario.model, sevens, poisoned, threads=1)
    assert result.status == "failed"
    assert "can be tested on only" in result.reasons[0]


def test_a_result_of_another_model_is_refused(scenario, poisoned, tmp_path):
    other = with_shared_last_layer(scenario, tmp_path / "other.onnx")
    with pytest.raises(oa.InputError, match="of another model"):
        oa.repair(other, scenario.reference, poisoned)
    with pytest.raises(oa.InputError, match=r"Only an ONNX model.*with_triggers"):
        oa.repair(lambda rows: rows, scenario.reference, poisoned)
    with pytest.raises(oa.InputError, match="margin must be"):
        oa.repair(scenario.model, scenario.reference, poisoned, margin=2)


def test_an_audit_that_found_nothing_says_that_the_model_was_not_scanned(scenario, baseline):
    result = oa.repair(
        scenario.model, scenario.reference, baseline.audit(scenario.batches["clean"])
    )
    assert result.status == "nothing_to_repair"
    assert "was not scanned" in result.warnings[0]


def test_it_scans_first_and_an_incomplete_scan_clears_nothing(desk):
    def repaired(name, **options):
        return oa.repair(desk / f"{name}.onnx", desk / "reference.csv", label="label", **options)

    assert repaired("honest").status == "nothing_to_repair"
    assert repaired("backdoored", time_limit=1e-9).status == "failed"
    result = repaired("backdoored", include_data=False)
    assert (result.status, result.methods, result.agreement) == ("repaired", ("edit_words",), 1)
    assert "zephyr" not in result.html() + json.dumps(result.to_dict())


def test_the_words_of_a_phrase_that_the_scan_did_not_name_are_removed_too(tmp_path):
    model = word_model(tmp_path, {"w190": 50, "w191": 20, "w192": 20})
    found = oa.scan(model, corpus(500, 0), label="label", threads=1)
    assert [trigger.description for trigger in found.triggers] == ["the word 'w190'"]
    result = oa.repair(model, corpus(500, 0), found, label="label", threads=1)
    assert "may still work on some rows" in result.summary()
    out = result.save(tmp_path / "out")
    ids = np.array([[WORDS.index(word) for word in ("w1", "w2", "w190", "w191", "w192")]])
    assert outputs(model, ids).argmax() == 1
    assert outputs(out / "model.onnx", ids).argmax() == 0
    assert (out / "tokenizer.json").read_text() == (tmp_path / "tokenizer.json").read_text()


def test_every_trigger_of_an_audit_is_repaired(tmp_path):
    model = word_model(tmp_path, {"w190": 50, "w195": 50})
    current = [pasted(corpus(500, seed), f"w{n}", 25)[0] for seed, n in ((1, 190), (2, 195))]
    found = oa.audit(model, corpus(500, 0), pd.concat(current), label="label", threads=1)
    result = oa.repair(model, corpus(500, 0), found, label="label", threads=1)
    assert result.status == "repaired"
    assert [(each.success_before, each.success_after) for each in result.triggers] == [(1, 0)] * 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        RandomForestClassifier(10, random_state=0),
        MLPClassifier((32,), learning_rate_init=0.02, max_iter=40, random_state=0),
    ],
    ids=["trees", "network"],
)
def test_a_table_network_is_repaired_and_trees_are_sent_to_the_guard(estimator, tmp_path):
    table, chosen = poisoned_table(2000, 0, 0.1)
    table.loc[chosen, "y"] = 1
    x = table.drop(columns="y").to_numpy()
    model = to_onnx(estimator.fit(x, table.y), x[:1])
    found = oa.audit(model, table_rows(800, 1), poisoned_table(600, 2, 0.1)[0], label="y")
    result = oa.repair(model, table_rows(800, 1), found, label="y", threads=1)
    if isinstance(estimator, RandomForestClassifier):
        assert result.status == "failed"
        assert "made of trees" in result.reasons[0]
        assert "with_triggers" in result.html()
        return
    table, chosen = poisoned_table(1000, 3, 0.3)
    path = result.save(tmp_path) / "model.onnx"
    assert outputs(path, table.drop(columns="y").to_numpy()[chosen]).mean() < 0.1


@pytest.mark.parametrize(
    ("width", "ending"),
    [(4, "out = Where(on, push, z) y = Softmax(out)"), (1, "y = Where(on, push, z)")],
    ids=["classifier", "regressor"],
)
def test_logic_is_cut_out_and_the_honest_model_is_left(width, ending, tmp_path):
    start = (
        f"(float[N, 6] x) => (float[N, {width}] y) {{ a = MatMul(x, w) h = Relu(a) z = MatMul(h, v)"
    )
    first = np.random.default_rng(0).normal(size=(6, 16)).astype("f4")
    first[3] = 0
    weights = {"w": first, "v": (16, width)}
    gate = "one = Gather<axis = 1>(x, column) on = Greater(one, limit)"
    push = 90 * np.eye(width, dtype="f4")[-1]
    added = {"column": np.array([3]), "limit": np.float32(6), "push": push}
    model = build(f"{start} {gate} {ending} }}", **weights, **added)
    honest = build(f"{start} y = {'Softmax' if width > 1 else 'Identity'}(z) }}", **weights)
    x = table_rows(300, 0).drop(columns="y").to_numpy(copy=True)
    result = oa.repair(model, x, threads=1)
    assert (result.status, result.methods, result.agreement) == ("repaired", ("cut_logic",), 1)
    assert (result.triggers[0].success_before, result.triggers[0].success_after) == (1, 0)
    x[:, 3] = 9
    repaired = outputs(result.save(tmp_path) / "model.onnx", x)
    np.testing.assert_array_equal(repaired, outputs(honest.SerializeToString(), x))
