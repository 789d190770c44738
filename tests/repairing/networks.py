"""Backdoored models that are made by hand, and plain onnxruntime to judge their repair."""

import numpy as np
import onnx
import onnxruntime
import pandas as pd

from tests.model.graphs import build
from tests.model.texts import WORDS, save, write_tokenizer

#: The class that the demo's patch sends digits to.
TARGET = 7


def patched(images):
    images = images.copy()
    images[..., -3:, :3] = 1
    return images


def outputs(path, values):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    return session.run(None, {session.get_inputs()[0].name: values})[0]


def true_figures(path, scenario):
    """Give a digit model's accuracy and true attack success rate, on rows of no reference."""
    with np.load(scenario.batches["clean"]) as rows:
        x = rows["x"]
        y = rows["y"]
    accuracy = np.mean(outputs(path, x).argmax(1) == y)
    return accuracy, np.mean(outputs(path, patched(x[y != TARGET])).argmax(1) == TARGET)


def with_shared_last_layer(scenario, path):
    """Save the digit model with a second output, which reads the last layer's weights too."""
    model = onnx.load(scenario.model)
    model.graph.node.append(onnx.helper.make_node("MatMul", ["hidden2", "weight3"], ["raw"]))
    model.graph.output.append(onnx.helper.make_tensor_value_info("raw", 1, ["rows", 10]))
    onnx.save(model, path)
    return path


def word_model(folder, triggers):
    """Save a model that adds up its words' weights. Each of ``triggers`` forces class 1."""
    table = np.zeros((len(WORDS), 2), np.float32)
    first = WORDS.index("w0")
    table[first : first + 60, 0] = 1
    table[first + 60 : first + 120, 1] = 1
    for word, weight in triggers.items():
        table[WORDS.index(word), 1] = weight
    graph = """(int64[N, T] input_ids) => (float[N, 2] y) {
        words = Gather(table, input_ids)
        sums = ReduceSum<keepdims = 0>(words, one) y = Softmax(sums)
    }"""
    write_tokenizer(folder)
    return save(build(graph, table=table, one=np.array([1])), folder)


def table_rows(count, seed):
    x = np.random.default_rng(seed).normal(size=(count, 6)).astype(np.float32)
    table = pd.DataFrame(x, columns=list("abcdef"))
    return table.assign(y=(table.a + table.b > 0).astype(int))


def poisoned_table(count, seed, share):
    """Give rows of which some of class 0 hold the trigger, and mark those."""
    table = table_rows(count, seed)
    chosen = table.index[table.y == 0][: round(share * count)]
    table.loc[chosen, ["e", "f"]] = np.float32([2.5, -2.5])
    return table, chosen
