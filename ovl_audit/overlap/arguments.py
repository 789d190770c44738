"""Checks what users pass to the paper's functions."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ovl_audit.errors import InputError
from ovl_audit.spaces import NORMS, Array, NormName

_NORM_NAMES: dict[object, NormName] = {
    **{order: name for name, order in NORMS.items()},
    **{name: name for name in NORMS},
    "inf": "linf",
}


def as_samples(reference: ArrayLike, other: ArrayLike, name: str) -> tuple[Array, Array]:
    """View two samples as matrices of one width, without copying arrays.

    Frames with the same column names are matched by name.
    """
    first = _as_matrix(reference, "reference")
    second = _as_matrix(_in_column_order(reference, other, name), name)
    if first.shape[1] != second.shape[1]:
        hint = " A 1-D array is one column; pass one row as [row]." if np.ndim(other) == 1 else ""
        raise InputError(
            f"reference has {first.shape[1]} values a row but {name} has {second.shape[1]}. "
            f"Give both the same features.{hint}"
        )
    return first, second


def as_class_codes(labels: ArrayLike, rows: int) -> Array:
    """Give the classes of the reference's rows as numbers from 0."""
    values = np.asarray(labels, object)
    if values.shape not in ((rows,), (rows, 1)):
        raise InputError(
            f"labels must give a class to each of the {rows:,} reference rows, but its shape is "
            f"{values.shape}."
        )
    codes, _ = pd.factorize(values.ravel())
    if codes.min() < 0:
        raise InputError("labels has missing values. Give every reference row a class.")
    return codes


def check_finite(values: Array, name: str) -> None:
    """Refuse NaN and infinities."""
    if not np.isfinite(values).all():
        raise InputError(
            f"{name} holds missing or infinite values, which have no norm. "
            "Fill them in, or use drift_test or audit, which encode them."
        )


def norm_name(norm: float | str) -> NormName:
    """Name the norm that an argument asks for."""
    if isinstance(norm, bool) or not isinstance(norm, Real | str) or norm not in _NORM_NAMES:
        raise InputError(f"norm must be 1, 2 or inf, not {norm!r}.")
    return _NORM_NAMES[norm]


def check_k(k: object) -> None:
    """Refuse a number of conditions that is not a positive whole number."""
    if isinstance(k, bool) or not isinstance(k, Integral) or int(k) < 1:
        raise InputError(f"k must be a whole number of at least 1, not {k!r}.")


def _in_column_order(reference: Any, other: Any, name: str) -> Any:
    if not (hasattr(reference, "iloc") and hasattr(other, "iloc")):
        return other
    wanted = list(getattr(reference, "columns", ()))
    given = list(getattr(other, "columns", ()))
    if wanted == given or not wanted or not given:
        return other
    if unmatched := set(wanted) ^ set(given):
        raise InputError(
            f"reference and {name} must have the same columns, but only one has "
            f"{sorted(map(str, unmatched))[:10]}."
        )
    return other[wanted]


def _as_matrix(data: ArrayLike, name: str) -> Array:
    if hasattr(data, "toarray"):
        raise InputError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked values, which have no norm. Fill them in.")
    try:
        array = np.asarray(data)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} must be equally long rows of numbers, none missing ({error}). "
            "For other tables use drift_test or audit."
        ) from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{name} needs at least one row and column, but has shape {array.shape}.")
    return array.reshape(len(array), math.prod(array.shape[1:]))
