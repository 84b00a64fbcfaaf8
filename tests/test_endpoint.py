"""Facts on a server: whatever it does, the answer is whole or refused, and no credential is shown."""

import base64
import email.utils
import json
import re
import socket
import time
import urllib.parse
import urllib.request
from types import SimpleNamespace

import pytest
import servers
from mock_server import Handler, mock_server
from support import EX, PREFIXES, ROOT, rows, write

from owl_temporal import InputError, LimitError, OwlTemporalWarning, TemporalKB
from owl_temporal.endpoint import client
from owl_temporal.endpoint.client import PASSWORD, TOKEN, USER

ALL = "SELECT * { ?s ?p ?o }"
FLU = "SELECT ?p { ?p a :Flu }"
NAMED = "".join(f":g{n} ot:at {n} . :g{n} {{ :p{n} a :Flu }} " for n in range(7))
COHORT = [f"p{n},{n},{n}" for n in range(7)]
BLANK = "".join(f":g{n} ot:at {n} . :g{n} {{ :p{n} :has [ a :{('Flu', 'Cold')[n % 2]} ] }} " for n in range(5))
SECRET = "s3cr3t-Value"


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    """The client's pauses, which are noted instead of made."""
    monkeypatch.chdir(tmp_path)
    for name in (USER, PASSWORD, TOKEN):
        monkeypatch.delenv(name, raising=False)
    made = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=made.append, time=time.time, monotonic=time.monotonic))
    return made


@pytest.fixture
def mock():
    with mock_server() as server:
        server.add(NAMED)
        yield server


def reply(status, text="", headers=()):
    return lambda request: request.reply(status, text, headers)


def ask(server, query=FLU, **options):
    return rows(TemporalKB.connect(server.url, **options), query)


def test_only_select_queries_are_posted(mock):
    kb = TemporalKB.connect(mock.url)
    assert rows(kb, FLU) == COHORT
    assert {request.query.split()[0] for request in mock.requests} == {"SELECT"}
    assert {(request.path, request.headers["Authorization"]) for request in mock.requests} == {("/sparql", None)}
    for edit in (kb.add, kb.remove):
        with pytest.raises(InputError, match="only read"):
            edit((EX.a, EX.b, EX.c), at=1)


def test_a_misspelt_class_gets_its_warning(mock):
    with pytest.warns(OwlTemporalWarning, match=":Flu"):
        assert ask(mock, "SELECT ?p { ?p a :flu }") == []


def _ends_early(request):
    request.reply(200, request.result()[:-9], {"Content-Length": len(request.result())})


@pytest.mark.parametrize(
    "failure",
    [
        *map(reply, (429, 502, 503, 504)),
        lambda request: None,
        _ends_early,
        lambda request: request.reply(200, request.result()[:-2], {"Content-Length": None}),
        lambda request: request.reply(200, "ff\r\n{", {"Content-Length": None, "Transfer-Encoding": "chunked"}),
        lambda request: request.reply(200, request.result(), {"X-SQL-State": "S1TAT"}),
    ],
)
def test_passing_failures_are_tried_again_three_times(mock, pauses, failure):
    kb = TemporalKB.connect(mock.url)
    mock.next = [failure] * 5
    with pytest.raises((LimitError, InputError), match="last of 4 attempts"):
        rows(kb, FLU)
    assert (pauses, len(mock.next)) == ([0.5, 1, 2], 1)
    mock.next = [Handler.answer, failure, failure, failure]
    assert rows(kb, FLU) == COHORT
    assert not mock.next


def test_retry_after_is_honoured_up_to_the_timeout(mock, pauses):
    in_a_minute = email.utils.formatdate(time.time() + 60, usegmt=True)
    mock.next = [reply(429, headers={"Retry-After": wait}) for wait in ("7", in_a_minute, "soon")]
    assert ask(mock) == COHORT
    assert pauses == [7, pytest.approx(50, abs=10), 2]
    mock.next = [reply(503, headers={"Retry-After": "3600"})]
    with pytest.raises(LimitError, match="wait of 3,600 s"):
        ask(mock)
    assert len(pauses) == 3


