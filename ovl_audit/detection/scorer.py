"""The row score: distance from the reference in every space, as a bound on overlap.

In each space a row is scaled and given a squared distance: the shrunk Mahalanobis distance to
its class's mean plus the distance to its nearest reference rows. The root of the weighted sum
over the spaces is its radius, unless its ``foreign`` radius is larger. Its score is the paper's
bound at that radius, and does not depend on the rest of the batch.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ovl_audit.detection.conformal import p_values_among
from ovl_audit.detection.distances import ClassCentres, Margin, NearestNeighbours, distance_spread
from ovl_audit.detection.foreign import FEWEST_CLASSES, ForeignRadius
from ovl_audit.detection.radial import RadialBound
from ovl_audit.detection.repeats import holds_copies, independent_rows, row_keys
from ovl_audit.detection.scaling import MAX_WIDTH, FlooredScaler, PolarTransform, count_sketch
from ovl_audit.detection.sparsity import sparsity_correction
from ovl_audit.detection.tuning import ROW_SCORE
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.spaces import Array, Features, Matrix, Space
from ovl_audit.stored_keys import stored_as

#: Bounds what is kept of each row until the second pass.
RESIDUAL_WIDTH = 512
#: In standard deviations. One wild row must not steer the second pass.
RESIDUAL_LIMIT = 20
#: A class with fewer reference rows than this counts towards a warning.
FEW_ROWS = 5
#: Bounds the memory of measuring the reference.
_BLOCK_ROWS = 2048


@stored_as(
    "spaces bound reference_scores reference_residuals reference_classes notes fitted_rows "
    "fitted_classes keys copies foreign"
)
@dataclass(frozen=True)
class DistanceScorer:
    """Scores a row by its overlap with the reference, with all fitted spaces side by side.

    From :meth:`calibrated`, p-values rank a row among held-out reference rows, which is split
    conformal prediction and exact. From :meth:`fit`, every row serves both to fit and to
    calibrate, with the score that it would get if it were left out, found in closed form. Such
    jackknife p-values have no finite-sample guarantee, but need no split of a small reference.

    Classes are codes from 0, with -1 for a class that the reference lacks.

    Attributes
    ----------
    reference_scores, reference_residuals, reference_classes
        The rows that calibrate. Left out, the only row of a class has class -1.
    fitted_rows, fitted_classes
        How many rows were set aside to fit on, and their classes. 0 and None if none were.
    keys, copies
        The ``row_keys`` of the rows set aside and then of those that calibrate, and whether they
        hold copies. Older baselines have no keys.
    foreign
        Only for a classifier with hidden layers and several classes. Older baselines have none.
    notes
        Plain sentences if they come from an older baseline.

    Examples
    --------
    >>> clean = np.random.default_rng(0).normal(size=(99, 2))
    >>> scorer = DistanceScorer.fit([Space("input", "input", 2)], {"input": clean}, None, seed=0)
    >>> scorer.p_values(scorer.score({"input": np.array([[9.0, 9.0]])}, None))
    array([0.01])
    """

    spaces: tuple[FittedSpace, ...]
    bound: RadialBound
    reference_scores: Array
    reference_residuals: Matrix
    reference_classes: Array | None
    notes: tuple[Note, ...]
    fitted_rows: int = 0
    fitted_classes: Array | None = None
    keys: Array | None = None
    copies: bool = False
    foreign: ForeignRadius | None = None

    @classmethod
    def calibrated(
        cls,
        spaces: Sequence[Space],
        features: Features,
        classes: Array | None,
        *,
        fitted_rows: int,
        seed: int,
        with_input: bool = True,
    ) -> Self:
        """Fit on the first rows and calibrate on the others or, given 0, leave each out in turn."""
        inputs = features[spaces[0].name]
        keys = row_keys(inputs)
        copies = holds_copies(inputs, keys)
        # A row that is left out must not leave a copy behind.
        own = independent_rows(keys, copies=copies)
        own = own[own < (fitted_rows or len(keys))]
        scorer = cls.fit(spaces, *_take(features, classes, own), seed=seed, with_input=with_input)
        radii = []
        parts = []
        for start in range(0, len(keys), _BLOCK_ROWS):
            measured = scorer._measure(*_take(features, classes, slice(start, start + _BLOCK_ROWS)))
            radii.append(_radius(measured, scorer.foreign))
            parts.append(_residuals(measured))
        radius = np.concatenate(radii)[fitted_rows:]
        residuals = np.concatenate(parts)
        scorer = replace(scorer, keys=scorer.keys_of(residuals), copies=copies)
        if not fitted_rows:
            return scorer if len(own) == len(keys) else scorer._repeated(keys[own], keys)
        bound = RadialBound.fit(radius)
        return replace(
            scorer,
            bound=bound,
            reference_scores=bound.score(radius),
            reference_residuals=residuals[fitted_rows:],
            reference_classes=None if classes is None else classes[fitted_rows:],
            fitted_rows=fitted_rows,
            fitted_classes=None if classes is None else np.unique(classes[:fitted_rows]),
        )

    @classmethod
    def fit(
        cls,
        spaces: Sequence[Space],
        features: Features,
        classes: Array | None,
        *,
        seed: int,
        by_depth: bool = True,
        with_input: bool = True,
    ) -> Self:
        """Learn from clean rows.

        With ``by_depth``, the spaces run from input to output. Deeper ones then count for more,
        and only the last two search for nearest neighbours as well as using class centres.
        Unless ``with_input``, the first space serves only the second pass.
        """
        rows = len(features[spaces[0].name])
        if rows < 2:
            raise InputError(f"Scoring rows needs at least 2 reference rows, but got {rows}.")
        rng = np.random.default_rng(seed)
        per_space = [SpaceOptions()] * len(spaces)
        if by_depth:
            per_space = _by_depth(spaces, has_classes=classes is not None)
        if not with_input:
            per_space[0] = SpaceOptions(weight=0.0, with_neighbours=False)
        fits = [
            FittedSpace.fit(space, features[space.name], classes, options, rng)
            for space, options in zip(spaces, per_space, strict=True)
        ]
        fitted, measured = zip(*fits, strict=True)
        foreign = _fit_foreign(spaces, measured) if by_depth and classes is not None else None
        radius = _radius(measured, foreign)
        bound = RadialBound.fit(radius)
        notes: tuple[Note, ...] = ()
        if classes is not None:
            notes = _small_class_notes(np.bincount(classes))
            classes = np.where(np.bincount(classes)[classes] > 1, classes, -1)
        residuals = _residuals(measured)
        return cls(fitted, bound, bound.score(radius), residuals, classes, notes, foreign=foreign)

    def score(self, features: Features, classes: Array | None) -> Array:
        """Give scores in [0, 1], higher for more normal rows."""
        return self.bound.score(self.radii(features, classes))

    def radii(self, features: Features, classes: Array | None) -> Array:
        """Give each row's distance from the reference, which alone decides its score."""
        return _radius(self._measure(features, classes), self.foreign)

    def score_with_residuals(
        self, features: Features, classes: Array | None
    ) -> tuple[Array, Matrix]:
        """Give the scores, and what the second pass needs of each row.

        The first column of the residuals is ``log(1 + radius)``; the rest are scaled features.
        That radius is the summed one alone. The second pass seeks a trigger, and the foreign radius
        would distort its idea of how far ordinary rows spread.
        """
        measured = self._measure(features, classes)
        return self.bound.score(_radius(measured, self.foreign)), _residuals(measured)

    def p_values(self, score: Array) -> Array:
        """Give the chance that a clean row scores this low."""
        return p_values_among(self.ordered_scores, score)

    def calibration_rows(self, current_keys: Array | None = None) -> Array:
        """Index the rows that calibrate, without copies of one another or of a fitted row.

        The keys of a batch can show that repeats are ties, which all count.
        """
        if self.keys is None:
            return np.arange(len(self.reference_scores))
        rows = independent_rows(self.keys, current_keys, copies=self.copies) - self.fitted_rows
        return rows[rows >= 0]

    def keys_of(self, residuals: Matrix) -> Array:
        """Hash rows by their input, since a model's layers are rounded anew in each batch."""
        widths = [min(len(space.scaler.centre), MAX_WIDTH) for space in self.spaces]
        return row_keys(residuals[:, 1 : 1 + min(widths[0], _residual_cap(widths))])

    @property
    def reads_input(self) -> bool:
        """Whether the first space has any weight in the score."""
        return self.spaces[0].centre_weight > 0

    @cached_property
    def ordered_scores(self) -> Array:
        """The scores that p-values rank a row among, in rising order."""
        return np.sort(self.reference_scores[self.calibration_rows()])

    def _repeated(self, fitted: Array, keys: Array) -> Self:
        """Give each of the rows with ``keys`` the scores of the fitted row that it equals."""
        distinct, first = np.unique(fitted, return_index=True)
        rows = first[np.searchsorted(distinct, keys)]
        classes = self.reference_classes
        return replace(
            self,
            reference_scores=self.reference_scores[rows],
            reference_residuals=self.reference_residuals[rows],
            reference_classes=None if classes is None else classes[rows],
        )

    def _measure(self, features: Features, classes: Array | None) -> list[SpaceDistances]:
        return [space.measure(features[space.name], classes) for space in self.spaces]


