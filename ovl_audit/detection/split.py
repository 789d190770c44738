"""How a reference is split into rows to fit on and held-out rows to calibrate on."""

from ovl_audit.detection.repeats import holds_copies, independent_rows, row_keys
from ovl_audit.spaces import Matrix

#: Flagging 5% of a batch at a false-discovery rate of 0.05 takes 399 held-out rows, so a larger
#: share would put that beyond a reference of 500.
FITTING_SHARE = 0.2
#: The fewest rows to fit on, in all and for each class.
_MIN_FITTING = 50
_ROWS_A_CLASS = 10
#: With fewer, no p-value reaches 0.01.
_MIN_HELD_OUT = 100
#: Leaving a row out cannot undo a vocabulary, so a table with categories is split from this size,
#: where a third to fit on leaves enough rows for p-values under 0.05.
_MIN_WITH_VOCABULARY = 30
#: A vocabulary gains from every row. It takes up to half, and up to the first number, once the
#: second is left: enough to flag 1% of a batch.
_MAX_FOR_VOCABULARY = 4_000
_AMPLE_HELD_OUT = 2_000


def fitting_rows(inputs: Matrix, *, classes: int, vocabulary: bool) -> int:
    """Count the first rows of a shuffled sample to fit on. Give 0 if it is too small to split.

    Copies of a record count as one row.

    Examples
    --------
    >>> import numpy as np
    >>> rows = np.random.default_rng(0).normal(size=(1000, 3))
    >>> [fitting_rows(rows[:n], classes=10, vocabulary=False) for n in (150, 300, 1000)]
    [0, 100, 200]
    """
    keys = row_keys(inputs)
    independent = independent_rows(keys, copies=holds_copies(inputs, keys))
    rows = len(independent)
    if rows < rows_to_split(classes, vocabulary=vocabulary):
        return 0
    size = max(int(FITTING_SHARE * rows), min(_MIN_FITTING, rows // 3), _ROWS_A_CLASS * classes)
    if vocabulary:
        size = max(size, min(rows // 2, rows - _AMPLE_HELD_OUT, _MAX_FOR_VOCABULARY))
    return int(independent[size])


def rows_to_split(classes: int, *, vocabulary: bool) -> int:
    """Count the rows of the smallest reference that is split."""
    for_classes = _ROWS_A_CLASS * classes
    if vocabulary:
        return max(_MIN_WITH_VOCABULARY, 2 * for_classes)
    return max(_MIN_FITTING, for_classes) + max(_MIN_HELD_OUT, for_classes)
