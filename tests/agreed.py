"""The agreed cases that ask a query, for the tests of the other ways to ask one."""

import os
import tomllib
from pathlib import Path

import pytest
from support import DATA, PREFIXES, ROOT, write


def cases(one_in=1):
    """A long run takes them all, with those beside the public data."""
    is_long, found = "EXAMPLES" in os.environ, []
    paths = [*(ROOT / "tests" / "cases").glob("*.toml"), *(DATA.parent.glob("cases/*.toml") if is_long else ())]
    for name, path in sorted({path.stem: path for path in paths}.items()):
        suite = tomllib.loads(path.read_text(encoding="utf-8"))
        found += [pytest.param(suite, case, id=f"{name}: {case['name']}") for case in suite["case"] if "query" in case]
    return found[:: 1 if is_long else one_in]


def options_of(suite, case):
    """Writes the case's files into the present folder. Gives each option with its values."""
    for name, text in suite.get("files", {}).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(PREFIXES * name.endswith(".ttl") + text, encoding="utf-8")
    given = list(case.get("options", suite.get("options", [])))
    if "{data}" in str(given) and not DATA.exists():
        pytest.skip("the public data is absent: set OWL_TEMPORAL_TEST_DATA")
    if "ontology" in suite:
        given += ["--ontology", write("o.ttl", suite["ontology"] + case.get("axioms", ""))]
    if "data" in suite:
        given += ["--data", write("d.trig", suite["data"])]
    return {name: value.replace("{data}", str(DATA)) for name, value in zip(given[::2], given[1::2], strict=True)}


def flat(options):
    return [part for pair in options.items() for part in pair]
