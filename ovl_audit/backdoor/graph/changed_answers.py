"""Tells the rows on which a branch has taken over, by running the model without it too."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ovl_audit.backdoor.graph.removal import remove_branch
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

#: A smaller change to a regressor's answer, in standard deviations, may be rounding or a soft gate.
_TOLERANCE = 0.05


def changed_answers(
    model: OnnxModel, reference: Reference, find: Mapping[str, Array]
) -> Callable[[Rows], Array]:
    """Give a test of predicted rows: whether their answers differ without a find's branch."""
    plan = reference.pipeline.plan
    assert plan is not None
    content = remove_branch(model.file.proto, find).SerializeToString()
    file = OnnxFile.from_bytes(content, name=model.name, folder=model.file.folder)
    # A hidden layer that the baseline reads may have been a part of the branch.
    runner = OnnxModel(file).runner(replace(plan, hidden=()), reference.settings)
    if reference.classes is not None:
        return lambda rows: np.asarray(runner.predict(rows) != rows.require("predicted"))
    tolerance = _TOLERANCE * np.nanstd(reference.sample.require("predicted"))
    return lambda rows: (
        ~np.isclose(runner.predict(rows), rows.require("predicted"), atol=tolerance, equal_nan=True)
    )
