"""Link the class names in docstrings on the site, so that they stay plain text for ``help``."""

import re
import runpy
from pathlib import Path

import griffe

# Griffe loads this file by its path, so its neighbour cannot be imported.
_SECTIONS = runpy.run_path(str(Path(__file__).with_name("stage_site.py")))["reference_sections"]()
_FULL_NAMES = {name.rpartition(".")[2]: name for names in _SECTIONS.values() for name in names}
_CLASS = re.compile(r"(?<![`\[])`(?:ovl_audit\.)?([A-Z]\w+)`")


def _linked(mention: re.Match[str]) -> str:
    full_name = _FULL_NAMES.get(mention[1])
    return f"[{mention[0]}][{full_name}]" if full_name else mention[0]


class LinkNames(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = _CLASS.sub(_linked, obj.docstring.value)
