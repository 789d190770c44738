"""Tags each registered model version with the latest results of the jobs that watch it."""

from collections.abc import Iterator, Mapping

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from ovl_audit import StoreEntry, worst_verdict
from ovl_audit_mlflow import metrics
from ovl_audit_mlflow.schedule.store import RunStore
from ovl_audit_mlflow.tracking import is_denied, is_missing

_NAME_TAG = "ovl.model_name"
_VERSION_TAG = "ovl.model_version"


def tag_versions(
    store: RunStore, windows: Mapping[str, StoreEntry], scan: StoreEntry | None
) -> Iterator[str]:
    """Tag each version from its last window and its scan, and give a line for each refusal."""
    latest: dict[tuple[str, str], dict[str, str]] = {}
    for entry in (*windows.values(), *([scan] if scan else [])):
        if _VERSION_TAG in (tags := entry.tags):
            own = latest.setdefault((tags[_NAME_TAG], tags[_VERSION_TAG]), {})
            if entry is scan:
                own[f"{metrics.SCAN_TAG}.{store.job}"] = tags[metrics.SCAN_TAG]
            else:
                own |= _window_tags(store.job, entry)
    for (name, version), own in latest.items():
        present = None
        try:
            present = store.client.get_model_version(name, version).tags
            for key, value in (own | _worst_verdict(present | own)).items():
                if value not in (present.get(key), present.get(_without_stops(key))):
                    _set_tag(store.client, name, version, key, value)
        except MlflowException as error:
            if is_denied(error):
                yield f"this account may not tag the model version {name}/{version}"
            elif not is_missing(error):
                raise
            elif present is not None:
                yield f"the registry refused the tags of {name}/{version}: {error.message}"


def _set_tag(client: MlflowClient, name: str, version: str, key: str, value: str) -> None:
    try:
        client.set_model_version_tag(name, version, key, value)
    except MlflowException as error:
        if error.error_code != "INVALID_PARAMETER_VALUE":
            raise
        client.set_model_version_tag(name, version, _without_stops(key), value)


def _without_stops(key: str) -> str:
    """Spell a key for Unity Catalog, which refuses full stops."""
    return key.replace(".", "_")


def _window_tags(job: str, entry: StoreEntry) -> dict[str, str]:
    return {
        f"{metrics.VERDICT_TAG}.{job}": entry.tags[metrics.VERDICT_TAG],
        f"{metrics.WINDOW_TAG}.{job}": entry.tags[metrics.WINDOW_TAG],
        f"ovl.run.{job}": entry.id,
        f"{metrics.PERFORMANCE_TAG}.{job}": entry.tags.get(metrics.PERFORMANCE_TAG, "none"),
    }


def _worst_verdict(tags: Mapping[str, str]) -> dict[str, str]:
    """Several jobs may watch one version, and a clean one must not hide another's finding."""
    prefixes = tuple(_without_stops(f"{tag}.") for tag in (metrics.VERDICT_TAG, metrics.SCAN_TAG))
    # Where a key has both spellings, the one just worked out comes last.
    plain = {_without_stops(key): value for key, value in tags.items()}
    verdicts = {"clean", "drift", "incomplete", "backdoor_suspected", "backdoor_confirmed"}
    # A scan that found nothing says nothing of the data.
    found = {value for key, value in plain.items() if key.startswith(prefixes)} & verdicts
    return {metrics.VERDICT_TAG: worst_verdict(*found)} if found else {}
