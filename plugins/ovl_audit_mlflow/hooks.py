"""What the ``ovl-audit`` command finds through entry points."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from ovl_audit import AuditResult, ComparisonResult, PinnedModel, RepairResult
from ovl_audit_mlflow.addresses import fetch_onnx, is_remote, pin
from ovl_audit_mlflow.comparison import record_comparison
from ovl_audit_mlflow.recording import record
from ovl_audit_mlflow.repair import record_repair
from ovl_audit_mlflow.tracking import connect, open_experiment, run_address

# An alias may move during an audit. The run must be linked to the model that was fetched.
_fetched: dict[tuple[str | None, str], PinnedModel] = {}


@contextmanager
def fetch_model(address: str, *, tracking_uri: str | None) -> Iterator[object]:
    """Yield the ONNX file of an MLflow model. Models of other flavors are refused, not loaded."""
    with TemporaryDirectory() as scratch:
        if is_remote(address):
            with connect(tracking_uri) as client:
                pinned = _fetched[tracking_uri, address] = pin(client, address)
                file = fetch_onnx(pinned.uri, Path(scratch))
        else:
            file = fetch_onnx(address, Path(scratch))
        yield file


def publish(
    result: AuditResult | ComparisonResult | RepairResult,
    *,
    target: str | None,
    name: str,
    experiment: str | None = None,
    model: str | None = None,
    champion: str | None = None,
) -> str:
    """Log a result as a new run in the store at `target`, and say where it is.

    In a comparison, `model` is the challenger, and in a repair the original.
    """
    with connect(target) as client:
        pinned = _pinned(client, target, model)
        rival = _pinned(client, target, champion)
        run = client.create_run(open_experiment(client, experiment), run_name=name)
        try:
            run_id = run.info.run_id
            if isinstance(result, ComparisonResult):
                assert pinned
                assert rival
                record_comparison(client, run_id, result, champion=rival, challenger=pinned)
            elif isinstance(result, RepairResult):
                assert pinned
                record_repair(client, run_id, result, original=pinned)
            else:
                record(client, run_id, result, name=name, model=pinned)
        except BaseException:
            with suppress(MlflowException):
                client.set_terminated(run.info.run_id, "FAILED")
            raise
        client.set_terminated(run.info.run_id)
        return run_address(client, run.info.experiment_id, run.info.run_id)


def _pinned(client: MlflowClient, target: str | None, address: str | None) -> PinnedModel | None:
    return (_fetched.pop((target, address), None) or pin(client, address)) if address else None


def tick(config: Path) -> int:
    """Audit every window that has not been audited yet, and give the exit status."""
    from ovl_audit import run_schedule
    from ovl_audit_mlflow.schedule.backend import open_backend

    return run_schedule(config, open_backend)
