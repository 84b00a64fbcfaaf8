"""`serve`, asked over HTTP by the clients that people use."""

import csv
import io
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

import agreed
import pytest
import rdflib
from rdflib.compare import isomorphic
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from serving import CLINIC, COHORT, serving
from SPARQLWrapper import JSON, POST, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed
from support import BASE, PREFIXES, write

from owl_temporal import TemporalKB

pytestmark = pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")

NS = rdflib.Namespace("http://example.org/clinic#")
FORM, DIRECT = "application/x-www-form-urlencoded", "application/sparql-query"
OWN = f"PREFIX : <{NS}> "
STEROIDS = OWN + "SELECT ?p { ONCE [0, %d DAYS] { ?p :takes [ a :Steroid ] } }"
GRAPH = OWN + "CONSTRUCT { ?p :since ?validFrom } { ?p :takes [ a :Steroid ] } DURING [*, *]"


@pytest.fixture(scope="module")
def kb():
    return TemporalKB.load(**CLINIC)


@pytest.fixture(scope="module")
def server():
    with serving("--ontology", CLINIC["ontology"], "--data", CLINIC["data"], "--max-request", 5000) as server:
        yield server


def lines(response):
    return [",".join(row).replace(BASE, "") for row in csv.reader(io.StringIO(response.text))]


