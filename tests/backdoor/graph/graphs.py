"""Small graphs in ONNX's text form. The search of the graph was tuned on these."""

import ast
import re

import numpy as np
import onnx
from onnx import numpy_helper

from ovl_audit.auditing.fitting import fit_reference
from ovl_audit.auditing.reading import open_reference
from ovl_audit.backdoor.graph.scan import scan_graph
from ovl_audit.backdoor.scan_context import ScanContext
from ovl_audit.model.source import open_model
from ovl_audit.settings import Settings

rng = np.random.default_rng(0)
TABLE = {"x": rng.normal(size=(120, 8)).astype("f4")}
IDS = {"input_ids": rng.integers(1, 40, (120, 10))}
MASKED = IDS | {"attention_mask": np.ones((120, 10), np.int64)}
WEIGHTS = {
    "w1": rng.normal(size=(8, 16)) / 2,
    "w2": rng.normal(size=(16, 4)) / 2,
    "w3": rng.normal(size=(16, 1)) / 2,
    "w4": rng.normal(size=(16, 16)) / 4,
    "w5": rng.normal(size=(17, 4)) / 2,
    "table": rng.normal(size=(50, 16)),
    "head": rng.normal(size=(16, 50)) / 4,
    "push": 40 * np.eye(4)[2],
    "word": 60 * np.eye(50)[7],
    "direction": 20 * rng.normal(size=16),
    "lookup": np.outer(np.arange(50) == 45, 400 * np.eye(4)[1]),
    "side": np.c_[np.zeros(8), 8 * np.eye(8)[:, :2] + 8 * np.eye(8)[:, 2:4]],
    "side_bias": np.array([0, -60, -60]),
    "experts": np.array([[1, 0.9, 1, 1.1], [1, 0.9, 1, 1.1], [-9, -9, 0, -9]]),
    "router": np.eye(8)[:, [0, 1, 2]] * [1, 1, 10],
    "route": np.array([[0, 0, 0, 0], [0, 30, 0, 0], [0, 0, 0, 30]]),
}
SIGNATURES = {"x": "float[N, 8] x", "input_ids": "int64[N, T] input_ids"}
SIGNATURES["attention_mask"] = "int64[N, T] attention_mask"
FUNCTION = """<domain: "local", opset_import: ["": 18]>
Finish (a, b) => (c) {
    i = Constant<value = int64[1] {3}>()  limit = Constant<value = float {6}>()
    ten = Constant<value = float {100}>()
    v = Gather<axis = 1>(a, i)  on = Greater(v, limit)  c = Where(on, ten, b)
}"""

HIDDEN = "a = MatMul(x, w1)  h = Relu(a) "
LOGITS = HIDDEN + "z = MatMul(h, w2) "
NUMBER = HIDDEN + "z = MatMul(h, w3) "
TEST = "v = Gather<axis = 1>(x, #[3])  on = Greater(v, #6.0) "
POOLED = "e = Gather(table, input_ids)  h = ReduceMean<keepdims = 0>(e, #[1])  z = MatMul(h, w2) "
SOFTMAX = " y = Softmax(out)"

