"""A SPARQL server on loopback that answers rightly, until a test tells it to misbehave."""

import json
import threading
import urllib.parse
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pyoxigraph
from support import PREFIXES


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = urllib.parse.parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        [self.query] = form.pop("query")
        assert not form
        self.server.requests.append(self)
        with suppress(ConnectionError):
            (self.server.next.pop(0) if self.server.next else Handler.answer)(self)

    def result(self):
        solutions = self.server.store.query(self.query)
        result = json.loads(solutions.serialize(format=pyoxigraph.QueryResultsFormat.JSON))
        result["results"]["bindings"] = self.server.change(result["results"]["bindings"], self.query)
        return json.dumps(result)

    def answer(self):
        self.reply(200, self.result())

    def reply(self, status, text="", headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": len(text.encode()), **dict(headers)}.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


class MockServer(ThreadingHTTPServer):
    """`next` holds what to do with the next requests, and `change` alters the rows of every result."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/sparql"
        self.store, self.requests, self.next = pyoxigraph.Store(), [], []
        self.change = lambda rows, query: rows
        self.closing = threading.Event()

    def add(self, trig):
        self.store.load(PREFIXES + trig, pyoxigraph.RdfFormat.TRIG)


@contextmanager
def mock_server():
    with MockServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
