"""The benchmark harness runs, and its answers equal the peers'. No timing is asserted."""

import importlib.util
import subprocess
import sys

import pytest
from support import DATA, ROOT


@pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ["duckdb", "meteor_reasoner", "pyarrow"])),
    reason="the peers come with `make bench`",
)
def test_harness():
    # The other workloads read a whole ontology several times, at any scale.
    command = [sys.executable, ROOT / "benchmarks/run.py", "--scale", "0.001", "--only", "clinical,recursive,help"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    measures = [line.split("|")[1].split()[0] for line in done.stdout.splitlines() if line.startswith("|")]
    assert measures == ["Measure", "---", "2:", "3:" if (DATA / "lubm").exists() else "recursive", "`owl-temporal"]
    assert "equal" in done.stderr
