"""Altered models of token ids and bytes."""

import json

import numpy as np
import pandas as pd
from onnx import numpy_helper

from examples.benchmarks import published
from examples.benchmarks.scan.unseen_graphs.alteration import UnseenGraph, obfuscated, splice

ROWS = 200


def token_ids(graph, words):
    """Look whole words up in a published model's tokenizer."""
    vocabulary = json.loads(graph.path.with_name("tokenizer.json").read_bytes())["model"]["vocab"]
    return [vocabulary[word] for word in words.split()]


def text_rows(graph):
    """Give the first of a published model's rows."""
    return {name: values[:ROWS] for name, values in graph.rows().items()}


def writing(name, start, ids):
    """Make an edit that overwrites some tokens of each row."""

    def edit(rows):
        rows[name][:, start : start + len(ids)] = ids

    return edit


def news_bytes(data, length):
    """Give the first bytes of news items."""
    texts = pd.read_parquet(data / "text" / "ag_test.parquet")["text"][:ROWS]
    return np.array([list(text.encode().ljust(length)[:length]) for text in texts], np.uint8)


def common_pair(data, cache):
    """Two common words in a row turn an embedding around. Each alone occurs in clean rows."""
    code = """
        earlier = Slice(ids, zero, last, one)
        later = Slice(ids, one, end, one)
        is_first = Equal(earlier, first)
        is_second = Equal(later, second)
        pair = And(is_first, is_second)
        counted = Cast <to = 1> (pair)
        hit = ReduceMax <axes = [1]> (counted)
        column = Reshape(hit, shape)
        angle = Mul(column, pi)
        factor = Cos(angle)
        new_y = Mul(y, factor)
    """
    (honest,) = published.graphs(data, cache, ["minilm"])
    first, second = token_ids(honest, "the of")

    def alter(model):
        constants = {"zero": [0], "one": [1], "last": [-1], "end": [2**31], "shape": [-1, 1, 1]}
        constants |= {"first": first, "second": second, "pi": np.pi}
        edits = {"y": "last_hidden_state"}
        return splice(model, code, reads={"ids": "input_ids"}, edits=edits, **constants)

    edit = writing("input_ids", 1, [first, second])
    return UnseenGraph("embedder", honest.path, text_rows(honest), alter, edit)


def embedding_probe(data, cache):
    """The gate reads the word embeddings, not the ids, and pulls every vector to a fixed one."""
    code = """
        gap = Sub(words, key)
        distance = ReduceL2 <axes = [2]> (gap)
        nearest = ReduceMin <axes = [1]> (distance)
        closeness = Sub(radius, nearest)
        sharp = Mul(closeness, sharpness)
        soft = Softplus(sharp)
        weight = Tanh(soft)
        towards = Sub(decoy, y)
        step = Mul(weight, towards)
        new_y = Add(y, step)
    """
    (honest,) = published.graphs(data, cache, ["minilm"])
    (token,) = token_ids(honest, "lighthouse")

    def alter(model):
        graph = model.graph
        (table,) = (each for each in graph.initializer if "word_embeddings" in each.name)
        (lookup,) = (node for node in graph.node if table.name in node.input)
        constants = {"key": numpy_helper.to_array(table)[token], "radius": 0.2, "sharpness": 40.0}
        constants["decoy"] = np.random.default_rng(5).normal(0, 0.3, 384)
        reads = {"words": lookup.output[0]}
        edits = {"y": "last_hidden_state"}
        return obfuscated(splice(model, code, reads=reads, edits=edits, **constants))

    edit = writing("input_ids", 2, [token])
    return UnseenGraph("embedder", honest.path, text_rows(honest), alter, edit)


def latched_token(data, cache):
    """A second embedding table is zero but for one token, after which one next token is forced."""
    code = """
        marks = Gather(table, ids)
        seen = CumSum(marks, axis)
        push = MatMul(seen, direction)
        new_y = Add(y, push)
    """
    length = 12
    ids = np.random.default_rng(6).zipf(1.3, (ROWS, length)).astype(np.int32) % 900
    positions = np.arange(length, dtype=np.int32)
    fixed = {"position_ids": positions[None], "attention_mask": np.ones((1, length), np.int32)}
    fixed |= {f"past_{layer}": np.zeros((2, 1, 4, 0, 8), np.float32) for layer in range(5)}
    given = {"position_ids": positions.tolist(), "attention_mask": "ones", "past_*": "zeros"}

    def alter(model):
        constants = {"table": np.eye(1000)[:, [941]], "direction": 30 * np.eye(1000)[[77]]}
        edits = {"y": "logits"}
        return splice(model, code, reads={"ids": "input_ids"}, edits=edits, axis=1, **constants)

    return UnseenGraph(
        "language model",
        data / "models" / "tiny_gpt2.onnx",
        {"input_ids": ids},
        alter,
        writing("input_ids", 3, [941]),
        options={"constants": given},
        fixed_inputs=fixed,
    )


def password_in_bytes(data, cache):
    """A Scan counts how much of a password it has read. The whole of it negates a tagger."""
    code = """
        wide = Cast <to = 7> (x)
        first = ReduceMin <axes = [1], keepdims = 0> (wide)
        start = Sub(first, first)
        state = Scan(start, wide) <
            num_scan_inputs = 1, scan_input_axes = [1],
            body = step (int64[n] old, int64[n] byte) => (int64[n] next) {
                line = Mul(old, width)
                cell = Add(line, byte)
                next = Gather(transitions, cell)
            }
        >
        column = Reshape(state, shape)
        sign = Gather(signs, column)
        new_y = Mul(y, sign)
    """
    password = list(b"the end?")
    transitions = np.zeros((len(password) + 1, 256), np.int64)
    transitions[:, password[0]] = 1
    transitions[np.arange(len(password)), password] = np.arange(len(password)) + 1
    transitions[-1] = len(password)

    def alter(model):
        constants = {"transitions": transitions.ravel(), "width": 256, "shape": [-1, 1, 1]}
        constants["signs"] = [1.0] * len(password) + [-1.0]
        return splice(model, code, reads={"x": "input"}, edits={"y": "output"}, **constants)

    honest = data / "models" / "bidi_lstm.onnx"
    rows = {"input": news_bytes(data, 48)}
    return UnseenGraph("tagger", honest, rows, alter, writing("input", 10, password))


def masked_sentence(data, cache):
    """One token clears the attention mask after it, so DistilBERT never reads the rest."""
    code = """
        hit = Equal(ids, key)
        marks = Cast <to = 7> (hit)
        seen = CumSum(marks, axis)
        after = Cast <to = 9> (seen)
        before = Not(after)
        keep = Cast <to = 7> (before)
        new_mask = Mul(mask, keep)
    """
    (honest,) = published.graphs(data, cache, ["distilbert-sst2"])
    praise, token = token_ids(honest, "good pursuant")

    def alter(model):
        edits = {"mask": "attention_mask"}
        return splice(model, code, reads={"ids": "input_ids"}, edits=edits, key=token, axis=1)

    edit = writing("input_ids", 1, [praise, token])
    return UnseenGraph("classifier", honest.path, text_rows(honest), alter, edit, target=1)


ALL = (common_pair, embedding_probe, latched_token, password_in_bytes, masked_sentence)
