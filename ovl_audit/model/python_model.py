"""A model that is a Python function, or an object in the style of scikit-learn."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ovl_audit.data.categories import Categories
from ovl_audit.data.inference import word_among_numbers
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.free_text import is_free_text
from ovl_audit.model.head import FinalOperator, SampledOutput, as_labels, infer_head
from ovl_audit.model.inputs.feeds import pick
from ovl_audit.model.inputs.matching import find_field
from ovl_audit.model.inputs.signature import shape_text, without_ones
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.plan import Plan, evenly_spaced
from ovl_audit.model.runner import Engine, Runner, agree, read_taps, row_by_row_note
from ovl_audit.model.taps import BatchLayout, Tap, pooled_size
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array

# Planning calls the model several times, so it takes only this many rows.
_TRIAL_ROWS = 256
# These bound the copy of the rows that each call gets.
_BATCH_BYTES = 2**24
_MAX_BATCH = 16_384
# The share of the largest output that is put down to rounding, whose precision is not known here.
_TOLERANCE = 1e-3
_STRAYS_NAMED = 3
_METHODS = ("predict_proba", "predict")
# The note that names the columns of free text. A stored plan keeps it.
_FREE_TEXT = "missing_text_is_empty"
_RANKER_NOTE = Note(
    "ranker",
    "The model is a ranker, whose scores only order the rows of one query, so its performance was "
    "left out",
    advice="Drift is tested as usual. Set 'task' to 'regressor' if its scores do predict labels.",
)


class PythonModel:
    """A model that shows only its output. It gets a DataFrame for a table, or else arrays."""

    sha256 = None

    def __init__(self, model: Any) -> None:
        self.name = str(getattr(model, "__name__", type(model).__name__))
        self._model = model
        methods = {name: getattr(model, name) for name in _METHODS if hasattr(model, name)}
        classes = getattr(model, "classes_", None)
        if isinstance(classes, list) and classes and np.ndim(classes[0]):
            # With several targets there is a matrix of probabilities for each, and no one class.
            methods.pop("predict_proba", None)
        self._methods = methods or {"predict": model}
        self._features = [str(name) for name in getattr(model, "feature_names_in_", ())]
        self._categories: dict[str, Categories] = {}

    @property
    def estimator(self) -> Any:
        """The object or function that it was made from."""
        return self._model

    @staticmethod
    def accepts(model: object) -> bool:
        """Tell whether an object can be run as a model."""
        return callable(model) or any(hasattr(model, name) for name in _METHODS)

    def with_categories(self, categories: Mapping[str, Categories]) -> Self:
        """Give the same model, which gets these columns as categories."""
        other = copy(self)
        other._categories = dict(categories)
        return other

    def plan(self, sample: Rows, options: ModelOptions | None = None) -> Plan:
        """Work out what the model's answer means, from some reference rows."""
        options = options or ModelOptions()
        if self._categories:
            # A function may be written for the plain values, and fail on a category.
            with suppress(InputError):
                return self._plan(sample, options)
        return self.with_categories({})._plan(sample, options)

    def _plan(self, sample: Rows, options: ModelOptions) -> Plan:
        self._check(sample, options)
        if self._features and list(sample.fields) != [BARE]:
            columns = tuple(find_field(name, sample) or name for name in self._features)
            sample = Rows(pick(sample, columns), sample.labels)
        rows = sample.take(np.array(evenly_spaced(range(len(sample)), _TRIAL_ROWS)))
        texts = tuple(name for name, values in sample.fields.items() if is_free_text(values))
        rows = _filled(rows, texts)
        try:
            answers = {name: self._call(name, rows) for name in self._methods}
        except InputError as error:
            if cause := _stray_words(sample, options):
                raise InputError(f"{cause} {error}") from error.__cause__
            raise
        batch_size, notes = self._batching(rows, answers)
        if texts:
            text = "The model gets any missing value of free text as empty text"
            notes.append(Note(_FREE_TEXT, text, tuple(map(quoted, texts)), severity="info"))
        scores, label = self._taps(answers, options)
        if scores is None:
            rows = sample  # Only the labels themselves show which classes there are.
        taps = [tap for tap in (scores, label) if tap]
        values = read_taps(self._engine(batch_size, texts), rows, taps)
        own = np.ravel(getattr(self._model, "classes_", ())) if label else np.empty(0)
        classes = tuple(as_labels(own).tolist())
        output = SampledOutput(
            scores, None, label, self._final_op(), classes, values, rows.labels, sample.labels
        )
        if options.task is None and _is_ranker(self._model):
            options = options.model_copy(update={"task": "embedding"})
            notes.append(_RANKER_NOTE)
        head, task_notes = infer_head(output, options)
        text = "The model is not an ONNX graph, so only its input and output were audited"
        notes += [*task_notes, Note("no_hidden_layers", text, severity="info")]
        columns = tuple(sample.fields)
        categories = {name: self._categories[name] for name in columns if name in self._categories}
        return Plan(columns, None, (), head, batch_size, tuple(notes), categories=categories)

    def runner(self, plan: Plan, options: ModelOptions | None = None) -> Runner:
        """Prepare to follow a plan."""
        if plan.feeding is not None or any(t.tensor not in self._methods for t in plan.head.taps):
            raise InputError(
                f"The baseline was fitted with another kind of model than {self.name}."
            )
        chosen = options.batch_size if options and plan.batch_size > 1 else None
        named = {name for note in plan.notes if note.code == _FREE_TEXT for name in note.subjects}
        texts = [name for name in plan.columns if quoted(name) in named]
        engine = self.with_categories(plan.categories)._engine(chosen or plan.batch_size, texts)
        return Runner(plan, engine)

    def copy_to(self, folder: Path) -> Path:
        """Refuse: Python objects are never stored, since loading them would run code."""
        raise InputError(f"The model {self.name} cannot be saved in '{folder}'. Export it to ONNX.")

    def _check(self, sample: Rows, options: ModelOptions) -> None:
        if not len(sample):
            raise InputError("There are no rows to try the model on.")
        for_onnx = ("layers", "output", "inputs", "constants", "tokenizer", "max_tokens")
        given = [name for name in for_onnx if getattr(options, name)]
        if given:
            raise InputError(f"The option {listed(given)} needs an ONNX model, not {self.name}.")

    def _batching(self, rows: Rows, answers: dict[str, Array]) -> tuple[int, list[Note]]:
        """Give the batch size, which is 1 only if rows affect each other, and notes."""

        def repeats(some: Array) -> bool:
            again = {name: self._call(name, rows.take(some)) for name in answers}
            return all(agree(answers[name][some], again[name], _TOLERANCE) for name in answers)

        positions = np.arange(len(rows))
        if repeats(positions[::-2]) and repeats(positions[-2:][:1]):
            return min(max(_BATCH_BYTES * len(rows) // rows.nbytes, 2), _MAX_BATCH), []
        if not repeats(positions):
            raise InputError(
                f"The model {self.name} gives different answers for the same rows, so it cannot "
                "be audited. Put it in inference mode."
            )
        return 1, [row_by_row_note()]

    def _taps(
        self, answers: dict[str, Array], options: ModelOptions
    ) -> tuple[Tap | None, Tap | None]:
        scores = label = None
        for name, answer in answers.items():
            shape = (1, *answer.shape[1:])
            is_single = name == "predict" and answer[0:1].size == 1
            if is_single and (scores or self._are_labels(answer, options)):
                label = Tap(name, BatchLayout(0), 1)
            elif answer.dtype.kind not in "biuf":
                raise InputError(f"The model {self.name} gives several texts for each row.")
            elif scores is None and len(without_ones(shape)) > 1:
                axis = len(shape) - 1
                scores = Tap(name, BatchLayout(0), pooled_size(shape, axis, 1), axis)
            elif scores is None:
                scores = Tap(name, BatchLayout(0), answer[0:1].size)
        return scores, label

    def _are_labels(self, answer: Array, options: ModelOptions) -> bool:
        if answer.dtype.kind != "f" or hasattr(self._model, "classes_"):
            return True
        is_whole = bool((np.floor(answer) == answer).all()) and self._final_op() != "regressor"
        is_few = options.task == "classifier" or 4 * len(np.unique(answer)) <= len(answer)
        return is_whole and is_few

    def _final_op(self) -> FinalOperator:
        if "predict_proba" in self._methods:
            return "sigmoid"
        return "regressor" if hasattr(self._model, "n_features_in_") else "unknown"

    def _engine(self, batch_size: int, texts: Sequence[str]) -> Engine:
        def run(batch: Rows, names: Sequence[str]) -> Iterator[tuple[dict[str, Array], int]]:
            for start in range(0, len(batch), batch_size):
                rows = _filled(batch.take(slice(start, start + batch_size)), texts)
                yield {name: self._call(name, rows) for name in names}, len(rows)

        return run

    def _call(self, method: str, rows: Rows) -> Array:
        try:
            answer = self._methods[method](self._argument(rows))
            values = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer)
            if values.dtype.kind == "O":
                values = np.array(values.tolist())
        except Exception as error:
            raise InputError(
                f"The model {self.name} failed on the data: {type(error).__name__}: {error}"
            ) from error
        if len(rows) == 1 and values.shape[:1] != (1,):
            values = values[None]  # The model squeezed its batch axis away.
        if values.shape[:1] != (len(rows),):
            raise InputError(
                f"The model {self.name} must give one answer for each row, but for "
                f"{len(rows):,} rows it gave {type(answer).__name__} {shape_text(values.shape)}."
            )
        return values

    def _argument(self, rows: Rows) -> Any:
        """Copy the rows, since a model may write to what it is given."""
        if list(rows.fields) == [BARE] and self._features != [BARE]:
            return rows.fields[BARE].copy()
        if all(values.ndim == 1 for values in rows.fields.values()):
            names = self._features or rows.fields
            columns = [
                self._categories[name].restore(values) if name in self._categories else values
                for name, values in rows.fields.items()
            ]
            return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=True)
        arrays = {name: values.copy() for name, values in rows.fields.items()}
        return arrays if len(arrays) > 1 else next(iter(arrays.values()))


