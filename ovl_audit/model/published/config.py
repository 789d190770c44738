"""Reads what ``config.json`` says of a model's output, and how long a text the model takes."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ovl_audit.data.columns import class_named
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted, spelling
from ovl_audit.model.class_names import distinct_names, names_in
from ovl_audit.model.head import Head, SampledOutput, distinct_labels, infer_head
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.published.folder import (
    CONFIG,
    SENTENCE_CONFIG,
    TOKENIZER_CONFIG,
    read_description,
)
from ovl_audit.spaces import Label

#: Attention needs memory by the square of the length, so a longer limit must be asked for.
_MAX_TOKENS_TAKEN = 2048
#: transformers writes 1e30 as the limit of a tokenizer that has none.
_NO_LIMIT = 10**9
_MULTI_LABEL = Note(
    "multi_label",
    f"{CONFIG} says that a row may have several classes, but the audit reads only the class with "
    "the highest score, and treats the scores as those of one choice",
    advice="Its metrics and probabilities are therefore not those of the multi-label task.",
    severity="serious",
)


@dataclass(frozen=True)
class PublishedConfig:
    """What the files beside a model say of its scores and its text.

    Attributes
    ----------
    folder
        Where the ONNX file lies.
    is_folder
        Whether the user named the folder. If not, the classes keep their numbers, their names only
        say which class a label means, and a file that cannot be read is passed over.
    names
        The name of each score, in order. Several may be the same.
    problem
        The ``problem_type`` of ``config.json``.
    unread
        Why ``config.json`` was passed over, if it was.
    """

    folder: Path | None = None
    is_folder: bool = False
    names: tuple[str, ...] = ()
    problem: str = ""
    unread: str = ""

    @classmethod
    def read(cls, folder: Path | None, *, is_folder: bool) -> Self:
        """Read the files beside a model."""
        try:
            config = read_description(folder, CONFIG)
            names = names_in(config, f"The {CONFIG} beside the model")
        except InputError as error:
            if is_folder:
                raise
            return cls(folder, unread=str(error).removesuffix("."))
        return cls(folder, is_folder, names, str(config.get("problem_type") or ""))

    def max_tokens(self) -> tuple[int | None, list[Note]]:
        """Give the length at which the model's own library cuts a text, if its files state one."""
        return _max_tokens(self.folder) if self.is_folder else (None, [])

    def head(self, output: SampledOutput, options: ModelOptions) -> tuple[Head, list[Note]]:
        """Do as `infer_head` does, with the file's word for what the options leave open."""
        scores = output.scores
        is_flat = scores is not None and scores.channel_axis is None and not output.classes
        is_named = is_flat and scores is not None and scores.size == len(self.names) > 1
        if options.task is None and not options.classes and self.problem == "regression":
            options = options.model_copy(update={"task": "regressor"})
        elif options.task is None and is_named:
            options = options.model_copy(update={"task": "classifier"})
        head, notes = infer_head(output, options)
        if head.task != "classifier":
            return head, notes
        if self.unread and not options.classes:
            notes.append(Note("config_classes", self.unread, advice="It was not used."))
        if self.problem == "multi_label_classification":
            notes.append(_MULTI_LABEL)
        if options.classes or not self.names or not is_flat:
            return head, notes
        if len(self.names) != len(head.classes):
            text = (
                f"The {len(self.names):,} class names in {CONFIG} were not used, since the model "
                f"has {len(head.classes):,} classes"
            )
            return head, [*notes, Note("config_classes", text)] if len(self.names) > 1 else notes
        labels = {spelling(label).strip() for label in distinct_labels(output.all_labels)}
        head, name_notes = self._named(head, labels)
        return head, [*notes, *name_notes]

    def _named(self, head: Head, labels: Collection[str]) -> tuple[Head, list[Note]]:
        names = distinct_names(self.names)
        numbers = [str(number) for number in range(len(names))]
        if list(names) == numbers:
            return head, []
        if all(name.removeprefix("-").isdecimal() and name == str(int(name)) for name in names):
            return self._renumbered(head, labels)
        self._check_unambiguous(labels, names)
        is_generic = all(name == f"LABEL_{number}" for number, name in enumerate(names))
        classes: tuple[Label, ...] = head.classes
        # A name such as "1" for another class than number 1 leaves no room for the numbers.
        is_clashing = any(name in numbers and int(name) != n for n, name in enumerate(names))
        if (self.is_folder and not is_generic) or (is_clashing and not set(labels) <= set(numbers)):
            classes = names
        aliases = {name: classes[place] for name, place in _spellings(names).items()}
        if is_clashing:
            aliases = {}
        elif labels and not any(class_named(label, aliases) for label in labels):
            text = f"The class names in {CONFIG} were not used, since no label is one of them"
            note = Note("config_classes", text, tuple(map(quoted, names)))
            return head, [] if is_generic else [note]
        is_needed = classes != head.classes or not set(labels) <= set(numbers)
        text = f"The class names were taken from {CONFIG}"
        note = Note("config_classes", text, tuple(map(quoted, names)), severity="info")
        notes = [note] if is_needed and not is_generic else []
        return replace(head, classes=classes, aliases=aliases), notes

    def _renumbered(self, head: Head, labels: Collection[str]) -> tuple[Head, list[Note]]:
        """Settle names that are numbers themselves, so that a label may be a name or a place."""
        are_places = set(labels) <= {str(place) for place in head.classes}
        are_names = set(labels) <= set(self.names)
        subjects = tuple(map(quoted, self.names))
        advice = "If the labels mean something else, give the option 'classes'."
        if are_names and (self.is_folder or not are_places):
            text = f"The labels were taken to be the class names in {CONFIG}"
            note = Note("config_classes", text, subjects, advice=advice)
            return replace(head, classes=tuple(map(int, self.names))), [note]
        text = f"The labels were taken to count the scores from 0, and not to be {CONFIG}'s names"
        return head, [Note("config_classes", text, subjects, advice=advice)] if labels else []

    def _check_unambiguous(self, labels: Collection[str], names: tuple[str, ...]) -> None:
        for label in sorted(set(labels) - set(names)):
            if meant := [new for old, new in zip(self.names, names, strict=True) if old == label]:
                raise InputError(
                    f"{CONFIG} gives the name {quoted(label)} to {len(meant)} classes, so that "
                    f"label could mean either. Label those rows {listed(meant)}, or use the "
                    "classes' numbers."
                )


