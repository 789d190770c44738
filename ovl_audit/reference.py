"""The fitted reference: how rows become features and scores, and a sample to compare them with."""

from dataclasses import dataclass, replace

from ovl_audit.classes import class_codes
from ovl_audit.data.parallel import one_blas_thread
from ovl_audit.data.schema import Schema
from ovl_audit.detection.scorer import DistanceScorer
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.findings import DataOrigin, ModelOrigin
from ovl_audit.messages import Note
from ovl_audit.model.logged import logged_answers
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner, TrialRows
from ovl_audit.rows import Rows
from ovl_audit.settings import Settings
from ovl_audit.spaces import INPUT, Array, Label, Space
from ovl_audit.stored_keys import stored_as


@stored_as("schema plan encoder compared")
@dataclass(frozen=True)
class Pipeline:
    """How rows become features.

    Attributes
    ----------
    schema
        The fields that are read, with their types.
    plan
        How the model is fed and read, or else its logged answers. None with neither.
    encoder
        Turns fields into the input space.
    compared
        The input space's fields, when they are not just what the model is fed.
    """

    schema: Schema
    plan: Plan | None
    encoder: Encoder
    compared: tuple[str, ...] | None

    @property
    def spaces(self) -> tuple[Space, ...]:
        """Every space, from input to output."""
        inner = self.plan.spaces if self.plan else ()
        return (Space(INPUT, "input", self.encoder.width), *inner)

    @property
    def class_count(self) -> int:
        """How many classes the model is known to have."""
        return len(self.plan.classes) if self.plan else 0

    @property
    def has_vocabulary(self) -> bool:
        """Whether the encoder learns categories."""
        return bool(self.encoder.categories)

    @property
    def is_tokenized(self) -> bool:
        """Whether the data holds text that reaches the model as token ids.

        The row score then leaves the text's own encoding out. The model's first layers show the
        same words, and an exported graph has nothing else to go by.
        """
        tokens = self.plan and self.plan.feeding and self.plan.feeding.tokens
        return bool(tokens and tokens.columns)

    def arrange(self, batch: Rows) -> tuple[Rows, Rows]:
        """Give the rows as the model is fed them, and the raw values behind the input space.

        With logged answers, the model is taken to have been fed the columns that are compared.
        """
        aligned = self.schema.align(batch)
        compared = None if self.compared is None else aligned.select(self.compared)
        if self.plan and not self.plan.is_logged:
            fed = self.plan.arrange(aligned)
        else:
            fed = aligned if compared is None else compared
        return fed, fed if compared is None else compared

    def run(
        self,
        batch: Rows,
        runner: Runner | None,
        *,
        with_probabilities: bool = True,
        trial: TrialRows | None = None,
    ) -> tuple[Rows, Rows]:
        """Align a batch with the reference, run the model on it once, and encode it.

        The model is not run on rows of the reference that a `trial` holds already.

        Returns
        -------
        The rows as the model was fed them, with their features and predictions; and the raw
        values behind the input space.
        """
        fed, compared = self.arrange(batch)
        answers = Rows()
        if runner:
            placed = replace(fed, positions=batch.positions) if trial else fed
            answers = runner.observe(placed, with_probabilities=with_probabilities, trial=trial)
        elif self.plan and self.plan.is_logged:
            logged = self.schema.align(batch)
            answers = logged_answers(self.plan, logged, with_probabilities=with_probabilities)
        rows = replace(
            answers,
            fields=fed.fields,
            labels=batch.labels,
            positions=batch.positions,
            features={INPUT: self.encoder.encode(compared), **answers.features},
        )
        return rows, compared


@stored_as(
    "settings model origin pipeline sample raw classes label_classes scorer notes in_time_order"
)
@dataclass(frozen=True)
class Reference:
    """What was learned from the clean rows, for every check to use.

    Attributes
    ----------
    settings
        The options that it was fitted with.
    sample
        A uniform sample in random order, with features and predictions but no raw values. A
        classifier's labels are spelt as its classes, and are None if none of them is a class.
    raw
        The first rows of ``sample``, as the model is fed them.
    classes
        The classes that the model predicted for ``sample``. None unless it is a classifier.
    label_classes
        The class that each spelling of a label stands for.
    scorer
        Scores a row by its distance from the reference. It and the encoder learned from the first
        ``scorer.fitted_rows`` of ``sample``, or from all if that is 0.
    in_time_order
        Whether ``sample`` has windows, or its early and late rows were found to differ.
    """

    settings: Settings
    model: ModelOrigin | None
    origin: DataOrigin
    pipeline: Pipeline
    sample: Rows
    raw: Rows
    classes: tuple[Label, ...] | None
    label_classes: dict[str, Label]
    scorer: DistanceScorer
    notes: tuple[Note, ...]
    in_time_order: bool = False

    @property
    def is_logged(self) -> bool:
        """Whether the predictions come from columns of the data, with no model to run."""
        return self.pipeline.plan is not None and self.pipeline.plan.is_logged

    @property
    def held_out(self) -> Rows:
        """The rows of ``sample`` that calibrate, one for each of ``scorer.reference_scores``."""
        return self.sample.take(slice(self.scorer.fitted_rows, None))

    def score(self, rows: Rows) -> Rows:
        """Score each of the rows that the pipeline gave, with no regard to the others."""
        codes = self._codes(rows)
        with one_blas_thread():
            score, residuals = self.scorer.score_with_residuals(rows.features, codes)
        return replace(rows, class_codes=codes, row_score=score, residuals=residuals)

    def row_scores(self, rows: Rows) -> Array:
        """Give the scores alone, for rows that get no second pass."""
        with one_blas_thread():
            return self.scorer.score(rows.features, self._codes(rows))

    def radii(self, rows: Rows) -> Array:
        """Give the distances from the reference that lie behind the scores."""
        return self.scorer.radii(rows.features, self._codes(rows))

    def _codes(self, rows: Rows) -> Array | None:
        if self.classes is None:
            return None
        return class_codes(rows.require("predicted"), self.classes)