@dataclass(frozen=True)
class SpaceOptions:
    """How a space is to be measured, given its place among the others."""

    weight: float = 1.0
    polar: bool = False
    may_root: bool = False
    with_neighbours: bool = True
    margin_weight: float = 1.0


@dataclass(frozen=True)
class SpaceDistances:
    """Rows in a fitted space: their columns, their squared distance, and one part of it."""

    raw: Array
    scaled: Array
    squared: Array
    to_centre: Array


@stored_as("name polar scaler centres centre_weight neighbours neighbour_weight margin")
@dataclass(frozen=True)
class FittedSpace:
    """Scales one space and measures distance in it: to class centres, to neighbours, or both.

    Attributes
    ----------
    polar
        Only for a hidden layer.
    centre_weight, neighbour_weight
        Factors on the two squared distances, inverse to their spread among clean rows.
    margin
        Only for a classifier's output.
    """

    name: str
    polar: PolarTransform | None
    scaler: FlooredScaler
    centres: ClassCentres | None
    centre_weight: float
    neighbours: NearestNeighbours | None
    neighbour_weight: float
    margin: Margin | None

    @classmethod
    def fit(
        cls,
        space: Space,
        reference: Array,
        classes: Array | None,
        options: SpaceOptions,
        rng: np.random.Generator,
    ) -> tuple[Self, SpaceDistances]:
        """Fit, and measure each reference row as if it had been left out of the fit."""
        polar = PolarTransform.fit(reference, may_root=options.may_root) if options.polar else None
        matrix = polar.apply(reference) if polar else reference
        scaler, held_out = FlooredScaler.fit(matrix, rng)
        scaled = scaler.apply(matrix)
        centres = neighbours = margin = None
        to_centre = to_neighbours = to_margin = np.zeros(len(scaled))
        if classes is not None:
            centres, to_centre = ClassCentres.fit(scaled, held_out, classes)
        if classes is None or options.with_neighbours:
            neighbours, to_neighbours = NearestNeighbours.fit(scaled, held_out, rng)
        if classes is not None and space.kind == "output" and reference.shape[1] > 1:
            margin, to_margin = Margin.fit(reference, classes, options.margin_weight)
        first, second = (options.weight / distance_spread(d) for d in (to_centre, to_neighbours))
        fitted = cls(space.name, polar, scaler, centres, first, neighbours, second, margin)
        correction = sparsity_correction(matrix)
        squared = (first * to_centre + second * to_neighbours) * correction + to_margin
        return fitted, SpaceDistances(reference, held_out, squared, to_centre * correction)

    def measure(self, matrix: Array, classes: Array | None) -> SpaceDistances:
        """Measure new rows."""
        scaled = self.scaler.apply(self.polar.apply(matrix) if self.polar else matrix)
        squared = np.zeros(len(scaled))
        to_centre = np.zeros(len(scaled))
        if self.centres is not None:
            if classes is None:
                raise InputError("The reference rows had classes, so the current rows need them.")
            to_centre = self.centres.squared_distances(scaled, classes)
            squared += self.centre_weight * to_centre
            if self.margin is not None:
                squared += self.margin.squared_distances(matrix, classes)
        if self.neighbours is not None:
            squared += self.neighbour_weight * self.neighbours.squared_distances(scaled)
        return SpaceDistances(matrix, scaled, squared, to_centre)


