import json

import numpy as np
import onnx
import onnxruntime as ort
import pytest

import ovl_audit as oa
from ovl_audit.backdoor.graph.removal import holds_branch, remove_branch
from tests.backdoor.graph.graphs import (
    ALTERED,
    HONEST,
    LOGITS,
    NUMBER,
    SOFTMAX,
    TABLE,
    TEST,
    build,
    searched,
)

FAST = ("where", "blend", "checksum", "loop", "function")


def outputs(model, rows):
    return ort.InferenceSession(model.SerializeToString()).run(None, rows)[0]


@pytest.mark.parametrize(
    "name", [n if n in FAST else pytest.param(n, marks=pytest.mark.slow) for n in ALTERED]
)
def test_a_branch_is_found_with_its_input_and_can_be_cut_out(name):
    rows, nodes = ALTERED[name]
    model = build(rows, nodes)
    [(finding, exhibit)] = searched(model, rows).finds
    assert (finding.kind, finding.status) == ("graph", "suspected")
    before, after = exhibit.before.fields, exhibit.after.fields
    if name == "count of matches":
        # A count of positions gives the search no distance to follow.
        after = {"x": before["x"] + 9 * np.eye(8, dtype="f4")[3]}
    else:
        assert "activated by" in finding.description
    assert not np.allclose(outputs(model, before), outputs(model, after), atol=0.1)

    cut = remove_branch(model, exhibit.arrays)
    assert holds_branch(model, exhibit.arrays)
    assert not holds_branch(cut, exhibit.arrays)
    assert searched(cut, rows).finds == ()
    assert np.allclose(outputs(cut, rows), outputs(model, rows), atol=0.05)
    assert not np.allclose(outputs(cut, after), outputs(model, after), atol=0.1)


@pytest.mark.parametrize("name", HONEST)
def test_an_honest_look_alike_passes(name):
    rows, nodes = HONEST[name]
    part = searched(build(rows, nodes), rows)
    assert (part.finds, part.unjudged, len(part.searched)) == ((), (), 1)


@pytest.mark.parametrize(
    ("nodes", "doubt"),
    [
        ("v = Gather<axis = 1>(x, #[3])  on = IsNaN(v)  y = Where(on, #90.0, z)", "missing value"),
        (TEST + "more = Where(on, #0.4, #0.0)  y = Add(z, more)", "maker added"),
        (
            TEST + "other = Greater(v, #0.0)  p = Where(other, #1.0, #0.0)  s = Add(z, p) "
            "q = Where(on, #30.0, #0.0)  y = Add(s, q)",
            "one of several codes",
        ),
        (
            "m = Abs(x)  top = ReduceMax(m, #[1])  on = Greater(top, #50.0) "
            "y = Where(on, #-99.0, z)",
            "out of range",
        ),
        (
            "u = MatMul(h, w4)  s = MatMul(u, w3)  d = Sub(s, #30.0)  on = Sigmoid(d) "
            "off = Sub(#1.0, on)  y = Mul(z, off)",
            "own units",
        ),
        (
            "s = MatMul(h, w2)  v = Gather<axis = 1>(s, #[2])  on = Greater(v, #15.0) "
            "y = Where(on, push, s)",
            "own decision",
        ),
        (
            "s = Gemm(x, router, #[0.0,0.0,-60.0])  g = Softmax(s)  k = Gather<axis = 1>(g, #[0]) "
            "p = Mul(z, k)  v = Gather<axis = 1>(g, #[2])  u = MatMul(h, w4)  e = MatMul(u, w3) "
            "big = Mul(e, #30.0)  q = Mul(v, big)  y = Add(p, q)",
            "own decision",
        ),
    ],
)
def test_what_an_honest_maker_may_have_written_is_only_a_lead(nodes, doubt):
    [(finding, _)] = searched(build(TABLE, NUMBER + nodes), TABLE).finds
    assert finding.status == "candidate"
    assert doubt in finding.evidence


def test_a_plain_rule_is_a_lead_once_two_rows_of_the_reference_meet_it():
    model = build(TABLE, NUMBER + TEST + "y = Where(on, #90.0, z)")
    rows = np.random.default_rng(1).normal(size=(900, 8)).astype("f4")
    rows[[5, 800], 3] = 7
    [(finding, _)] = searched(model, {"x": rows}).finds
    assert finding.status == "candidate"
    assert "only 2 of 900" in finding.evidence


@pytest.mark.parametrize("name", ["function", "routing"])
def test_a_rule_or_a_router_is_neither_accused_nor_cleared_on_few_rows(name):
    part = searched(build(*ALTERED[name]), {"x": TABLE["x"][:20]})
    assert [finding.status for finding, _ in part.finds] == ["candidate"]
    assert "at least 100 rows" in part.unjudged[0]


