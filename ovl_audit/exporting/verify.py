"""Runs an exported file on reference rows, and compares it with the model and the baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.exporting.graph import P_VALUE, ROW_SCORE_OUTPUT
from ovl_audit.model.inputs.feeds import Feeding
from ovl_audit.model.onnx.file import OnnxFile
from ovl_audit.model.onnx.model import OnnxModel
from ovl_audit.model.onnx.outputs import output_tensors
from ovl_audit.model.onnx.session import Session
from ovl_audit.model.runner import Runner, agree
from ovl_audit.reference import Reference
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Array

#: The rows that are tried, and how many go in one run.
_ROWS = 128
_RUN_ROWS = 8
#: Rounding may move a row's distance from the reference by this share, or by the model's own.
_TOLERANCE = 1e-3
_FLOAT32 = 1e-6
#: Rounding can also change a row's predicted class, and with it the score, in a near tie.
_NEAR_TIES = 0.01


class ExportTrial:
    """An exported file beside the baseline that it must agree with."""

    def __init__(self, file: OnnxFile, reference: Reference, model: OnnxModel, runner: Runner):
        plan = reference.pipeline.plan
        assert plan is not None
        assert plan.feeding is not None
        self._feeding: Feeding = plan.feeding
        self._scorer = reference.scorer
        self._rows = Rows(reference.raw.take(slice(_ROWS)).fields)
        self._tolerance = model.graph.tolerance
        self._own = list(dict.fromkeys(output_tensors(model.graph).values()))
        self._plain = Session(model.file, reference.settings, tensors=self._own)
        self._exported = Session(file, reference.settings, tensors=self._own)
        observed = runner.observe(self._rows, with_probabilities=False)
        inputs = reference.sample.features[INPUT][: len(self._rows)]
        self._radii = reference.radii(
            replace(observed, features={INPUT: inputs, **observed.features})
        )

    def check(self) -> None:
        """Raise an :class:`InputError` if the model's outputs or the scores differ."""
        groups = self._feeding.groups(self._rows) or [np.arange(len(self._rows))]
        wrong = sum(self._wrong_rows(group, self._own) for group in groups)
        if wrong > _NEAR_TIES * len(self._rows):
            raise InputError(
                f"The exported graph scores {wrong} of {len(self._rows)} reference rows "
                "differently from the baseline, so it was not written. That happens if an input "
                "or a layer holds large numbers that differ too little for float32. Leave those "
                "out of the baseline with the option 'columns' or 'layers'."
            )

    def ignores_padding(self) -> bool:
        """Tell whether texts keep their scores when they are padded to one length."""
        if not self._feeding.varies or self._feeding.fixed_rows == 1:
            return True
        return self._wrong_rows(np.arange(len(self._rows)), ()) <= _NEAR_TIES * len(self._rows)

    def _wrong_rows(self, rows: Array, unchanged: Sequence[str]) -> int:
        """Count the rows whose score or p-value is off by more than rounding explains."""
        runs = list(self._feeding.runs(self._rows.take(rows), _RUN_ROWS))
        names = [*unchanged, ROW_SCORE_OUTPUT, P_VALUE]
        results = [tensors for tensors, _ in self._exported.run(runs, names)]
        if unchanged:
            for (plain, _), tensors in zip(self._plain.run(runs, unchanged), results, strict=True):
                self._check_outputs(plain, tensors)
        # Only the last run is filled up with other rows.
        scores, p_values = (
            np.concatenate([tensors[name] for tensors in results])[: len(rows)]
            for name in (ROW_SCORE_OUTPUT, P_VALUE)
        )
        slack = max(self._tolerance, _TOLERANCE) * np.maximum(self._radii[rows], 1)
        lowest = self._scorer.bound.score(self._radii[rows] + slack)
        highest = self._scorer.bound.score(np.maximum(self._radii[rows] - slack, 0))
        is_right = _between(scores, lowest, highest)
        is_right &= _between(p_values, *map(self._scorer.p_values, (lowest, highest)))
        return int(np.count_nonzero(~is_right))

    def _check_outputs(self, plain: dict[str, Array], exported: dict[str, Array]) -> None:
        for name, values in plain.items():
            if not agree(values, exported[name], self._tolerance):
                raise InputError(
                    f"Reading the model's layers changes its output {name!r}, as it can in a "
                    "quantised model, so the file was not written. Fit the baseline on later "
                    "layers, or on none, with the option 'layers'."
                )


def _between(values: Array, lowest: Array, highest: Array) -> Array:
    return np.asarray((lowest * (1 - _FLOAT32) <= values) & (values <= highest * (1 + _FLOAT32)))
