"""The command `serve` as a process of its own, on a free port of loopback."""

import contextlib
import http.client
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from urllib.parse import urlencode

from support import ROOT

CLINIC = {"ontology": ROOT / "examples/arthritis/clinic.ttl", "data": ROOT / "examples/arthritis/visits.trig"}
COHORT = (ROOT / "examples/arthritis/cohort.rq").read_text()


@dataclass
class Server:
    """Without a port it has not started, and `said` tells why."""

    process: subprocess.Popen
    port: int | None
    said: str

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def request(self, method, target, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, target, body, {name.replace("_", "-"): v for name, v in headers.items()})
            response = connection.getresponse()
            response.text = response.read().decode()
        return response

    def get(self, query, accept="text/csv", **parameters):
        return self.request("GET", "/sparql?" + urlencode({"query": query, **parameters}), accept=accept)


@contextlib.contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "owl_temporal", "serve", "--port", "0", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"OWL_TEMPORAL_CACHE": cache}
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
            try:
                said, found = "", None
                while not found and (line := process.stderr.readline()):
                    said, found = said + line, re.match(r"The endpoint is http://127.0.0.1:(\d+)/sparql", line)
                if not found:
                    process.wait(60)
                yield Server(process, found and int(found[1]), said)
            finally:
                process.terminate()
                assert "Traceback" not in process.communicate(timeout=60)[1]
