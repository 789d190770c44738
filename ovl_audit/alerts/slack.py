"""Sends alerts to a Slack incoming webhook."""

import json
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

from ovl_audit.alerts.channel import Channel
from ovl_audit.alerts.endpoint import Endpoint, EndpointSettings
from ovl_audit.alerts.notice import Notice
from ovl_audit.formatting import printable

_LONGEST_SECTION = 3000


class SlackChannel(Channel):
    """Posts alerts as Block Kit messages, in which only the links are markup."""

    name = "slack"

    def __init__(self, settings: EndpointSettings) -> None:
        self._endpoint = Endpoint(self.name, settings.url_env)

    def send(self, alert: Mapping[str, Any]) -> None:
        notice = Notice.of(alert)
        paragraphs = [_escaped(paragraph) for paragraph in notice.paragraphs]
        texts = [{"type": "plain_text", "text": text, "emoji": False} for text in paragraphs]
        texts += [
            {"type": "mrkdwn", "text": f"<{escape(address)}|{label}>", "verbatim": True}
            for label, address in notice.links.items()
        ]
        message = {
            # Notifications show this in place of the blocks.
            "text": paragraphs[0],
            "mrkdwn": False,
            "unfurl_links": False,
            "blocks": [{"type": "section", "text": text} for text in texts],
        }
        self._endpoint.post(json.dumps(message), key=alert["id"])


def _escaped(text: str) -> str:
    """Escape Slack's control characters, within the length of a section."""
    if len(escape(text)) > _LONGEST_SECTION:
        text = printable(text, limit=_LONGEST_SECTION // len("&amp;"))
    return escape(text)
