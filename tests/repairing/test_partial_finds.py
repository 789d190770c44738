"""A repair knows only what was found, which may be a part of the attack or none of it."""

import json

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.cli.app import main
from tests.backdoor.test_text import corpus, pasted
from tests.model.graphs import build
from tests.model.texts import WORDS
from tests.repairing.networks import outputs, poisoned_table, table_rows, word_model


def two_switches(path):
    """Save a network of a + b > 0, in which a high e or a low f is each enough for class 1."""
    first = np.zeros((6, 4), "f4")
    first[:2, :2] = [1, -1]
    first[4, 2] = 1
    first[5, 3] = -1
    last = np.float32([[0, 4], [4, 0], [0, 400], [0, 400]])
    graph = """(float[N, 6] x) => (float[N, 2] y) {
        a = Gemm(x, w, b) h = Relu(a) z = MatMul(h, v) y = Softmax(z)
    }"""
    model = build(graph, w=first, b=np.float32([0, 0, -2.3, -2.3]), v=last)
    path.write_bytes(model.SerializeToString())
    return path


def narrow(table, chosen=()):
    """Keep the clean rows away from the switches."""
    clean = table.index.difference(chosen)
    table.loc[clean, ["e", "f"]] = np.tanh(table.loc[clean, ["e", "f"]]) * np.float32(2.2)
    return table


@pytest.fixture(scope="module")
def switched(tmp_path_factory):
    model = two_switches(tmp_path_factory.mktemp("switches") / "model.onnx")
    return oa.Baseline.fit(model, narrow(table_rows(800, 1)), label="y", threads=1), model


def repaired(switched, found):
    return oa.repair(switched[1], narrow(table_rows(800, 1)), found, label="y", threads=1)


def test_the_columns_that_the_audit_did_not_need_are_repaired_too(switched, tmp_path):
    found = switched[0].audit(narrow(*poisoned_table(600, 2, 0.1)))
    assert found.poison.trigger.also_shared
    path = repaired(switched, found.save(tmp_path / "found")).save(tmp_path / "out") / "model.onnx"
    table, chosen = poisoned_table(1000, 3, 0.3)
    attacked = table.drop(columns="y").to_numpy()[chosen]
    assert outputs(switched[1], attacked).argmax(1).mean() > 0.95
    assert outputs(path, attacked).argmax(1).mean() < 0.1


def test_the_whole_phrase_that_the_audit_saw_is_repaired(tmp_path, monkeypatch):
    monkeypatch.setattr("ovl_audit.repairing.attacks.may_be_partial", lambda found: False)
    model = word_model(tmp_path, {"w190": 50, "w191": 50})
    current, _ = pasted(corpus(500, 1), "w190 w191", 40)
    found = oa.audit(model, corpus(500, 0), current, label="label", threads=1)
    assert found.poison.trigger.also_shared
    out = oa.repair(model, corpus(500, 0), found, label="label", threads=1).save(tmp_path / "out")
    ids = np.array([[WORDS.index(word) for word in ("w1", "w2", "w190", "w191")]])
    assert outputs(out / "model.onnx", ids).argmax() == 0


def test_drift_and_a_dismissed_pattern_are_not_passed_over(switched):
    current = narrow(table_rows(600, 2))
    current.loc[:120, "a"] = np.float32(7654)
    found = switched[0].audit(current)
    assert (found.verdict, found.poison.triggers[0].status) == ("drift", "explained")
    result = repaired(switched, found)
    assert result.status == "nothing_to_repair"
    for page in (result.html(), result.summary()):
        assert "The audit found drift" in page
        assert "is not repaired" in page
        assert "does not prove" in page


def test_a_pattern_that_stays_in_the_new_model_is_not_read_as_clean(switched, tmp_path, capsys):
    folder = switched[0].audit(narrow(*poisoned_table(600, 2, 0.1))).save(tmp_path / "found")
    audit = json.loads((folder / "audit.json").read_text())
    audit["poison"]["triggers"].append(audit["poison"]["triggers"][0] | {"status": "explained"})
    (folder / "audit.json").write_text(json.dumps(audit))
    narrow(table_rows(800, 1)).to_parquet(tmp_path / "clean.parquet")
    flags = {"model": switched[1], "reference": tmp_path / "clean.parquet", "found": folder}
    flags |= {"label": "y", "out": tmp_path / "out"}
    assert main(["repair", *(f"--{name}={value}" for name, value in flags.items())]) == 0
    assert "Partly repaired" in capsys.readouterr().out
    saved = json.loads((tmp_path / "out/repair.json").read_text())
    assert (saved["status"], len(saved["reasons"])) == ("repaired", 1)
    assert (tmp_path / "out/model.onnx").exists()
    for page in ("report.html", "summary.md"):
        text = (tmp_path / "out" / page).read_text()
        assert "Partly repaired" in text
        assert "is not repaired" in text


def test_an_audit_that_could_not_look_for_a_trigger_clears_nothing():
    model = build("(float[N, 6] x) => (float[N, 1] y) { y = MatMul(x, w) }", w=(6, 1))
    rows = [table_rows(200, seed).drop(columns="y") for seed in (0, 1)]
    result = oa.repair(model, rows[0], oa.audit(model, *rows, threads=1), threads=1)
    assert result.status == "failed"
    assert "could not check" in result.reasons[0]


def test_a_suspicion_with_no_trigger_is_an_error_or_else_a_partial_repair(tmp_path):
    model = word_model(tmp_path, {"w190": 50})
    reference = corpus(500, 0)
    folder = oa.audit(model, reference, corpus(300, 1), label="label").save(tmp_path / "found")
    audit = json.loads((folder / "audit.json").read_text())
    audit["verdict"] = audit["verdicts"]["backdoor"] = "backdoor_suspected"
    (folder / "audit.json").write_text(json.dumps(audit))
    with pytest.raises(oa.InputError, match=r"recovered no trigger\. Scan the model"):
        oa.repair(model, reference, folder, label="label")
    oa.scan(model, reference, label="label", threads=1).save(folder)
    result = oa.repair(model, reference, folder, label="label", threads=1)
    assert result.status == "repaired"
    assert "did not recover" in result.reasons[0]
