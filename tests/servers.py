"""Real SPARQL servers on loopback, each holding one file at a time."""

import os
import shutil
import socket
import subprocess
import sysconfig
import tempfile
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyoxigraph
import pytest
from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat

DEFAULT_GRAPH = "urn:test:default"


def free_ports(number):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(number)]


def program(name, source):
    path = shutil.which(name, path=sysconfig.get_path("scripts") + os.pathsep + os.environ.get("PATH", ""))
    return path or pytest.skip(f"{name} is absent: it comes with {source}")


@contextmanager
def running(command, folder, is_ready):
    with open(folder / "output", "wb") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while not is_ready(said := (folder / "output").read_text()):
            assert process.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.05)
        yield
    finally:
        process.kill()
        process.wait()


def shared(name, request):
    """One of each kind for all tests of a process. It is started when it is first wanted."""
    started = vars(request.config).setdefault("servers", {})
    if name not in started:
        request.config.add_cleanup((stack := ExitStack()).close)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        started[name] = stack.enter_context({"oxigraph": oxigraph, "virtuoso": virtuoso}[name](folder))
    return started[name]


def quads_in(path):
    return list(pyoxigraph.parse(Path(path).read_bytes(), RdfFormat.TRIG, base_iri=Path(path).absolute().as_uri()))


def with_named_default(quads):
    name = NamedNode(DEFAULT_GRAPH)
    return [Quad(*quad.triple, name) if quad.graph_name == DefaultGraph() else quad for quad in quads]


class Oxigraph:
    def __init__(self, port):
        self.root = f"http://127.0.0.1:{port}"
        self.url = f"{self.root}/query"

    def hold(self, quads):
        for path, kind, body in (
            ("update", "sparql-update", b"DROP ALL"),
            ("store", "n-quads", pyoxigraph.serialize(quads, format=RdfFormat.N_QUADS)),
        ):
            request = urllib.request.Request(f"{self.root}/{path}", body, {"Content-Type": f"application/{kind}"})
            urllib.request.urlopen(request, timeout=60).close()


@contextmanager
def oxigraph(folder, *options):
    [port] = free_ports(1)
    command = [program("oxigraph", "`pip install oxigraph`"), "serve", "--bind", f"127.0.0.1:{port}", *options]
    with running(command, folder, lambda said: "Listening" in said):
        yield Oxigraph(port)


class Virtuoso:
    def __init__(self, folder, sql_port, http_port):
        self.folder, self.sql_port, self.url = folder, sql_port, f"http://127.0.0.1:{http_port}/sparql"
        self.graphs = set()

    def hold(self, quads):
        quads = with_named_default(quads)
        pyoxigraph.serialize(quads, self.folder / "facts.nq", RdfFormat.N_QUADS)
        lines = [f"SPARQL CLEAR GRAPH {graph};" for graph in self.graphs]
        lines.append(f"DB.DBA.TTLP(file_to_string_output('facts.nq'), '', '{DEFAULT_GRAPH}', 512);")
        # Far below the size of most results, but not so low that a large one takes thousands of pages.
        row_limit = max(2, len(quads) // 20)
        lines.append(f"cfg_write(virtuoso_ini_path(), 'SPARQL', 'ResultSetMaxRows', '{row_limit}');")
        self.graphs = {quad.graph_name for quad in quads}
        # A new database has this account.
        command = ["isql-vt", f"127.0.0.1:{self.sql_port}", "dba", "dba"]
        done = subprocess.run(command, input="\n".join([*lines, ""]), capture_output=True, text=True, timeout=60)
        assert "*** Error" not in done.stdout + done.stderr, done.stdout + done.stderr


@contextmanager
def virtuoso(folder):
    command = [
        program("virtuoso-t", "Debian's virtuoso-opensource-7-bin"),
        "+foreground",
        "+configfile",
        "virtuoso.ini",
    ]
    sql_port, http_port = free_ports(2)
    (folder / "virtuoso.ini").write_text(
        "[Database]\nDatabaseFile = v.db\nTransactionFile = v.trx\nErrorLogFile = v.log\n"
        f"[Parameters]\nServerPort = 127.0.0.1:{sql_port}\nDisableUnixSocket = 1\nDirsAllowed = .\nCaseMode = 2\n"
        f"[HTTPServer]\nServerPort = 127.0.0.1:{http_port}\nServerThreads = 4\n"
    )
    with running(command, folder, lambda said: "Server online" in said):
        yield Virtuoso(folder, sql_port, http_port)
