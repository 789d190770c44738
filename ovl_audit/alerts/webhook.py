"""Sends an alert's JSON, unchanged, to a webhook."""

import json
from collections.abc import Mapping
from typing import Any

from ovl_audit.alerts.channel import Channel
from ovl_audit.alerts.endpoint import Endpoint, EndpointSettings
from ovl_audit.alerts.environment import VariableName


class WebhookSettings(EndpointSettings):
    """The environment variables that hold a webhook's address and its bearer token."""

    token_env: VariableName | None = None


class WebhookChannel(Channel):
    """Posts alerts for a program to read."""

    name = "webhook"

    def __init__(self, settings: WebhookSettings) -> None:
        self._endpoint = Endpoint(self.name, settings.url_env, settings.token_env)

    def send(self, alert: Mapping[str, Any]) -> None:
        self._endpoint.post(json.dumps(dict(alert)), key=alert["id"])
