"""Plans the inputs of a model that takes token ids, whether the data holds text or the ids."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.model.inputs.feeds import PROBE_TOKENS, Feeding, Part, Tokens, pick
from ovl_audit.model.inputs.matching import find_field, given_values, plan_feedings
from ovl_audit.model.inputs.signature import ModelInput, likeliest_row
from ovl_audit.model.inputs.tokenizer import (
    DEFAULT_LONGEST,
    FILE_NAME,
    Tokenizer,
)
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.published.config import PublishedConfig
from ovl_audit.model.published.folder import file_beside
from ovl_audit.rows import Rows

_IDS_NAME = re.compile(r"(?i)input_(word_)?ids|tokens$|token_ids|word_ids|^ids$")
_OTHER_PARTS: dict[Part, re.Pattern[str]] = {
    "mask": re.compile("(?i)mask"),
    "types": re.compile("(?i)type_ids|segment"),
    "positions": re.compile("(?i)position"),
}
# Embedding tables are rounded up: T5's by 28 rows, and Phi-2's by 1.8%. The vocabularies of cased
# and uncased BERT differ by 5%.
_SPARE_ROWS = 128
_SPARE_SHARE = 0.03
# The checks on the reference's text lead only to warnings, so they read few rows.
_CHECKED_ROWS = 500


def plan_token_feedings(
    inputs: Sequence[ModelInput],
    tables: Mapping[str, int],
    published: PublishedConfig,
    sample: Rows,
    options: ModelOptions,
) -> tuple[list[Feeding], list[Note]]:
    """Do as `plan_feedings` does, with text turned into token ids where the model needs that.

    `tables` gives the rows of the embedding table that an input indexes.
    """
    given = given_values(inputs, options.constants)
    ids = _ids_input([wanted for wanted in inputs if wanted.name not in given], tables, options)
    if ids is None:
        if options.tokenizer is not None:
            raise InputError(
                "The option 'tokenizer' is for a model that takes token ids, but this one takes "
                f"{', '.join(map(str, inputs[:8]))}. Leave the option out."
            )
        return plan_feedings(inputs, sample, options)
    parts: dict[str, Part] = {ids.name: "ids"}
    for wanted in inputs:
        if wanted is not ids and _is_sequence(wanted) and (part := _other_part(wanted)):
            parts[wanted.name] = part
    path = file_beside(published.folder, FILE_NAME)
    if options.tokenizer:
        path = Path(options.tokenizer).expanduser()
    is_meant = path is not None and (options.tokenizer is not None or _is_named_as_ids(ids))
    columns = _text_columns(ids, sample, options, prefer_text=is_meant)
    if not columns:
        feedings, notes = plan_feedings(inputs, sample, options)
        tokenizer = _optional_tokenizer(path, ids, tables, options)
        is_text = tokenizer or len(parts) > 1 or _is_named_as_ids(ids)
        if is_text or _fixed_length(ids, options) is None:
            feedings = [replace(each, tokens=Tokens(parts, tokenizer)) for each in feedings]
        return feedings, notes
    if path is None:
        raise InputError(
            f"The model's input {ids} takes token ids, but {listed(columns)} holds text. Put the "
            f"model's {FILE_NAME} beside it, or name that file with the option 'tokenizer'."
        )
    if fixed := [name for name in parts if name in given]:
        raise InputError(f"The tokenizer fills {listed(fixed)}, so take that out of 'constants'.")
    is_own = options.max_tokens is None and options.tokenizer is None
    limit, limit_notes = published.max_tokens() if is_own else (options.max_tokens, [])
    tokenizer = _fitting_tokenizer(path, ids, tables)
    if limit is not None:
        tokenizer = replace(tokenizer, truncation=limit)
    tokens = _tokens(ids, parts, columns, tokenizer, options)
    feedings, notes = _text_feedings(inputs, tokens, sample, options)
    return feedings, [*limit_notes, *notes]


def within_limits(feeding: Feeding, runs: Callable[[Feeding, Rows], bool], rows: Rows) -> Feeding:
    """Keep rows to the lengths that the model accepts, which its graph does not declare.

    Its table of positions limits them from above, and a convolution's width from below.
    """
    tokens = feeding.tokens
    if tokens is None or not tokens.varies:
        return feeding
    endless = np.array(["a b " * tokens.longest], object)
    row = Rows(rows.take(slice(1)).fields | dict.fromkeys(tokens.columns, endless))

    def accepts(length: int) -> bool:
        return runs(feeding.at_length(length), row)

    usual = PROBE_TOKENS[0]
    if tokens.longest < PROBE_TOKENS[1] or not accepts(usual):
        # Tracing can fix a length that the model declares open.
        return feeding.at_length(tokens.longest)
    longest = tokens.longest
    if not accepts(longest):
        longer = range(usual + 1, longest)
        longest = usual + bisect_left(longer, True, key=lambda length: not accepts(length))
    if longest < PROBE_TOKENS[1]:
        return replace(feeding, tokens=replace(tokens, shortest=longest, longest=longest))
    shortest = 1 if accepts(1) else bisect_left(range(usual), True, lo=2, key=accepts)
    return replace(feeding, tokens=replace(tokens, shortest=shortest, longest=longest))


def token_notes(tokens: Tokens | None, sample: Rows) -> Iterator[Note]:
    """Say if the model sees only part of the reference's text."""
    if tokens is None or tokens.tokenizer is None or not tokens.columns:
        return
    rows = [ids for ids, _ in tokens.encode(sample.take(slice(_CHECKED_ROWS)))]
    if full := sum(len(ids) >= tokens.longest for ids in rows):
        is_assumed = tokens.tokenizer.truncation is None and tokens.longest == DEFAULT_LONGEST
        yield Note(
            "text_truncated",
            f"Text is cut at {tokens.longest:,} tokens, a length that {full / len(rows):.1%} of "
            "the reference rows reach",
            advice="If the model is served with another, set the option 'max_tokens'.",
            severity="notable" if is_assumed else "info",
        )
    unknown = sum(token == tokens.tokenizer.unknown_id for ids in rows for token in ids)
    if 2 * unknown > (total := sum(map(len, rows))):
        yield Note(
            "unknown_tokens",
            f"The tokenizer does not know {unknown / total:.0%} of the reference's tokens",
            advice="Check that it is the model's own, and made for this language.",
            severity="serious",
        )


