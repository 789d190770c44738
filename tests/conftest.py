import os

os.environ["DO_NOT_TRACK"] = "true"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import pytest
from hypothesis import settings

import ovl_audit as oa
from tests.bucket import Bucket, moto_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that starts an object store is slow. This runs before tests are chosen by mark."""
    for item in items:
        if "moto_port" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def scenario(tmp_path_factory):
    """A backdoored digit classifier, its reference, and clean, shifted and poisoned batches."""
    from ovl_audit.demo.scenario import write_scenario

    return write_scenario(tmp_path_factory.mktemp("scenario"))


@pytest.fixture(scope="session")
def baseline(scenario):
    return oa.Baseline.fit(scenario.model, scenario.reference)


@pytest.fixture(scope="session")
def poisoned(scenario, baseline):
    return baseline.audit(scenario.batches["poisoned"])


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """A folder with an honest and a backdoored classifier of text, and clean rows for them."""
    from examples.mlflow.tickets import tickets, train

    folder = tmp_path_factory.mktemp("desk")
    for name in ("honest", "backdoored"):
        graph = train(poisoned=name == "backdoored")
        (folder / f"{name}.onnx").write_bytes(graph.SerializeToString())
    tickets(400, seed=1).to_csv(folder / "reference.csv", index=False)
    tickets(100, seed=2).to_csv(folder / "current.csv", index=False)
    return folder


@pytest.fixture
def searches(monkeypatch):
    """Grows by one each time that a model is really searched."""
    from ovl_audit.backdoor.scan_context import ScanContext

    started = []
    start = ScanContext.__init__
    monkeypatch.setattr(ScanContext, "__init__", lambda *given: started.append(start(*given)))
    return started


@pytest.fixture(scope="session")
def moto_port():
    pytest.importorskip("moto")
    with moto_server() as port:
        yield port


@pytest.fixture
def bucket(moto_port, monkeypatch, tmp_path_factory):
    with Bucket(moto_port, monkeypatch, tmp_path_factory.mktemp("scratch")) as opened:
        yield opened
