"""Downloads a model from the Hugging Face Hub, and reads one from the Hub's local cache."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, Self
from urllib.parse import unquote

from ovl_audit.errors import InputError, MissingExtraError, StoreError
from ovl_audit.messages import Note
from ovl_audit.model.onnx.file import weight_locations
from ovl_audit.model.published.folder import (
    CONFIG,
    DESCRIPTIONS,
    choose_onnx_file,
    copy_descriptions,
    description_folders,
    no_onnx_file,
    read_description,
)
from ovl_audit.storage.address import check_no_credential

_ADDRESS = re.compile(
    r"hf://(?P<repository>\w[\w.-]*/\w[\w.-]*)"
    r"(@(?P<revision>refs/pr/\d+|[\w.%+-]+))?"
    r"(/(?P<path>[^\\]*))?",
    re.ASCII,
)


def is_hub_address(model: object) -> bool:
    """Tell whether a model is named as ``hf://owner/name``."""
    return isinstance(model, str) and model.startswith("hf:/")


@dataclass(frozen=True)
class HubAddress:
    """A repository at a branch, tag or commit, and perhaps a file or a folder within it.

    >>> HubAddress.parse("hf://acme/bert@v2/onnx/model_int8.onnx")
    HubAddress(repository='acme/bert', revision='v2', path='onnx/model_int8.onnx')
    """

    repository: str
    revision: str | None
    path: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an address."""
        check_no_credential(text)
        match = _ADDRESS.fullmatch(text)
        path = (match["path"] or "").rstrip("/") if match else ""
        if match is None or (path and {"", ".", ".."} & set(path.split("/"))):
            raise InputError(
                f"{text} is not a model address. Write hf://owner/name, perhaps followed by "
                "@revision and by /path."
            )
        return cls(match["repository"], match["revision"] and unquote(match["revision"]), path)

    def __str__(self) -> str:
        revision = f"@{self.revision}" if self.revision else ""
        return f"hf://{self.repository}{revision}/{self.path}".removesuffix("/")


def pinned(address: HubAddress) -> HubAddress:
    """Replace a branch or a tag by the commit that it means at this moment."""
    return replace(address, revision=_listing(address)[0])


def download(address: HubAddress) -> tuple[Path, HubAddress, list[Note]]:
    """Fetch the ONNX file, its weights and its descriptions into the cache, all at one commit.

    Give the file, its address at that commit, and a note on how it was chosen.
    """
    commit, names = _listing(address)

    def fetch(name: PurePosixPath) -> Path:
        with _hub_library(address) as hub:
            return Path(hub.hf_hub_download(address.repository, str(name), revision=commit))

    inside = PurePosixPath(address.path)
    notes: list[Note] = []
    if inside not in names:
        below = [str(name.relative_to(inside)) for name in names if name.is_relative_to(inside)]
        if not below:
            raise InputError(f"The model {address} does not exist: the repository lacks that path.")
        found = choose_onnx_file(below, str(address))
        if found is None:
            folder = fetch(inside / CONFIG).parent if CONFIG in below else None
            raise no_onnx_file(str(address), address.repository, read_description(folder, CONFIG))
        inside /= found[0]
        notes = found[1]
    elif inside.suffix.lower() != ".onnx":
        raise InputError(f"The model {address} is not an .onnx file. Name one, or the repository.")
    file = fetch(inside)
    home = inside.parent
    wanted = {folder / name for folder in description_folders(home) for name in DESCRIPTIONS}
    wanted |= {home / location for location in weight_locations(file)}
    for name in sorted(wanted & names):
        fetch(name)
    return file, HubAddress(address.repository, commit, str(inside)), notes


def has_cached_weights(path: Path) -> bool:
    """Tell whether a model's external weights are the links of the Hub's cache.

    The cache keeps each file of a repository in ``blobs``, and links to it from ``snapshots``. A
    link that leads anywhere but into the same repository's ``blobs`` does not count, and so is
    never followed.
    """
    with suppress(OSError, RuntimeError, ValueError):
        folder = path.parent.resolve()
        snapshots = next((place for place in folder.parents if place.name == "snapshots"), None)
        if snapshots is not None and path.is_file():
            files = [(folder / location).resolve() for location in weight_locations(path)]
            blobs = snapshots.parent / "blobs"
            return bool(files) and all(file.parent == blobs and file.is_file() for file in files)
    return False


def copy_out_of_cache(path: Path, target: Path) -> Path:
    """Copy a model that `has_cached_weights`, since ONNX's readers refuse weights behind links."""
    try:
        for location in (path.name, *weight_locations(path)):
            (target / location).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path.parent / location, target / location)
        copy_descriptions(path.parent.resolve(), target)
    except OSError as error:
        raise StoreError(
            f"Cannot keep a copy of the model '{path}': {error.strerror}. TMPDIR says where it "
            "goes."
        ) from None
    return target / path.name


def _listing(address: HubAddress) -> tuple[str, set[PurePosixPath]]:
    """Give the commit that an address means, and its files. Offline, give those in the cache."""
    with _hub_library(address) as hub:
        if hub.constants.HF_HUB_OFFLINE:
            snapshot = _cached_snapshot(hub, address)
            files = (path.relative_to(snapshot) for path in snapshot.rglob("*") if path.is_file())
            return snapshot.name, {PurePosixPath(file.as_posix()) for file in files}
        info = hub.model_info(address.repository, revision=address.revision)
        return str(info.sha), {PurePosixPath(file.rfilename) for file in info.siblings or ()}


def _cached_snapshot(hub: Any, address: HubAddress) -> Path:
    """Find a revision in the cache, which knows a branch only if it was downloaded by that name."""
    home = Path(hub.constants.HF_HUB_CACHE, f"models--{address.repository.replace('/', '--')}")
    revision = address.revision or "main"
    branch = home / "refs" / revision
    snapshot = home / "snapshots" / (branch.read_text().strip() if branch.is_file() else revision)
    # A download by commit leaves no branch behind, so a lone snapshot stands for the default one.
    cached = list(home.glob("snapshots/*"))
    if address.revision is None and not branch.is_file() and len(cached) == 1:
        return cached[0]
    if snapshot.parent != home / "snapshots" or not snapshot.is_dir():
        raise InputError(
            f"The model {address} is not in the cache, and HF_HUB_OFFLINE is set. Unset that, or "
            "give the commit that an earlier audit recorded, as in hf://owner/name@commit."
        )
    return snapshot


@contextmanager
def _hub_library(address: HubAddress) -> Iterator[Any]:
    """Yield the package ``huggingface_hub``, and explain whatever goes wrong in it."""
    try:
        import huggingface_hub.constants
        from huggingface_hub import errors
    except ImportError as error:
        raise MissingExtraError("hub") from error
    try:
        yield huggingface_hub
    except InputError:
        raise
    except errors.RevisionNotFoundError as error:
        raise InputError(f"The model {address} does not exist at that revision.") from error
    except (errors.RepositoryNotFoundError, errors.HFValidationError) as error:
        raise InputError(
            f"The model {address} does not exist, or is private or gated. Check its name, or set "
            "HF_TOKEN to a token that may read it."
        ) from error
    except Exception as error:
        # Each release has another HTTP client with its own errors, and they may quote a signed URL.
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"the Hub answered with status {status}" if status else type(error).__name__
        refusal = InputError if status in (401, 403, 404) else StoreError
        raise refusal(f"Cannot download the model {address}: {cause}.") from error
