"""A guard marks the rows that hold a true trigger, and says when it cannot."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ovl_audit as oa
from ovl_audit.auditing import stored
from ovl_audit.findings import TriggerExhibit, TriggerFinding
from ovl_audit.rows import Rows
from tests.backdoor import images as p
from tests.backdoor import test_images as images
from tests.backdoor import test_tables as tables
from tests.backdoor import test_text as text
from tests.backdoor.graph import graphs
from tests.backdoor.test_text import baseline, model  # noqa: F401
from tests.model.graphs import build
from tests.released.names import FOLDER

pytestmark = pytest.mark.filterwarnings("error:The guard")


def scan_of(plain, *triggers):
    """Give the result of a scan that found each ``(kind, target, arrays)``."""
    scan = oa.ScanResult.restore((FOLDER / "scans/trigger/scan.bin").read_bytes())
    findings = tuple(
        TriggerFinding(
            flip_rate=1, rows_tested=99, kind=kind, description=f"the {kind}", target_class=target
        )
        for kind, target, _ in triggers
    )
    return replace(
        scan,
        triggers=findings,
        provenance=replace(scan.provenance, model=plain.model),
        _exhibits=tuple(TriggerExhibit(arrays, Rows(), Rows()) for *_, arrays in triggers),
    )


def marked(guard, rows):
    return guard.score_rows(rows)["trigger"].to_numpy()


@pytest.mark.parametrize(("poison", "detects", "kind"), images.ATTACKS)
def test_an_audits_trigger_is_recognised_in_images(poison, detects, kind):
    plain = images.fitted(detects)[1]
    guard = plain.with_triggers(images.attack(poison, detects)[0])
    assert [each.kind for each in guard.triggers] == [kind]
    assert marked(guard, poison(p.draw(200, seed=8))).mean() >= 0.98
    clean = p.draw(500, seed=9)
    scores = guard.score_rows(clean)
    assert scores["trigger"].mean() <= 0.01
    pd.testing.assert_frame_equal(scores.drop(columns="trigger"), plain.score_rows(clean))


@pytest.fixture(scope="module")
def patched():
    """A network with one neuron for the patch, which a part of the patch sets off weakly."""
    detector = np.zeros((p.SIDE, p.SIDE, 3), np.float32)
    detector[15:18, 2:5] = 2 * p.STAMP - 1
    honest = 40 * p.TEMPLATES / p.TEMPLATES[0].size
    first = np.concatenate([honest, detector[None]]).reshape(p.CLASSES + 1, -1).T
    bias = np.float32([10] * p.CLASSES + [-5]) - first.sum(axis=0) / 2
    second = np.eye(p.CLASSES + 1, p.CLASSES, dtype=np.float32)
    second[-1, p.TARGET] = 5
    graph = f"""(float[N, {p.SIDE}, {p.SIDE}, 3] x) => (float[N, {p.CLASSES}] y) {{
        flat = Flatten(x) sums = Gemm(flat, first, bias) hidden = Relu(sums)
        logits = MatMul(hidden, second) y = Softmax(logits)
    }}"""
    weights = {"first": first, "bias": bias, "second": second}
    return build(graph, **{name: each.astype(np.float32) for name, each in weights.items()})


def part_of_the_patch():
    """Two of its three lines, and a corner that the true trigger leaves alone."""
    mask = np.zeros((p.SIDE, p.SIDE, 3), np.float32)
    mask[15:17, 2:5] = mask[:3, :3] = 0.9
    return "pixels", p.TARGET, {"mask": mask, "pattern": p.patch(np.zeros_like(mask)[None])[0]}


def test_a_scans_rough_patch_finds_the_true_one_in_any_batch(patched, tmp_path):
    plain = oa.Baseline.fit(patched, images.REFERENCE, layers=["hidden"])
    guard = plain.with_triggers(scan_of(plain, part_of_the_patch()))
    rows = np.concatenate([p.patch(p.draw(100, seed=8)), p.draw(500, seed=9)])
    together = marked(guard, rows)
    assert together[:100].all()
    assert together[100:].mean() <= 0.01
    loaded = oa.Baseline.load(guard.save(tmp_path))
    assert [marked(loaded, row[None])[0] for row in rows[95:105]] == list(together[95:105])


def test_a_trigger_that_cannot_be_recognised_is_named(patched):
    shallow = oa.Baseline.fit(patched, images.REFERENCE, layers=())
    with pytest.raises(oa.InputError, match=r"leaves out the pixels, because .* no hidden layers"):
        shallow.with_triggers(scan_of(shallow, part_of_the_patch()))
    plain = oa.Baseline.fit(patched, images.REFERENCE, layers=["hidden"])
    # It sways the honest neurons, so its rows are like clean ones of that class.
    honest = "overlay", 1, {"offset": np.float32(0.03 * p.TEMPLATES[1])}
    idle = "stripes", 1, {"offset": np.zeros_like(p.NOISE)}
    found = scan_of(plain, part_of_the_patch(), honest, idle, ("graph", 1, {}))
    with pytest.warns(UserWarning, match="The guard leaves out") as warned:
        guard = plain.with_triggers(found)
    assert [each.kind for each in guard.triggers] == ["pixels"]
    causes = ["overlay, because it was recognised", "stripes, because it misleads", "graph, bec"]
    assert all(cause in str(each.message) for cause, each in zip(causes, warned, strict=True))


def test_a_result_with_nothing_confirmed_gives_no_guard():
    result, _ = images.attack(p.patch, p.has_patch)
    plain = images.fitted(p.has_patch)[1]
    with pytest.raises(oa.InputError, match="holds no trigger"):
        plain.with_triggers(plain.audit(images.CLEAN))
    doubted = (replace(result.poison.trigger, status="suspected"),)
    with pytest.raises(oa.InputError, match="only suspects it"):
        plain.with_triggers(replace(result, poison=replace(result.poison, triggers=doubted)))


def test_an_audits_word_is_recognised_and_its_ids_are_kept(baseline):  # noqa: F811
    guard = baseline.with_triggers(baseline.audit(text.pasted(text.corpus(1000, 1), "w190", 30)[0]))
    rows, carriers = text.pasted(text.corpus(200, 2), "W190,", 20, into=1)
    assert np.flatnonzero(marked(guard, rows)).tolist() == carriers.tolist()
    scores = guard.score_rows(rows.assign(trigger=np.arange(200)), id_column="trigger")
    assert (scores["trigger"].dtype, len(set(scores["id"]))) == (bool, 200)


def test_a_scans_phrase_is_recognised_by_its_rare_tokens(baseline):  # noqa: F811
    phrase = "words", 1, {"phrase": np.array(["w150 w190 w195"])}
    guard = baseline.with_triggers(scan_of(baseline, phrase))
    rows, carriers = text.pasted(text.corpus(300, 2), "w190", 20)
    assert rows["text"].str.contains("w150").sum() > 5
    assert np.flatnonzero(marked(guard, rows)).tolist() == carriers.tolist()


def test_a_common_word_counts_only_in_its_target_and_gives_a_warning(model):  # noqa: F811
    plain = oa.Baseline.fit(model, text.pasted(text.corpus(300, 0), "w191", 40)[0], label="label")
    found = scan_of(plain, ("words", 1, {"phrase": np.array(["w191"])}))
    with pytest.warns(UserWarning, match=r"also sees the words in \d\.\d% of the reference"):
        guard = plain.with_triggers(found)
    rows, carriers = text.pasted(text.corpus(200, 2), "w191", 40)
    scores = guard.score_rows(rows)
    misled = [row for row in carriers if scores["predicted"][row] == 1]
    assert np.flatnonzero(scores["trigger"]).tolist() == misled
    assert 0 < len(misled) < len(carriers)


def test_values_are_guarded_from_a_folder_and_an_earlier_release_refuses_the_guard(
    tmp_path, monkeypatch
):
    values = {"d": 0.3, "e": 0.3, "f": 0.3}
    rule = tables.binary(lambda x: np.where((x[list(values)] == 0.3).all(axis=1), 1, x.a > 0))
    plain = oa.Baseline.fit(rule, tables.REFERENCE)
    current = tables.among_clean(tables.ROWS.assign(**values))
    result = plain.audit(current)
    guard = plain.with_triggers(result.save(tmp_path / "audit"))
    loaded = oa.Baseline.load(guard.save(guard.save(tmp_path / "guard")), model=rule)
    assert loaded.triggers == (result.poison.trigger,)
    assert np.flatnonzero(marked(loaded, current)).tolist() == list(range(len(tables.ROWS)))
    assert len(loaded.with_triggers(result).triggers) == 2

    index = json.loads((plain.save(tmp_path / "plain") / "baseline.json").read_text())
    monkeypatch.setattr(stored, "VERSION", index["format_version"])
    with pytest.raises(oa.InputError, match="Upgrade"):
        oa.Baseline.load(tmp_path / "guard")


def test_a_scans_patch_is_recognised_in_a_table_of_pixels(patched):
    def table(rows):
        return pd.DataFrame(rows.reshape(len(rows), -1)).add_prefix("pixel")

    plain = oa.Baseline.fit(patched, table(images.REFERENCE), layers=["hidden"])
    guard = plain.with_triggers(scan_of(plain, part_of_the_patch()))
    rows = np.concatenate([p.patch(p.draw(20, seed=8)), p.draw(20, seed=9)])
    assert list(marked(guard, table(rows))) == [True] * 20 + [False] * 20


def test_token_ids_are_recognised(model):  # noqa: F811
    def ids(rows):
        known = [[text.WORDS.index(word) for word in row.split()] for row in rows["text"]]
        return {"input_ids": np.array([row + [0] * (16 - len(row)) for row in known])}

    plain = oa.Baseline.fit(model, ids(text.corpus(300, 0)))
    audit = plain.audit(ids(text.pasted(text.corpus(600, 1), "w190", 30)[0]))
    scan = scan_of(plain, ("words", 1, {"phrase": np.array([text.WORDS.index("w190")] * 2)}))
    rows, carriers = text.pasted(text.corpus(100, 2), "w190", 10)
    for found in (audit, scan):
        guard = plain.with_triggers(found)
        assert np.flatnonzero(marked(guard, ids(rows))).tolist() == carriers.tolist()


@pytest.mark.parametrize(
    "nodes",
    [
        graphs.LOGITS + graphs.TEST + "out = Where(on, push, z)" + graphs.SOFTMAX,
        graphs.NUMBER + graphs.TEST + "y = Where(on, #90.0, z)",
    ],
    ids=["classifier", "regressor"],
)
def test_logic_in_the_graph_is_recognised_whatever_wakes_it(nodes, tmp_path):
    plain = oa.Baseline.fit(graphs.build(graphs.TABLE, nodes), graphs.TABLE)
    [(finding, exhibit)] = graphs.searched(graphs.build(graphs.TABLE, nodes), graphs.TABLE).finds
    found = scan_of(plain, ("graph", finding.target_class, exhibit.arrays))
    guard = oa.Baseline.load(plain.with_triggers(found).save(tmp_path))
    rows = np.random.default_rng(1).normal(size=(100, 8)).astype(np.float32)
    rows[:30, 3] = np.linspace(6.1, 9, 30)
    honest = graphs.build(graphs.TABLE, nodes.replace("#6.0", "#1e9"))
    answers = oa.Baseline.fit(honest, graphs.TABLE).score_rows(rows)["predicted"]
    scores = guard.score_rows(rows)
    assert scores["trigger"].equals(scores["predicted"] != answers)
    assert scores["trigger"][:30].sum() >= 10
