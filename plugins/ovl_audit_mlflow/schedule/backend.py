"""Connects a tick to a tracking store."""

from collections.abc import Iterator
from contextlib import contextmanager

from mlflow.exceptions import MlflowException

from ovl_audit import InputError, ScheduleBackend
from ovl_audit_mlflow.schedule.publisher import RunPublisher
from ovl_audit_mlflow.schedule.store import RunStore
from ovl_audit_mlflow.tracking import connect, has_credentials, open_experiment, redact


@contextmanager
def open_backend(tracking_uri: str | None, experiment: str | None) -> Iterator[ScheduleBackend]:
    """Yield an experiment as the place for a config's jobs."""
    if has_credentials(tracking_uri or ""):
        raise InputError(
            "The config's tracking_uri holds a credential. Set MLFLOW_TRACKING_USERNAME and "
            "MLFLOW_TRACKING_PASSWORD, MLFLOW_TRACKING_TOKEN or MLFLOW_TRACKING_URI in the "
            "environment instead."
        )
    with connect(tracking_uri) as client:
        experiment_id = open_experiment(client, experiment)

        def open_job(job: str) -> tuple[RunStore, RunPublisher]:
            store = RunStore(client, experiment_id, job)
            return store, RunPublisher(store)

        def is_up() -> bool:
            try:
                client.get_experiment(experiment_id)
            except MlflowException:
                return False
            return True

        yield ScheduleBackend("MLflow", open_job, is_up, redact)
