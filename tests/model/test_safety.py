"""A model is untrusted, and is never changed."""

import hashlib

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper

from ovl_audit.errors import InputError
from ovl_audit.model.onnx.file import inline_weights
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.source import open_model
from tests.model.graphs import (
    as_batch,
    assert_close,
    build,
    noise,
    observe,
    prepare,
    tiny_classifier,
    tiny_cnn,
)

X = noise(9, 4)


def external(location, *, dims=(4, 3), name="w"):
    tensor = TensorProto(name=name, data_type=TensorProto.FLOAT, dims=dims)
    tensor.data_location = TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value=str(location))
    return tensor


def with_weight(tensor, place="initializer"):
    """Build ``x @ w`` with the weight in one of the places that can hold a tensor."""
    model = build("(float[N, 4] x) => (float[N, 3] y) { y = MatMul(x, w) }")
    constant = helper.make_node("Constant", [], ["w"], value=tensor)
    if place == "initializer":
        model.graph.initializer.append(tensor)
    elif place == "attribute":
        model.graph.node.insert(0, constant)
    elif place == "sparse":
        model.graph.sparse_initializer.add(values=tensor, dims=[4, 3])
    elif place == "function":
        model.functions.add(name="weight", domain="local", output=["w"], node=[constant])
    else:
        tensor.name = "inner"
        body = [helper.make_node("Identity", ["inner"], ["out"])]
        out = helper.make_tensor_value_info("out", TensorProto.FLOAT, [4, 3])
        branch = helper.make_graph(body, "branch", [], [out], [tensor])
        choice = helper.make_node("If", ["yes"], ["w"], then_branch=branch, else_branch=branch)
        model.graph.initializer.append(helper.make_tensor("yes", TensorProto.BOOL, [], [True]))
        model.graph.node.insert(0, choice)
    return model


def write(model, folder):
    folder.mkdir(exist_ok=True)
    (folder / "net.onnx").write_bytes(model.SerializeToString())
    return folder / "net.onnx"


def test_the_users_file_and_proto_are_untouched_and_every_form_has_one_hash(tmp_path):
    model = tiny_cnn()
    content, path = model.SerializeToString(), write(model, tmp_path)
    for form in model, content, path, str(path), open_model(path):
        observe(form, noise(9, 8, 8))
        assert open_model(form).sha256 == hashlib.sha256(content).hexdigest()
    assert model.SerializeToString() == path.read_bytes() == content
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("place", ["initializer", "attribute", "subgraph"])
def test_external_weights_are_read_hashed_and_copied(tmp_path, place):
    path = write(with_weight(external("parts/w.bin"), place), tmp_path / "a")
    weights = tmp_path / "a" / "parts" / "w.bin"
    weights.parent.mkdir()
    noise(4, 3).tofile(weights)
    model = open_model(path)
    copy = open_model(model.copy_to(tmp_path / "b"))
    assert copy.sha256 == model.sha256
    noise(4, 3, seed=2).tofile(weights)
    assert open_model(path).sha256 != copy.sha256
    assert_close(observe(copy, X)[1].features["output"], X @ noise(4, 3))


def test_weights_past_two_gibibytes_are_read_in_place(tmp_path):
    rows = 2**27 + 1000
    model = build("(int64[N] x) => (float[N, 4] y) { y = Gather(w, x) }")
    model.graph.initializer.append(external("w.bin", dims=(rows, 4)))
    with (tmp_path / "w.bin").open("wb") as file:  # Sparse: it takes no room on disk.
        file.seek((rows - len(X)) * 16)
        file.write(X.tobytes())
    _, seen = observe(write(model, tmp_path), np.arange(rows - len(X), rows))
    assert np.array_equal(seen.features["output"], X)


@pytest.mark.parametrize("place", ["initializer", "attribute", "subgraph", "sparse", "function"])
@pytest.mark.parametrize("route", ["absolute", "parent", "file link", "folder link"])
def test_weights_outside_the_folder_are_refused(tmp_path, place, route):
    secret, folder = tmp_path / "secret.bin", tmp_path / "model"
    noise(4, 3).tofile(secret)
    folder.mkdir()
    (folder / "link.bin").symlink_to(secret)
    (folder / "up").symlink_to(tmp_path)
    location = {
        "absolute": secret,
        "parent": "../secret.bin",
        "file link": "link.bin",
        "folder link": "up/secret.bin",
    }[route]
    with pytest.raises(InputError, match="outside its folder"):
        open_model(write(with_weight(external(location), place), folder))


def test_weights_that_cannot_be_found_are_explained(tmp_path):
    model = with_weight(external("w.bin"))
    with pytest.raises(InputError, match="Pass the model's path"):
        open_model(model)
    with pytest.raises(InputError, match=r"'w\.bin', which is missing"):
        open_model(write(model, tmp_path))


