"""Writes the row score into a model's own ONNX graph, so that any runtime can screen requests.

Start at ``export``. The added nodes repeat what ``Baseline.score_rows`` does: ``inputs`` encodes
the input space, ``layers`` pools the model's tensors and reads its class, ``radius`` measures
them, and ``score`` ranks the result. ``graph`` joins these, ``nodes`` spells them in the model's
opset, and ``verify`` tries the file before it is kept.
"""
