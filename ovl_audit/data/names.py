"""Column names, matched as a person would match them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from enum import Enum
from functools import lru_cache

from ovl_audit.data.limits import check_columns
from ovl_audit.errors import InputError
from ovl_audit.messages import encodable, listed

_NUMBERED = "(no|nr|num|number|key|index|idx|seq|serial|identifier)"
_EVENT = (
    "(load|run|job|etl|import|export|snapshot|partition|order|transaction|txn|request"
    "|session|event|ticket)"
)


class NameHint(Enum):
    """What a column's name may suggest, and the pattern that its words then match."""

    ID = (
        r"\b(u|uu|gu|user|customer|client|account|order|item|product|session|row|record)?id$"
        r"|^id |^(index|idx|row|key|unnamed 0|index level 0)$"
    )
    #: Real features have such names too.
    PERHAPS_ID = r"\b(id|idx|index|key|row|uuid)\b|^unnamed|^$"
    ONLY_ID = r"^id$"
    #: Its numbers stand for things, and measure nothing.
    CODE = r"\b(id|code|sku|zip|(zip|post|store|shop|item|product)(code|id))$|^id "
    COUNTER = rf"\b{_NUMBERED}$"
    BATCH = rf"\b(batch|invoice|receipt)( ?(id|{_NUMBERED}))?$"
    #: It may hold the sum that was billed, and not the bill's number.
    BILL = r"\b(invoice|receipt)$"
    #: As "has_receipt" and "units_per_batch", it says something about the thing that it ends in.
    MEASURE = r"\b(has|is|per|since|in|with|n|total|mean|avg) "
    EVENT_ID = rf"\b{_EVENT} ?id$"
    EVENT_NUMBER = rf"\b{_EVENT} ?{_NUMBERED}$"
    #: It may number kinds: occupations, or the events that a log knows.
    KIND_ID = r"\b(job|event) ?id$"
    #: Each batch has other people, however often one of them recurs within it.
    PERSON_ID = r"\b(user|customer|cust|client|account|member|patient|person|visitor|device) ?id$"
    TIME = (
        r"\b(timestamp|datetime|date|time|ts|dt|epoch|created|updated|stamp|loaded|snapshot)\b"
        r"| at$|\b(as of|asof|yyyymm(dd)?)$"
    )
    DATE = r"(?<!to )\b(timestamp|datetime|date|dt)$|^date |^day$"
    #: As "valued_at", it may hold a price.
    PERHAPS_DATE = r"(^|ed )at$"
    PERIOD = r"(?<!per )\b(day|month|period|partition)$"
    CLOCK = r"\b(timestamp|datetime)$|^(date|time|ts)$"
    PERHAPS_DURATION = r"^time$"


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
        encodable(".".join(map(str, name)) if isinstance(name, tuple) else str(name)).strip()
        for name in raw
    ]
    check_columns(len(names))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one column is named {listed(repeated)}. Rename them.")
    return names


@lru_cache(maxsize=4096)
def name_hints(name: str) -> frozenset[NameHint]:
    """Give all that a name in any style suggests.

    >>> sorted(hint.name for hint in name_hints("orderDate"))
    ['DATE', 'TIME']
    """
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()
    return frozenset(hint for hint in NameHint if re.search(hint.value, words))


def is_code_name(name: str) -> bool:
    """Tell whether a column is named as if its numbers stood for things, and measured nothing.

    >>> is_code_name("store_id"), is_code_name("ZipCode"), is_code_name("heat_index")
    (True, True, False)
    """
    return NameHint.CODE in name_hints(name)


def is_id_name(name: str, *, loose: bool = False) -> bool:
    """Tell whether a column is named like a row's id. Its values must bear that out.

    `loose` adds names that real features have too. It suits a caller who already knows that some
    column is no feature, such as one with more columns than a model takes.

    >>> is_id_name("PassengerId"), is_id_name("heat_index"), is_id_name("heat_index", loose=True)
    (True, False, True)
    """
    hints = name_hints(name)
    return NameHint.ID in hints or (loose and NameHint.PERHAPS_ID in hints)
