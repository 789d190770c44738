"""Stores a dataclass as JSON plus an ``.npz`` of its numeric arrays."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from ovl_audit.errors import InputError
from ovl_audit.spaces import Array
from ovl_audit.storage.digest import hash_file
from ovl_audit.stored_keys import stored_keys

T = TypeVar("T")

ARRAYS_FILE = "arrays.npz"
_ARRAY = "$array"
_OBJECTS = "$objects"
_FLOAT = "$float"
_ITEMS = "$items"
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, RecursionError, zipfile.BadZipFile)


def write_archive(content: object, path: Path, *, version: int) -> None:
    """Write ``content`` to the JSON file ``path``, and its arrays beside it."""
    arrays: dict[str, Any] = {}
    tree = _flatten(content, arrays)
    np.savez(path.with_name(ARRAYS_FILE), **arrays)
    document = {
        "format_version": version,
        "sha256": _digest(tree, path.with_name(ARRAYS_FILE)),
        "content": tree,
    }
    path.write_text(json.dumps(document, allow_nan=False), encoding="utf-8")


def read_archive(
    kind: type[T],
    path: Path,
    *,
    version: int,
    migrations: Mapping[int, Callable[[Any], Any]] | None = None,
) -> T:
    """Read what :func:`write_archive` wrote, refusing a newer or damaged archive.

    ``migrations[n]`` turns the plain content of version ``n`` into that of version ``n + 1``.
    """
    with reading(path):
        document = json.loads(path.read_bytes())
        if document["format_version"] > version:
            raise InputError(
                f"{path} has format version {document['format_version']}, and this release reads "
                f"up to {version}. Upgrade ovl-audit."
            )
        arrays_path = path.with_name(ARRAYS_FILE)
        if _digest(document["content"], arrays_path) != document["sha256"]:
            raise ValueError("its checksum does not match")
        tree = _restore(document["content"], _read_arrays(arrays_path))
        for older in range(document["format_version"], version):
            tree = (migrations or {})[older](tree)
        return from_tree(kind, tree)


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Turn whatever a damaged archive raises into one message that names the file."""
    try:
        yield
    except InputError:
        raise
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"][1:]))
        raise InputError(f"{path} is damaged: '{place}' is missing or wrong.") from error
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or incomplete: {error}.") from error


def to_bytes(content: object) -> bytes:
    """Serialise a dataclass for another process of the same release: its JSON, then its arrays."""
    arrays: dict[str, Any] = {}
    index = json.dumps(_flatten(content, arrays), allow_nan=False).encode()
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return b"\0".join([index, packed.getbuffer()])


def from_bytes(kind: type[T], content: bytes) -> T:
    """Restore what :func:`to_bytes` was given."""
    index, _, packed = content.partition(b"\0")
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        return from_tree(kind, json.loads(index, object_hook=lambda item: _unmarked(item, arrays)))


def from_tree(kind: type[T], tree: Any) -> T:
    """Build a dataclass from nested dicts and lists, checking each field's type."""
    content: T = _adapter(cast(type, kind)).validate_python((tree,))[0]
    return content


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    # Wrapped in a tuple because pydantic takes no config for a bare dataclass.
    wrapped = tuple[kind]  # type: ignore[valid-type]
    return TypeAdapter(wrapped, config=ConfigDict(arbitrary_types_allowed=True))


def _read_arrays(path: Path) -> dict[str, Array]:
    with zipfile.ZipFile(path) as archive:
        # We never compress, so an archive cannot unpack to more than its own size.
        if sum(member.file_size for member in archive.infolist()) > path.stat().st_size:
            raise ValueError(f"{path.name} unpacks to more than its size")
    try:
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except MemoryError as error:
        raise ValueError(f"{path.name} declares arrays that it does not hold") from error


def _digest(tree: Any, arrays_path: Path) -> str:
    digest = hash_file(arrays_path)
    digest.update(json.dumps(tree).encode())
    return digest.hexdigest()


def _flatten(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, BaseModel):
        return _flatten(value.model_dump(mode="json"), arrays)
    if is_dataclass(value):
        keys = stored_keys(value)
        return {key: _flatten(getattr(value, name), arrays) for name, key in keys.items()}
    if isinstance(value, Mapping):
        # Pairs, so that a user's column name can never be taken for one of our markers.
        return {_ITEMS: [[key, _flatten(item, arrays)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_flatten(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {_OBJECTS: _flatten(value.ravel().tolist(), arrays), "shape": list(value.shape)}
        name = str(len(arrays))
        arrays[name] = value
        return {_ARRAY: name}
    if isinstance(value, np.generic):
        return _flatten(value.item(), arrays)
    if isinstance(value, float) and not math.isfinite(value):
        return {_FLOAT: str(value)}
    return value


def _restore(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, list):
        return [_restore(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    return _unmarked({key: _restore(item, arrays) for key, item in value.items()}, arrays)


def _unmarked(value: dict[str, Any], arrays: Mapping[str, Array]) -> Any:
    """Give what a JSON object stands for, once that has been done for all that is in it."""
    if _ARRAY in value:
        return arrays[value[_ARRAY]]
    if _OBJECTS in value:
        return np.array(value[_OBJECTS], dtype=object).reshape(value["shape"])
    if _FLOAT in value:
        return float(value[_FLOAT])
    if _ITEMS in value:
        return dict(value[_ITEMS])
    return value
