"""A model's output: which task it serves, and how to read predictions and probabilities from it.

`infer_head` decides once, from the graph, some outputs and the labels. `Head` is what it decided.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit, softmax

from ovl_audit.data.columns import normalise_labels
from ovl_audit.data.placeholders import is_placeholder
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.model.options import ModelOptions, Task
from ovl_audit.model.taps import MAX_WIDTH, Tap
from ovl_audit.spaces import Array, Label, Matrix
from ovl_audit.stored_keys import stored_as

Link: TypeAlias = Literal["softmax", "sigmoid", "identity"]
#: The last thing that a model does to its scores. "features" is what no classifier ends in.
FinalOperator: TypeAlias = Literal[
    "softmax", "sigmoid", "linear", "regressor", "features", "unknown"
]

#: The logit that stands for a probability of 0, near the least that float32 can tell from it.
LOG_OF_ZERO = -87.0
_TINY = np.finfo(np.float32).tiny
# ImageNet's classes, without and with a background class.
_IMAGENET_WIDTHS = (1000, 1001)
# With nothing else to go by, a wider output is guessed to be an embedding, with a warning.
_MAX_PLAIN_CLASSES = 200
_ARTICLES = {
    "classifier": "a classifier's",
    "regressor": "a regressor's",
    "embedding": "an embedding",
}


@stored_as("task scores logits label link classes model_classes threshold positive aliases")
@dataclass(frozen=True)
class Head:
    """The tensors that hold a model's answer, and what they mean.

    Attributes
    ----------
    scores
        The audited output. None for a model that gives labels alone.
    logits
        The scores before their final softmax or sigmoid.
    label
        The model's own choice of class, which outranks the scores.
    link
        What turns the logits, or else the scores, into probabilities. None if nothing does.
    classes
        The labels that are reported, in the order of the scores.
    model_classes
        The same classes as `label` spells them.
    threshold, positive
        If set, the class at position `positive` of two is predicted from this probability up,
        whatever the model itself would choose.
    aliases
        The class that each other spelling of a label means, as the model's own files say.
    """

    task: Task
    scores: Tap | None
    logits: Tap | None = None
    label: Tap | None = None
    link: Link | None = None
    classes: tuple[Label, ...] = ()
    model_classes: tuple[Label, ...] = ()
    threshold: float | None = None
    positive: int = 1
    aliases: dict[str, Label] = field(default_factory=dict)

    @property
    def taps(self) -> tuple[Tap, ...]:
        """The tensors to read."""
        return tuple(tap for tap in (self.scores, self.logits, self.label) if tap is not None)

    @property
    def names(self) -> tuple[Label, ...]:
        """The classes by their full names, which come last among the `aliases`."""
        full = {name: spelt for spelt, name in self.aliases.items()}
        return tuple(full.get(name, name) for name in self.classes)

    @property
    def source(self) -> Tap | None:
        """The tensor behind the output space."""
        return self.logits or self.scores

    @property
    def width(self) -> int:
        """Columns in the output space."""
        return self.source.width if self.source else min(len(self.classes), MAX_WIDTH)

    @property
    def logit_offsets(self) -> Array | None:
        """What to add to the two logits so that the larger is the class that `threshold` gives."""
        if self.threshold is None:
            return None
        offsets = np.zeros(2, np.float32)
        offsets[self.positive] = -logit(self.threshold)
        return np.asarray(offsets - offsets.max())

    def predicted(self, values: Mapping[Tap, Array]) -> Array | None:
        """Give each row's class, or a regressor's only number."""
        if self.threshold is not None and (chances := self.probabilities(values)) is not None:
            is_positive = chances[:, self.positive] >= np.float32(self.threshold)
            chosen = np.where(is_positive, self.positive, 1 - self.positive)
            return np.asarray(_label_array(self.classes)[chosen])
        if self.label is not None:
            return self._renamed(as_labels(values[self.label][:, 0]))
        if self.scores is None or self.task == "embedding":
            return None
        scores = values[self.scores]
        if self.task == "regressor":
            return scores[:, 0].astype(np.float64) if self.scores.size == 1 else None
        if self.scores.size > 1:
            positions = scores.argmax(axis=1)
        else:
            threshold = 0.5 if self.link == "identity" else 0.0
            positions = (values[self.logits or self.scores][:, 0] > threshold).astype(np.intp)
        labels: Array = _label_array(self.classes)[positions]
        return labels

    def probabilities(self, values: Mapping[Tap, Array]) -> Matrix | None:
        """Give rows by classes. A row whose scores are not numbers gets equal probabilities."""
        if self.link is None or self.source is None:
            return None
        matrix = values[self.source].astype(np.float32)
        if self.link == "softmax":
            matrix = softmax(matrix, axis=1)
        elif self.link == "sigmoid":
            matrix = expit(matrix)
        if matrix.shape[1] == 1:
            matrix = np.hstack([1 - matrix, matrix])
        matrix[~np.isfinite(matrix).all(axis=1)] = 1 / matrix.shape[1]
        return np.clip(matrix, 0, 1)

    def class_logits(self, values: Mapping[Tap, Array]) -> Matrix | None:
        """Give rows by classes, on a scale where a difference is the log of the odds.

        With a `threshold`, the odds are relative to those at the threshold.
        """
        if self.link is None or self.source is None:
            return None
        matrix = np.nan_to_num(values[self.source].astype(np.float32), posinf=1e4, neginf=-1e4)
        if self.link == "identity":
            matrix = np.hstack([1 - matrix, matrix]) if matrix.shape[1] == 1 else matrix
            matrix = np.log(matrix.clip(_TINY)).clip(LOG_OF_ZERO)
        elif matrix.shape[1] == 1:
            matrix = np.hstack([np.zeros_like(matrix), matrix])
        return matrix if (offsets := self.logit_offsets) is None else matrix + offsets

    def one_hot(self, predicted: Array) -> Matrix:
        """Give the output space of a model without scores. An unknown label is all zeros."""
        column = {label: index % self.width for index, label in enumerate(self.classes)}
        columns = np.array([column.get(label, -1) for label in predicted.tolist()])
        matrix: Matrix = (columns[:, None] == np.arange(self.width)).astype(np.float32)
        return matrix

    def _renamed(self, labels: Array) -> Array:
        if self.classes == self.model_classes:
            return labels
        names = dict(zip(self.model_classes, self.classes, strict=True))
        renamed = [names.get(label, label) for label in labels.tolist()]
        return _label_array(tuple(renamed)) if renamed else _label_array(self.classes)[:0]


@dataclass(frozen=True)
class SampledOutput:
    """A model's output taps, with what they gave on a sample.

    Attributes
    ----------
    classes
        The classes that the model itself lists, if it does.
    values
        What each tap gave on some rows.
    true_labels
        The labels of those rows, if there are any.
    all_labels
        The labels of the whole sample.
    """

    scores: Tap | None
    logits: Tap | None
    label: Tap | None
    final_op: FinalOperator
    classes: tuple[Label, ...]
    values: Mapping[Tap, Array]
    true_labels: Array | None
    all_labels: Array | None


def infer_head(output: SampledOutput, options: ModelOptions) -> tuple[Head, list[Note]]:
    """Settle the task and the classes, with a note on whatever had to be assumed."""
    task, reason = (options.task, "") if options.task else _infer_task(output, options)
    tap = output.scores or output.label
    assert tap is not None
    notes = []
    if reason:
        text = f"The output {tap.tensor!r} was taken to be {_ARTICLES[task]}, since {reason}"
        notes.append(Note("task_guessed", text, advice="Set the option 'task' if that is wrong."))
    if task != "classifier":
        if options.classes:
            raise InputError(f"The option 'classes' is for classifiers, but 'task' is {task!r}.")
        if output.values[tap].dtype.kind not in "biuf":
            raise InputError(f"The output {tap.tensor!r} is text, so 'task' cannot be {task!r}.")
        return Head(task, tap, logits=output.logits), notes
    head = _classifier(output, options)
    return head, [*notes, *_classifier_notes(head, output)]


def as_labels(values: Array) -> Array:
    """Give labels as int64 where they are whole numbers, and otherwise as text."""
    if values.dtype.kind in "biu" or (values.dtype.kind == "f" and (values % 1 == 0).all()):
        return values.astype(np.int64)
    return _label_array(tuple(values.tolist()))


def _label_array(labels: tuple[Label, ...]) -> Array:
    if labels and all(isinstance(label, int) for label in labels):
        return np.array(labels, np.int64)
    return np.array([str(label) for label in labels], object)


def _infer_task(output: SampledOutput, options: ModelOptions) -> tuple[Task, str]:
    """Give the task, with the reason if it is a guess.

    The surest evidence comes first: named classes, the output's shape, the last operator, and only
    then the labels and the number of scores.
    """
    if output.label or output.scores is None or output.classes or options.classes:
        return "classifier", ""
    if output.scores.channel_axis is not None:
        return "embedding", "each row gives a sequence or a map and not one set of scores"
    scores = output.values[output.scores]
    # The scores' positions are numbers, so here "01" is 1.
    true, every = (
        v if v is None else normalise_labels(_without_placeholders(v))
        for v in (output.true_labels, output.all_labels)
    )
    output = replace(output, true_labels=true)
    labels = distinct_labels(every)
    if scores.shape[1] > 1 and (output.final_op == "softmax" or _are_probabilities(scores)):
        return "classifier", ""
    if output.final_op == "regressor" or any(isinstance(label, float) for label in labels):
        return "regressor", ""
    if scores.shape[1] == 1:
        return _infer_single(output.final_op, {v for v in labels if not is_placeholder(v)})
    return _infer_several(scores, output, labels)


def _without_placeholders(labels: Array) -> Array:
    """Blank labels such as "pending", if the others are numbers that they would turn into text."""
    if labels.dtype != object or labels.ndim > 1:
        return labels
    codes, distinct = pd.factorize(labels)
    blanked = np.array([*(None if is_placeholder(v) else v for v in distinct), None])[codes]
    return labels if normalise_labels(blanked).dtype == object else blanked


def _infer_single(final_op: FinalOperator, labels: set[Label | float]) -> tuple[Task, str]:
    if len(labels) > 2:
        return "regressor", ""
    if final_op == "sigmoid":
        return "classifier", "" if labels else "it is one number from a sigmoid"
    if labels and (
        labels <= {0, 1} or labels == {-1, 1} or all(isinstance(t, str) for t in labels)
    ):
        return "classifier", "it is one number and the labels have two classes"
    return "regressor", "it is one number and no sigmoid made it"


def _infer_several(
    scores: Array, output: SampledOutput, labels: set[Label | float]
) -> tuple[Task, str]:
    width = scores.shape[1]
    if labels:
        hits = np.mean(scores.argmax(axis=1).astype(object) == output.true_labels)
        # Accuracy well above chance, which is 1 / width.
        if hits >= min(0.75, 0.25 + 1 / width) or len(labels) == width:
            return "classifier", ""
        if labels <= set(range(width - 1)) and len(labels) > 1 and width not in _IMAGENET_WIDTHS:
            return "embedding", "it is wider than the labels have classes, and does not give them"
    if output.final_op == "features":
        return "embedding", "it does not come from a layer that scores classes"
    # Embeddings come in widths such as 128, 384 and 768.
    is_round = width >= 64 and width % 32 == 0
    if is_round or (width > _MAX_PLAIN_CLASSES and width not in _IMAGENET_WIDTHS):
        return "embedding", f"it is {width:,} wide and nothing shows that these are classes"
    return "classifier", f"its {width:,} values look like the logits of classes"


def distinct_labels(labels: Array | None) -> set[Label | float]:
    """Collect the distinct labels, with whole numbers as int."""
    present = [] if labels is None else [v for v in labels.tolist() if v is not None and v == v]
    return {int(v) if isinstance(v, float) and v.is_integer() else v for v in present}


def _are_probabilities(scores: Array) -> bool:
    finite = scores[np.isfinite(scores).all(axis=1)].astype(np.float64)
    within = finite.size > 0 and finite.min() >= -1e-6 and finite.max() <= 1 + 1e-6
    return bool(within and (scores.shape[1] == 1 or np.allclose(finite.sum(axis=1), 1, atol=0.02)))


def _classifier(output: SampledOutput, options: ModelOptions) -> Head:
    scores = output.scores
    if scores is not None and scores.channel_axis is not None and output.label is None:
        raise InputError(
            f"The output {scores.tensor!r} gives a sequence or a map for each row, so it cannot "
            "be read as a classifier's. Choose another with the option 'output', or set 'task' "
            "to 'embedding'."
        )
    own, scored = _model_classes(output)
    if options.classes and not scored and not output.classes:
        # Nothing lists the classes, so the labels are either positions or the names themselves.
        positions = tuple(range(len(options.classes)))
        own = positions if set(own) <= set(positions) else options.classes
    if options.classes and len(options.classes) != len(own):
        raise InputError(
            f"The option 'classes' has {len(options.classes):,} names, "
            f"but the model has {len(own):,} classes."
        )
    head = Head("classifier", scores, output.logits, output.label, None, own, own)
    link = _link(output.values[head.source], output) if scored and head.source else None
    return replace(head, link=link, classes=options.classes or own)


def _model_classes(output: SampledOutput) -> tuple[tuple[Label, ...], bool]:
    """Give the model's own classes, and whether its scores are one for each of them."""
    positions = tuple(range(0 if output.scores is None else max(output.scores.size, 2)))
    if output.label is None:
        return (output.classes if len(output.classes) == len(positions) else positions), True
    labels = as_labels(output.values[output.label][:, 0])
    seen = set(labels.tolist())
    is_listed = bool(output.classes) and seen <= set(output.classes)
    classes = output.classes if is_listed else positions
    if output.scores is None or len(classes) != len(positions) or not seen <= set(classes):
        is_scored = False
    elif output.scores.size == 1:
        is_scored = is_listed or output.final_op in ("sigmoid", "linear")
    else:
        # Some exporters list a binary SVM's scores in the other order.
        best = np.array(classes, object)[output.values[output.scores].argmax(axis=1)]
        is_scored = bool(np.mean(best == labels) > 0.5)
    return (classes if is_listed or is_scored else tuple(sorted(seen))), is_scored


def _link(values: Array, output: SampledOutput) -> Link | None:
    if values.dtype.kind != "f":
        return None  # Quantised codes rank the classes, but their scale is not known.
    is_single = values.shape[1] == 1
    is_logit = output.logits is not None or (is_single and output.final_op == "linear")
    if not is_logit and _are_probabilities(values):
        return "identity"
    return "sigmoid" if is_single else "softmax"


def _classifier_notes(head: Head, output: SampledOutput) -> Iterator[Note]:
    if head.scores is None:
        text = "The model gives labels without scores, so its output space is one-hot"
        yield Note("output_one_hot", text, severity="info")
    elif head.scores.size == 1 and not head.label and output.final_op != "sigmoid":
        reading = "a probability, cut at 0.5" if head.link == "identity" else "a logit, cut at 0"
        yield Note("threshold_guessed", f"The output {head.scores.tensor!r} was read as {reading}")
