"""Words an alert for people, as plain text and links of bounded size."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote
from xml.sax.saxutils import escape, unescape

from ovl_audit.formatting import printable

# At four bytes a character, these keep a notice well within the 28 kB that Teams accepts.
_LONGEST_SUMMARY = 1000
_LONGEST_DETAIL = 500
_LONGEST_LINK = 2000
_MAX_CAUSES = 3


@dataclass(frozen=True)
class Notice:
    """What a person is told of an alert.

    Attributes
    ----------
    paragraphs
        What happened, then the causes that this does not name, then any place that cannot be
        linked to. Each is one line. They quote users' text, so never show them as markup.
    links
        Web addresses by label, the report's first. They are percent-encoded.
    """

    paragraphs: tuple[str, ...]
    links: Mapping[str, str]

    @classmethod
    def of(cls, alert: Mapping[str, Any]) -> Self:
        """Word an alert, given as the JSON that a webhook receives."""
        places = {key: str(alert[key]) for key in ("report", "run") if alert.get(key)}
        text = unescape(alert["text"])
        for place in places.values():
            text = text.removesuffix(f" {place}")
        summary = _plain(text, _LONGEST_SUMMARY)
        paragraphs = [summary]
        for cause in (alert.get("causes") or [])[:_MAX_CAUSES]:
            description = _plain(cause["description"], _LONGEST_DETAIL)
            if description.removesuffix(".") not in summary:
                paragraphs.append(f"Cause: {description}")
        if places.get("run") == places.get("report"):
            places.pop("run", None)
        links = {}
        for key, place in places.items():
            if link := _link(place):
                links[f"Open the {key}"] = link
            else:
                paragraphs.append(f"{key.capitalize()}: {_plain(place, _LONGEST_DETAIL)}")
        return cls(tuple(paragraphs), links)


def _plain(text: str, limit: int) -> str:
    """Make one bounded line, without the web addresses that mail programs turn into links."""
    text = re.sub(r"(?i)(https?|ftp)://", r"\1[:]//", text)
    text = re.sub(r"(?i)\b(www)\.", r"\1[.]", text)
    return printable(text, limit=limit)


def _link(place: str) -> str | None:
    """Give the address that opens a place in a browser, if there is one."""
    if not place.startswith(("http://", "https://")):
        return None
    link = quote(place, safe="%/:?#[]@!$&'()*+,;=", errors="replace")
    return link if len(escape(link)) <= _LONGEST_LINK else None
