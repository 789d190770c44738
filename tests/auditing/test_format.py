"""After a deliberate change, `python -m tests.auditing.test_format` writes the list anew."""

import dataclasses
import typing
from pathlib import Path

import numpy as np

from ovl_audit.auditing import stored
from ovl_audit.auditing.checks import CHECKS
from ovl_audit.rows import Rows

LIST = Path(stored.__file__).with_name("baseline-format.txt")


def paths(kind, path):
    """Name every stored field. Rows are the same everywhere, so they are listed once."""
    if dataclasses.is_dataclass(kind) and (kind is not Rows or path == "Rows"):
        hints = typing.get_type_hints(kind)
        for field in dataclasses.fields(kind):
            yield from paths(hints[field.name], f"{path}.{field.name}")
    elif kind is Rows:
        yield f"{path}: Rows"
    else:
        inner = () if typing.get_origin(kind) is np.ndarray else typing.get_args(kind)
        found = [line for part in inner for line in paths(part, path) if line != path]
        yield from dict.fromkeys(found or [path])


def listing():
    lines = [f"# The fields of baseline.json's content, in format version {stored.VERSION}."]
    lines += [*paths(stored.Reference, "reference"), "model_file"]
    lines += [line for check in CHECKS for line in paths(check, f"checks.{check.name}")]
    return "\n".join([*lines, *paths(Rows, "Rows"), ""])


def test_the_stored_fields_are_the_listed_ones():
    assert listing() == LIST.read_text()


if __name__ == "__main__":
    LIST.write_text(listing())
