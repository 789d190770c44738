"""An S3 bucket on loopback: moto's server, behind a proxy that a test can have misbehave."""

import logging
import os
import re
import tempfile
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from uuid import uuid4

KEY_ID, SECRET = "dummy-key-id", "dummy-secret-0123456789"
REGION = "us-east-1"


def point_at_s3(endpoint, monkeypatch):
    """Have every S3 client use this endpoint and dummy credentials, and look for no others."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    variables = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_REGION": REGION,
        "AWS_DEFAULT_REGION": REGION,
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@contextmanager
def moto_server():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield server.get_host_and_port()[1]
    finally:
        server.stop()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def read_body(self):
        """Give the body as it was sent, with any chunk framing."""
        if "Transfer-Encoding" not in self.headers:
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        parts, size = [], None
        while size != 0:
            size = int(line := self.rfile.readline(), 16)
            parts += [line, self.rfile.read(size + 2)]
        return b"".join(parts)

    def relay(self):
        bucket, body = self.server, self.read_body()
        bucket.requests.append(line := f"{self.command} {self.path}")
        fault = bucket.fault(line)
        if fault == "drop":
            self.close_connection = True
            return
        if fault == "refuse":
            # A store may quote the request that it refuses.
            text = f"Denied: {SECRET} for /a?X-Amz-Signature=abc123"
            content = f"<Error><Code>AccessDenied</Code><Message>{text}</Message></Error>".encode()
            status, headers = 403, {"Content-Length": len(content)}
        else:
            path = re.sub(r"max-keys=\d+", f"max-keys={bucket.page_size}", self.path)
            upstream = HTTPConnection("127.0.0.1", bucket.upstream, timeout=60)
            upstream.request(self.command, path, body, dict(self.headers))
            reply = upstream.getresponse()
            status, headers, content = reply.status, dict(reply.getheaders()), reply.read()
        self.close_connection = True
        with suppress(ConnectionError):
            self.send_response_only(status)
            for name, value in (headers | {"Connection": "close"}).items():
                self.send_header(name, value)
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = relay

    def log_message(self, *arguments):
        pass


class Bucket(ThreadingHTTPServer):
    """A new bucket at ``url``. The product goes through the proxy, and these methods do not.

    ``fault(line)`` sees each request's method and path. It may answer "refuse", "drop", or "cut"
    to send half of the reply.
    """

    request_queue_size = 64

    def __init__(self, upstream, monkeypatch, folder):
        import boto3

        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.page_size = upstream, 1000
        self.requests, self.fault = [], lambda line: None
        self.name, self.scratch = f"b{uuid4().hex}", folder
        self.url = f"s3://{self.name}"
        point_at_s3(f"http://127.0.0.1:{self.server_port}", monkeypatch)
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
        direct = f"http://127.0.0.1:{upstream}"
        self._client = boto3.client(
            "s3",
            REGION,
            endpoint_url=direct,
            aws_access_key_id=KEY_ID,
            aws_secret_access_key=SECRET,
        )
        self._client.create_bucket(Bucket=self.name)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def put(self, key, content):
        """Store bytes, a file or a folder, and give the address."""
        if isinstance(content, bytes):
            self._client.put_object(Bucket=self.name, Key=key, Body=content)
        elif content.is_file():
            self.put(key, content.read_bytes())
        else:
            for entry in content.iterdir():
                self.put(f"{key}/{entry.name}", entry)
        return f"{self.url}/{key}"

    def get(self, key):
        return self._client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def files(self, prefix=""):
        found = self._client.list_objects_v2(Bucket=self.name, Prefix=prefix).get("Contents", [])
        return [each["Key"].removeprefix(prefix) for each in found if not each["Key"].endswith("/")]

    def copies(self):
        """The temporary copies that exist now."""
        return list(self.scratch.glob("ovl-audit-*"))
