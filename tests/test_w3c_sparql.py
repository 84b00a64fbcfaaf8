"""The W3C SPARQL 1.0 and 1.1 query tests, with their data as timeless facts."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyoxigraph
import pytest
import rdflib
from rdflib.compare import isomorphic
from support import DATA, needs_data

from owl_temporal import InputError, QuerySyntaxError, TemporalKB

pytestmark = [needs_data("w3c-sparql"), pytest.mark.filterwarnings("ignore")]

NAMES = """PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX mf: <http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#>
PREFIX qt: <http://www.w3.org/2001/sw/DataAccess/tests/test-query#>
PREFIX rs: <http://www.w3.org/2001/sw/DataAccess/tests/result-set#> """

BY_VALUE = "The store keeps numbers by value, so 1, 01 and +1 are one term."
EXCEPTIONS = {
    "algebra/join-combo-2": "A named graph's triples are facts, so patterns outside GRAPH match them too.",
    "distinct/distinct-1": BY_VALUE,
    "distinct/distinct-9": BY_VALUE,
    "expr-builtin/dawg-str-1": BY_VALUE,
    "expr-builtin/dawg-str-2": BY_VALUE,
    "expr-builtin/sameTerm-eq": BY_VALUE,
    "expr-builtin/sameTerm-not-eq": BY_VALUE,
    "expr-builtin/sameTerm-simple": BY_VALUE,
}


def path_of(iri):
    return Path(url2pathname(urlparse(iri).path))


def store_of(path):
    store = pyoxigraph.Store()
    store.load(path=path, base_iri=path.as_uri())
    return store


def manifests():
    query = """SELECT ?test ?kind ?query ?result
        (GROUP_CONCAT(DISTINCT STR(?d)) AS ?data) (GROUP_CONCAT(DISTINCT STR(?g)) AS ?graphs) {
        [] mf:entries/rdf:rest*/rdf:first ?test .
        ?test a ?kind ; mf:action ?action . ?action qt:query? ?query FILTER isIRI(?query)
        OPTIONAL { ?test mf:result ?result } OPTIONAL { ?action qt:data ?d } OPTIONAL { ?action qt:graphData ?g }
    } GROUP BY ?test ?kind ?query ?result ORDER BY ?test"""
    for path in sorted(DATA.resolve().glob("w3c-sparql/*/*/manifest.ttl")):
        for row in store_of(path).query(NAMES + query):
            test, kind, *rest = (term.value if term else "" for term in row)
            yield f"{path.parent.name}/{re.split('[#/]', test)[-1]}", kind.split("#")[1], *rest


TESTS = list(manifests())


def query_text(iri):
    return f"BASE <{iri}>\n" + path_of(iri).read_text(encoding="utf-8")


@pytest.mark.parametrize("kind, query", [pytest.param(*test[1:3], id=test[0]) for test in TESTS if "Syntax" in test[1]])
def test_syntax(kind, query):
    text = query_text(query)
    if kind.startswith("Negative"):
        with pytest.raises(QuerySyntaxError, match=r"line \d+, column \d+"):
            TemporalKB().query(text)
    elif re.search(r"(?m)^(FROM|SERVICE)\b", text):
        with pytest.raises(InputError, match="is refused"):
            TemporalKB().query(text)
    else:
        assert TemporalKB().query(text).type in text.upper()


def node(term):
    """Numbers, booleans and times compare by value, in the spelling that Oxigraph gives them."""
    if isinstance(term, pyoxigraph.Literal):
        [(term,)] = pyoxigraph.Store().query(f"SELECT ({term} AS ?value) {{}}")
    return term and rdflib.util.from_n3(str(term))


def expected_result(path):
    """A boolean, a graph, or rows and whether their order counts."""
    if path.suffix in (".srx", ".srj"):
        result = pyoxigraph.parse_query_results(path=path)
        if isinstance(result, pyoxigraph.QueryBoolean):
            return bool(result)
        names = [variable.value for variable in result.variables]
        return [{name: node(row[name]) for name in names if row[name] is not None} for row in result]
    store = store_of(path)
    if not store.query(NAMES + "ASK { [] a rs:ResultSet }"):
        graph = rdflib.Graph()
        for quad in store:
            graph.add(tuple(map(node, quad.triple)))
        return graph
    for (boolean,) in store.query(NAMES + "SELECT ?b { [] rs:boolean ?b }"):
        return boolean.value == "true"
    solutions = {}
    pattern = (
        "[] rs:solution ?s OPTIONAL { ?s rs:index ?i } OPTIONAL { ?s rs:binding [ rs:variable ?n ; rs:value ?v ] }"
    )
    for solution, name, value in store.query(f"{NAMES} SELECT ?s ?n ?v {{ {pattern} }} ORDER BY ?i"):
        solutions.setdefault(solution, {}).update({name.value: node(value)} if name else {})
    return list(solutions.values())


def as_graph(solutions, ordered):
    graph, seen = rdflib.Graph(), Counter()
    for number, solution in enumerate(solutions):
        # Rows without blank nodes get a name, which spares the comparison a search among equal rows.
        ground = not any(isinstance(value, rdflib.BNode) for value in solution.values())
        key = repr(sorted((str(name), value.n3()) for name, value in solution.items())).encode().hex()
        seen[key] += 1
        subject = rdflib.URIRef(f"urn:row:{key}:{seen[key]}") if ground else rdflib.BNode()
        graph.add((subject, rdflib.RDF.value, rdflib.Literal(number if ordered else 0)))
        for name, value in solution.items():
            graph.add((subject, rdflib.URIRef(f"urn:variable:{name}"), value))
    return graph


def evaluation_tests():
    for name, kind, *rest in TESTS:
        if kind == "QueryEvaluationTest":
            marks = (
                [pytest.mark.xfail(reason=EXCEPTIONS[name], strict=True, raises=AssertionError)]
                if name in EXCEPTIONS
                else []
            )
            yield pytest.param(*rest, id=name, marks=marks)


@pytest.mark.parametrize("query, result, data, graphs", list(evaluation_tests()))
def test_evaluation(query, result, data, graphs, tmp_path):
    paths = [path_of(iri) for iri in data.split()]
    for number, iri in enumerate(graphs.split()):
        quads = pyoxigraph.parse(path=path_of(iri), base_iri=iri)
        paths.append(tmp_path / f"{number}.nq")
        paths[-1].write_text("".join(f"{quad.triple} <{iri}> .\n" for quad in quads), encoding="utf-8")
    text = query_text(query)
    found = TemporalKB.load(data=paths, untimed_graphs="always").query(text)
    expected = expected_result(path_of(result))
    if isinstance(expected, bool):
        assert found.askAnswer is expected
    elif isinstance(expected, rdflib.Graph):
        assert isomorphic(found.graph, expected)
    else:
        ordered = "ORDER BY" in text[text.rindex("}") :].upper()
        assert isomorphic(as_graph(found.bindings, ordered), as_graph(expected, ordered)), (found.bindings, expected)
