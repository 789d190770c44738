"""A trigger as a result keeps it, and the way back to one that can be put on rows."""

from dataclasses import dataclass, replace

from ovl_audit.backdoor.images.pixel_columns import join_pixel_columns, on_pixel_columns
from ovl_audit.backdoor.kinds import kinds_of
from ovl_audit.backdoor.trigger import WHOLE, Arrays, Trigger
from ovl_audit.errors import InputError
from ovl_audit.findings import TriggerFinding
from ovl_audit.messages import listed
from ovl_audit.reference import Reference
from ovl_audit.stored_keys import stored_as

#: The kind of logic in a model's graph. If an input that wakes it was recovered, the array "kind"
#: names that input's own kind of trigger, whose arrays the others are.
_GRAPH = "graph"


@stored_as("finding arrays from_scan")
@dataclass(frozen=True)
class FoundTrigger:
    """A trigger that made a verdict: what was concluded of it, and the arrays that define it."""

    finding: TriggerFinding
    arrays: Arrays
    from_scan: bool

    @property
    def kind(self) -> str:
        """The kind of change that the arrays define."""
        return str(self.arrays.get("kind", self.finding.kind))

    @property
    def has_input(self) -> bool:
        """Whether it can be put on rows. Logic in the graph may be found with no waking input."""
        return self.kind != _GRAPH

    @property
    def whole(self) -> "FoundTrigger | None":
        """All that the audited rows shared, if this is only the part of it that was enough."""
        names = [name for name in self.arrays if name.startswith(WHOLE)]
        arrays = {name.removeprefix(WHOLE): self.arrays[name] for name in names}
        return replace(self, arrays=arrays) if arrays else None

    def rebuild(self, reference: Reference, strength: float = 1.0) -> Trigger:
        """Make the trigger again, for rows like ``reference.raw``.

        Parameters
        ----------
        reference
            Of the model that the trigger was found in. It may hold other rows than at that time.
        strength
            A positive multiple of the trigger's own: a stronger blend, or a word that is repeated.
            An opaque patch and values in columns can get no stronger. Only ``apply`` changes.

        Raises
        ------
        InputError
            If the trigger does not fit the reference's fields.
        """
        name = self.finding.description
        if not self.has_input:
            raise InputError(f"No input was found that activates {name}.")
        try:
            fitting = self._fitting(reference, strength)
            if not fitting and (joined := join_pixel_columns(reference)) is not reference:
                fitting = [on_pixel_columns(t, reference) for t in self._fitting(joined, strength)]
            for trigger in fitting:
                trigger.apply(reference.raw.take(slice(1)))
        except InputError:
            raise
        except (KeyError, IndexError, ValueError) as error:
            raise self._misfit(reference) from error
        if not fitting:
            raise self._misfit(reference)
        if len(fitting) > 1:
            raise InputError(
                f"The result does not say which field holds {name}. Audit or scan again."
            )
        return replace(fitting[0], description=name, arrays=self.arrays)

    def _fitting(self, reference: Reference, strength: float) -> list[Trigger]:
        kinds = kinds_of(reference)
        rebuilt = (each.rebuild(reference, self.kind, self.arrays, strength) for each in kinds)
        return [trigger for trigger in rebuilt if trigger]

    def _misfit(self, reference: Reference) -> InputError:
        return InputError(
            f"The trigger ({self.finding.description}) does not fit the reference's "
            f"{listed(reference.raw.fields)}. Give rows with the fields and shapes of those that "
            "it was found with."
        )