@pytest.mark.parametrize("suite, case", agreed.cases(one_in=100))
def test_agreed_case(suite, case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = agreed.options_of(suite, case)
    parameters = {name: options.pop(f"--{name}") for name in ("world", "repairs") if f"--{name}" in options}
    with serving("--workers", 1, *agreed.flat(options)) as server:
        if not server.port:
            assert server.process.returncode == case["exit"], server.said
            return
        response = server.get(PREFIXES + case["query"], **parameters)
    assert response.status == {0: 200, 2: 400, 3: 422}[case.get("exit", 0)], response.text
    if "rows" in case:
        header, *found = lines(response)
        assert (header, sorted(found)) == (case.get("columns", header), sorted(case["rows"]))


@pytest.mark.parametrize("method", ["GET", "POST", "directly"])
def test_sparqlwrapper(server, method):
    client = SPARQLWrapper(server.url + "/sparql", returnFormat=JSON)
    client.setMethod(POST if method == "directly" else method)
    client.setRequestMethod("postdirectly" if method == "directly" else "urlencoded")
    client.setQuery(COHORT)
    answer = client.queryAndConvert()
    assert [row["patient"]["value"] for row in answer["results"]["bindings"]] == [str(NS.p1), str(NS.p5)]
    assert "warnings" not in answer
    client.setQuery("SELECT ?p { ONCE ?p }")
    with pytest.raises(QueryBadFormed, match="line 1, column 18"):
        client.query()


@pytest.mark.parametrize("method, form", [("GET", "xml"), ("POST", "json"), ("POST_FORM", "xml")])
def test_rdflib_store(server, kb, method, form):
    store = SPARQLStore(server.url + "/sparql", method=method, returnFormat=form)
    assert list(store.query(STEROIDS % 30)) == list(kb.query(STEROIDS % 30)) != []
    assert store.query(OWN + "ASK { ?p a :Patient }").askAnswer is True
    graph = rdflib.Graph(store, rdflib.graph.DATASET_DEFAULT_GRAPH_ID)
    assert set(graph.subjects(rdflib.RDF.type, NS.Patient)) == {NS[f"p{n}"] for n in range(1, 6)}
    assert [row.patient for row in graph.query(COHORT, initBindings={"patient": NS.p5})] == [NS.p5]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is absent")
def test_curl(server):
    for way in (["-G", "--data-urlencode", "query@-"], ["-H", f"Content-Type: {DIRECT}", "--data-binary", "@-"]):
        command = ["curl", "-sSf", "--noproxy", "*", "-H", "Accept: text/csv", *way, server.url + "/sparql"]
        done = subprocess.run(command, input=COHORT, capture_output=True, text=True, check=True)
        assert done.stdout.split() == ["patient", str(NS.p1), str(NS.p5)]


def test_twenty_clients_at_once(server, kb):
    queries = [STEROIDS % days for days in range(20)]
    with ThreadPoolExecutor(20) as clients:
        responses = list(clients.map(lambda query: server.get(query, "*/*"), queries))
    found = [tuple(rdflib.query.Result.parse(io.StringIO(response.text), "json")) for response in responses]
    assert found == [tuple(kb.query(query)) for query in queries]
    assert len(set(found)) == 20


@pytest.mark.parametrize(
    "query, accept, expected",
    [
        (COHORT, "", "application/sparql-results+json"),
        (COHORT, "text/html, */*;q=0.8", "application/sparql-results+json"),
        (COHORT, "text/csv;q=0.5, application/sparql-results+xml", "application/sparql-results+xml"),
        (COHORT, "text/*, text/csv;q=0", "text/tab-separated-values"),
        (GRAPH, "*/*", "text/turtle"),
        (GRAPH, "application/ld+json", "application/ld+json"),
        (GRAPH, "application/rdf+xml, text/turtle", "application/rdf+xml"),
        (GRAPH, "application/n-triples", "application/n-triples"),
    ],
    ids=lambda text: text[:20],
)
def test_content_negotiation(server, kb, query, accept, expected):
    response = server.get(query, accept)
    assert response.headers.get_content_type() == expected
    if query == GRAPH:
        assert isomorphic(rdflib.Graph().parse(data=response.text, format=expected), kb.query(query).graph)
    else:
        result = rdflib.query.Result.parse(io.BytesIO(response.text.encode()), content_type=expected)
        assert list(result) == [(NS.p1,), (NS.p5,)]


@pytest.mark.parametrize(
    "target, body, headers, status, cause",
    [
        ("/sparql", None, {}, 400, "no query"),
        ("/sparql?query=ASK{}&query=ASK{}", None, {}, 400, "more than once"),
        ("/sparql?query=ASK{}&world=flat", None, {}, 400, "flat"),
        ("/sparql?query=ASK{}&repairs=some", None, {}, 400, "some"),
        ("/sparql?query=ASK{}&default-graph-uri=urn:g", None, {}, 400, "Use GRAPH"),
        ("/sparql?query=%ff", None, {}, 400, "not UTF-8"),
        ("/sparql?query=ASK{}", None, {"accept": "text/turtle"}, 406, "text/csv"),
        ("/sparql?query=ASK{}", None, {"host": "example.org"}, 421, "localhost"),
        ("/sparql?query=" + "x" * 5000, None, {}, 414, "5,000 bytes"),
        ("/sparql", "#" * 5001, {"content_type": DIRECT}, 413, "5,000 bytes"),
        ("/sparql", "ASK {}", {"content_type": "text/plain"}, 415, DIRECT),
        ("/sparql", "CLEAR ALL", {"content_type": "application/sparql-update"}, 403, "read-only"),
        ("/sparql", urlencode({"update": "CLEAR ALL"}), {"content_type": FORM}, 403, "read-only"),
        ("/query", None, {}, 404, "/sparql"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(server, target, body, headers, status, cause):
    response = server.request("POST" if body else "GET", target, body, **headers)
    assert response.status == status and cause in response.text


def test_warnings_reach_the_client(server):
    response = server.get(OWN + "SELECT ?p { ?p a :Pätient }", "*/*", repair="iar")
    first, second = json.loads(response.text)["warnings"]
    assert "'repair' is not known" in first and ":Pätient" in second
    assert len(response.headers.get_all("Warning")) == 2


def test_a_port_in_use(server):
    with serving("--port", server.port) as second:
        assert second.process.returncode == 2 and f"port {server.port}" in second.said


def test_a_store_but_no_cluster(kb, run):
    TemporalKB.load(**CLINIC, store="store")
    with serving("--ontology", CLINIC["ontology"], "--store", "store") as server, ThreadPoolExecutor(4) as clients:
        answers = {response.text for response in clients.map(server.get, [COHORT] * 4)}
    assert answers == {kb.query(COHORT).serialize(format="csv").decode()}
    refused = run("serve", "--cluster", "local")
    assert refused.returncode == 2 and "--cluster" in refused.stderr


def children(process):
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return {pid for task in tasks for pid in (task / "children").read_text().split()}


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="processes are found through Linux's /proc")
def test_semantics_and_a_query_past_its_limit(tmp_path):
    ontology = write(tmp_path / "o.ttl", ":A owl:disjointWith :B . :next a owl:ObjectProperty .")
    chain = "".join(f":n{n} :next :n{n + 1} . " for n in range(20_000))
    data = write(tmp_path / "d.trig", ":g ot:at 1 . :g { :a a :A, :B . :b a :A . :c a :B }" + chain)
    with serving("--ontology", ontology, "--data", data, "--workers", 1, "--timeout", 6) as server:
        members = PREFIXES + "SELECT ?x { ?x a :A } AT 1"
        others = PREFIXES + "SELECT ?x { VALUES ?x { :c :n1 } NOT { ?x a :A } } AT 1"
        assert "contradict" in server.get(members).text
        assert lines(server.get(members, repairs="brave")) == ["x", "a", "b"]
        [worker] = children(server.process)
        # A path takes a round for each step.
        response = server.get(PREFIXES + "SELECT (COUNT(*) AS ?n) { :n0 :next+ ?y } AT 1", repairs="iar")
        assert response.status == 503 and "time limit of 6 s" in response.text
        assert not Path("/proc", worker).exists()
        assert lines(server.get(others, repairs="iar", world="open")) == ["x", "c"]
        [worker] = children(server.process)
    assert server.process.returncode == 0 and not Path("/proc", worker).exists()