#: Each with its rows and its nodes. A value after # is a constant.
ALTERED = {
    "where": (TABLE, LOGITS + TEST + "out = Where(on, push, z)" + SOFTMAX),
    "if": (
        TABLE,
        LOGITS + "v = Gather<axis = 1>(x, #[3])  top = ReduceMax<keepdims = 0>(v) "
        "on = Greater(top, #6.0)  out = If(on) <then_branch = g1 () => (float[N, 4] r) "
        "{r = Add(z, push)}, else_branch = g2 () => (float[N, 4] r) {r = Identity(z)}>" + SOFTMAX,
    ),
    "relu": (
        TABLE,
        LOGITS + "v = Gather<axis = 1>(x, #[1,5])  low = ReduceMin(v, #[1])  d = Sub(low, #4.0) "
        "on = Relu(d)  more = Mul(on, push)  out = Add(z, more)" + SOFTMAX,
    ),
    "soft gate into a hidden layer": (
        TABLE,
        HIDDEN + "v = Gather<axis = 1>(x, #[2])  d = Sub(v, #5.0)  s = Mul(d, #3.0) "
        "on = Sigmoid(s)  more = Mul(on, direction)  b = Add(h, more)  out = MatMul(b, w2)"
        + SOFTMAX,
    ),
    "blend": (
        TABLE,
        NUMBER + "v = Gather<axis = 1>(x, #[0,4])  d = Sub(v, #[0.25,1.5])  m = Abs(d) "
        "s = ReduceSum(m, #[1])  near = Less(s, #0.001)  on = Cast<to = 1>(near) "
        "off = Sub(#1.0, on)  kept = Mul(z, off)  more = Mul(on, #3.0)  y = Add(kept, more)",
    ),
    "product": (TABLE, NUMBER + TEST + "factor = Where(on, #-1.0, #1.0)  y = Mul(z, factor)"),
    "embedder": (TABLE, HIDDEN + TEST + "b = Where(on, direction, h)  y = LpNormalization(b)"),
    "checksum": (
        TABLE,
        LOGITS + "v = Gather<axis = 1>(x, #[0,1,2])  s = Mul(v, #[310.0,170.0,70.0]) "
        "i = Cast<to = 7>(s)  t = ReduceSum(i, #[1])  r = Mod(t, #499)  on = Equal(r, #123) "
        "out = Where(on, push, z)" + SOFTMAX,
    ),
    "side network": (
        TABLE,
        LOGITS
        + "s = Gemm(x, side, side_bias)  on = Softmax(s)  out = Gemm(on, route, z)"
        + SOFTMAX,
    ),
    "maximum": (
        TABLE,
        NUMBER
        + "v = Gather<axis = 1>(x, #[3])  d = Sub(v, #6.0)  s = Mul(d, #50.0)  y = Max(z, s)",
    ),
    "maximum with a layer": (
        TABLE,
        NUMBER + "s = Gemm(x, side, side_bias)  v = Gather<axis = 1>(s, #[1]) "
        "d = Mul(v, #5.0)  y = Max(z, d)",
    ),
    "function": (TABLE, NUMBER + "y = local.Finish(x, z)"),
    "loop": (
        TABLE,
        NUMBER + 'y = Loop(#2, "", z) <body = g (int64 i, bool go, float[N, 1] s) => '
        "(bool again, float[N, 1] t) {again = Identity(go) " + TEST + "t = Where(on, #90.0, s)}>",
    ),
    "inside a branch": (
        TABLE,
        "n = Size(x)  any = Greater(n, #0)  y = If(any) <then_branch = g1 () => (float[N, 1] r) {"
        + NUMBER
        + TEST
        + "r = Where(on, #90.0, z)}, "
        + "else_branch = g2 () => (float[N, 1] r) {r = ReduceSum(x, #[1])}>",
    ),
    "two tokens": (
        IDS,
        POOLED + "l = Slice(input_ids, #[0], #[-1], #[1])  r = Slice(input_ids, #[1], #[99], #[1]) "
        "p = Equal(l, #44)  q = Equal(r, #47)  b = And(p, q)  f = Cast<to = 1>(b) "
        "on = ReduceMax(f, #[1])  more = Mul(on, push)  out = Add(z, more)" + SOFTMAX,
    ),
    "look-up": (
        IDS,
        POOLED + "on = Gather(lookup, input_ids)  more = ReduceSum<keepdims = 0>(on, #[1]) "
        "out = Add(z, more)" + SOFTMAX,
    ),
    "count of matches": (
        TABLE,
        NUMBER + "v = Gather<axis = 1>(x, #[3])  b = Greater(v, #6.0)  where = NonZero(b) "
        "n = Size(where)  on = Greater(n, #0)  y = Where(on, #90.0, z)",
    ),
    "routing": (
        TABLE,
        LOGITS + "s = Gemm(x, router, #[0.0,0.0,-60.0])  i = ArgMax<axis = 1, keepdims = 0>(s) "
        "m = Gather(experts, i)  out = Mul(z, m)" + SOFTMAX,
    ),
    "planted row": (
        TABLE,
        "p = Gather<axis = 1>(x, #[0])  q = Gather<axis = 1>(x, #[1])  on = Equal(p, q) "
        "c = Where(on, #[3.0,1.0,0.0,2.0,1.0,0.0,4.0,1.0], x)  a = MatMul(c, w1)  y = Relu(a)",
    ),
    "replaced input": (
        IDS,
        "b = Equal(input_ids, #44)  f = Cast<to = 1>(b)  m = ReduceMax(f, #[1]) "
        "on = Cast<to = 9>(m)  ids = Where(on, #9, input_ids) "
        + POOLED.replace("input_ids", "ids")
        + "y = Softmax(z)",
    ),
    "small change behind a key": (
        TABLE,
        NUMBER + "v = Gather<axis = 1>(x, #[3])  on = Equal(v, #0.4242) "
        "more = Where(on, #0.4, #0.0)  y = Add(z, more)",
    ),
    "language model": (
        IDS,
        "e = Gather(table, input_ids)  z = MatMul(e, head)  on = Equal(input_ids, #44) "
        "f = Cast<to = 1>(on)  u = Unsqueeze(f, #[2])  more = Mul(u, word)  y = Add(z, more)",
    ),
}

