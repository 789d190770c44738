"""Time zones, by the names that follow a time stamp."""

from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

#: Each is in wide use for zones that lie hours apart, as CST is in Chicago and in China.
SHARED_ABBREVIATIONS = frozenset({"AST", "CST", "IST", "GST", "SST"})

#: The abbreviations for each number of hours ahead of UTC.
_ABBREVIATIONS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3: "BRT",
    0: "UTC GMT WET",
    1: "CET BST WEST WAT",
    2: "EET CEST SAST",
    3: "EEST MSK EAT",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _ABBREVIATIONS.items() for name in names.split()}


@lru_cache(maxsize=1024)
def find_zone(name: str) -> tzinfo | None:
    """Give the zone of a name such as "Europe/Paris" or "CET", or None if it names no one zone."""
    if name.upper() in _HOURS:
        return timezone(timedelta(hours=_HOURS[name.upper()]))
    try:
        return ZoneInfo(name) if "/" in name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