def _spellings(names: tuple[str, ...]) -> dict[str, int]:
    """Give the place of the class that each spelling means, if it can mean only one.

    >>> _spellings(("tench, Tinca tinca", "cat"))
    {'tench': 0, 'Tinca tinca': 0, 'Tinca_tinca': 0, '0': 0, '1': 1, 'tench, Tinca tinca': 0, \
'cat': 1}
    """

    def short_forms(name: str) -> Iterator[str]:
        for synonym in name.split(", "):
            yield from (synonym, synonym.replace(" ", "_"))

    forms = [dict.fromkeys(short_forms(name)) for name in names]
    uses = Counter(form for own in forms for form in own)
    short = {
        form: place
        for place, own in enumerate(forms)
        for form in own
        if uses[form] == 1 and form != names[place]
    }
    numbers = {str(place): place for place in range(len(names))}
    return short | numbers | {name: place for place, name in enumerate(names)}


def _max_tokens(folder: Path | None) -> tuple[int | None, list[Note]]:
    tokenizer = read_description(folder, TOKENIZER_CONFIG)
    stated: list[tuple[str, Any]] = [
        (SENTENCE_CONFIG, read_description(folder, SENTENCE_CONFIG).get("max_seq_length")),
        (TOKENIZER_CONFIG, tokenizer.get("model_max_length")),
    ]
    notes = []
    if tokenizer.get("truncation_side") == "left":
        text = f"{TOKENIZER_CONFIG} cuts long texts at their start, and that was not followed"
        advice = "Set the direction of 'truncation' to Left in tokenizer.json, unless it is so."
        notes.append(Note("truncation_side", text, advice=advice, severity="serious"))
    for file, length in stated:
        if type(length) is not int or not 1 < length < _NO_LIMIT:
            continue
        text = f"The tokenizer is the folder's, and {file} limits a text to {length:,} tokens"
        if length <= _MAX_TOKENS_TAKEN:
            return length, [*notes, Note("config_max_tokens", text, severity="info")]
        text += f", of which the audit reads {_MAX_TOKENS_TAKEN:,}"
        advice = "The option 'max_tokens' raises that."
        return _MAX_TOKENS_TAKEN, [*notes, Note("config_max_tokens", text, advice=advice)]
    return None, notes
