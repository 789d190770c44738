"""Sends alerts to a Microsoft Teams Workflows webhook."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ovl_audit.alerts.channel import Channel
from ovl_audit.alerts.endpoint import Endpoint, EndpointSettings
from ovl_audit.alerts.notice import Notice


class TeamsChannel(Channel):
    """Posts alerts as Adaptive Cards, with a button for each link."""

    name = "teams"

    def __init__(self, settings: EndpointSettings) -> None:
        self._endpoint = Endpoint(self.name, settings.url_env)

    def send(self, alert: Mapping[str, Any]) -> None:
        notice = Notice.of(alert)
        card = {
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": "1.4",
            "body": [_block(paragraph) for paragraph in notice.paragraphs],
            "actions": [
                {"type": "Action.OpenUrl", "title": label, "url": address}
                for label, address in notice.links.items()
            ],
        }
        attachment = {
            "contentType": "application/vnd.microsoft.card.adaptive",
            "contentUrl": None,
            "content": card,
        }
        message = {"type": "message", "attachments": [attachment]}
        # JSON's escapes take up to twelve bytes a character, which could pass the size limit.
        self._endpoint.post(json.dumps(message, ensure_ascii=False), key=alert["id"])


def _block(text: str) -> dict[str, Any]:
    """Show text as it is. A TextBlock would read Markdown, and a TextRun only date functions."""
    text = re.sub(r"\{\{(?=DATE|TIME)", "{{ ", text)
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
