"""Reads the names of a classifier's scores from a file."""

import json
import unicodedata
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from typing import Any

from ovl_audit.errors import InputError
from ovl_audit.spaces import Label
from ovl_audit.storage.address import as_location
from ovl_audit.storage.transfer import local_copy

_MAX_BYTES = 2**25


def read_class_names(path: str | PathLike[str]) -> tuple[Label, ...]:
    """Read a file with one name a line, or a JSON list, table by number or ``config.json``."""
    subject = f"The file of classes '{as_location(path)}'"
    if not as_location(path).is_file():
        raise InputError(
            f"Option 'classes' cannot be {str(path)!r}: give two or more names, or the path of a "
            "file that lists them."
        )
    try:
        with local_copy(path) as local:
            if local.stat().st_size > _MAX_BYTES:
                raise ValueError(f"it is over {_MAX_BYTES >> 20} MiB")
            text = local.read_text(encoding="utf-8-sig")
        content: Any = json.loads(text) if str(path).lower().endswith(".json") else None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{subject} cannot be read: {str(error).rstrip('.')}.") from error
    if content is None:
        # Accents are composed, as they are in the names of subfolders.
        content = unicodedata.normalize("NFC", text).rstrip().split("\n")
    if not (isinstance(content, dict) and {"id2label", "label_names"} & content.keys()):
        content = {"id2label": content}
    names = distinct_names(names_in(content, subject))
    if len(names) < 2:
        raise InputError(f"{subject} must list two or more names.")
    are_numbers = all(name.isdecimal() and name == str(int(name)) for name in names)
    return tuple(map(int, names)) if are_numbers else names


def names_in(config: dict[str, Any], subject: str) -> tuple[str, ...]:
    """Give the class names of a configuration, as transformers or timm writes them.

    >>> names_in({"id2label": {"1": "dog", "0": "cat"}}, "The file")
    ('cat', 'dog')
    """
    names = config.get("id2label") or config.get("label_names") or []
    if isinstance(names, dict):
        if set(names) != {str(number) for number in range(len(names))}:
            raise InputError(f"{subject} must number its classes from 0, with none left out.")
        names = [names[str(number)] for number in range(len(names))]
    if not isinstance(names, list):
        raise InputError(f"{subject} must hold its class names as a list, or by their numbers.")
    for number, name in enumerate(names):
        if not isinstance(name, str | int | float) or not str(name).strip():
            raise InputError(f"{subject} has no name for class {number}, counting from 0.")
    return tuple(str(name).strip() for name in names)


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """Add its number to each class that shares its name, as ImageNet's two cranes do.

    >>> distinct_names(["crane", "cat", "crane"])
    ('crane (0)', 'cat', 'crane (2)')
    """
    uses = Counter(names)
    return tuple(name if uses[name] == 1 else f"{name} ({n})" for n, name in enumerate(names))
