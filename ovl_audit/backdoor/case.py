"""What an investigation has to work with."""

from collections.abc import Callable
from dataclasses import dataclass

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array


@dataclass(frozen=True)
class Case:
    """A classifier, its reference, and a batch in which some rows may have been flagged.

    Attributes
    ----------
    reference, reference_labels
        A sample of the reference in every space, and its true classes if they are known.
    clean
        The first rows of ``reference``, as they are fed to the model.
    current, current_flagged
        A uniform sample of the current rows, and which of them were flagged.
    suspects, suspects_seen
        Flagged rows, most suspicious first: as they are fed to the model, and in every space.
    unusual, unusual_seen, current_rows
        The same for the lowest-scoring rows, flagged or not, and how many rows they came from.
    predict
        Runs the model and gives its labels.
    suspects_name
        What the evidence calls the suspects.
    """

    reference: Rows
    reference_labels: Array | None
    clean: Rows
    current: Rows
    current_flagged: Array
    suspects: Rows
    suspects_seen: Rows
    unusual: Rows
    unusual_seen: Rows
    current_rows: int
    predict: Callable[[Rows], Array]
    suspects_name: str = "flagged rows"
