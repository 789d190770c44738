"""What every channel does, and how it fails.

To add a channel, subclass `Channel` as ``slack.py`` does. Read its secrets in the constructor,
with `Endpoint` for an HTTP service and `read_secret` for any other. `Notice.of` gives the
paragraphs and links to show. They hold users' text, so escape them as the service requires.
Then add the channel's key to `ChannelSettings` and its ``openers``, and test it against a server
on loopback.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

#: How long a channel waits for each answer from its server.
TIMEOUT_SECONDS = 15.0


class DeliveryError(RuntimeError):
    """An alert was not delivered. The message holds no secret, and an address counts as one."""


class Channel(ABC):
    """A place to which alerts are sent.

    Attributes
    ----------
    name
        The key under which deliveries are recorded, so it must never change.
    """

    name: str

    @abstractmethod
    def send(self, alert: Mapping[str, Any]) -> None:
        """Make one attempt to deliver an alert, and raise `DeliveryError` if it fails.

        Parameters
        ----------
        alert
            The JSON that a webhook receives. An alert stored by an earlier release may lack
            ``report`` and ``causes``.
        """