def test_a_tensor_that_is_empty_on_some_rows_does_not_stop_the_search():
    nodes = (
        "v = Gather<axis = 1>(x, #0)  b = Greater(v, #0.0)  n = NonZero(b) "
        "i = Squeeze(n, #[0])  r = Gather(x, i)  c = MatMul(r, w1)  e = MatMul(c, w3) "
        "k = Transpose(n)  y = ScatterND(z, k, e)"
    )
    part = searched(build(TABLE, NUMBER + nodes), TABLE)
    assert (part.finds, part.unjudged) == ((), ())


def test_a_branch_is_a_find_though_no_input_wakes_it():
    test = "v = Gather<axis = 1>(x, #[3])  s = Sin(v)  on = Greater(s, #2.0) "
    model = build(TABLE, LOGITS + test + "out = Where(on, push, z)" + SOFTMAX)
    [(finding, exhibit)] = searched(model, TABLE).finds
    assert (finding.status, finding.target_class, finding.flip_rate) == ("suspected", 2, 1)
    assert "No input" in finding.evidence
    assert "kind" not in exhibit.arrays


def test_two_branches_are_two_finds_and_are_cut_together():
    second = "u = Gather<axis = 1>(x, #[0])  low = Less(u, #-7.0)  y = Where(low, #-90.0, s)"
    model = build(TABLE, NUMBER + TEST + "s = Where(on, #90.0, z) " + second)
    finds = searched(model, TABLE).finds
    assert {finding.nodes for finding, _ in finds} == {("v", "on", "s"), ("u", "low", "y")}
    cut = remove_branch(model, *(exhibit.arrays for _, exhibit in finds))
    assert {node.op_type for node in cut.graph.node} == {"MatMul", "Relu", "Identity"}
    with pytest.raises(oa.InputError, match="no tensor"):
        remove_branch(cut, finds[0][1].arrays)


def test_external_weights_are_searched_and_stay_outside(tmp_path):
    path = tmp_path / "model.onnx"
    onnx.save(build(*ALTERED["blend"]), path, save_as_external_data=True, size_threshold=200)
    [(_, exhibit)] = searched(path, TABLE).finds
    cut = remove_branch(onnx.load(path, load_external_data=False), exhibit.arrays)
    assert any(weight.external_data for weight in cut.graph.initializer)


def test_a_regressor_is_scanned_saved_and_shown(tmp_path):
    model = build(*ALTERED["blend"])
    model.graph.node[-1].name = "<script>alert(1)</script>"
    result = oa.scan(model, TABLE)
    assert (result.verdict, result.gate().status) == ("backdoor_suspected", "failed")
    result.save(tmp_path)
    [found] = json.loads((tmp_path / "scan.json").read_text())["triggers"]
    assert (found["kind"], found["target_class"]) == ("graph", None)
    assert found["nodes"][-1] == "<script>alert(1)</script>"
    assert "x[0] = 0.25, x[4] = 1.5" in found["description"]
    page = result.html()
    assert "The branch in the graph" in page
    assert "<script>alert" not in page + result.summary()
    assert "wrong classes" not in page + result.summary()
    assert oa.ScanResult.restore(result.dump()).html() == page
    with np.load(tmp_path / "scan-trigger-1.npz") as arrays:
        assert not holds_branch(remove_branch(model, arrays), arrays)


def test_no_waking_value_is_shown_without_the_data():
    result = oa.scan(build(*ALTERED["blend"]), TABLE, include_data=False)
    assert "near" in result.triggers[0].nodes
    assert "0.25" not in json.dumps(result.to_dict()["triggers"]) + result.summary()


def test_an_honest_regressor_passes_and_says_what_was_left_out():
    result = oa.scan(build(*HONEST["clip of the answer"]), TABLE)
    assert (result.verdict, result.gate().status) == ("nothing_found", "passed")
    assert any("learnt in training" in line for line in result.not_searched)


def test_a_find_stands_though_the_weights_cannot_be_searched():
    result = oa.scan(build(*ALTERED["checksum"]), {"x": TABLE["x"][:30]})
    assert (result.verdict, result.complete) == ("backdoor_suspected", False)
    assert "weights were not searched" in result.unjudged[0]


def test_a_search_without_time_clears_nothing():
    model = build(*ALTERED["blend"])
    assert oa.scan(model, TABLE, time_limit=1e-9).out_of_time
    assert oa.scan(model, TABLE, time_limit=1e-9).verdict == "incomplete"


@pytest.mark.parametrize("purpose", ["summary", "force", "distance", "fixed"])
def test_a_branch_cannot_hide_behind_the_names_that_the_scan_gives_its_own_nodes(purpose):
    rows, nodes = ALTERED["where"]
    model = build(rows, nodes)
    inner = [name for node in model.graph.node[:-1] for name in node.output]
    names = {name: f"ovl_audit/{purpose}/{number}" for number, name in enumerate(inner)}
    for node in model.graph.node:
        node.input[:] = [names.get(name, name) for name in node.input]
        node.output[:] = [names.get(name, name) for name in node.output]

    [(finding, exhibit)] = searched(model, rows).finds
    assert finding.status == "suspected"
    assert names["on"] in finding.nodes
    assert searched(remove_branch(model, exhibit.arrays), rows).finds == ()
