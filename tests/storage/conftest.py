"""An empty place in each kind of store. Every client gets an endpoint on loopback."""

import base64
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from uuid import uuid4

import pytest
import requests
from pyarrow import fs

import ovl_audit as oa
from tests.bucket import SECRET
from tests.programs import free_port, is_listening, program, running

ACCOUNT, ACCOUNT_KEY = "dummy", base64.b64encode(SECRET.encode()).decode()


@dataclass
class Store:
    """``put(key, content)`` and ``files()`` go round the product, and make no folder markers."""

    url: str
    put: Callable
    files: Callable

    def __truediv__(self, key):
        return oa.as_location(self.url) / key


@pytest.fixture(scope="session")
def gcs_port(tmp_path_factory):
    # PyArrow holds the interpreter's lock during some requests, so a thread could not answer.
    port = free_port()
    command = [sys.executable, Path(__file__).with_name("gcs_server.py"), str(port)]
    with running(command, tmp_path_factory.mktemp("gcs"), lambda: is_listening(port)):
        yield port


@pytest.fixture(scope="session")
def azurite_port(tmp_path_factory):
    port = free_port()
    command = [program("azurite-blob"), "--blobHost", "127.0.0.1", "--blobPort", str(port)]
    command += ["--disableTelemetry", "--inMemoryPersistence", "--skipApiVersionCheck", "--silent"]
    environment = os.environ | {"AZURITE_ACCOUNTS": f"{ACCOUNT}:{ACCOUNT_KEY}"}
    folder = tmp_path_factory.mktemp("azurite")
    with running(command, folder, lambda: is_listening(port), env=environment):
        yield port


@pytest.fixture
def disk(tmp_path_factory):
    root = tmp_path_factory.mktemp("disk")

    def put(key, content):
        (root / key).parent.mkdir(parents=True, exist_ok=True)
        (root / key).write_bytes(content)

    def files():
        return sorted(p.relative_to(root).as_posix() for p in root.rglob("*") if p.is_file())

    return Store(str(root), put, files)


@pytest.fixture
def s3(bucket):
    return Store(bucket.url, bucket.put, bucket.files)


@pytest.fixture
def gcs(gcs_port, monkeypatch):
    name, host = f"b{uuid4().hex}", f"127.0.0.1:{gcs_port}"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    connect = partial(fs.GcsFileSystem, anonymous=True, scheme="http", endpoint_override=host)
    monkeypatch.setattr(fs, "GcsFileSystem", connect)
    requests.post(f"http://{host}/storage/v1/b", json={"name": name}).raise_for_status()

    def put(key, content, **fields):
        query = {"uploadType": "media", "name": key, **fields}
        address = f"http://{host}/upload/storage/v1/b/{name}/o"
        requests.post(address, content, params=query).raise_for_status()

    return Store(f"gs://{name}", put, partial(_files, connect(), name))


@pytest.fixture
def azure(azurite_port, monkeypatch):
    name, host = f"b{uuid4().hex}", f"127.0.0.1:{azurite_port}"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_NAME", ACCOUNT)
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_KEY", ACCOUNT_KEY)
    connect = partial(
        fs.AzureFileSystem,
        blob_storage_authority=host,
        blob_storage_scheme="http",
        dfs_storage_authority=host,
        dfs_storage_scheme="http",
    )
    monkeypatch.setattr(fs, "AzureFileSystem", connect)
    client = connect(ACCOUNT, account_key=ACCOUNT_KEY)
    client.create_dir(name)

    def put(key, content):
        with client.open_output_stream(f"{name}/{key}", compression=None) as stream:
            stream.write(content)

    return Store(f"az://{name}", put, partial(_files, client, name))


@pytest.fixture(
    params=["disk", "s3", *(pytest.param(n, marks=pytest.mark.slow) for n in ("gcs", "azure"))]
)
def store(request):
    return request.getfixturevalue(request.param)


def _files(client, bucket):
    found = client.get_file_info(fs.FileSelector(bucket, recursive=True))
    return sorted(info.path.removeprefix(f"{bucket}/") for info in found if info.is_file)