def _trickle(request):
    request.reply(200, headers={"Content-Length": None})
    while not request.server.closing.wait(0.02):
        request.wfile.write(b" ")


@pytest.mark.parametrize("slowly", [lambda request: request.server.closing.wait(), _trickle])
def test_a_slow_server_meets_the_timeout(mock, run, slowly):
    mock.next = [slowly]
    done = run("query", "-e", ALL, "--endpoint", mock.url, "--endpoint-timeout", "0.2")
    assert (done.returncode, done.stdout) == (3, "")
    assert "timeout of 0.2 s" in done.stderr


@pytest.mark.parametrize(
    "failure, cause",
    [
        (reply(400, "Unknown keyword"), "400 Bad Request: Unknown keyword"),
        (reply(404, "<html>", {"Content-Type": "text/html"}), r"404 Not Found\.$"),
        (reply(200, "<html>", {"Content-Type": "text/html"}), "no SPARQL results in JSON, but text/html"),
        (reply(200, '{"error": "busy"}'), "no SPARQL results"),
        (reply(401), f"Give credentials in {USER}"),
        (reply(302, headers={"Location": "/moved"}), "points to /moved. No redirect"),
    ],
)
def test_lasting_failures_are_reported_at_once(mock, failure, cause):
    mock.next = [failure]
    with pytest.raises(InputError, match=cause):
        ask(mock)
    assert len(mock.requests) == 1


def test_a_port_where_nothing_listens():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach the endpoint"):
            TemporalKB.connect(f"http://127.0.0.1:{held.getsockname()[1]}/sparql")


@pytest.mark.parametrize(
    "environment, header",
    [
        ({TOKEN: SECRET + "\n"}, f"Bearer {SECRET}"),
        ({USER: "zoë", PASSWORD: SECRET}, "Basic " + base64.b64encode(f"zoë:{SECRET}".encode()).decode()),
    ],
)
def test_credentials_are_sent_and_never_shown(mock, run, monkeypatch, environment, header):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    echo, key = f"You sent {header} for {SECRET}, with a-key-in-the-url", "?key=a-key-in-the-url"
    for failures, status in [
        ([], 0),
        *(([reply(code, echo, {"Location": f"/{echo}"})], 2) for code in (200, 307, 401, 403, 500)),
        ([reply(200, "", {"X-SQL-State": "S1TAT", "X-SQL-Message": echo})] * 4, 3),
        ([lambda request: request.wfile.write(f"{echo}\r\n".encode())] * 4, 2),
    ]:
        mock.next = failures
        done = run("query", "-e", ALL, "--endpoint", mock.url + key, "--verbose")
        assert done.returncode == status, done.stderr
        assert [word for word in (SECRET, header.split()[1], key[5:]) if word in done.stdout + done.stderr] == []
    assert {(request.path, request.headers["Authorization"]) for request in mock.requests} == {
        ("/sparql" + key, header)
    }


def test_credentials_over_plain_http_get_a_warning(mock, monkeypatch):
    monkeypatch.setenv(TOKEN, SECRET)
    monkeypatch.setattr(client, "_is_loopback", lambda host: False)
    with pytest.warns(OwlTemporalWarning, match="unencrypted"):
        assert ask(mock) == COHORT


