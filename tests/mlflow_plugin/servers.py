"""Loopback servers: MLflow's own, a relay in front of it, and a webhook."""

import json
import os
import sys
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import requests

from tests.programs import PATIENCE, free_port, running


@contextmanager
def mlflow_command(*arguments, folder, **variables):
    """Run a serving command of MLflow's until the block ends, and yield its address."""
    port = free_port()
    place = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    # MLflow finds uvicorn on the path.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-m", "mlflow", *arguments, *place]
    address = f"http://127.0.0.1:{port}"
    environment = {**os.environ, "PATH": path, **variables}
    with running(command, folder, lambda: _is_up(address), env=environment):
        yield address


def _is_up(address):
    try:
        return requests.get(f"{address}/health", timeout=PATIENCE).ok
    except requests.ConnectionError:
        return False


class _Handler(BaseHTTPRequestHandler):
    def handle_request(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.answer(self, body)
        if answer is None:
            return
        status, headers, content = answer
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(content)}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = handle_request

    def log_message(self, *arguments):
        pass


class _Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class Relay(_Server):
    """Passes requests on to MLflow, so that a test can step in at an exact moment.

    ``before_write(path, body)`` is called for each request that changes something. While
    ``is_down``, connections are dropped unanswered.
    """

    def __init__(self, upstream):
        super().__init__()
        self._upstream = upstream.removeprefix("http://")
        self.before_write, self.is_down = lambda path, body: None, False
        self.dropped = 0

    def answer(self, request, body):
        if not (self.is_down or request.command == "GET" or request.path.endswith("/search")):
            self.before_write(request.path, body)
        if self.is_down:
            self.dropped += 1
            return None
        connection = HTTPConnection(self._upstream, timeout=PATIENCE)
        connection.request(request.command, request.path, body, dict(request.headers))
        reply = connection.getresponse()
        return reply.status, {"Content-Type": reply.getheader("Content-Type", "")}, reply.read()


class Inbox(_Server):
    """A webhook. It answers with ``status`` unless it ``refuses`` a post, and keeps the rest."""

    def __init__(self):
        super().__init__()
        self.status, self.posts, self.headers = 200, [], []
        self.refuses = lambda post: False

    def answer(self, request, body):
        self.headers.append(dict(request.headers))
        if self.refuses(json.loads(body)):
            return 400, {}, b""
        if self.status == 200:
            self.posts.append(json.loads(body))
        return self.status, {"Location": f"{self.address}/moved"}, b""
