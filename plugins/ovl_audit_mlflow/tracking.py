"""A command's connection to a tracking store, with credentials kept out of every message."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, unquote
from uuid import uuid4

import mlflow
from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from ovl_audit import InputError, StoreError

_DEFAULT_EXPERIMENT = "ovl-audit"
_SQLITE = "sqlite:///"
_URI_VARIABLE = "MLFLOW_TRACKING_URI"
# Left alone, MLflow waits on a silent server for many minutes, and prints passwords in addresses.
_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "3",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}

_HIDDEN = "***"
_SECRET_NAME = re.compile(r"PASSWORD|PASSWD|SECRET|TOKEN|CREDENTIAL|_KEY$|_KEY_ID$|WEBHOOK")
# Shorter values, such as "1" and "true", are switches that would garble any message.
_SHORTEST_SECRET = 6
_USER = re.compile(r"(?<=://)[^\s/]+@")
_PASSWORD = re.compile(r"://[^\s/:@]*:(\S+)@")
_SIGNED = re.compile(r"(?i)([?&;][\w-]*(?:sig|token|key|secret|credential|pass|pwd)[\w-]*=)[^\s&]+")


class TrackingError(StoreError, RuntimeError):
    """MLflow could not be reached, or refused a request. The message holds no credentials."""


@contextmanager
def connect(tracking_uri: str | None) -> Iterator[MlflowClient]:
    """Use a store for a while, with few retries, and with credentials hidden in errors and logs."""
    addresses = [tracking_uri or mlflow.get_tracking_uri()]
    with _default_environment(), _redacted_logs(addresses), _global_store(tracking_uri):
        try:
            yield MlflowClient()
        except InputError as error:
            raise InputError(redact(str(error), addresses)) from None
        except Exception as error:  # noqa: BLE001
            # The cause is dropped because a traceback would print it unredacted.
            raise TrackingError(redact(f"{type(error).__name__}: {error}", addresses)) from None


def open_experiment(client: MlflowClient, name: str | None) -> str:
    """Give the id of the named experiment or else the environment's, creating it if need be."""
    # mlflow.set_experiment() sets the id as it goes, so a name that the user gave comes first.
    name = name or os.environ.get("MLFLOW_EXPERIMENT_NAME")
    if not name and (experiment_id := os.environ.get("MLFLOW_EXPERIMENT_ID")):
        return _active_id(_experiment_with_id(client, experiment_id))
    name = name or _DEFAULT_EXPERIMENT
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        try:
            return client.create_experiment(name, _artifact_location(client.tracking_uri))
        except MlflowException:
            # Another process may have been quicker.
            if (experiment := client.get_experiment_by_name(name)) is None:
                raise
    return _active_id(experiment)


def _experiment_with_id(client: MlflowClient, experiment_id: str) -> Experiment:
    try:
        return client.get_experiment(experiment_id)
    except MlflowException as error:
        if not is_missing(error):
            raise
        raise InputError(
            f"MLFLOW_EXPERIMENT_ID is {experiment_id}, but no experiment has that id."
        ) from None


def _active_id(experiment: Experiment) -> str:
    if experiment.lifecycle_stage != "active":
        raise InputError(
            f"The experiment '{experiment.name}' is deleted. Restore it, or name another."
        )
    return str(experiment.experiment_id)


def run_address(client: MlflowClient, experiment_id: str, run_id: str) -> str:
    """Say where a run can be seen."""
    store = redact(client.tracking_uri)
    if store.startswith(("http://", "https://")):
        return f"{store.rstrip('/')}/#/experiments/{experiment_id}/runs/{run_id}"
    return f"run {run_id} in {store}"


def is_missing(error: MlflowException) -> bool:
    """Tell an answer that there is no such thing from a failure to get an answer."""
    # The registry reports an unknown alias as an invalid parameter.
    return error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


def is_denied(error: MlflowException) -> bool:
    """Tell whether the account lacks the permission for a request."""
    return bool(error.error_code == "PERMISSION_DENIED")


def redact(text: str, addresses: Iterable[str] = ()) -> str:
    """Hide the users and signatures in URLs, and the secrets of the environment and `addresses`."""
    secrets = {value for name, value in os.environ.items() if _SECRET_NAME.search(name.upper())}
    for address in (*addresses, os.environ.get("MLFLOW_TRACKING_URI", "")):
        secrets.update(_PASSWORD.findall(address))
    spellings = {form for s in secrets for form in (s, quote(s, safe=""), unquote(s))}
    for secret in sorted(spellings, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, _HIDDEN)
    return _SIGNED.sub(rf"\1{_HIDDEN}", _USER.sub("", text))


def has_credentials(address: str) -> bool:
    """Tell whether an address holds a password or a token."""
    return bool(_PASSWORD.search(address) or _SIGNED.search(address))


def _artifact_location(tracking_uri: str) -> str | None:
    """Keep a local database's artifacts beside it, where MLflow would use the working folder."""
    if not tracking_uri.startswith(_SQLITE):
        return None
    database = Path(tracking_uri.removeprefix(_SQLITE).partition("?")[0]).resolve()
    return (database.parent / "mlartifacts" / uuid4().hex[:12]).as_uri()


@contextmanager
def _default_environment() -> Iterator[None]:
    added = {name: value for name, value in _DEFAULTS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextmanager
def _redacted_logs(addresses: list[str]) -> Iterator[None]:
    def hide(record: logging.LogRecord) -> bool:
        text = logging.Formatter().format(record)
        record.msg = redact(text, addresses)
        record.args = ()
        record.exc_info = record.exc_text = None
        return True

    handlers = [*logging.getLogger("mlflow").handlers, *logging.getLogger().handlers]
    handlers += [logging.lastResort] if logging.lastResort else []
    for handler in handlers:
        handler.addFilter(hide)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(hide)


@contextmanager
def _global_store(tracking_uri: str | None) -> Iterator[None]:
    """Point all of MLflow at a store, since it resolves ``models:/`` with no regard to clients."""
    if tracking_uri is None:
        yield
        return
    before = mlflow.get_tracking_uri()
    variable = os.environ.get(_URI_VARIABLE)
    mlflow.set_tracking_uri(tracking_uri)
    try:
        yield
    finally:
        mlflow.set_tracking_uri(None)  # type: ignore[arg-type]
        if variable is not None:
            os.environ[_URI_VARIABLE] = variable
        if mlflow.get_tracking_uri() != before:
            mlflow.set_tracking_uri(before)
