"""The examples in cases/, through the command line."""

import csv
import io
import json
import tomllib
from pathlib import Path

import pytest
from support import BASE, ROOT, write


def cases():
    for path in sorted((ROOT / "tests" / "cases").glob("*.toml")):
        suite = tomllib.loads(path.read_text(encoding="utf-8"))
        yield from (pytest.param(suite, case, id=f"{path.stem}: {case['name']}") for case in suite["case"])


@pytest.mark.parametrize("suite, case", list(cases()))
def test_case(suite, case, run):
    for name, text in suite.get("files", {}).items():
        Path(name).write_text(text, encoding="utf-8")
    arguments = case.get("args")
    if arguments is None:
        arguments = ["query", write("q.rq", case["query"]), "--format", "csv"]
        arguments += case.get("options", suite.get("options", []))
        arguments += ["--ontology", write("o.ttl", suite.get("ontology", "") + case.get("axioms", ""))]
        arguments += ["--data", write("d.trig", suite.get("data", ""))]
    done = run(*arguments)
    assert done.returncode == case.get("exit", 0), done.stderr
    assert [word for word in case.get("stderr", []) if word not in done.stderr] == []
    if "rows" in case:
        header, *rows = (",".join(row).replace(BASE, "") for row in csv.reader(io.StringIO(done.stdout)))
        assert (header, sorted(rows)) == (case.get("columns", header), sorted(case["rows"]))
    if "json" in case:
        assert case["json"].items() <= json.loads(done.stdout).items()
