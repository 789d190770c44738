"""Delivers alerts to a webhook, Slack, Teams or email.

The channels use the standard library, because Apprise wraps a webhook's JSON in a payload of its
own and gives each email a random Message-ID, by which a repeated alert could not be recognised.
"""

from ovl_audit.alerts.channel import Channel, DeliveryError
from ovl_audit.alerts.settings import ChannelSettings

__all__ = ["Channel", "ChannelSettings", "DeliveryError"]