def _by_depth(spaces: Sequence[Space], *, has_classes: bool) -> list[SpaceOptions]:
    hidden = [space for space in reversed(spaces) if space.kind == "hidden"]
    if not hidden:
        return [SpaceOptions()] * len(spaces)
    shallow = ROW_SCORE.shallow_weight
    weight = {s: shallow if s.kind == "input" else ROW_SCORE.output_weight for s in spaces}
    first = ROW_SCORE.classifier_shallow_weight if has_classes else shallow
    weight.update(zip(hidden, np.geomspace(1, first, len(hidden)).tolist(), strict=True))
    # The head reads the deepest layer linearly, and a root would blur what it responds to.
    return [
        SpaceOptions(
            weight[space],
            polar=space in hidden,
            may_root=space in hidden[1:],
            with_neighbours=space in spaces[-2:],
            margin_weight=ROW_SCORE.classifier_margin_weight,
        )
        for space in spaces
    ]


def _fit_foreign(
    spaces: Sequence[Space], measured: Sequence[SpaceDistances]
) -> ForeignRadius | None:
    hidden = [at for at, space in enumerate(spaces) if space.kind == "hidden"]
    outputs = measured[-1].raw
    if not hidden or spaces[-1].kind != "output" or outputs.shape[1] < FEWEST_CLASSES:
        return None
    to_centres = [part.to_centre for part in measured]
    return ForeignRadius.fit(to_centres, hidden, outputs, _summed_radius(measured))


