"""Carries a batch from the form it was read in to its features in every space."""

from dataclasses import dataclass, replace

from ovl_audit.data.schema import Schema
from ovl_audit.encoding.encoder import Encoder
from ovl_audit.model.plan import Plan
from ovl_audit.model.runner import Runner
from ovl_audit.rows import Rows
from ovl_audit.spaces import INPUT, Space


@dataclass(frozen=True)
class Pipeline:
    """How rows become features: which fields are read, fed to the model and compared.

    ``compared`` names the input space's fields when they are not just what the model is fed.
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
    def is_classifier(self) -> bool:
        """Whether rows have predicted classes."""
        return self.plan is not None and self.plan.is_classifier


@dataclass(frozen=True)
class Seen:
    """One batch as the model was fed it, as the input space compared it, and as features."""

    fed: Rows
    compared: Rows
    observation: Rows


def observe(pipeline: Pipeline, runner: Runner | None, batch: Rows) -> Seen:
    """Align a batch with the reference, run the model on it and encode it."""
    aligned = pipeline.schema.align(batch)
    fed = pipeline.plan.arrange(aligned) if pipeline.plan else aligned
    compared = fed if pipeline.compared is None else only(aligned, pipeline.compared)
    inner = runner.observe(fed) if runner else Rows()
    features = {INPUT: pipeline.encoder.encode(compared), **inner.features}
    return Seen(fed, compared, replace(inner, features=features))


def only(batch: Rows, names: tuple[str, ...]) -> Rows:
    """Keep just the named fields."""
    return Rows({name: batch.fields[name] for name in names}, batch.labels)
