"""PyArrow's file system for each object store, and its errors in words that hold no secret."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import Any

from ovl_audit.errors import InputError, StoreError

# A question mark alone may be a pattern's wildcard.
QUERY = r"\?[\w.-]+="
PASSWORD = r"(?<=:/)/?[^/\s]*:\S*@"

_VARIABLES = ("AWS_", "AZURE_", "GOOGLE_")
_SECRET_VARIABLE = re.compile("KEY|SECRET|TOKEN|PASSWORD")
_REFUSED = re.compile(
    r"access.?denied|permission.?denied|forbidden|unauthenticated|authenticationfailed|"
    r"authorization|signature|invalid.?access.?key|expired.?token|status 40[13]",
    re.IGNORECASE,
)
_MISSING = re.compile(r"no.?such.?(bucket|key)|containernotfound", re.IGNORECASE)
# For S3, PyArrow's default gives up on a server that is silent for about three seconds.
_CONNECT_SECONDS = 10
_SILENT_SECONDS = 60


@contextmanager
def connection(store: str, bucket: str, host: str, *, failure: str) -> Iterator[Any]:
    """Yield a bucket's file system. An error in the block is explained, after ``failure``."""
    from pyarrow import ArrowException

    variables = frozenset(item for item in os.environ.items() if item[0].startswith(_VARIABLES))
    try:
        yield _file_system(store, bucket, host, variables)
    except (OSError, ArrowException) as error:
        # The cause is dropped, since a client's own message may quote a signed request.
        raise _explained(failure, error) from None


@lru_cache(maxsize=16)
def _file_system(store: str, bucket: str, host: str, variables: frozenset[tuple[str, str]]) -> Any:
    from pyarrow import fs

    setting = {name: value for name, value in variables if value}.get
    if store == "s3":
        endpoint = setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL")
        region = setting("AWS_REGION") or setting("AWS_DEFAULT_REGION")
        return fs.S3FileSystem(
            endpoint_override=endpoint,
            region=region if region or endpoint else fs.resolve_s3_region(bucket),
            connect_timeout=_CONNECT_SECONDS,
            request_timeout=_SILENT_SECONDS,
            # Parts would otherwise queue in memory behind a slow link.
            background_writes=False,
        )
    if store == "gcs":
        return fs.GcsFileSystem(retry_time_limit=timedelta(seconds=_SILENT_SECONDS))
    account = host.partition(".")[0] or setting("AZURE_STORAGE_ACCOUNT_NAME")
    if not account:
        raise InputError(
            "Set AZURE_STORAGE_ACCOUNT_NAME, or write the address as "
            "abfs://container@account.dfs.core.windows.net/path."
        )
    return fs.AzureFileSystem(account, account_key=setting("AZURE_STORAGE_ACCOUNT_KEY"))


def _explained(failure: str, error: Exception) -> Exception:
    reason = _without_secrets(" ".join(str(error).split())).rstrip(".")
    # What is in quotes is the user's key, which may hold any word.
    words = re.sub(r"'[^']*'", "", reason)
    if isinstance(error, FileNotFoundError) or _MISSING.search(words):
        return InputError(f"{failure}: it does not exist, or its bucket does not.")
    if _REFUSED.search(words):
        return InputError(
            f"{failure}: access was refused. Check the credentials and their rights ({reason})."
        )
    return StoreError(f"{failure}: the store failed, or the connection to it was lost ({reason}).")


def _without_secrets(text: str) -> str:
    for name, value in os.environ.items():
        # A shorter value is a placeholder, and would blank parts of words.
        if name.startswith(_VARIABLES) and _SECRET_VARIABLE.search(name) and len(value) >= 8:
            text = text.replace(value, "***")
    return re.sub(PASSWORD, "/***@", re.sub(rf"{QUERY}\S*", "?***", text))
