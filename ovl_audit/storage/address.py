"""Addresses in S3, Google Cloud Storage and Azure, reached through PyArrow's file systems."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, TypeAlias

from ovl_audit.errors import InputError, StoreError

_STORES = {
    **dict.fromkeys(("s3", "s3a"), "s3"),
    **dict.fromkeys(("gs", "gcs"), "gcs"),
    **dict.fromkeys(("az", "abfs", "abfss"), "azure"),
}
# pathlib turns "s3://bucket" into "s3:/bucket", which must not become a local folder.
_ADDRESS = re.compile(rf"({'|'.join(_STORES)}):[/\\]+(.*)", re.IGNORECASE | re.DOTALL)
# Two letters at least, so that a Windows drive is no scheme.
_URL = re.compile(r"([a-z][a-z0-9+.-]+)://|(https?|ftp):[/\\]", re.IGNORECASE)
_BUCKET = re.compile(r"[\w$.-]+(@[a-z0-9]+\.(dfs|blob)\.core\.windows\.net)?", re.ASCII)
# A question mark alone may be a pattern's wildcard.
_QUERY = r"\?[\w.-]+="
_PASSWORD = r"(?<=:/)/?[^/\s]*:\S*@"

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


class Entry(NamedTuple):
    """An object's bytes, and the time of its last write in whole seconds since 1970."""

    size: int
    modified: int


@dataclass(frozen=True)
class Address:
    """An object, or a folder of objects, in a bucket. Get one from :func:`as_location`.

    It never holds a credential, so it is safe to show and to store.
    """

    scheme: str
    bucket: str
    key: str = ""

    def __str__(self) -> str:
        return f"{self.scheme}://{self.bucket}/{self.key}".removesuffix("/")

    def __fspath__(self) -> str:
        return str(self)

    def __truediv__(self, name: str) -> "Address":
        return Address(self.scheme, self.bucket, f"{self.key}/{name}".strip("/"))

    @property
    def name(self) -> str:
        """The last part."""
        return self.key.rpartition("/")[2] or self.bucket

    @property
    def suffix(self) -> str:
        """The name's extension, with its dot."""
        return PurePosixPath(self.key).suffix

    @property
    def parent(self) -> "Address":
        """The folder that holds it. A bucket is its own."""
        return Address(self.scheme, self.bucket, self.key.rpartition("/")[0])

    def exists(self) -> bool:
        """Whether there is an object here, or any below."""
        return bool(self._info().type.name != "NotFound")

    def is_file(self) -> bool:
        """Whether there is an object with just this key."""
        return self.entry() is not None

    def is_dir(self) -> bool:
        """Whether this is a bucket, or has objects below it."""
        return bool(self._info().type.name == "Directory")

    def entry(self) -> Entry | None:
        """Describe the object with just this key, if there is one."""
        return _entry(self._info())

    def listing(self, *, recursive: bool = True) -> dict[str, Entry | None]:
        """Give all that lies below, sorted by relative name. A folder has None for its entry."""
        from pyarrow.fs import FileSelector

        with self.connected("list") as (store, path):
            found = store.get_file_info(FileSelector(path, True, recursive))
        named = {info.path[len(path) + 1 :]: _entry(info) for info in found}
        return {name: named[name] for name in sorted(named) if name}

    def download(self, folder: Path) -> Path:
        """Copy this object or folder into a local folder, and give the copy's path."""
        from ovl_audit.storage.transfer import download

        return download(self, folder / self.name)

    @contextmanager
    def connected(self, verb: str) -> Iterator[tuple[Any, str]]:
        """Yield the file system and the path in it, and explain whatever goes wrong there."""
        from pyarrow import ArrowException

        container, _, host = self.bucket.partition("@")
        variables = frozenset(item for item in os.environ.items() if item[0].startswith(_VARIABLES))
        try:
            store = _file_system(_STORES[self.scheme], container, host, variables)
            yield store, f"{container}/{self.key}".removesuffix("/")
        except (OSError, ArrowException) as error:
            # The cause is dropped, since a client's own message may quote a signed request.
            raise _explained(f"Cannot {verb} {self}", error) from None

    def _info(self) -> Any:
        with self.connected("read") as (store, path):
            return store.get_file_info(path)


Location: TypeAlias = Path | Address


def as_location(place: str | os.PathLike[str]) -> Location:
    """Give a local path, or the address in an object store, that some text names.

    Raises
    ------
    InputError
        For any other URL, and for an address with a credential. The message quotes neither.

    Examples
    --------
    >>> print(as_location("s3://lake/churn/") / "2026-02.parquet")
    s3://lake/churn/2026-02.parquet
    """
    if isinstance(place, Address):
        return place
    text = os.fspath(place)
    if match := _ADDRESS.fullmatch(text):
        check_no_credential(text)
        rest = match[2] if isinstance(place, str) else match[2].replace(os.sep, "/")
        scheme = match[1].lower()
        (bucket, _, key) = rest.partition("/")
        if not _BUCKET.fullmatch(bucket) or ("@" in bucket and _STORES[scheme] != "azure"):
            raise InputError(f"The {scheme}:// address must start with a bucket's name alone.")
        if key.strip("/") and {"", ".", ".."} & set(key.rstrip("/").split("/")):
            raise InputError(f"The address {text} has an empty part, '.' or '..'.")
        return Address(scheme, bucket, key.strip("/"))
    if match := _URL.match(text):
        raise InputError(
            f"A URL that starts with {match[1] or match[2]}:// cannot be used. Give a local path, "
            "or an s3://, gs://, az:// or abfs:// address."
        )
    path = Path(text)
    try:
        return path.expanduser()
    except RuntimeError:
        return path  # A name such as "~$book.xlsx" is no user's home.


def is_address(text: str) -> bool:
    """Tell whether some text has the scheme of an object store."""
    return _ADDRESS.match(text) is not None


def check_no_credential(text: str) -> None:
    """Refuse a URL with a password or a query, which reports and logs would repeat."""
    if (is_address(text) or _URL.match(text)) and re.search(f"{_QUERY}|{_PASSWORD}", text):
        raise InputError(
            f"The {text.partition(':')[0]}:// address holds a credential or a query string. Give "
            "it without, and set credentials and the endpoint in the environment."
        )


def _entry(info: Any) -> Entry | None:
    # A listing may have fractions of a second, which a request for one object has not.
    return Entry(info.size, (info.mtime_ns or 0) // 10**9) if info.is_file else None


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
    return re.sub(_PASSWORD, "/***@", re.sub(rf"{_QUERY}\S*", "?***", text))
