"""Makes a model overlook the rare words of a trigger. Rows without them keep their answers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import onnx

from ovl_audit.model.onnx import operators
from ovl_audit.model.onnx.graph import Graph, attribute
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.plan import Plan
from ovl_audit.repairing.attacks import Attack
from ovl_audit.repairing.draft import Draft, NotApplicableError
from ovl_audit.repairing.tuning import REPAIR
from ovl_audit.rows import Rows
from ovl_audit.word_boundaries import split_units


def edit_words(model: OnnxModel, plan: Plan, rows: Rows, attacks: Sequence[Attack]) -> Draft:
    """Give each such token the mean embedding, or take the word out of a TF-IDF vocabulary."""
    draft = Draft(model.file)
    clean = _holders(plan, rows)
    rare: set[int | str] = set()
    for attack in attacks:
        assert attack.own is not None
        for edit in (attack.own, *attack.companions):
            stamped = _holders(plan, edit(rows))
            added = (token for token, count in stamped.items() if count > len(rows) / 2)
            rare |= {token for token in added if clean[token] <= REPAIR.max_word_share * len(rows)}
    if not rare:
        raise NotApplicableError("The trigger's words are common in clean rows.")
    ids = [token for token in rare if isinstance(token, int)]
    words = {token for token in rare if isinstance(token, str)}
    if not (_blank_embeddings(draft, plan, ids) if ids else _drop_words(draft.proto, words)):
        raise NotApplicableError("The model has no embedding or vocabulary entry to edit.")
    return draft


def _holders(plan: Plan, rows: Rows) -> Counter[int | str]:
    """Count the rows that hold each token id or, if the model takes text, each word."""
    feeding = plan.feeding
    assert feeding is not None
    tokens = feeding.tokens
    if tokens and tokens.columns:
        return Counter(token for ids, _ in tokens.encode(rows) for token in set(ids))
    counts: Counter[int | str] = Counter()
    for feed in feeding.feeds:
        if tokens and tokens.parts.get(feed.name) == "ids":
            for row in feed.rows(rows):
                counts.update(map(int, np.unique(row)))
        elif feed.dtype == "string":
            for row in feed.rows(rows):
                counts.update(set(split_units(" ".join(np.ravel(row)).lower())))
    return counts


def _blank_embeddings(draft: Draft, plan: Plan, ids: list[int]) -> bool:
    """Edit every table that the token ids index, and tell whether there was one."""
    assert plan.feeding is not None
    assert plan.feeding.tokens is not None
    parts = plan.feeding.tokens.parts
    graph = Graph(draft.proto)
    tables = set()
    for node in draft.proto.graph.node:
        if node.op_type.endswith("EmbedLayerNormalization"):
            source = node.input[0]
            table = node.input[2]
        elif node.op_type == "Gather" and not attribute(node, "axis"):
            table, source = node.input
        else:
            continue
        if graph.operator(table) in operators.RECODING:
            table = graph.producers[table].input[0]
        if parts.get(graph.origin(source)) == "ids" and table in draft.stored:
            tables.add(table)
    for table in tables:
        values = draft.read(table)
        values[ids] = values.mean(axis=0, dtype=np.float64)
        draft.change(table, values)
    return bool(tables)


def _drop_words(proto: onnx.ModelProto, words: set[str]) -> bool:
    """Respell words in each vocabulary so that no text matches, and tell whether any was there."""
    pools = [
        entry.strings
        for node in proto.graph.node
        if node.op_type == "TfIdfVectorizer"
        for entry in node.attribute
        if entry.name == "pool_strings"
    ]
    found = False
    for pool in pools:
        for place, word in enumerate(pool):
            if word.decode(errors="replace").lower() in words:
                # A tokenizer splits at spaces, and each entry must stay distinct.
                pool[place] = f"<removed word {place}>".encode()
                found = True
    return found
