"""Theorem 2: how high accuracy can be after a shift."""

from numbers import Real

from ovl_audit.errors import InputError


def accuracy_ceiling(
    overlap: float, *, p: float, q: float = 0.0, clean_share: float = 0.0
) -> float:
    """Bound a model's accuracy on shifted data, by Theorem 2 of Fu et al.

    The bound is:

        accuracy <= (p - q) * (1 - (1 - clean_share) * (1 - overlap)) + q

    Parameters
    ----------
    overlap
        An upper bound on the overlap of the reference with the current data. If you give
        `clean_share`, it is the overlap with the shifted part of the current data alone.
    p
        The accuracy on the reference.
    q
        The accuracy on the mass that does not overlap, which is 0 for a backdoor. If it is above
        `p`, less overlap means more accuracy, and the ceiling is `q`.
    clean_share
        The share of the current data that is drawn from the reference distribution.

    Returns
    -------
    float
        The highest accuracy that the model can have on the current data.

    Raises
    ------
    InputError
        If an argument is not a number from 0 to 1.

    Notes
    -----
    The theorem assumes accuracy `p` on the shared mass, which a batch of easier rows can break. A
    ceiling can show that accuracy fell, but never that it is fine.

    Examples
    --------
    >>> accuracy_ceiling(0.5, p=0.9)
    0.45
    >>> accuracy_ceiling(0.0, p=0.9, clean_share=0.5)
    0.45
    """
    for name, value in {"overlap": overlap, "p": p, "q": q, "clean_share": clean_share}.items():
        _check_share(name, value)
    shared = clean_share + (1 - clean_share) * overlap
    return float(max(p - q, 0.0) * shared + q)


def _check_share(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")
