"""The keys of a config that say where alerts go."""

from collections.abc import Callable
from functools import partial

from ovl_audit.alerts.channel import Channel
from ovl_audit.alerts.endpoint import EndpointSettings
from ovl_audit.alerts.environment import AlertTable
from ovl_audit.alerts.mail import EmailChannel, EmailSettings
from ovl_audit.alerts.slack import SlackChannel
from ovl_audit.alerts.teams import TeamsChannel
from ovl_audit.alerts.webhook import WebhookChannel, WebhookSettings


class ChannelSettings(AlertTable):
    """The settings of each channel, or None for a channel that is not used."""

    webhook: WebhookSettings | None = None
    slack: EndpointSettings | None = None
    teams: EndpointSettings | None = None
    email: EmailSettings | None = None

    def channels(self) -> list[Channel]:
        """Give the configured channels, with their secrets read. No server is contacted.

        Raises
        ------
        InputError
            If an environment variable is unset, or its value cannot be used.
        """
        return [open_channel() for open_channel in self.openers()]

    def openers(self) -> list[Callable[[], Channel]]:
        """Give a function for each configured channel, which reads its secrets and returns it."""
        openers: list[Callable[[], Channel]] = []
        if self.webhook:
            openers.append(partial(WebhookChannel, self.webhook))
        if self.slack:
            openers.append(partial(SlackChannel, self.slack))
        if self.teams:
            openers.append(partial(TeamsChannel, self.teams))
        if self.email:
            openers.append(partial(EmailChannel, self.email))
        return openers