def test_wrong_options_are_refused_before_any_request(mock, run, monkeypatch):
    endpoint = ["--endpoint", mock.url]
    for arguments, environment, cause in [
        (["--endpoint", mock.url.replace("//", f"//ann:{SECRET}@")], {}, "Keep credentials out"),
        (["--endpoint", mock.url.removeprefix("http://")], {}, "is a URL like"),
        (["--endpoint", write("d.trig", NAMED)], {}, "is a URL like"),
        (["--endpoint", ""], {}, "is a URL like"),
        ([*endpoint, "--data", "d.trig"], {}, "only source"),
        (["--default-graph", "urn:a:b"], {}, "go with --endpoint"),
        ([*endpoint, "--default-graph", "not an IRI"], {}, "not an IRI"),
        *(([*endpoint, "--endpoint-timeout", seconds], {}, "number of seconds") for seconds in ("0", "nan")),
        (endpoint, {TOKEN: SECRET, USER: "ann"}, "not both"),
        (endpoint, {TOKEN: f"Bearer {SECRET}"}, "a space"),
        (endpoint, {PASSWORD: SECRET}, "must be set beside"),
    ]:
        with monkeypatch.context() as patch:
            for name, value in environment.items():
                patch.setenv(name, value)
            done = run("query", "-e", ALL, *arguments)
        assert done.returncode == 2 and cause in done.stderr and SECRET not in done.stderr, done.stderr
    assert mock.requests == []


def _has_no_order_of_its_own(request):
    if "ORDER BY" not in request.query:
        request.query = re.sub(r"OFFSET \d+$", "", request.query)
    request.answer()


@pytest.mark.parametrize("most, answer", [(1, Handler.answer), (3, Handler.answer), (3, _has_no_order_of_its_own)])
def test_a_result_cut_short_is_completed(mock, most, answer):
    mock.change, mock.next = lambda bindings, query: bindings[:most], [answer] * 1000
    assert ask(mock) == COHORT


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda bindings, query: [] if "OFFSET" in query else bindings[:3], "counted 7 rows but gave 3"),
        (lambda bindings, query: [] if "COUNT" in query else bindings, "does not count"),
    ],
)
def test_a_result_that_cannot_be_completed_is_refused(mock, run, change, cause):
    mock.change = change
    done = run("query", "-e", PREFIXES + FLU, "--endpoint", mock.url)
    assert (done.returncode, done.stdout) == (3, "")
    assert cause in done.stderr


def test_blank_nodes_that_each_result_labels_anew(mock):
    def relabelled(bindings, query):
        labels = {}
        for term in (term for row in bindings for term in row.values() if term["type"] == "bnode"):
            term["value"] = labels.setdefault(term["value"], f"b{len(labels)}")
        return bindings

    mock.add(BLANK)
    mock.change, query = relabelled, "SELECT ?p { ?p :has [ a :Flu ] }"
    assert ask(mock, query) == COHORT[:5:2]
    mock.change = lambda bindings, query: relabelled(bindings[:4], query)
    with pytest.raises(LimitError, match="labels blank nodes anew"):
        ask(mock, query)


def test_a_long_list_of_classes_goes_in_batches(mock):
    mock.add("".join(f":g1 {{ :q{n} a :Flu{n} }}" for n in range(2500)))
    ontology = write("o.ttl", "".join(f":Flu{n} rdfs:subClassOf :Flu . " for n in range(2500)))
    assert ask(mock, ontology=ontology) == sorted(COHORT + [f"q{n},1,1" for n in range(2500)])
    lists = (terms for request in mock.requests for terms in re.findall(r"VALUES \?o {(.*?)}", request.query))
    assert max(len(terms.split()) for terms in lists) == 1000


def test_a_graph_that_comes_later_is_not_dropped_unseen(mock):
    kb = TemporalKB.connect(mock.url)
    mock.add(":late ot:at 9 . :late { :p9 a :Flu }")
    with pytest.raises(InputError, match="has gained the graph"):
        rows(kb, FLU)
    assert rows(kb, FLU) == [*COHORT, "p9,9,9"]


def test_a_default_graph_that_is_the_union(tmp_path):
    with servers.oxigraph(tmp_path, "--union-default-graph") as server:
        server.hold(servers.with_named_default(servers.quads_in(write("d.trig", NAMED + ":all a :Flu ."))))
        with pytest.raises(InputError, match="seems to be the union"):
            ask(server)
        with pytest.raises(InputError, match="no triple in the graph <urn:test:other>"):
            ask(server, default_graph="urn:test:other")
        assert ask(server, default_graph=servers.DEFAULT_GRAPH) == ["all,0,6", *COHORT]


