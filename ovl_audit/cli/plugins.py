"""Finds what the plugins offer through entry points, so that the core imports none of them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any, Literal

from ovl_audit.errors import InputError
from ovl_audit.storage.address import Location, as_location, check_no_credential, is_address

Group = Literal["model_sources", "destinations", "schedules", "engines"]

# Two letters at least, so that a Windows drive is no scheme.
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+):/")


def load_hook(group: Group, name: str) -> Callable[..., Any]:
    """Load one entry point. A plugin whose extra is missing says so as it is imported."""
    offered = entry_points(group=f"ovl_audit.{group}")
    if name not in offered.names:
        raise InputError(
            f"No installed plugin offers '{name}' among its {group.replace('_', ' ')}. "
            f"Installed: {', '.join(sorted(offered.names)) or 'none'}."
        )
    hook: Callable[..., Any] = offered[name].load()
    return hook


@contextmanager
def resolved_model(address: str | None, tracking_uri: str | None) -> Iterator[object]:
    """Yield a model that the audit can open, fetching it first if the address is not a file."""
    check_no_credential(address or "")
    # The audit opens these itself, as it does any folder that is not MLflow's.
    if address is None or address.startswith("hf:/"):
        yield address
        return
    scheme = None if is_address(address) else _SCHEME.match(address)
    if not (scheme or _is_mlflow_folder(as_location(address))):
        yield address
        return
    fetch = load_hook("model_sources", scheme[1] if scheme else "folder")
    with fetch(address, tracking_uri=tracking_uri) as model:
        yield model


def _is_mlflow_folder(place: Location) -> bool:
    return place.is_dir() and (place / "MLmodel").is_file()
