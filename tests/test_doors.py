"""Each way of asking gives the rows that cases/ records. With EXAMPLES set, every case takes every door."""

import io
import os
import tomllib
from pathlib import Path

import owlready2
import pytest
import rdflib
from IPython.core.error import UsageError
from jupyter_shell import cell
from support import BASE, DATA, PREFIXES, ROOT, write

from owl_temporal import InconsistentError, InputError, LimitError, TemporalKB, module

_OF_QUERY = ("world", "repairs", "budget")
_ERRORS = {2: (InputError, InconsistentError, UsageError), 3: (LimitError, UsageError)}


def by_query(text, loading, asking):
    return TemporalKB.load(**loading).query(text, **asking)


def by_magic(text, loading, asking):
    return cell(" ".join(f"--{name} {value}" for name, value in asking.items()), text, kb=TemporalKB.load(**loading))


def by_rdflib(text, loading, asking):
    sources = loading.pop("ontology"), loading.pop("data")
    if sources[1] == ["d.trig"]:
        dataset = rdflib.Dataset()
        dataset.parse("d.trig")
    else:
        dataset = TemporalKB.load(*sources, **loading).dataset
    dataset.default_graph.parse(data=_ntriples(sources[0]), format="nt")
    return dataset.query(text, processor="temporal", **loading, **asking)


def by_owlready(text, loading, asking):
    triples = io.BytesIO(_ntriples(loading["ontology"]))
    ontology = owlready2.World().get_ontology(BASE).load(fileobj=triples, format="ntriples")
    if loading["data"] != ["d.trig"]:
        # An Ontology has no prefixes, by which a table could name its terms.
        loading["data"] = TemporalKB.load(**loading).dataset
    result = by_query(text, loading | {"ontology": ontology}, asking)
    if result.type == "SELECT":
        iris = [[str(value) for value in row if isinstance(value, rdflib.URIRef)] for row in result]
        assert [[value.iri for value in row if hasattr(value, "iri")] for row in result.to_owlready(ontology)] == iris
    return result


def _ntriples(paths):
    graph = rdflib.Graph()
    for path in paths:
        graph += rdflib.Graph().parse(path) if path.endswith(".ttl") else _converted(path)
    return graph.serialize(format="nt", encoding="utf-8")


def _converted(path):
    ontology = TemporalKB.load(path).ontology
    return module(path, [*ontology.classes(), *ontology.properties()], "bottom").to_graph()


def cases():
    paths = sorted((ROOT / "tests" / "cases").glob("*.toml"))
    suites = {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}
    found = [(name, case) for name, suite in suites.items() for case in suite["case"] if "query" in case]
    is_long = "EXAMPLES" in os.environ
    for door, step in {by_rdflib: 3, by_owlready: 7, by_magic: 11, by_query: len(found)}.items():
        for name, case in found[:: 1 if is_long else step]:
            if "{data}" not in str(case) or (is_long and DATA.exists()):
                yield pytest.param(door, suites[name], case, id=f"{door.__name__}: {name}: {case['name']}")


@pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("door, suite, case", list(cases()))
def test_door(door, suite, case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in suite.get("files", {}).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(PREFIXES * name.endswith(".ttl") + text, encoding="utf-8")
    loading = {
        "ontology": [write("o.ttl", suite.get("ontology", "") + case.get("axioms", ""))],
        "data": [write("d.trig", suite.get("data", ""))],
    }
    words, asking = case.get("options", suite.get("options", [])), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if (name := flag[2:]) in loading:
            loading[name].append(value.replace("{data}", str(DATA)))
        else:
            (asking if name in _OF_QUERY else loading)[name] = value
    if "exit" in case:
        with pytest.raises(_ERRORS[case["exit"]]) as error:
            door(PREFIXES + case["query"], loading, asking)
        # In a cell, the magic's own line is the first.
        words = [word for word in case.get("stderr", []) if door is not by_magic or not word.startswith("line")]
        assert [word for word in words if word not in str(error.value)] == []
        return
    result = door(PREFIXES + case["query"], loading, asking)
    rows = [",".join("" if value is None else str(value) for value in row).replace(BASE, "") for row in result]
    assert sorted(rows) == sorted(case["rows"])
    assert "columns" not in case or ",".join(result.vars) == case["columns"]
