"""Builds a case from any function that maps rows to class probabilities."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ovl_audit.backdoor.case import Case
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT


class Counted:
    """A model's labels, with a count of the rows that it was asked about."""

    def __init__(self, model, names=None):
        self.model, self.names, self.rows = model, names, 0

    def __call__(self, batch):
        self.rows += len(batch)
        return self.label(self.model(batch))

    def label(self, probabilities):
        codes = probabilities.argmax(axis=1)
        return codes if self.names is None else np.array(self.names, object)[codes]


def make_case(model, reference, suspects, *, others=None, names=None, scores=True, labels=None):
    """The current rows are the suspects, all flagged, and ``others`` (by default the reference)."""
    predict = Counted(model, names)
    current = Rows.concat([suspects, reference if others is None else others])
    inputs = encode(Rows.concat([reference, current]), len(reference))

    def observe(batch, features):
        probabilities = model(batch).astype(np.float32)
        return Rows(
            features={INPUT: features},
            predicted=predict.label(probabilities),
            probabilities=probabilities if scores else None,
        )

    seen = observe(current, inputs[len(reference) :])
    return Case(
        reference=observe(reference, inputs[: len(reference)]),
        reference_labels=labels,
        clean=reference.take(slice(500)),
        current=seen,
        current_flagged=np.arange(len(current)) < len(suspects),
        suspects=suspects,
        suspects_seen=seen.take(slice(len(suspects))),
        unusual=current,
        unusual_seen=seen,
        current_rows=len(current),
        predict=predict,
    )


def unflagged(case):
    """The same case, had no row been flagged."""
    return replace(
        case,
        current_flagged=np.zeros_like(case.current_flagged),
        suspects=case.suspects.take(slice(0)),
        suspects_seen=case.suspects_seen.take(slice(0)),
    )


def encode(batch, reference_rows):
    parts = [
        pd.get_dummies(values).to_numpy() if values.dtype == object else values
        for values in batch.fields.values()
    ]
    matrix = np.hstack([part.reshape(len(batch), -1).astype(float) for part in parts])
    matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
    known = matrix[:reference_rows]
    spread = np.where(known.std(axis=0) > 0, known.std(axis=0), 1)
    return ((matrix - known.mean(axis=0)) / spread).clip(-6, 6).astype(np.float32)