@pytest.fixture(params=["oxigraph", "virtuoso"])
def real(request):
    """Puts a file on a real server, and gives the options that name it."""

    def holding(path):
        (server := servers.shared(request.param, request)).hold(servers.quads_in(path))
        return ["--endpoint", server.url, *["--default-graph", servers.DEFAULT_GRAPH] * (request.param == "virtuoso")]

    return holding


def test_each_command_says_what_it_says_of_the_file(real, run):
    example = ROOT / "examples/arthritis"
    query, data = example / "cohort.rq", example / "visits.trig"
    endpoint = real(data)
    for command in (
        ["query", query, "--format", "csv"],
        ["query", query, "--attrition"],
        ["query", "-e", "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } }"],
        ["rewrite", query],
        ["check"],
    ):
        command = [*command, "--ontology", example / "clinic.ttl"]
        from_server, from_file = run(*command, *endpoint), run(*command, "--data", data)
        assert (from_server.returncode, from_server.stdout) == (0, from_file.stdout), from_server.stderr


def test_releases_are_compared_on_the_facts_of_a_server_or_a_store(mock, run):
    old, new = write("old.ttl", ":Flu rdfs:subClassOf :Ill ."), write("new.ttl", ":Cold rdfs:subClassOf :Ill .")
    command = ["diff", old, new, "--query", write("q.rq", "SELECT ?p { ?p a :Ill }"), "--format", "csv"]
    run("load", "--store", "s", "--data", write("d.trig", NAMED))
    expected = run(*command, "--data", "d.trig").stdout
    assert expected.count("lost") == len(COHORT)
    assert run(*command, "--endpoint", mock.url).stdout == run(*command, "--store", "s").stdout == expected


def test_values_come_back_as_they_were(real, run):
    values = r"""
        7, -1.5, 1.2345678901234567e-5, 0.1e0, 123456.789e0, true, "", "a \"b\" \\ \n\tü😀", "chat"@fr-BE, "x"^^:type,
        "2024-02-29"^^xsd:date, "2024-02-29T10:00:00+01:00"^^xsd:dateTime, <http://example.org/ü%20#a>
    """
    data = write("d.trig", f":g ot:at 1 . :g {{ :a :value {values} }}")
    command = ["query", "-e", PREFIXES + "SELECT ?v { :a :value ?v }", "--format", "tsv"]
    from_server = run(*command, *real(data))
    assert from_server.stdout == run(*command, "--data", data).stdout, from_server.stderr
    assert from_server.stdout.count("\n") == 14


def test_virtuoso_cuts_results_short_and_the_cohort_is_whole(request):
    (server := servers.shared("virtuoso", request)).hold(servers.quads_in(write("d.trig", NAMED + BLANK)))
    plain = {"query": f"{PREFIXES} SELECT ?p {{ ?p a :Flu }}", "format": "application/sparql-results+json"}
    with urllib.request.urlopen(server.url, urllib.parse.urlencode(plain).encode(), timeout=60) as response:
        assert len(json.load(response)["results"]["bindings"]) == 2
    kb = TemporalKB.connect(server.url, default_graph=servers.DEFAULT_GRAPH)
    assert rows(kb, "SELECT ?p { ?p a :Flu FILTER(isIRI(?p)) }") == COHORT
    assert rows(kb, "SELECT ?p { ?p :has [ a :Flu ] }") == COHORT[:5:2]
    for default_graph in (None, "DEFAULT"):
        with pytest.raises(InputError, match="seems to be the union"):
            ask(server, default_graph=default_graph)
    server.hold(servers.quads_in(write("d.trig", ":g { :g ot:at 1 . :a a :Flu } :h { :h ot:at 5 . :b a :Flu }")))
    assert ask(server, default_graph="NONE") == ["a,1,1", "b,5,5"]
