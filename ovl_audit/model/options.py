"""What a user can say about a model, and the hint for a name that they misspell."""

import difflib
import os
from collections.abc import Collection
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ovl_audit.messages import listed
from ovl_audit.spaces import Label

Task: TypeAlias = Literal["classifier", "regressor", "embedding"]


class ModelOptions(BaseModel):
    """How to feed, tap and read a model.

    ``batch_size`` and the options after it apply to each run. Those before it shape the features,
    so they are read once, when the plan is made.

    Attributes
    ----------
    layers
        Hidden tensors to audit, by name. None chooses them; an empty list means none.
    output
        The output to audit, where the model has several.
    task
        What that output is. None infers it from the graph, its values and the labels.
    classes
        The label that each of a classifier's scores stands for, in order.
    prediction
        With no model, the column in which its predicted class or number was logged.
    probability
        With no model, the column of its probability for one of two classes, or a list with one
        column for each class.
    inputs
        The columns or array that feed a model input, where names and order do not settle it.
    constants
        Values for inputs that are not in the data: a number, text, a list, ``"zeros"`` or
        ``"ones"``. A key may hold wildcards, as in ``past_*``.
    tokenizer
        The ``tokenizer.json`` that turns text into the model's token ids. None looks beside the
        model.
    batch_axis
        The axis of the model's inputs that counts rows. None infers it.
    batch_size
        Rows in one run of the model. None suits it to the size of a row.
    providers
        onnxruntime's execution providers, in order of preference.
    threads
        Threads for the model and the work on its features. None uses every processor.
    timeout
        Seconds that one run of an ONNX model may take.
    memory
        GiB that the tensors of one run may take, besides the weights.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    layers: tuple[str, ...] | None = None
    output: str | None = None
    task: Task | None = None
    classes: tuple[Label, ...] | None = Field(default=None, min_length=2)
    prediction: str | None = Field(default=None, min_length=1)
    probability: tuple[str, ...] = ()
    inputs: dict[str, str | tuple[str, ...]] = {}
    constants: dict[str, bool | int | float | str | list[Any]] = {}
    tokenizer: str | None = Field(default=None, min_length=1)
    batch_axis: int | None = Field(default=None, ge=0)
    batch_size: int | None = Field(default=None, ge=1)
    providers: tuple[str, ...] = Field(default=("CPUExecutionProvider",), min_length=1)
    threads: int | None = Field(default=None, ge=1)
    timeout: float = Field(default=120.0, gt=0, allow_inf_nan=False)
    memory: float = Field(default=4.0, ge=0.01, le=2**20)

    @property
    def logged_columns(self) -> tuple[str, ...]:
        """The columns that ``prediction`` and ``probability`` name."""
        return (*filter(None, [self.prediction]), *self.probability)

    @field_validator("layers", "providers", "classes", mode="before")
    @classmethod
    def _as_sequence(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else _plain(value)

    @field_validator("tokenizer", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("constants", mode="before")
    @classmethod
    def _plain_values(cls, value: Any) -> Any:
        return {k: _plain(v) for k, v in value.items()} if isinstance(value, dict) else value

    @field_validator("classes")
    @classmethod
    def _distinct_and_of_one_type(
        cls, classes: tuple[Label, ...] | None
    ) -> tuple[Label, ...] | None:
        if classes is None:
            return None
        if any(isinstance(label, str) for label in classes):
            classes = tuple(str(label) for label in classes)
        if len(set(classes)) < len(classes):
            raise ValueError("each class may be named only once")
        return classes


def suggestion(name: str, known: Collection[str]) -> str:
    """Offer the known names nearest to a wrong one.

    >>> suggestion("Relu", ["conv", "/block/relu_output_0"])
    "Did you mean '/block/relu_output_0'?"
    """
    containing = [other for other in known if name.casefold() in other.casefold()]
    near = list(dict.fromkeys(containing + difflib.get_close_matches(name, known)))[:5]
    # Whole, however long, so that one can be copied.
    return (
        f"Did you mean {', '.join(map(repr, near))}?" if near else f"Choose from {listed(known)}."
    )


def _plain(value: Any) -> Any:
    """Turn NumPy's and pandas' values into Python's, which JSON can hold."""
    return value.tolist() if hasattr(value, "tolist") else value
