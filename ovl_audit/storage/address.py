"""Addresses in S3, Google Cloud Storage and Azure, and how to read what lies at them."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ovl_audit.errors import InputError, StoreError
from ovl_audit.storage.file_systems import PASSWORD, QUERY, connection

T = TypeVar("T")

#: A store cannot rename, so a folder cannot change in one step. While it changes it holds this
#: mark, and is never read.
INCOMPLETE = ".ovl-audit-incomplete"
#: Hadoop and EMR mark the folder "a" with an empty object "a_$folder$".
FOLDER_MARKER = "_$folder$"
# Each block is one request. Together, these two bound the memory.
BLOCK_BYTES = 8 << 20
_THREADS = 8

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


class Entry(NamedTuple):
    """An object's bytes, and the time of its last write in whole seconds since 1970."""

    size: int
    modified: int


@dataclass(frozen=True)
class Address:
    """A file or a folder in S3, Google Cloud Storage or Azure. Get one from `as_location`.

    It works much like a `pathlib.Path`, and `address / name` gives an address below it. It never
    holds a credential, so it is safe to show and to store.

    Attributes
    ----------
    scheme
        The part before "://", such as "s3".
    bucket
        The bucket or container.
    key
        The path inside the bucket. It is empty for the bucket itself.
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
    def store(self) -> str:
        """The kind of store: "s3", "gcs" or "azure"."""
        return _STORES[self.scheme]

    @property
    def name(self) -> str:
        """The last part of the address."""
        return self.key.rpartition("/")[2] or self.bucket

    @property
    def suffix(self) -> str:
        """The name's extension, with its dot."""
        return PurePosixPath(self.key).suffix

    @property
    def parent(self) -> "Address":
        """The folder that holds it. A bucket is its own parent."""
        return Address(self.scheme, self.bucket, self.key.rpartition("/")[0])

    def exists(self) -> bool:
        """Tell whether there is a file or a folder at this address."""
        return self._kind(self._info()) != "NotFound"

    def is_file(self) -> bool:
        """Tell whether there is a file at this address."""
        return self.entry() is not None

    def is_dir(self) -> bool:
        """Tell whether this is a bucket, or a folder with objects below it."""
        return self._kind(self._info()) == "Directory"

    def entry(self) -> Entry | None:
        """Look up the file at this address.

        Returns
        -------
        tuple or None
            Its `size` in bytes and the time when it was `modified`, in seconds since 1970. It is
            None if there is no such file.
        """
        info = self._info()
        return _entry(info) if info.is_file and self._kind(info) == "File" else None

    def listing(self, *, recursive: bool = True) -> dict[str, Entry | None]:
        """List what is in this folder.

        Parameters
        ----------
        recursive
            Whether to list the contents of subfolders too.

        Returns
        -------
        dict
            The relative names in sorted order. A file's value is as `entry` gives it, and a
            folder's is None.
        """
        # In GCS, PyArrow's listing of one level omits the folders that have no marker object.
        named = _listed(self, recursive=recursive or self.store == "gcs")
        return {name: named[name] for name in sorted(named) if recursive or "/" not in name}

    def download(self, folder: Path) -> Path:
        """Copy this file or folder into a local folder.

        Parameters
        ----------
        folder
            The local folder.

        Returns
        -------
        Path
            The path of the copy.

        Raises
        ------
        InputError
            If it does not exist, or may not be read.
        StoreError
            If the connection fails, or it changes while it is being read.
        """
        return download(self, folder / self.name)

    @contextmanager
    def connected(self, verb: str) -> Iterator[tuple[Any, str]]:
        """Connect to the store for a `with` block, and turn its failures into clear errors.

        Parameters
        ----------
        verb
            What the block does, such as "read", for the message of an error.

        Yields
        ------
        tuple
            PyArrow's file system, and this address as a path in it.
        """
        container, _, host = self.bucket.partition("@")
        failure = f"Cannot {verb} {self}"
        with connection(self.store, container, host, failure=failure) as store:
            yield store, f"{container}/{self.key}".removesuffix("/")

    def _info(self) -> Any:
        with self.connected("read") as (store, path):
            return store.get_file_info(path)

    def _kind(self, info: Any) -> str:
        """Give "File", "Directory" or "NotFound", alike in every store."""
        # Some tools mark a folder with an empty object of the same name.
        if info.is_file and not info.size and self.listing(recursive=False):
            return "Directory"
        kind = str(info.type.name)
        # PyArrow finds any folder in a GCS bucket that is missing or cannot be listed. In Azure it
        # misses the folder "a" beside "a-old", which sorts first.
        is_doubtful = (self.store, kind) in (("gcs", "Directory"), ("azure", "NotFound"))
        if self.key and is_doubtful:
            return "Directory" if self._can_be_listed() else "NotFound"
        return kind

    def _can_be_listed(self) -> bool:
        from pyarrow.fs import FileSelector

        with self.connected("read") as (store, path):
            try:
                store.get_file_info(FileSelector(path))
            except FileNotFoundError:
                return False
        return True


Location: TypeAlias = Path | Address


