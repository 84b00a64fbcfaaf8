"""The examples in cases/, through the command line, with the facts in each setting."""

import csv
import io
import json
import os
import tomllib
from pathlib import Path

import pytest
from settings import SETTINGS
from support import BASE, DATA, PREFIXES, ROOT, write

_TURNS = 8


def cases():
    for path in sorted((ROOT / "tests" / "cases").glob("*.toml")):
        suite = tomllib.loads(path.read_text(encoding="utf-8"))
        for number, case in enumerate(suite["case"]):
            for place, setting in enumerate(SETTINGS if "--data" in case.get("args", ["--data"]) else ["memory"]):
                # Unless asked for more, the other settings take turns.
                is_due = place == 0 or "EXAMPLES" in os.environ or (number + len(path.stem)) % _TURNS == place - 1
                if is_due or (setting, path.stem) == ("virtuoso", "arthritis"):
                    yield pytest.param(suite, case, setting, id=f"{path.stem}: {case['name']} [{setting}]")


@pytest.mark.parametrize("suite, case, setting", list(cases()))
def test_case(suite, case, setting, run, request):
    for name, text in suite.get("files", {}).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(PREFIXES * name.endswith(".ttl") + text, encoding="utf-8")
    arguments = case.get("args")
    if arguments is None:
        arguments = ["query", write("q.rq", case["query"]), "--format", "csv"]
        arguments += case.get("options", suite.get("options", []))
        arguments += ["--ontology", write("o.ttl", suite.get("ontology", "") + case.get("axioms", ""))]
        arguments += ["--data", write("d.trig", suite.get("data", ""))]
    if any("{data}" in str(argument) for argument in arguments) and not DATA.exists():
        pytest.skip("the public data is absent: set OWL_TEMPORAL_TEST_DATA")
    done = SETTINGS[setting](run, [str(argument).replace("{data}", str(DATA)) for argument in arguments], request)
    assert done.returncode == case.get("exit", 0), done.stderr
    assert [word for word in case.get("stderr", []) if word not in done.stderr] == []
    if "rows" in case:
        header, *rows = (",".join(row).replace(BASE, "") for row in csv.reader(io.StringIO(done.stdout)))
        assert (header, sorted(rows)) == (case.get("columns", header), sorted(case["rows"]))
    if "json" in case:
        assert case["json"].items() <= json.loads(done.stdout).items()
