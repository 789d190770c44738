"""The explicit schema of a stored record: the keys that its fields have in users' files."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

Record = TypeVar("Record", bound=type)


def stored_as(keys: str) -> Callable[[Record], Record]:
    """Give a dataclass's own fields their keys in a file, in order.

    A field can then be renamed freely, since its key stays. A new field needs a new key and a
    default. A key that was released is never changed, nor given another meaning.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @stored_as("centre stray")
    ... @dataclass
    ... class Estimate:
    ...     centre: float
    ...     model_error: float
    >>> stored_keys(Estimate)
    {'centre': 'centre', 'model_error': 'stray'}
    """

    def declare(record: Any) -> Any:
        inherited = getattr(record, "_stored_keys", {})
        own = [field.name for field in fields(record) if field.init and field.name not in inherited]
        if len(own) != len(keys.split()):
            raise TypeError(f"{record.__name__} needs one stored key for each of {own}.")
        schema = inherited | dict(zip(own, keys.split(), strict=True))
        if moved := [key for name, key in schema.items() if key != name and key in schema]:
            raise TypeError(f"{record.__name__} has the stored keys {moved} out of order.")
        record._stored_keys = schema
        # Pydantic builds the record again on loading.
        record.__pydantic_config__ = {
            "alias_generator": lambda name: schema.get(name, name),
            "arbitrary_types_allowed": True,
        }
        return record

    return declare


def stored_keys(record: Any) -> dict[str, str]:
    """Map a dataclass's fields to their keys. Without a schema, those are the fields' names."""
    schema = getattr(record, "_stored_keys", {})
    return {f.name: schema.get(f.name, f.name) for f in fields(record) if f.init}