def as_location(place: str | os.PathLike[str]) -> Location:
    """Interpret a string as a local path or as an address in an object store.

    Parameters
    ----------
    place
        A path, or an address that starts with a scheme such as `s3://`, `gs://` or `az://`.

    Returns
    -------
    Path or Address
        The path or the address. The place need not exist.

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
    if (is_address(text) or _URL.match(text)) and re.search(f"{QUERY}|{PASSWORD}", text):
        raise InputError(
            f"The {text.partition(':')[0]}:// address holds a credential or a query string. Give "
            "it without, and set credentials and the endpoint in the environment."
        )


def download(address: Address, target: Path, only: Collection[str] | None = None) -> Path:
    """Copy an object, or a folder less its hidden files, as it was at one moment."""
    if before := address.entry():
        _get(address, target)
        is_same = address.entry() == before
    else:
        entries = _visible(address, only)
        if not entries and not address.exists():
            raise InputError(f"Cannot read {address}: it does not exist.")
        paths = {name: local_path(target, name, address) for name in entries}
        with _local_errors(address):
            for folder in (target, *(paths[name] for name in entries if entries[name] is None)):
                folder.mkdir(parents=True, exist_ok=True)
        files = [name for name in entries if entries[name]]
        for_each(lambda name: _get(address / name, paths[name]), files)
        # Objects that have arrived since then spoil nothing.
        is_same = entries.items() <= _visible(address, only).items()
    if not is_same:
        raise StoreError(f"Cannot read {address}: it changed while it was read. Try again.")
    return target


def delete(address: Address) -> None:
    """Remove an object, or a folder with all that is in it, if it is there. A bucket stays."""
    # GCS reports a folder as missing, after emptying it, if it had no marker object.
    with address.connected("delete") as (store, path), suppress(FileNotFoundError):
        if store.get_file_info(path).is_file:
            store.delete_file(path)
        elif address.is_dir():
            (store.delete_dir if address.key else store.delete_dir_contents)(path)


def read_blocks(address: Address, size: int | None = None) -> Iterator[bytes]:
    """Give an object's bytes a block at a time, or only the first ``size`` of them."""
    with address.connected("read") as (store, path), store.open_input_file(path) as stream:
        stored = stream.size()
        served = 0
        # GCS unpacks an object that is stored with gzip encoding, so its size says nothing.
        while stored and served != size:
            wanted = BLOCK_BYTES if size is None else min(size - served, BLOCK_BYTES)
            if not (block := stream.read(wanted)):
                if served < stored and stream.metadata().get("Content-Encoding") != b"gzip":
                    raise OSError("the object ended early")
                return
            served += len(block)
            yield block


def listing_of(folder: Address, only: Collection[str] | None) -> dict[str, Entry | None]:
    """List a folder's entries that ``only`` names, with all that lies below them."""
    if only is None:
        return folder.listing()
    entries = {name: e for name, e in _listed(folder, recursive=False).items() if name in only}
    # GCS may have omitted any of them. To ask for each is cheaper than to list a whole bucket.
    names = set(only) if folder.store == "gcs" else set(entries)

    def add_below(name: str) -> None:
        if below := (folder / name).listing():
            entries.update({name: None} | {f"{name}/{key}": e for key, e in below.items()})

    files = {name for name, entry in entries.items() if entry and entry.size}
    for_each(add_below, names - files)
    return dict(sorted(entries.items()))


def local_path(root: Path, name: str, folder: Address) -> Path:
    """Give the place under ``root`` for a key of ``folder``, refusing one that leads outside."""
    # Windows rules see both kinds of separator, and drives as well as roots.
    written = PureWindowsPath(name)
    if written.root or ".." in written.parts or not (root / name).is_relative_to(root):
        raise InputError(f"Cannot read {folder}: the key {name!r} cannot be a file's name.")
    return root / name


def for_each(action: Callable[[T], None], items: Iterable[T]) -> None:
    """Act on several objects at once, and start no more after the first error."""
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(action, items))


def _visible(folder: Address, only: Collection[str] | None) -> dict[str, Entry | None]:
    entries = listing_of(folder, None if only is None else {*only, INCOMPLETE})
    if any(name.rpartition("/")[2] == INCOMPLETE for name in entries):
        raise InputError(f"Cannot read {folder}: a write to it failed, or is still under way.")
    return {name: entry for name, entry in entries.items() if "/." not in f"/{name}"}


@contextmanager
def _local_errors(address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot keep a local copy of {address}: {error.strerror}. TMPDIR says where it goes."
        ) from None


def _get(address: Address, target: Path) -> None:
    with _local_errors(address):
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            file.writelines(read_blocks(address))


def _listed(folder: Address, *, recursive: bool) -> dict[str, Entry | None]:
    from pyarrow.fs import FileSelector

    with folder.connected("list") as (store, path):
        found = store.get_file_info(FileSelector(path, True, recursive))
    return _with_folders((info.path[len(path) + 1 :], _entry(info)) for info in found)


def _with_folders(found: Iterable[tuple[str, Entry | None]]) -> dict[str, Entry | None]:
    """Add the folders that the keys imply, and put folders in place of their marker objects."""
    files: dict[str, Entry] = {}
    folders: set[str] = set()
    for key, entry in found:
        name = key.removesuffix(FOLDER_MARKER).rstrip("/")
        if entry and name == key:
            files[name] = entry
            name = name.rpartition("/")[0]
        while name and name not in folders:
            folders.add(name)
            name = name.rpartition("/")[0]
    objects = {n: entry for n, entry in files.items() if n and (entry.size or n not in folders)}
    return {**dict.fromkeys(folders), **objects}


def _entry(info: Any) -> Entry | None:
    # A listing may have fractions of a second, which a request for one object has not.
    return Entry(info.size, (info.mtime_ns or 0) // 10**9) if info.is_file else None
