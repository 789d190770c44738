"""Spells the ids of rows, so that data and labels agree on them whatever their files' types."""

import hashlib
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ovl_audit.errors import InputError
from ovl_audit.messages import listed, spelling
from ovl_audit.spaces import Array

Hashes: TypeAlias = NDArray[np.uint64]
#: Ids are stored at the width of the longest, so a longer one is replaced by its start and hash.
_LONGEST = 200
_KEPT_START = 24


def spelled(values: Any) -> Array:
    """Give ids as text, so that 7, 7.0 and "7" are one. A missing id is an empty text."""
    cells = np.asarray(values, dtype=object)
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        cells = np.where(pd.isna(cells), "", np.frompyfunc(spelling, 1, 1)(cells))
    texts = pc.utf8_trim_whitespace(pa.array(cells, pa.large_string()))
    ids = np.array(texts.to_numpy(zero_copy_only=False), dtype=object)
    for row in np.flatnonzero(pc.utf8_length(texts).to_numpy() > _LONGEST):
        ids[row] = f"{ids[row][:_KEPT_START]}#{hashlib.sha256(ids[row].encode()).hexdigest()[:32]}"
    return ids


def id_keys(ids: Any) -> "pd.Index[str]":
    """Give what ids are joined on. A table with a missing id writes the others as "1001.0".

    >>> id_keys(["1001.0", "007", "1.5"]).tolist()
    ['1001', '007', '1.5']
    """
    texts = pa.array(spelled(ids), pa.large_string())
    if pc.any(pc.ends_with(texts, ".0")).as_py():
        texts = pc.replace_substring_regex(texts, r"^(-?\d+)\.0$", r"\1")
    keys: pd.Index[str] = pd.Index(texts.to_numpy(zero_copy_only=False), dtype=object)
    return keys


def hash_texts(texts: Any) -> Hashes:
    """Give 64 bits for each text."""
    return np.asarray(pd.util.hash_array(np.asarray(texts, dtype=object), categorize=False))


def as_ids(values: Any, where: str, *, quote: bool) -> Array:
    """Spell a window's ids as text, and refuse missing or repeated ones."""
    cells = np.asarray(values, dtype=object)
    ids = spelled(cells)
    check_ids(id_keys(ids), pd.isna(cells), where, quote=quote)
    return ids.astype(str)


def check_ids(keys: "pd.Index[str]", is_absent: Array, where: str, *, quote: bool) -> None:
    """Refuse ids that labels cannot be joined on. ``where`` names what holds them."""
    if is_absent.any():
        raise InputError(
            f"{where} has no id in row {is_absent.argmax()}, so its labels cannot be joined."
        )
    if len(repeated := keys[keys.duplicated()].unique()):
        raise InputError(
            f"{where} has {len(repeated):,} repeated ids{some(repeated, quote)}, so its labels "
            "cannot be joined. Each id must appear only once."
        )


def some(values: Any, quote: bool) -> str:
    """Show a few values in brackets, if they may be quoted."""
    return f" ({listed(values)})" if quote else ""
