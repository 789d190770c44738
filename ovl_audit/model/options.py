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
    """The keyword options that say how to run a model. `Settings` includes them all.

    The audit usually works these out from the model and the data, and warns when it had to guess. A
    `Baseline` fixes all of them except `batch_size`, `providers`, `threads`, `timeout` and
    `memory`.

    Attributes
    ----------
    layers
        The names of the hidden tensors to audit, or an empty list for none. By default the audit
        takes the penultimate layer and up to four others. The command `ovl-audit layers` lists the
        names.
    output
        The name of the output to audit, if the model has several. By default it is one with a name
        like "logits" or "probabilities".
    task
        The kind of model, which is "classifier", "regressor" or "embedding". By default it is
        inferred from the model's graph, its outputs and the labels.
    classes
        The class that each of a classifier's scores stands for, in order, or the path of a file
        with one name a line. By default the classes are taken from the model, its `config.json` or
        the labels.
    prediction
        The column in which the model's predicted class or value was logged. Give it to audit logged
        predictions without the model.
    probability
        The column in which the model's probability for one of two classes was logged, or a list
        with one column for each class. Like `prediction`, it stands in for the model.
    inputs
        The columns or the array that feed each input of the model, such as `{"x": ["age",
        "fare"]}`. By default they are matched by name, or else by order.
    constants
        Values for the model's inputs that are not in the data, by the input's name. A value is a
        number, a string, a list, "zeros" or "ones". A name may hold wildcards, as in `past_*`. By
        default there are none.
    tokenizer
        The path of the `tokenizer.json` that turns text into the model's token ids. By default it
        is looked for beside the model.
    max_tokens
        The number of tokens at which a text is cut. By default it is the limit that the model's
        folder states, else the tokenizer's own, and else 512.
    batch_axis
        The axis of the model's inputs along which rows are stacked. By default it is inferred.
    batch_size
        The number of rows in one run of the model. By default it is chosen from the size of a row.
    providers
        The execution providers of onnxruntime, in order of preference. By default the model runs on
        the CPU.
    threads
        The number of threads for the model and for the work on its features. By default every
        processor is used.
    timeout
        How many seconds one run of an ONNX model may take. The default is `120`.
    memory
        How many GiB the tensors of one run may take, not counting the weights. The default is `4`.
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
    max_tokens: int | None = Field(default=None, ge=2, le=2**20)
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