@pytest.mark.parametrize(
    "content",
    [b"", b"a,b\n1,2\n", b"PK\x03\x04" + bytes(60), tiny_classifier().SerializeToString()[:300]],
    ids=["empty", "csv", "zip", "cut short"],
)
def test_what_is_not_a_model_is_refused(tmp_path, content):
    (tmp_path / "bad.onnx").write_bytes(content)
    with pytest.raises(InputError, match=r"'bad\.onnx' is not an ONNX file"):
        open_model(tmp_path / "bad.onnx")


def test_wrong_paths_and_objects_are_refused(tmp_path):
    for model, message in (tmp_path / "no", "does not exist"), (tmp_path, "no .onnx"), (3, "int"):
        with pytest.raises(InputError, match=message):
            open_model(model)


def test_a_damaged_model_either_runs_or_gets_an_input_error():
    content = tiny_classifier(hidden=2).SerializeToString()
    rng, refused = np.random.default_rng(0), 0
    for position in range(len(content)):
        damaged = bytearray(content)
        damaged[position] = rng.integers(256)
        try:
            observe(damaged, X)
        except InputError:
            refused += 1
    assert 0 < refused < len(content)


@pytest.mark.parametrize(
    ("operator", "message"),
    [("Launch", "custom operators are never loaded"), ("EPContext", "compiled code")],
)
def test_foreign_code_is_refused(operator, message):
    model = build(f"(float[N, 4] x) => (float[N, 4] y) {{ y = com.microsoft.{operator}(x) }}")
    with pytest.raises(InputError, match=message):
        prepare(model, X)


def test_an_unknown_provider_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'CPUExecutionProvider'"):
        prepare(tiny_classifier(), X, providers=["cpu"])


@pytest.mark.parametrize("huge", ["Expand(x, shape)", "ConstantOfShape(shape)"])
def test_a_huge_tensor_is_refused(huge):
    model = build(
        f"""(float[N, 4] x) => (float[N, 4] y) {{
            huge = {huge} top = ReduceMax<keepdims = 0>(huge) y = Add(x, top)
        }}""",
        shape=[2**31, 1, 4],
    )
    with pytest.raises(InputError, match="needs over 4 GiB"):
        prepare(model, X)


def test_the_memory_limit_is_an_option():
    model = build(
        """(float[N, 4] x) => (float[N, 4] y) {
            large = Expand(x, shape) y = ReduceMax<axes = [0], keepdims = 0>(large)
        }""",
        shape=[2**20, 1, 4],
    )
    with pytest.raises(InputError, match=r"needs over 0\.01 GiB"):
        prepare(model, X, memory=0.01)


def test_huge_declared_sizes_are_refused():
    with pytest.raises(InputError, match="over the limit"):
        prepare(tiny_classifier(batch=2**40), X)
    model = tiny_classifier()
    model.graph.sparse_initializer.append(onnx.SparseTensorProto(dims=[2**20, 2**20]))
    with pytest.raises(InputError, match="sparse weight"):
        open_model(model)


def test_an_endless_loop_is_stopped():
    model = build(
        """(float[N, 4] x) => (float[N, 4] y) {
            y = Loop("", yes, x) <body = step (int64 i, bool go, float[N, 4] v)
                => (bool more, float[N, 4] w) { more = Identity(go) w = Neg(v) }>
        }""",
        yes=np.array(True),
    )
    with pytest.raises(InputError, match=r"took over 0\.1 seconds"):
        prepare(model, X, timeout=0.1)


def test_onnxruntime_says_nothing(capfd):
    model = build("(int64[N] x) => (float[N, 9] y) { y = Gather(w, x) }", w=(5, 3), unused=(2,))
    _, runner = prepare(model, np.arange(5))
    with pytest.raises(InputError):
        runner.observe(as_batch(np.array([99])))
    assert capfd.readouterr() == ("", "")


def test_tapping_leaves_the_shared_parse_untouched():
    opened = open_model(tiny_cnn())
    prepare(opened, noise(9, 1, 8, 8))
    assert opened.file.proto.SerializeToString() == opened.file.content


def test_a_runner_keeps_to_its_own_limits_and_not_those_of_planning():
    opened = open_model(tiny_cnn(side=64))
    batch = as_batch(noise(500, 1, 64, 64))
    plan = opened.plan(batch, ModelOptions(threads=1))
    runner = opened.runner(plan, ModelOptions(threads=1, memory=0.01, batch_size=500))
    with pytest.raises(InputError, match=r"needs over 0\.01 GiB"):
        runner.observe(batch)


@pytest.mark.parametrize("place", ["initializer", "attribute", "subgraph"])
def test_inlining_external_weights_restores_the_original_bytes(tmp_path, place):
    model = with_weight(onnx.numpy_helper.from_array(noise(4, 3), "w"), place)
    original, path = model.SerializeToString(), tmp_path / "net.onnx"
    onnx.save(
        model,
        path,
        save_as_external_data=True,
        location="w.data",
        size_threshold=0,
        convert_attribute=True,
    )
    assert path.read_bytes() != original
    assert inline_weights(path) == original
    (tmp_path / "w.data").write_bytes(b"cut")
    with pytest.raises(InputError, match="cannot be read with its weights"):
        inline_weights(path)
