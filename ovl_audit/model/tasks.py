"""Works out whether an output is a classifier's, a regressor's or an embedding."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model.head import Head, Link, as_labels
from ovl_audit.model.options import ModelOptions, Task
from ovl_audit.model.taps import Tap
from ovl_audit.spaces import Array, Label

#: The last thing that a model does to its scores. "features" is what no classifier ends in.
Ending: TypeAlias = Literal["softmax", "sigmoid", "linear", "regressor", "features", "unknown"]

_IMAGENET_WIDTHS = (1000, 1001)
_MAX_PLAIN_CLASSES = 200
_ARTICLES = {
    "classifier": "a classifier's",
    "regressor": "a regressor's",
    "embedding": "an embedding",
}


@dataclass(frozen=True)
class Evidence:
    """What is known of a model's answer before it is interpreted.

    Attributes
    ----------
    classes
        The classes that the model itself lists, if it does.
    values
        What each tap gave on some rows.
    truth
        The labels of those rows, if there are any.
    all_labels
        The labels of the whole sample.
    """

    scores: Tap | None
    logits: Tap | None
    label: Tap | None
    ending: Ending
    classes: tuple[Label, ...]
    values: Mapping[Tap, Array]
    truth: Array | None
    all_labels: Array | None


def interpret(evidence: Evidence, options: ModelOptions) -> tuple[Head, list[str]]:
    """Settle the task and the classes, with a note on whatever had to be assumed."""
    task, reason = (options.task, "") if options.task else _infer(evidence, options)
    tap = evidence.scores or evidence.label
    assert tap is not None
    notes = []
    if reason:
        notes.append(
            f"The output {tap.tensor!r} was taken to be {_ARTICLES[task]}, since {reason}. "
            "Set the option 'task' if that is wrong."
        )
    if task != "classifier":
        if options.classes:
            raise InputError(f"The option 'classes' is for classifiers, but 'task' is {task!r}.")
        if evidence.values[tap].dtype.kind not in "biuf":
            raise InputError(f"The output {tap.tensor!r} is text, so 'task' cannot be {task!r}.")
        return Head(task, tap, logits=evidence.logits), notes
    head = _classifier(evidence, options)
    return head, notes + _classifier_notes(head, evidence)


def _infer(evidence: Evidence, options: ModelOptions) -> tuple[Task, str]:
    """Give the task, with the reason if it is a guess."""
    if evidence.label or evidence.scores is None or evidence.classes or options.classes:
        return "classifier", ""
    if evidence.scores.channel_axis is not None:
        return "embedding", "each row gives a sequence or a map and not one set of scores"
    scores = evidence.values[evidence.scores]
    truth = _known(evidence.all_labels)
    if scores.shape[1] > 1 and (evidence.ending == "softmax" or _are_shares(scores)):
        return "classifier", ""
    if evidence.ending == "regressor" or any(isinstance(label, float) for label in truth):
        return "regressor", ""
    if scores.shape[1] == 1:
        return _infer_single(evidence.ending, truth)
    return _infer_several(scores, evidence, truth)


def _infer_single(ending: Ending, truth: set[Label | float]) -> tuple[Task, str]:
    if len(truth) > 2:
        return "regressor", ""
    if ending == "sigmoid":
        return "classifier", "" if truth else "it is one number from a sigmoid"
    if truth and (truth <= {0, 1} or truth == {-1, 1} or all(isinstance(t, str) for t in truth)):
        return "classifier", "it is one number and the labels have two classes"
    return "regressor", "it is one number and no sigmoid made it"


def _infer_several(
    scores: Array, evidence: Evidence, truth: set[Label | float]
) -> tuple[Task, str]:
    width = scores.shape[1]
    if truth:
        hits = np.mean(scores.argmax(axis=1).astype(object) == evidence.truth)
        if hits >= min(0.75, 0.25 + 1 / width) or len(truth) == width:
            return "classifier", ""
        if truth <= set(range(width - 1)) and len(truth) > 1 and width not in _IMAGENET_WIDTHS:
            return "embedding", "it is wider than the labels have classes, and does not give them"
    if evidence.ending == "features":
        return "embedding", "it does not come from a layer that scores classes"
    is_round = width >= 64 and width % 32 == 0
    if is_round or (width > _MAX_PLAIN_CLASSES and width not in _IMAGENET_WIDTHS):
        return "embedding", f"it is {width:,} wide and nothing shows that these are classes"
    return "classifier", f"its {width:,} values look like the logits of classes"


def _known(truth: Array | None) -> set[Label | float]:
    """Collect the distinct labels, with whole numbers as int."""
    present = [] if truth is None else [v for v in truth.tolist() if v is not None and v == v]
    return {int(v) if isinstance(v, float) and v.is_integer() else v for v in present}


def _are_shares(scores: Array) -> bool:
    finite = scores[np.isfinite(scores).all(axis=1)].astype(np.float64)
    within = finite.size > 0 and finite.min() >= -1e-6 and finite.max() <= 1 + 1e-6
    return bool(within and (scores.shape[1] == 1 or np.allclose(finite.sum(axis=1), 1, atol=0.02)))


def _classifier(evidence: Evidence, options: ModelOptions) -> Head:
    scores = evidence.scores
    if scores is not None and scores.channel_axis is not None and evidence.label is None:
        raise InputError(
            f"The output {scores.tensor!r} gives a sequence or a map for each row, so it cannot "
            "be read as a classifier's. Choose another with the option 'output', or set 'task' "
            "to 'embedding'."
        )
    own, scored = _model_classes(evidence)
    if options.classes and not scored and not evidence.classes:
        # Nothing lists the classes, so the labels are either positions or the names themselves.
        positions = tuple(range(len(options.classes)))
        own = positions if set(own) <= set(positions) else options.classes
    if options.classes and len(options.classes) != len(own):
        raise InputError(
            f"The option 'classes' has {len(options.classes):,} names, "
            f"but the model has {len(own):,} classes."
        )
    head = Head("classifier", scores, evidence.logits, evidence.label, None, own, own)
    link = _link(evidence.values[head.source], evidence) if scored and head.source else None
    return replace(head, link=link, classes=options.classes or own)


def _model_classes(evidence: Evidence) -> tuple[tuple[Label, ...], bool]:
    """Give the model's own classes, and whether its scores are one for each of them."""
    positions = tuple(range(0 if evidence.scores is None else max(evidence.scores.size, 2)))
    if evidence.label is None:
        return (evidence.classes if len(evidence.classes) == len(positions) else positions), True
    labels = as_labels(evidence.values[evidence.label][:, 0])
    seen = set(labels.tolist())
    is_listed = bool(evidence.classes) and seen <= set(evidence.classes)
    classes = evidence.classes if is_listed else positions
    if evidence.scores is None or len(classes) != len(positions) or not seen <= set(classes):
        is_scored = False
    elif evidence.scores.size == 1:
        is_scored = is_listed or evidence.ending in ("sigmoid", "linear")
    else:
        # Some exporters list a binary SVM's scores in the other order.
        best = np.array(classes, object)[evidence.values[evidence.scores].argmax(axis=1)]
        is_scored = bool(np.mean(best == labels) > 0.5)
    return (classes if is_listed or is_scored else tuple(sorted(seen))), is_scored


def _link(values: Array, evidence: Evidence) -> Link | None:
    if values.dtype.kind != "f":
        return None  # Quantised codes rank the classes, but their scale is not known.
    is_single = values.shape[1] == 1
    is_logit = evidence.logits is not None or (is_single and evidence.ending == "linear")
    if not is_logit and _are_shares(values):
        return "identity"
    return "sigmoid" if is_single else "softmax"


def _classifier_notes(head: Head, evidence: Evidence) -> list[str]:
    notes = []
    if head.scores is None:
        notes.append("The model gives labels without scores, so its output space is one-hot.")
    elif head.scores.size == 1 and not head.label and evidence.ending != "sigmoid":
        reading = "a probability, cut at 0.5" if head.link == "identity" else "a logit, cut at 0"
        notes.append(f"The output {head.scores.tensor!r} was read as {reading}.")
    strangers = {str(label) for label in _known(evidence.all_labels)} - set(map(str, head.classes))
    if strangers and head.link is not None:
        notes.append(
            f"The labels {listed(sorted(strangers))} are not among the model's classes "
            f"({listed(head.classes)}). Name its outputs in order with the option 'classes'."
        )
    return notes
