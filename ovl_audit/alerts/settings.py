"""The keys of a config that say where alerts go."""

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
        channels: list[Channel] = []
        if self.webhook:
            channels.append(WebhookChannel(self.webhook))
        if self.slack:
            channels.append(SlackChannel(self.slack))
        if self.teams:
            channels.append(TeamsChannel(self.teams))
        if self.email:
            channels.append(EmailChannel(self.email))
        return channels