def _ids_input(
    inputs: Sequence[ModelInput], tables: Mapping[str, int], options: ModelOptions
) -> ModelInput | None:
    able = [wanted for wanted in inputs if _is_sequence(wanted) and not _other_part(wanted)]
    found = [wanted for wanted in able if wanted.name in tables]
    found += [wanted for wanted in able if "int" in wanted.dtype and _is_named_as_ids(wanted)]
    if not found and options.tokenizer is not None:
        found = [wanted for wanted in able if "int" in wanted.dtype]
    return max(found, key=lambda i: (_is_named_as_ids(i), tables.get(i.name, 0)), default=None)


def _is_sequence(wanted: ModelInput) -> bool:
    shape = wanted.shape
    return wanted.dtype != "string" and (shape is None or (len(shape) == 2 and shape[1] != 1))


def _is_named_as_ids(wanted: ModelInput) -> bool:
    return bool(_IDS_NAME.search(wanted.name))


def _other_part(wanted: ModelInput) -> Part | None:
    return next((part for part, name in _OTHER_PARTS.items() if name.search(wanted.name)), None)


def _fixed_length(ids: ModelInput, options: ModelOptions) -> int | None:
    length = (likeliest_row(ids, options.batch_axis) or (None,))[-1]
    return length if isinstance(length, int) else None


