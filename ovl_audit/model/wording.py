"""Phrases that this package's messages share."""

import difflib
from collections.abc import Collection, Iterable

from ovl_audit.messages import listed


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


def shape_text(shape: Iterable[int | str | None]) -> str:
    """Write a shape, with a question mark for a size that is open.

    >>> shape_text(["batch", 3, None])
    '[batch, 3, ?]'
    """
    return "[" + ", ".join("?" if size is None else str(size) for size in shape) + "]"
