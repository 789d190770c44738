"""Labels, such as "pending", that only say that the outcome is not known yet."""

import re

from ovl_audit.messages import spelling

_PLACEHOLDER = re.compile(
    r"pending( .*)?|awaiting( .*)?|not yet( .*)?|tb[acd]|unknown|undetermined|undecided|unresolved"
    r"|unreviewed|unverified|unconfirmed|unlabell?ed|not labell?ed|no label"
    r"|(in|under) (review|progress|investigation)|missing|n/?a|nan|null|\?+|-+"
)


def is_placeholder(label: object) -> bool:
    """Tell whether a label is one. A caller must first rule out a class of that name.

    >>> is_placeholder("Pending_review"), is_placeholder("fraud")
    (True, False)
    """
    return bool(_PLACEHOLDER.fullmatch(spelling(label).strip().casefold().replace("_", " ")))