def _summed_radius(measured: Sequence[SpaceDistances]) -> Array:
    radius: Array = np.sqrt(sum(part.squared for part in measured))
    return radius


def _radius(measured: Sequence[SpaceDistances], foreign: ForeignRadius | None) -> Array:
    radius = _summed_radius(measured)
    if foreign is not None:
        to_centres = [part.to_centre for part in measured]
        radius = np.maximum(radius, foreign.radii(to_centres, measured[-1].raw))
    return radius


def _residuals(measured: Sequence[SpaceDistances]) -> Matrix:
    cap = _residual_cap([part.scaled.shape[1] for part in measured])
    columns = [
        count_sketch(part.scaled, cap).clip(-RESIDUAL_LIMIT, RESIDUAL_LIMIT) for part in measured
    ]
    return np.hstack([np.log1p(_summed_radius(measured))[:, None], *columns], dtype=np.float32)


def _residual_cap(widths: Sequence[int]) -> int:
    caps = np.arange(1, RESIDUAL_WIDTH)
    return int(caps[np.minimum(widths, caps[:, None]).sum(axis=1) < RESIDUAL_WIDTH].max(initial=1))


def _take(
    features: Features, classes: Array | None, rows: Array | slice
) -> tuple[Features, Array | None]:
    taken = {name: matrix[rows] for name, matrix in features.items()}
    return taken, None if classes is None else classes[rows]


def _small_class_notes(counts: Array) -> tuple[Note, ...]:
    small = counts[(counts > 0) & (counts < FEW_ROWS)]
    if small.sum() < 0.1 * counts.sum():
        return ()
    text = (
        f"The reference has fewer than {FEW_ROWS} rows to fit on for {len(small):,} of its "
        f"{np.count_nonzero(counts):,} predicted classes, so poisoned rows are harder to find in "
        "those"
    )
    return (Note("small_classes", text, advice="Aim for 10 rows a class or more."),)
