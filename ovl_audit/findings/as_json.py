"""Findings as strict JSON values."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

#: Of ``audit.json`` and ``scan.json``.
FORMAT_VERSION = 1


def to_json(value: Any) -> Any:
    """Turn nested dataclasses into strict JSON values: what is not finite becomes None."""
    if is_dataclass(value):
        return {f.name: to_json(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, dict):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return to_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
