import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    resolve = socket.getaddrinfo

    def checked(host, *arguments, **options):
        assert host == "127.0.0.1"
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", checked)
    monkeypatch.setattr(socket, "getfqdn", lambda name="": "localhost")
    monkeypatch.setenv("no_proxy", "*")


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.posts.append((self.path, self.headers, body))
        if self.server.status is None:
            self.server.released.wait()
            return
        self.send_response(self.server.status, f"About {self.path}")
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hook(monkeypatch):
    """A server whose address is in HOOK. It answers with `status`, or never if that is None."""
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.posts = []
        server.status = 202
        server.released = threading.Event()
        server.host = f"127.0.0.1:{server.server_port}"
        monkeypatch.setenv("HOOK", f"http://{server.host}/secret-path")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()
