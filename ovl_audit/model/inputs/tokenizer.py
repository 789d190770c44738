"""A Hugging Face ``tokenizer.json``, stored whole in a plan."""

import json
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self, TypeAlias

from ovl_audit.errors import InputError
from ovl_audit.storage.transfer import local_copy
from ovl_audit.stored_keys import stored_as

#: A row's token ids, and which text of a pair each belongs to.
Encoded: TypeAlias = tuple[list[int], list[int]]

FILE_NAME = "tokenizer.json"
#: Tokens kept of a row where the file sets no truncation. It is the limit of BERT and its kin.
DEFAULT_LONGEST = 512
_MAX_BYTES = 2**28
_STRATEGIES = {"OnlyFirst": "only_first", "OnlySecond": "only_second"}
_PAD_TOKENS = ("[PAD]", "<pad>", "<|pad|>", "<|endoftext|>")


@stored_as("name definition size truncation padding pad_id pads_left unknown_id")
@dataclass(frozen=True)
class Tokenizer:
    """Turns text into token ids.

    Attributes
    ----------
    definition
        The file's text.
    size
        One more than the highest id that the model can take.
    truncation, padding
        The lengths that the file cuts and pads every row to, if it does.
    """

    name: str
    definition: str
    size: int
    truncation: int | None
    padding: int | None
    pad_id: int
    pads_left: bool
    unknown_id: int | None

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file, or the one in a folder, on disk or in a bucket."""
        with local_copy(path, only=[FILE_NAME]) as local:
            return cls._read_local(local)

    @classmethod
    def _read_local(cls, path: Path) -> Self:
        path = path / FILE_NAME if path.is_dir() else path
        if not path.is_file():
            raise InputError(
                f"The tokenizer '{path}' is not a file. Give the path of a {FILE_NAME}; none is "
                "ever downloaded."
            )
        with _explained(f"The tokenizer '{path}' cannot be read as a Hugging Face {FILE_NAME}"):
            if path.stat().st_size > _MAX_BYTES:
                raise ValueError(f"it is over {_MAX_BYTES >> 20} MiB")
            definition = path.read_text(encoding="utf-8-sig")
            content = json.loads(definition)
            if not isinstance(content, dict) or "model" not in content:
                raise ValueError("it has no entry 'model'")
            vocabulary = _loaded(definition).tokenizer.get_vocab()
            truncation = content.get("truncation") or {}
            padding = content.get("padding") or {}
            strategy = padding.get("strategy")
            model = content["model"]
            usual = next((vocabulary[token] for token in _PAD_TOKENS if token in vocabulary), 0)
            return cls(
                path.name,
                definition,
                size=max(vocabulary.values()) + 1,
                truncation=int(truncation["max_length"]) if truncation else None,
                padding=int(strategy["Fixed"]) if isinstance(strategy, dict) else None,
                pad_id=int(padding.get("pad_id", usual)),
                pads_left=padding.get("direction") == "Left",
                unknown_id=vocabulary.get(model.get("unk_token"), model.get("unk_id")),
            )

    @property
    def ordinary_size(self) -> int:
        """One more than the highest id that is not a special token."""
        added = json.loads(self.definition).get("added_tokens") or ()
        special = {token["id"] for token in added if token.get("special")}
        return next((size for size in range(self.size, 0, -1) if size - 1 not in special), 0)

    def encode(self, texts: Sequence[str | tuple[str, ...]], longest: int) -> list[Encoded]:
        """Tokenize each text or pair, cut short but not padded."""
        with _explained(f"The tokenizer '{self.name}' failed on the data"):
            encoded = _loaded(self.definition).encode(list(texts), longest)
        # Some releases do not cut at all if the special tokens alone are too long.
        rows = [(each.ids[:longest], each.type_ids[:longest]) for each in encoded]
        if (highest := max((max(ids, default=0) for ids, _ in rows), default=0)) >= self.size:
            raise InputError(
                f"A text holds the special token number {highest:,} of '{self.name}', which the "
                "model has no embedding for. Take it out of the text, or out of the tokenizer."
            )
        return rows

    def decode(self, ids: Sequence[int]) -> str:
        """Give the text that some ids stand for."""
        with _explained(f"The tokenizer '{self.name}' failed on the data"):
            return str(_loaded(self.definition).tokenizer.decode(list(ids)))


class _Loaded:
    """The library's tokenizer, behind methods that are the same in every release."""

    def __init__(self, definition: str) -> None:
        try:
            import tokenizers
        except ImportError as error:
            raise InputError(
                "A tokenizer needs the package 'tokenizers': install ovl-audit's extra 'text'."
            ) from error
        content = json.loads(definition)
        cut = content.get("truncation") or {}
        self._direction = cut.get("direction", "Right").lower()
        self._strategy = _STRATEGIES.get(cut.get("strategy", ""), "longest_first")
        content["truncation"] = content["padding"] = None
        if content["model"].get("dropout"):
            content["model"]["dropout"] = None  # It is for training, and makes the ids random.
        self._library: Any = tokenizers
        self._lock = threading.Lock()
        self.tokenizer = self._library.Tokenizer.from_str(json.dumps(content))
        # From release 1.0, only a compiled tokenizer encodes, and it cannot be changed.
        self._is_compiled = hasattr(self.tokenizer, "compile")
        if self._is_compiled:
            self.tokenizer = self.tokenizer.compile()

    def encode(self, texts: list[str | tuple[str, ...]], longest: int) -> Any:
        """Tokenize a batch, keeping the special tokens of rows that are cut."""
        cut = {"max_length": longest, "strategy": self._strategy, "direction": self._direction}
        if self._is_compiled:
            return self.tokenizer.encode_batch(texts, truncation=self._library.Truncation(**cut))
        with self._lock:
            self.tokenizer.enable_truncation(**cut)
            return self.tokenizer.encode_batch(texts)


# Loading a large vocabulary takes seconds.
_loaded = lru_cache(maxsize=4)(_Loaded)


@contextmanager
def _explained(problem: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust code is no Exception.
        raise InputError(f"{problem}: {str(error)[:200].rstrip('.')}.") from error
