import os

os.environ["DO_NOT_TRACK"] = "true"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import pytest
from hypothesis import settings

import ovl_audit as oa
from tests.bucket import Bucket, moto_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
def moto_port():
    pytest.importorskip("moto")
    with moto_server() as port:
        yield port


@pytest.fixture
def bucket(moto_port, monkeypatch, tmp_path_factory):
    with Bucket(moto_port, monkeypatch, tmp_path_factory.mktemp("scratch")) as opened:
        yield opened