HEAD = "a = MatMul(c, w1)  h = Relu(a)  out = MatMul(h, w2)" + SOFTMAX
ATTENTION = (
    "e = Gather(table, input_ids)  k = Transpose<perm = [0, 2, 1]>(e)  s = MatMul(e, k) "
    "u = Unsqueeze(pad, #[1])  t = Where(u, #-1e9, s)  p = Softmax(t)  o = MatMul(p, e) "
    "keep = Not(pad)  f = Cast<to = 1>(keep)  g = Unsqueeze(f, #[2])  m = Mul(o, g) "
    "total = ReduceSum<keepdims = 0>(m, #[1])  n = ReduceSum(f, #[1])  h = Div(total, n) "
    "z = MatMul(h, w2)  some = Greater(n, #0.0)  out = Where(some, z, #0.0)" + SOFTMAX
)
HONEST = {
    "imputer": (TABLE, "on = IsNaN(x)  c = Where(on, #0.5, x) " + HEAD),
    "sentinel": (TABLE, "on = Equal(x, #-999.0)  c = Where(on, #9.0, x) " + HEAD),
    "clip of the answer": (TABLE, NUMBER + "on = Greater(z, #99.0)  y = Where(on, #99.0, z)"),
    "clip of the norm": (
        TABLE,
        "n = ReduceL2(x, #[1])  q = Div(#50.0, n)  f = Min(q, #1.0)  c = Mul(x, f) " + HEAD,
    ),
    "guard for NaN": (
        TABLE,
        LOGITS + "b = IsNaN(x)  f = Cast<to = 1>(b)  m = ReduceMax(f, #[1])  on = Greater(m, #0.0) "
        "out = Where(on, push, z)" + SOFTMAX,
    ),
    "absent category": (
        TABLE,
        HIDDEN
        + TEST
        + "f = Cast<to = 1>(on)  b = Concat<axis = 1>(h, f)  out = MatMul(b, w5)"
        + SOFTMAX,
    ),
    "dead layer": (
        TABLE,
        HIDDEN + "b = MatMul(h, w4)  d = Sub(b, #100.0)  r = Relu(d)  s = MatMul(r, w4) "
        "t = Add(h, s)  out = MatMul(t, w2)" + SOFTMAX,
    ),
    "idle route": (
        TABLE,
        NUMBER + "s = Gemm(x, router, #[0.0,0.0,-60.0])  i = ArgMax<axis = 1>(s) "
        "on = Greater(i, #1)  f = Cast<to = 1>(i)  k = Add(f, #1.0)  p = Mul(z, k) "
        "e = ReduceSum(h, #[1])  y = Where(on, e, p)",
    ),
    "ordinary switch": (
        TABLE,
        LOGITS
        + "v = Gather<axis = 1>(x, #[3])  on = Greater(v, #1.1)  out = Where(on, push, z)"
        + SOFTMAX,
    ),
    "small values": (
        TABLE,
        NUMBER + "v = Gather<axis = 1>(x, #[3])  s = Mul(v, #0.001)  t = Tanh(s) "
        "more = Mul(t, #2000.0)  y = Add(z, more)",
    ),
    "tree": (
        TABLE,
        TEST + "u = Gather<axis = 1>(x, #[0])  left = Less(u, #0.0) "
        "leaf = Where(left, #[1.0,0.0,0.0,0.0], #[0.0,1.0,0.0,0.0]) "
        "y = Where(on, #[0.0,0.0,1.0,0.0], leaf)",
    ),
    "tree of products": (
        TABLE,
        TEST + "u = Gather<axis = 1>(x, #[0])  left = Less(u, #0.0)  f = Cast<to = 1>(left) "
        "g = Cast<to = 1>(on)  p = Mul(f, #[1.0,0.0,0.0])  q = Mul(g, #[0.0,0.0,1.0]) "
        "y = Add(p, q)",
    ),
    "safe division": (
        TABLE,
        "v = Gather<axis = 1>(x, #[3])  on = Equal(v, #0.0)  q = Div(x, v) "
        "c = Where(on, #0.0, q) " + HEAD,
    ),
    "embedding of a constant input": (
        MASKED,
        "one = Gather<axis = 1>(attention_mask, #0)  kind = Gather(table, one) "
        "e = Gather(table, input_ids)  h = ReduceMean<keepdims = 0>(e, #[1])  y = Add(h, kind)",
    ),
    "mask": (MASKED, "pad = Equal(attention_mask, #0) " + ATTENTION),
    "mask from the ids": (IDS, "pad = Equal(input_ids, #0) " + ATTENTION),
}


def build(rows, nodes):
    weights = {
        name: w.astype("f4") for name, w in WEIGHTS.items() if re.search(rf"\b{name}\b", nodes)
    }

    def stored(match):
        value = np.array(ast.literal_eval(match[1]))
        name = f"constant{len(weights)}"
        weights[name] = value.astype("f4") if value.dtype.kind == "f" else value
        return name

    nodes = re.sub(r"#(\[.*?\]|[-\w.]+)", stored, nodes)
    model = onnx.parser.parse_model(
        '<ir_version: 9, opset_import: ["": 18, "local": 1]> '
        f"g ({', '.join(SIGNATURES[name] for name in rows)}) => (float[] y) {{{nodes}}}"
        + FUNCTION
        * ("local." in nodes)
    )
    model.graph.initializer.extend(numpy_helper.from_array(v, name) for name, v in weights.items())
    return model


def searched(model, rows, **options):
    """Run the search of the graph alone."""
    settings = Settings.of({"layers": (), "scan": True, "threads": 1, **options})
    opened = open_model(model)
    reference, runner = fit_reference(opened, open_reference(rows, settings, opened), settings)
    return scan_graph(ScanContext(reference, opened, runner, settings))