def _stray_words(sample: Rows, options: ModelOptions) -> str:
    """Say which columns of numbers reached the model as text, or give "" if none did."""
    words = {name: word_among_numbers(values) for name, values in sample.fields.items()}
    # The options of a whole audit also say whether a message may quote the data.
    may_quote = getattr(options, "include_data", True)
    found = [
        f"Column {quoted(name)} has {quoted(word) if may_quote else 'a word'} among its numbers, "
        "so the model was given it as text."
        for name, word in words.items()
        if word is not None
    ]
    advice = "Correct that, or list the word in the option missing_values."
    return " ".join([*found[:_STRAYS_NAMED], advice]) if found else ""


def _is_ranker(model: Any) -> bool:
    """Know the rankers of LightGBM, XGBoost and CatBoost by their class or their objective."""
    params = getattr(model, "params", None)
    objective = params.get("objective") if isinstance(params, dict) else None
    objective = str(objective or getattr(model, "objective", ""))
    return type(model).__name__.endswith("Ranker") or objective.startswith(("rank", "lambdarank"))


def _filled(rows: Rows, texts: Sequence[str]) -> Rows:
    """Make missing free text empty, as vectorizers need. Categories keep NaN for imputers."""
    filled = {
        name: np.where(missing, "", rows.fields[name].astype(object))
        for name in texts
        if (missing := pd.isna(rows.fields[name])).any()
    }
    return Rows(rows.fields | filled, rows.labels)
