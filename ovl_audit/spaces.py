"""The vocabulary that every layer shares: arrays, spaces and norms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ovl_audit.stored_keys import stored_as

Array: TypeAlias = NDArray[Any]
#: Rows by features; finite float32.
Matrix: TypeAlias = NDArray[np.float32]
#: One matrix for each space, by name, with the same rows in each.
Features: TypeAlias = Mapping[str, Matrix]
Label: TypeAlias = int | str
SpaceKind: TypeAlias = Literal["input", "hidden", "output"]
NormName: TypeAlias = Literal["l1", "l2", "linf"]

NORMS: dict[NormName, float] = {"l1": 1, "l2": 2, "linf": np.inf}
INPUT = "input"
OUTPUT = "output"


@stored_as("name kind width")
@dataclass(frozen=True)
class Space:
    """A place where rows can be compared. Sequences of spaces run from input to output."""

    name: str
    kind: SpaceKind
    width: int
