"""The schedule's rules, on the folder store. ``tests/mlflow_plugin`` has what MLflow adds."""

import pytest

from tests.mlflow_plugin.servers import Inbox


@pytest.fixture
def inbox(monkeypatch):
    with Inbox() as inbox:
        monkeypatch.setenv("ALERT_ADDRESS", f"{inbox.address}/hooks/s3cret-path")
        yield inbox
