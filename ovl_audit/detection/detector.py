"""The row score as a scikit-learn outlier detector, for raw columns in any units."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ovl_audit.detection.conformal import score_threshold, unreachable_notes
from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.errors import InputError
from ovl_audit.messages import sentences
from ovl_audit.spaces import Array, Space

#: Rows are scored in blocks, to bound the memory of their float64 copies.
_BLOCK_ROWS = 1024
#: Values stop here, where their squares are still finite.
_LARGEST = 1e100
#: Fewer columns than this are always taken for a table.
_MIN_ACTIVATIONS = 16


class OverlapDetector(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """Score rows by a bound on their overlap with clean reference rows.

    The score is the paper's Algorithm 2 in a space fitted to the reference: a row's whitened
    residuals from the nearest reference rows and, if it has a class, from that class's centre.
    It lies in [0, 1], is higher for more normal rows, and never depends on the rest of the batch.

    Parameters
    ----------
    alpha : float, default=0.05
        The share of new clean rows that ``predict`` may call outliers. It takes at least
        ``1 / alpha - 1`` reference rows to flag any.
    spaces : sequence of int, optional
        The widths of blocks of columns that lie side by side in ``X``, such as several layers of
        a network. Each is measured by itself. By default all columns form one space.
    standardize : bool or "auto", default="auto"
        Whether each column has a unit of its own, as in a table. "auto" assumes so unless a space
        looks like a rectified layer of a network.
    random_state : int, default=0
        Seeds the sample searched for neighbours and the sketch of wide spaces.

    Attributes
    ----------
    offset_ : float
        Rows scored without classes are outliers below this score.
    class_offset_ : float or None
        The same for rows scored with classes; None if ``fit`` had none.
    classes_ : ndarray or None
        The classes seen in ``fit``.
    standardized_ : tuple of bool
        Whether each space was standardised.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Only if ``X`` had column names.

    Notes
    -----
    The reference must be clean: rows that resemble a group of reference rows score as normal.
    For the same reason the reference itself scores higher than new clean rows do.

    Examples
    --------
    >>> clean = np.random.default_rng(0).normal(size=(199, 3))
    >>> detector = OverlapDetector().fit(clean)
    >>> detector.predict([[0, 0, 0], [9, 0, 0]])
    array([ 1, -1])
    >>> detector.p_values([[9, 0, 0]])
    array([0.005])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        spaces: Sequence[int] | None = None,
        standardize: bool | Literal["auto"] = "auto",
        random_state: int = 0,
    ) -> None:
        self.alpha = alpha
        self.spaces = spaces
        self.standardize = standardize
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn what clean rows look like.

        Parameters
        ----------
        X : array-like of shape (rows, columns)
            At least two clean rows of finite numbers.
        y : array-like of shape (rows,), optional
            Their classes, as integers or strings.

        Returns
        -------
        OverlapDetector
            This detector.
        """
        if not (isinstance(self.alpha, Real) and 0 < self.alpha < 1):
            raise InputError(f"alpha must lie between 0 and 1, but it is {self.alpha!r}.")
        if self.standardize not in (True, False, "auto"):
            raise InputError(
                f"standardize must be True, False or 'auto', not {self.standardize!r}."
            )
        matrix = self._matrix(X, dtype=np.float64, ensure_min_samples=2)
        self._edges: Array = _edges(self.spaces, matrix.shape[1])
        self._scalers: list[RawColumnScaler | None] = []
        spaces = []
        for at, part in enumerate(np.split(matrix, self._edges, axis=1)):
            is_layer = (
                _look_like_activations(part) if self.standardize == "auto" else not self.standardize
            )
            self._scalers.append(None if is_layer else RawColumnScaler.fit(part))
            spaces.append(Space(str(at), "hidden" if is_layer else "input", part.shape[1]))
        self.standardized_ = tuple(scaler is not None for scaler in self._scalers)

        features = self._features(matrix)
        fit = partial(DistanceScorer.fit, spaces, features, seed=self.random_state, by_depth=False)
        self._scorer: DistanceScorer = fit(None)
        self.offset_: float = score_threshold(self._scorer.reference_scores, self.alpha)
        self.classes_: Array | None = None
        self.class_offset_: float | None = None
        if y is not None:
            codes, self.classes_ = pd.factorize(_labels(y, len(matrix)), sort=True)
            self._class_scorer: DistanceScorer = fit(codes)
            self.class_offset_ = score_threshold(self._class_scorer.reference_scores, self.alpha)
        return self

    def score_samples(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Score rows, against their classes if ``y`` is given.

        Parameters
        ----------
        X : array-like of shape (rows, columns)
            The rows to score.
        y : array-like of shape (rows,), optional
            Each row's class, such as the one that a model predicts. It needs classes in ``fit``.

        Returns
        -------
        ndarray of shape (rows,)
            Scores between 0 and 1, which are higher for more normal rows.
        """
        scorer = self._scorer_for(y)
        matrix = self._matrix(X, dtype=[np.float64, np.float32], reset=False)
        codes = None if y is None else self._codes(_labels(y, len(matrix)))
        blocks = (slice(at, at + _BLOCK_ROWS) for at in range(0, len(matrix), _BLOCK_ROWS))
        return np.concatenate(
            [
                scorer.score(self._features(matrix[b]), None if codes is None else codes[b])
                for b in blocks
            ]
        )

    def p_values(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Give each row a p-value for the hypothesis that it is clean.

        Parameters
        ----------
        X : array-like of shape (rows, columns)
            The rows to score.
        y : array-like of shape (rows,), optional
            Each row's class, such as the one that a model predicts. It needs classes in ``fit``.

        Returns
        -------
        ndarray of shape (rows,)
            The probability that a clean row scores as low.
        """
        return self._scorer_for(y).p_values(self.score_samples(X, y))

    def decision_function(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Measure how far each row's score lies above the threshold for outliers.

        Parameters
        ----------
        X : array-like of shape (rows, columns)
            The rows to score.
        y : array-like of shape (rows,), optional
            Each row's class, such as the one that a model predicts. It needs classes in ``fit``.

        Returns
        -------
        ndarray of shape (rows,)
            The score less the offset, which is negative for outliers.
        """
        rows = len(self._scorer_for(y).reference_scores)
        for sentence in sentences(unreachable_notes(self.alpha, rows)):
            warnings.warn(sentence, stacklevel=2)
        offset = self.offset_ if y is None or self.class_offset_ is None else self.class_offset_
        return self.score_samples(X, y) - offset

    def predict(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Tell outliers from normal rows.

        Parameters
        ----------
        X : array-like of shape (rows, columns)
            The rows to score.
        y : array-like of shape (rows,), optional
            Each row's class, such as the one that a model predicts. It needs classes in ``fit``.

        Returns
        -------
        ndarray of shape (rows,)
            -1 for rows whose p-value is at most ``alpha``, and 1 for the rest.
        """
        return np.where(self.decision_function(X, y) < 0, -1, 1)

    def _matrix(self, X: ArrayLike, **checks: Any) -> Array:
        try:
            matrix: Array = validate_data(self, X, **checks)
        except ValueError as error:
            raise InputError(str(error)) from error
        return matrix

    def _scorer_for(self, y: ArrayLike | None) -> DistanceScorer:
        check_is_fitted(self)
        if y is None:
            return self._scorer
        if self.classes_ is None:
            raise InputError("y was given, but the detector has no classes. Pass y to fit as well.")
        return self._class_scorer

    def _codes(self, labels: Array) -> Array:
        known = np.asarray(self.classes_).tolist()
        given = labels.tolist()
        if isinstance(given[0], str) not in {isinstance(label, str) for label in known}:
            raise InputError(
                f"y holds classes like {given[0]!r}, but fit saw classes like {known[0]!r}. "
                "Use text in both or numbers in both."
            )
        code = {label: at for at, label in enumerate(known)}
        return np.array([code.get(label, -1) for label in given])

    def _features(self, matrix: Array) -> dict[str, Array]:
        parts = zip(self._scalers, np.split(matrix, self._edges, axis=1), strict=True)
        return {
            str(at): scaler.apply(part)
            if scaler
            else part.astype(np.float64).clip(-_LARGEST, _LARGEST)
            for at, (scaler, part) in enumerate(parts)
        }


@dataclass(frozen=True)
class RawColumnScaler:
    """Standardises raw columns, at magnitudes where ``StandardScaler`` overflows or rounds.

    A constant column has no unit. A change in it counts as it would have in the reference, where
    a lone deviation of any size standardises to the root of the number of rows.
    """

    origin: Array
    spread: Array
    constant: Array
    rows: int

    @classmethod
    def fit(cls, reference: Array) -> Self:
        """Measure each column."""
        # Offsets from one row are exact, where a mean near 1e17 is not.
        offsets = reference - reference[0]
        reach = np.abs(offsets).max(axis=0)
        constant = reach == 0
        reach[constant] = 1
        spread = np.where(constant, 1, reach * (offsets / reach).std(axis=0))
        return cls(reference[0].copy(), spread, np.flatnonzero(constant), len(reference))

    def apply(self, matrix: Array) -> Array:
        """Standardise rows."""
        with np.errstate(over="ignore"):
            standard: Array = matrix - self.origin
            standard /= self.spread
        standard[:, self.constant] += np.sqrt(self.rows) * np.sign(standard[:, self.constant])
        return standard.clip(-_LARGEST, _LARGEST, out=standard)


def _look_like_activations(reference: Array) -> bool:
    """Tell a rectified layer of a network from a table.

    A layer's columns share one unit, and standardising them would blow up those that are nearly
    always silent. It is taken to be many fractional columns that reach down towards zero and
    never below, of which the busy ones have similar spreads.
    """
    if reference.shape[1] < _MIN_ACTIVATIONS or reference.min() < 0:
        return False
    used = reference[:, reference.any(axis=0)]
    if used.max(initial=0) > _LARGEST or (used == used.round()).all(axis=0).any():
        return False
    spread = used.std(axis=0)
    busy = spread[np.count_nonzero(used, axis=0) > len(used) / 2]
    if not len(busy) or (used.min(axis=0) > 10 * spread).any():
        return False
    return bool(spread.max() < 10 * np.median(busy) < 200 * busy.min())


def _edges(widths: Sequence[int] | None, columns: int) -> Array:
    given = [columns] if widths is None else np.atleast_1d(widths).tolist()
    if not all(isinstance(w, int) and w > 0 for w in given) or sum(given) != columns:
        raise InputError(
            f"spaces must be positive widths that add up to the {columns} columns of X, "
            f"but it is {widths!r}."
        )
    return np.cumsum(given)[:-1]


def _labels(y: ArrayLike, rows: int) -> Array:
    labels = np.asarray(y)
    if labels.shape not in ((rows,), (rows, 1)):
        raise InputError(
            f"y must give a class to each of {rows} rows, but its shape is {labels.shape}."
        )
    if pd.isna(labels).any():
        raise InputError("y has missing values. Give every row a class, or leave y out.")
    if labels.dtype.kind == "f" and (labels != labels.round()).any():
        raise InputError("y holds fractions, but must hold classes. For a regression, leave y out.")
    return labels.ravel()
