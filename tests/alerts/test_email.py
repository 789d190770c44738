import socket
import ssl
from email import message_from_bytes, policy

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from pydantic import ValidationError

from ovl_audit import InputError
from ovl_audit.alerts import DeliveryError
from tests.alerts.samples import CAUSES, REPORT, alert, channel

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")

EMAIL = {"host": "127.0.0.1", "sender": "audit@example.com", "to": ["ann@example.com"]}
LOGIN = {"username_env": "SMTP_USER", "password_env": "SMTP_PASSWORD"}


class Inbox:
    def __init__(self):
        self.messages = []
        self.recipients = []
        self.logins = []

    def authenticate(self, server, session, envelope, mechanism, login):
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        self.logins.append((login.login, login.password, is_encrypted))
        if login.password == b"dummy-word":
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 Not {login.password}")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients += envelope.rcpt_tos
        return "250 OK"


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Starts an SMTP server, and gives its inbox and the settings that reach it."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("SMTP_USER", "audit")
    monkeypatch.setenv("SMTP_PASSWORD", "dummy-word")
    started = []

    def start(security, *, name="127.0.0.1", is_trusted=True):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        (authority if is_trusted else trustme.CA()).issue_cert(name).configure_cert(context)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        inbox = Inbox()
        server = Controller(
            inbox,
            hostname="127.0.0.1",
            port=port,
            ssl_context=context if security == "tls" else None,
            tls_context=context if security == "starttls" else None,
            authenticator=inbox.authenticate,
            auth_require_tls=False,
        )
        server.start()
        started.append(server)
        return inbox, EMAIL | {"port": port, "security": security}

    yield start
    for server in started:
        server.stop()


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_an_email_names_the_causes_and_the_report(serve, security):
    inbox, settings = serve(security)
    channel(email=settings | LOGIN).send(alert())
    (message,) = inbox.messages
    assert inbox.logins == [(b"audit", b"dummy-word", security != "none")]
    subject = message["Subject"].strip()
    assert (
        subject == f"[ovl-audit] fraud day-2: the verdict is drift (previously clean). {CAUSES[0]}"
    )
    assert all(part in message.get_content() for part in (*CAUSES, REPORT))


def test_a_repeat_has_the_same_message_id(serve):
    inbox, settings = serve("starttls")
    for sent in (alert(), alert(), alert() | {"id": "f" * 32}):
        channel(email=settings).send(sent)
    first, repeat, other = (message["Message-ID"] for message in inbox.messages)
    assert first == repeat != other
    assert inbox.logins == []


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("fault", [{"is_trusted": False}, {"name": "other.example"}])
def test_a_wrong_certificate_gets_no_password(serve, security, fault):
    inbox, settings = serve(security, **fault)
    with pytest.raises(DeliveryError, match="SSLCertVerificationError"):
        channel(email=settings | LOGIN).send(alert())
    assert inbox.logins == inbox.messages == []


def test_a_server_without_starttls_gets_no_password(serve):
    inbox, settings = serve("none")
    del settings["security"]
    with pytest.raises(DeliveryError, match="SMTPNotSupportedError"):
        channel(email=settings | LOGIN).send(alert())
    assert inbox.logins == inbox.messages == []


def test_a_refused_login_is_not_repeated_in_the_error(serve, monkeypatch):
    _, settings = serve("starttls")
    monkeypatch.setenv("SMTP_PASSWORD", "mistyped")
    with pytest.raises(DeliveryError, match="status 535") as caught:
        channel(email=settings | LOGIN).send(alert())
    assert "mistyped" not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_refused_recipient_is_reported_and_stops_no_other(serve):
    inbox, settings = serve("none")
    with pytest.raises(DeliveryError, match="1 of 2"):
        channel(email=settings | {"to": ["gone@example.com", "ann@example.com"]}).send(alert())
    with pytest.raises(DeliveryError, match="every recipient"):
        channel(email=settings | {"to": "gone@example.com"}).send(alert())
    assert inbox.recipients == ["ann@example.com"]


@pytest.mark.parametrize(
    "window",
    [
        "a\r\nX-Added: 1\r\n.\r\n",
        "=?utf-8?q?a=0D=0AX-Added:_1?=",
        "größe\u2028X-Added: 1\udc80",
        "<a href='https://other.example'>www.other.example</a>",
        "x" * 5000,
    ],
    ids=["line break", "encoded word", "unicode", "link", "long"],
)
def test_users_text_adds_no_header_or_link(serve, window):
    inbox, settings = serve("none")
    channel(email=settings).send(alert(window=window))
    (message,) = inbox.messages
    assert "X-Added" not in message
    assert message["Subject"].isprintable()
    assert message["Subject"].startswith("[ovl-audit] fraud")
    assert message.get_content_type() == "text/plain"
    body = message.get_content()
    assert CAUSES[0] in body
    assert "https://other" not in body
    assert "www.other" not in body


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (LOGIN | {"security": "none", "host": "smtp.example"}, "expose the password"),
        (LOGIN | {"security": "none", "host": "192.0.2.1"}, "expose the password"),
        ({"username_env": "SMTP_USER"}, "needs both"),
        ({"host": "smtp.example:587"}, "email.host"),
        ({"to": []}, "email.to"),
        ({"sender": "a@example.com\n"}, "email.sender"),
        ({"password": "word"}, "email.password"),
    ],
)
def test_bad_settings_are_refused(change, named):
    with pytest.raises(ValidationError, match=named):
        channel(email=EMAIL | change)


def test_an_unset_password_is_refused_before_any_alert(monkeypatch):
    monkeypatch.setenv("SMTP_USER", "audit")
    monkeypatch.delenv("SMTP_PASSWORD", raising=False)
    with pytest.raises(InputError, match="SMTP_PASSWORD"):
        channel(email=EMAIL | LOGIN)
