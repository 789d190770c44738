import json
import traceback
from base64 import b64encode

import pytest
from pydantic import ValidationError

from ovl_audit import InputError
from ovl_audit.alerts import ChannelSettings, DeliveryError, endpoint
from tests.alerts.samples import alert, channel

HOOK = {"url_env": "HOOK"}


def test_the_alert_is_posted_unchanged(hook, monkeypatch):
    monkeypatch.setenv("TOKEN", " dummy\n")
    sent = alert(["größe <b> " * 2000])
    channel(webhook=HOOK | {"token_env": "TOKEN"}).send(sent)
    ((path, headers, body),) = hook.posts
    assert path == "/secret-path"
    assert body == json.dumps(sent).encode()
    assert headers["Authorization"] == "Bearer dummy"
    assert headers["Content-Type"] == "application/json"
    assert headers["Idempotency-Key"] == sent["id"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("alerts:word", "alerts:word"),
        ("a%40b:p%2F%3A%25%C3%A9+", "a@b:p/:%é+"),
        ("me:p@ss:x", "me:p@ss:x"),
        ("key", "key:"),
    ],
)
def test_credentials_in_the_address_become_basic_auth(hook, monkeypatch, written, meant):
    monkeypatch.setenv("HOOK", f"http://{written}@{hook.host}/a@b?c=%2F")
    channel(webhook=HOOK).send(alert())
    ((path, headers, _),) = hook.posts
    assert (path, headers["Host"]) == ("/a@b?c=%2F", hook.host)
    assert headers["Authorization"] == f"Basic {b64encode(meant.encode()).decode()}"


@pytest.mark.parametrize("name", ["webhook", "slack", "teams"])
@pytest.mark.parametrize("status", [302, 307, 401, 500])
def test_a_refusal_or_redirect_fails_without_the_address(hook, name, status):
    hook.status = status
    with pytest.raises(DeliveryError, match=f"{name}.*status {status}") as caught:
        channel(**{name: HOOK}).send(alert())
    shown = "".join(traceback.format_exception(caught.value))
    assert "secret-path" not in shown
    assert hook.host not in shown
    assert len(hook.posts) == 1


def test_a_silent_server_fails(hook, monkeypatch):
    monkeypatch.setattr(endpoint, "TIMEOUT_SECONDS", 0.05)
    hook.status = None
    with pytest.raises(DeliveryError, match="TimeoutError"):
        channel(webhook=HOOK).send(alert())


@pytest.mark.parametrize(
    "address",
    [
        "",
        "file:///secret",
        "http:///secret",
        "http://[secret",
        "http://me:secret/x@127.0.0.1/",
        "http://127.0.0.1/a secret",
        "http://127.0.0.1/a\nsecret",
        "http://127.0.0.1/secreté",
    ],
)
def test_a_bad_address_is_refused_before_any_alert(monkeypatch, address):
    monkeypatch.setenv("HOOK", address)
    with pytest.raises(InputError, match="HOOK") as caught:
        channel(webhook=HOOK)
    assert "secret" not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_token_and_a_password_exclude_each_other(monkeypatch):
    monkeypatch.setenv("HOOK", "http://me:word@127.0.0.1/")
    monkeypatch.setenv("TOKEN", "dummy")
    with pytest.raises(InputError, match="only one"):
        channel(webhook=HOOK | {"token_env": "TOKEN"})


@pytest.mark.parametrize("key", ["url", "url_env"])
def test_an_address_in_the_config_is_refused_and_not_repeated(key):
    with pytest.raises(ValidationError) as caught:
        channel(slack={key: "http://127.0.0.1/secret"})
    assert "secret" not in str(caught.value)


def test_channels_have_stable_names(hook):
    email = {"host": "127.0.0.1", "sender": "a@example.com", "to": "b@example.com"}
    settings = ChannelSettings(webhook=HOOK, slack=HOOK, teams=HOOK, email=email)
    assert [each.name for each in settings.channels()] == ["webhook", "slack", "teams", "email"]
    assert ChannelSettings().channels() == []