def _text_columns(
    ids: ModelInput, sample: Rows, options: ModelOptions, *, prefer_text: bool
) -> tuple[str, ...]:
    """Name the text, or pair of texts, to tokenize. Give none if the data holds the ids."""
    texts = [
        name
        for name, values in sample.fields.items()
        if values.dtype.kind in "OU" and values[:1].size == 1
    ]
    if (given := options.inputs.get(ids.name)) is not None:
        named = (given,) if isinstance(given, str) else given
        columns = tuple(pick(sample, tuple(find_field(name, sample) or name for name in named)))
        if not set(columns) <= set(texts):
            return ()
        if len(columns) > 2:
            raise InputError(f"The option 'inputs' must give {ids.name!r} one text or a pair.")
        return columns
    numbers = {name: values for name, values in sample.fields.items() if name not in texts}
    has_ids = find_field(ids.name, sample) in numbers
    if not prefer_text:
        has_ids |= any(values.ndim > 1 for values in numbers.values())
        has_ids |= len(numbers) >= (_fixed_length(ids, options) or PROBE_TOKENS[0])
    if has_ids or len(texts) < 2:
        return () if has_ids else tuple(texts)
    if (name := find_field("text", sample)) in texts:
        return (str(name),)
    raise InputError(
        f"The model's input {ids.name!r} takes token ids, and the data has the texts "
        f"{listed(texts)}. Name one, or a pair, with the option 'inputs', as in "
        f"{ids.name}={texts[0]}."
    )


def _fitting_tokenizer(path: Path, ids: ModelInput, tables: Mapping[str, int]) -> Tokenizer:
    tokenizer = Tokenizer.read(path)
    rows = tables.get(ids.name, tokenizer.size)
    if tokenizer.ordinary_size <= rows < tokenizer.size:
        # BART's lists a <mask> that its table lacks. That harms only a text which holds it.
        return replace(tokenizer, size=rows)
    if not 0 <= rows - tokenizer.size <= max(_SPARE_ROWS, _SPARE_SHARE * rows):
        raise InputError(
            f"The tokenizer '{path}' does not fit the model: it has {tokenizer.size:,} tokens, and "
            f"the model's embedding table has {rows:,}. Name the model's own with the option "
            "'tokenizer', or give rows of token ids."
        )
    return tokenizer


def _optional_tokenizer(
    path: Path | None, ids: ModelInput, tables: Mapping[str, int], options: ModelOptions
) -> Tokenizer | None:
    """For rows of ids it only spells triggers out, so one that nobody asked for may fail."""
    with suppress(*() if options.tokenizer else (InputError,)):
        return None if path is None else _fitting_tokenizer(path, ids, tables)
    return None


def _tokens(
    ids: ModelInput,
    parts: dict[str, Part],
    columns: tuple[str, ...],
    tokenizer: Tokenizer,
    options: ModelOptions,
) -> Tokens:
    # Padding changes the answer only of a model that has no mask to hide it.
    length = _fixed_length(ids, options) or (
        None if "mask" in parts.values() else tokenizer.padding
    )
    longest = length or tokenizer.truncation or tokenizer.padding or DEFAULT_LONGEST
    return Tokens(parts, tokenizer, columns, shortest=length or 1, longest=longest)


def _text_feedings(
    inputs: Sequence[ModelInput], tokens: Tokens, sample: Rows, options: ModelOptions
) -> tuple[list[Feeding], list[Note]]:
    """Match the inputs to some rows as if they had come as ids, then point them at the text."""
    some = sample.take(slice(_CHECKED_ROWS))
    fields = {name: values for name, values in some.fields.items() if name not in tokens.columns}
    fields |= {name: np.zeros((len(some), tokens.longest), np.int64) for name in tokens.parts}
    named = options.model_copy(update={"inputs": options.inputs | {n: n for n in tokens.parts}})
    feedings, notes = plan_feedings(inputs, Rows(fields), named)
    if gaps := [name for name in tokens.columns if None in sample.fields[name].ravel().tolist()]:
        text = "Missing values were fed to the model as empty text"
        notes.append(Note("missing_text", text, tuple(map(quoted, gaps))))

    def from_text(feeding: Feeding) -> Feeding:
        feeds = tuple(
            replace(feed, columns=tokens.columns, field=None) if feed.name in tokens.parts else feed
            for feed in feeding.feeds
        )
        return replace(feeding, feeds=feeds, tokens=tokens)

    return [from_text(feeding) for feeding in feedings], notes
