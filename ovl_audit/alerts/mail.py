"""Sends alerts by email, through an SMTP server."""

import smtplib
import ssl
import textwrap
from collections.abc import Mapping
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate
from ipaddress import ip_address
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ovl_audit.alerts.channel import TIMEOUT_SECONDS, Channel, DeliveryError
from ovl_audit.alerts.environment import AlertTable, VariableName, read_secret
from ovl_audit.alerts.notice import Notice

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_LONGEST_SUBJECT = 150

_Mailbox = Annotated[str, Field(pattern=r"^[A-Za-z0-9._%+'=-]+@[A-Za-z0-9.-]+$")]


class EmailSettings(AlertTable):
    """An SMTP server, who writes to whom, and the environment variables that hold a login."""

    host: str = Field(pattern=r"^([A-Za-z0-9_.-]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*)$")
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: _Mailbox
    to: tuple[_Mailbox, ...] = Field(min_length=1)
    username_env: VariableName | None = None
    password_env: VariableName | None = None

    @field_validator("to", mode="before")
    @classmethod
    def _accept_one_recipient(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if (self.username_env is None) != (self.password_env is None):
            raise ValueError("a login needs both username_env and password_env")
        if self.password_env and self.security == "none" and not _is_loopback(self.host):
            raise ValueError('security = "none" would expose the password. Use "starttls" or "tls"')
        return self


class EmailChannel(Channel):
    """Sends alerts as plain-text messages."""

    name = "email"

    def __init__(self, settings: EmailSettings) -> None:
        self._settings = settings
        variables = filter(None, (settings.username_env, settings.password_env))
        self._login = [read_secret(variable, self.name) for variable in variables]

    def send(self, alert: Mapping[str, Any]) -> None:
        message = self._message(alert)
        # Only a code or a type is passed on, as a server's words can repeat the login.
        try:
            refused = self._submit(message)
        except smtplib.SMTPRecipientsRefused:
            problem = "every recipient was refused"
        except smtplib.SMTPResponseException as error:
            problem = f"{type(error).__name__}, status {error.smtp_code}"
        except (OSError, ValueError) as error:
            problem = type(error).__name__
        else:
            if not refused:
                return
            problem = f"{refused} of {len(self._settings.to)} recipients refused"
        raise DeliveryError(f"The {self.name} channel failed ({problem}).")

    def _message(self, alert: Mapping[str, Any]) -> EmailMessage:
        notice = Notice.of(alert)
        # "=?" opens an encoded word, which could be decoded to a line break.
        subject = f"[ovl-audit] {notice.paragraphs[0]}".replace("=?", "= ?")
        links = [f"{label}: {address}" for label, address in notice.links.items()]
        message = EmailMessage()
        message["Subject"] = textwrap.shorten(subject, _LONGEST_SUBJECT, placeholder="…")
        message["From"] = self._settings.sender
        message["To"] = ", ".join(self._settings.to)
        message["Date"] = formatdate(usegmt=True)
        message["Message-ID"] = f"<{alert['id']}@{self._settings.sender.partition('@')[2]}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content("\n\n".join([*notice.paragraphs, *links]), cte="quoted-printable")
        return message

    def _submit(self, message: EmailMessage) -> int:
        """Hand a message to the server, and count the recipients that it refused."""
        settings = self._settings
        with closing(self._connect()) as server:
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if self._login:
                username, password = self._login
                server.login(username, password)
            refused = server.send_message(message, settings.sender, settings.to)
            # The message has been accepted, however the session ends.
            with suppress(OSError):
                server.quit()
        return len(refused)

    def _connect(self) -> smtplib.SMTP:
        host = self._settings.host
        port = self._settings.port or _PORTS[self._settings.security]
        if self._settings.security == "tls":
            # Without a context, smtplib verifies no certificate.
            context = ssl.create_default_context()
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=context)
        return smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
