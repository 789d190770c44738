"""Column names, matched as a person would match them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache

from ovl_audit.data.limits import check_columns
from ovl_audit.errors import InputError
from ovl_audit.messages import listed

_ID = re.compile(
    r"(^| )(u|uu|gu|user|customer|client|account|order|item|product|session|row|record)?id$"
    r"|^id |^(index|idx|row|key|unnamed 0|index level 0)$"
)
_CODE = re.compile(r"(^| )(id|code|sku|zip|(zip|post|store|shop|item|product)(code|id))$|^id ")
_PERHAPS_ID = re.compile(r"(^| )(id|idx|index|key|row|uuid)( |$)|^unnamed|^$")


def fold(name: str) -> str:
    """Drop the letter case and spacing of a name.

    >>> fold(" Petal  Width") == fold("petal_width")
    True
    """
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def find(name: str, among: Collection[str]) -> str | None:
    """Find a column by its exact name or, failing that, by its folded one."""
    if name in among:
        return name
    wanted = fold(name)
    matches = [other for other in among if fold(other) == wanted]
    if len(matches) > 1:
        raise InputError(f"column {name!r} could be any of {listed(matches)}. Rename one of them.")
    return matches[0] if matches else None


def lookalikes(words: Collection[str]) -> list[str]:
    """Find the words that differ from another only in case, spacing or a full stop."""
    keys = {word: fold(word).rstrip(".") for word in words}
    counts = Counter(keys.values())
    return sorted(word for word, key in keys.items() if counts[key] > 1)


def column_names(raw: Iterable[object]) -> list[str]:
    """Turn any column labels into distinct, trimmed text."""
    names = [
        (".".join(map(str, name)) if isinstance(name, tuple) else str(name)).strip() for name in raw
    ]
    check_columns(len(names))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one column is named {listed(repeated)}. Rename them.")
    return names


def name_words(name: str) -> str:
    """Split a name in any style into lower-case words.

    >>> name_words("orderDate_UTC")
    'order date utc'
    """
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


@lru_cache(maxsize=4096)
def is_code_name(name: str) -> bool:
    """Tell whether a column is named as if its numbers stood for things, and measured nothing.

    >>> is_code_name("store_id"), is_code_name("ZipCode"), is_code_name("heat_index")
    (True, True, False)
    """
    return bool(_CODE.search(name_words(name)))


def is_id_name(name: str, *, loose: bool = False) -> bool:
    """Tell whether a column is named like a row's id. Its values must bear that out.

    `loose` adds names that real features have too. It suits a caller who already knows that some
    column is no feature, such as one with more columns than a model takes.

    >>> is_id_name("PassengerId"), is_id_name("heat_index"), is_id_name("heat_index", loose=True)
    (True, False, True)
    """
    words = name_words(name)
    return bool(_ID.search(words) or (loose and _PERHAPS_ID.search(words)))
