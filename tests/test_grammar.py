"""The parser's tables that come with the package are those of the grammar."""

import json

import lark
import pytest
from support import ROOT

from owl_temporal.sparql import grammar as module

QUERY = (ROOT / "examples/arthritis/cohort.rq").read_text()


def actions(parser):
    """Each state's actions. States are numbered as a walk from the start meets them, since Lark's numbers vary."""
    table = parser.parser.parser._parse_table
    order = [table.start_states["start"]]
    for state in order:
        targets = [target for _, (_, target) in sorted(table.states[state].items()) if isinstance(target, int)]
        order += [target for target in dict.fromkeys(targets) if target not in order]
    numbers = {state: number for number, state in enumerate(order)}
    return [{token: numbers.get(target, target) for token, (_, target) in table.states[s].items()} for s in order]


def test_the_tables_are_up_to_date():
    tables = json.loads(module.TABLES.read_text())
    assert tables["grammar"] == module.digest(), "Run `make grammar`."
    if tables["lark"] != lark.__version__:
        pytest.skip(f"The tables are for Lark {tables['lark']}, so they are not used.")
    shipped, built = module.grammar(), module.built()
    assert shipped.source_path != built.source_path
    assert actions(shipped) == actions(built)
    assert {t.name: t.pattern for t in shipped.terminals} == {t.name: t.pattern for t in built.terminals}
    assert shipped.parse(QUERY) == built.parse(QUERY)


@pytest.mark.parametrize("content", [None, "{", json.dumps({"grammar": module.digest(), "lark": "0"})])
def test_other_tables_are_not_used(monkeypatch, tmp_path, content):
    if content:
        (tmp_path / "t.json").write_text(content)
    monkeypatch.setattr(module, "TABLES", tmp_path / "t.json")
    assert module.grammar.__wrapped__().parse(QUERY) == module.grammar().parse(QUERY)
