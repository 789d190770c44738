"""Posts JSON to an address that is kept secret."""

from base64 import b64encode
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import SplitResult, unquote_to_bytes, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from ovl_audit.alerts.channel import TIMEOUT_SECONDS, DeliveryError
from ovl_audit.alerts.environment import AlertTable, VariableName, read_secret
from ovl_audit.errors import InputError


class EndpointSettings(AlertTable):
    """The environment variable that holds the address to post to."""

    url_env: VariableName


class _RefuseRedirects(HTTPRedirectHandler):
    """A redirect would carry the credentials to another host, and turn the post into a GET."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class Endpoint:
    """An HTTP address with its credentials, both read from the environment.

    Parameters
    ----------
    channel
        The channel's name, for error messages.
    url_env
        The variable with the address. A ``user:password@`` in it is sent as basic authentication.
    token_env
        The variable with a bearer token, if there is one.
    """

    def __init__(self, channel: str, url_env: str, token_env: str | None = None) -> None:
        url = read_secret(url_env, channel)
        parts = _split(url, url_env)
        credentials, _, host = parts.netloc.rpartition("@")
        if credentials and token_env:
            raise InputError(
                f"{url_env} holds a user name and {token_env} a token, but a post can carry only "
                "one of them. Remove the other."
            )
        self._channel = channel
        self._url = url.replace(parts.netloc, host, 1)
        self._headers = {"Content-Type": "application/json"}
        if credentials:
            user, _, password = credentials.partition(":")
            encoded = b64encode(unquote_to_bytes(f"{user}:{password}")).decode()
            self._headers["Authorization"] = f"Basic {encoded}"
        if token_env:
            self._headers["Authorization"] = f"Bearer {read_secret(token_env, channel)}"

    def post(self, body: str, *, key: str) -> None:
        """Post a JSON document, with a key by which the receiver can recognise a repeat."""
        headers = self._headers | {"Idempotency-Key": key}
        try:
            request = Request(self._url, body.encode(), headers, method="POST")
            build_opener(_RefuseRedirects).open(request, timeout=TIMEOUT_SECONDS).close()
        except HTTPError as error:
            error.close()
            problem = f"status {error.code}"
        except (OSError, HTTPException, ValueError) as error:
            problem = type(getattr(error, "reason", error)).__name__
        else:
            return
        # Raised out here, it keeps no link to the first error, which may quote the address.
        raise DeliveryError(f"The {self._channel} channel failed ({problem}).")


def _split(url: str, variable: str) -> SplitResult:
    if not url.startswith(("http://", "https://")):
        raise InputError(f"{variable} must hold an http or https address.")
    try:
        parts = urlsplit(url)
        is_valid = bool(parts.hostname) and parts.port != 0 and " " not in url
    except ValueError:
        is_valid = False
    if not is_valid:
        raise InputError(
            f"{variable} does not hold a valid address. Percent-encode any space in it, and any "
            "punctuation in a user name or password."
        )
    return parts
