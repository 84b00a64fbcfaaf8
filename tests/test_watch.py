"""`watch`: when rows go out, what is forgotten, late facts, and the forms of its input and output."""

import csv
import gzip
import io
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import agreed
import polars as pl
import pyoxigraph
import pytest
import rdflib
from settings import SETTINGS
from streaming import monitor, stream, timed_rows, watched
from support import BASE, EX, PREFIXES, load, rows, write

from owl_temporal import InputError, OwlTemporalWarning, TemporalKB, Watch
from owl_temporal.watching import graphs

ONTOLOGY = ":A a owl:Class . :B a owl:Class . :level a owl:DatatypeProperty ."
MEMBERS = "SELECT ?x { ?x a :A }"
HEADER = "subject,object,time\n"


@pytest.fixture(scope="module")
def kb():
    return load("", ONTOLOGY)


@pytest.fixture
def watch(run, monkeypatch):
    """The command, with this on its standard input."""

    def watch(content, *arguments):
        Path("input").write_bytes(content if isinstance(content, bytes) else content.encode())
        with open("input") as file:
            monkeypatch.setattr(sys, "stdin", file)
            return run("watch", *arguments)

    return watch


def in_time_order(path, options):
    """The file as N-Quads: what holds always, and then each graph by its first tick."""
    record = TemporalKB.load(data=path, unit=options.get("--unit"))._model.facts.record
    starts = dict(record.graphs.group_by("graph").agg(pl.nth(1).min()).rows())
    quads = list(pyoxigraph.parse(Path(path).read_bytes(), pyoxigraph.RdfFormat.TRIG))

    def place(quad):
        graph = str(quad.subject if isinstance(quad.graph_name, pyoxigraph.DefaultGraph) else quad.graph_name)
        return starts.get(graph, -float("inf")), graph

    return pyoxigraph.serialize(sorted(quads, key=place), format=pyoxigraph.RdfFormat.N_QUADS)


@pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")
@pytest.mark.parametrize("suite, case", agreed.cases(one_in=6))
def test_agreed_case(suite, case, watch):
    options = agreed.options_of(suite, case)
    path, content = options.get("--data", ""), b""
    if path.endswith(".trig"):
        content = in_time_order(options.pop("--data"), options)
    elif path.endswith(".csv"):
        content, options["--delay"] = Path(options.pop("--data")).read_bytes(), "1000"
    done = watch(content, write("q.rq", case["query"]), "--format", "csv", *agreed.flat(options))
    assert done.returncode == case.get("exit", 0), done.stderr
    assert " is late" not in done.stderr
    if "rows" in case:
        header, *found = (",".join(row).replace(BASE, "") for row in csv.reader(io.StringIO(done.stdout)))
        assert (header, sorted(found)) == (case.get("columns", header), sorted(case["rows"]))


@pytest.mark.parametrize("setting", ["store", "oxigraph", "cluster"])
def test_the_known_facts_may_be_in_any_setting(setting, run, watch, request):
    known = write("known.trig", ":g ot:at 1 . :g { :a a :A . :b a :B }")
    query = write("q.rq", "SELECT ?x ?t { ?x a :B ONCE [1, 9] { ?x a :A } } AT ?t")
    arguments = ["watch", query, "--data", known, "--ontology", write("o.ttl", ONTOLOGY), "--format", "csv"]

    def command(name, *rest):
        table = "subject,object,day\na,B,3\nb,B,4\n"
        return watch(table, *rest, "--base", BASE, "--column", "time=day") if name == "watch" else run(name, *rest)

    done = SETTINGS[setting](command, arguments, request)
    assert (done.stdout.split(), done.stderr) == (["x,t", f"{BASE}a,3"], "")


@pytest.mark.parametrize(
    "query, expected",
    [
        ("SELECT ?x ?t { ?x a :A } AT ?t", [("a,1", 2), ("a,2", 3), ("a,9", 5)]),
        (MEMBERS, [("a,1,2", 4), ("a,9,9", 5)]),
        ("SELECT ?x { ?x a :A EVENTUALLY [0, 2] { ?x a :B } } AT 2", [("a", 4)]),
        ("ASK { PREVIOUS { ?x a :A } }", [("true", 3)]),
    ],
)
def test_a_row_goes_out_as_soon_as_it_is_settled(kb, query, expected):
    lines = [HEADER + "a,A,1\n", "a,A,2\n", "a,B,3\n", "a,A,9\n"]
    if query.startswith("ASK"):
        watch = Watch(kb, PREFIXES + query)
        assert [bool(watch.add((EX.a, rdflib.RDF.type, EX.A), at=t)) for t in (1, 2, 3)] == [False, False, True]
    else:
        assert timed_rows(monitor(kb, query), lines) == expected


@pytest.mark.parametrize(
    "axioms, expected",
    [
        (":A ot:once :B ; ot:maxDistance 2 .", ["a,1,3"]),
        (":A ot:once :B .", ["a,1,7"]),
        (":A ot:previous :B ; ot:distance 3 .", ["a,4,4"]),
        (":B ot:always :A ; ot:minDistance 2 ; ot:maxDistance 4 .", ["a,3,5"]),
        (":A ot:previous :B ; ot:distance 3 ; rdfs:subClassOf :B .", ["a,4,4", "a,7,7"]),
    ],
)
def test_conclusions_outlast_their_facts_by_many_rounds(axioms, expected):
    lines = [HEADER, "a,B,1\n", *(f"b,C,{tick}\n" for tick in (2, 3, 4, 7))]
    assert watched(load("", f"{ONTOLOGY} :C a owl:Class . {axioms}"), MEMBERS, lines) == expected


def test_the_command_answers_while_its_input_is_open():
    command = [sys.executable, "-m", "owl_temporal", "watch", "-e", PREFIXES + "SELECT ?x ?t { ?x a :A } AT ?t"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["timeout", "100", *command, "--format", "tsv"], **pipes) as process:
        process.stdin.write(f"{PREFIXES}\n:g1 ot:at 1 . :g1 {{ :a a :A }}\n:g2 ot:at 2 .\n".encode())
        process.stdin.flush()
        assert [process.stdout.readline() for _ in "12"] == [b"?x\t?t\n", f"<{BASE}a>\t1\n".encode()]
        assert process.communicate(b":g2 { :b a :A }")[0] == f"<{BASE}b>\t2\n".encode()
    assert process.returncode == 0


@pytest.mark.parametrize(
    "pattern, axioms",
    [
        ("?x a :A ONCE [1, *] AT LEAST 3 { ?x a :B } { NOT { ?x a :C } } SINCE { STARTS { ?x a :B } }", ""),
        ("?x a :A HISTORICALLY [0, 9] { ?x a :P }", ":B rdfs:subClassOf :P . :P ot:behaviour ot:Persistent ."),
    ],
)
def test_what_is_kept_does_not_grow(pattern, axioms):
    watch = Watch(load("", f"{ONTOLOGY} :C a owl:Class . {axioms}"), f"{PREFIXES} SELECT ?x ?t {{ {pattern} }} AT ?t")
    sizes, count = [], 0
    for first in range(0, 3000, 600):
        time = pl.int_range(first, first + 600, eager=True)
        classes = (time % 4).replace_strict({0: "B"}, default="A")
        count += len(watch.extend(pl.DataFrame({"subject": time % 3, "object": classes, "time": time})))
        sizes.append(watch._monitor.rounds.size)
    assert count > 2200
    assert sizes[1] == sizes[-1] < 50


@pytest.mark.parametrize(
    "query, cause",
    [
        ("SELECT ?x { EVENTUALLY { ?x a :A } }", "Only the end of input.*looks ahead without a bound"),
        ("SELECT ?x { ?x a :A } AT LAST", "Only the end of input.*LAST"),
        ("SELECT (COUNT(*) AS ?n) { ?x a :A }", "Only the end of input.*aggregate"),
        ("SELECT ?x { ?x a :A ONCE { ?y a :B FILTER(?x != ?y) NOT { ?x a :B } } }", "Memory .* will grow"),
    ],
)
def test_a_warning_at_the_start_says_what_waits_or_grows(kb, query, cause):
    with pytest.warns(OwlTemporalWarning, match=cause):
        Watch(kb, PREFIXES + query)


def test_late_facts(watch):
    table = "subject,object,from,to\na,A,5,5\nb,A,3,3\nc,A,4,6\n"
    arguments = ["-e", PREFIXES + MEMBERS, "--base", BASE, "--format", "csv"]
    done = watch(table, *arguments)
    assert done.stdout.replace(BASE, "").split()[1:] == ["a,5,5", "c,5,6"]
    assert "line 3: the fact :b a :A at 3 is late: the time has reached 5. It is left out." in done.stderr
    assert re.search("line 4: the fact :c .* counts only from then on", done.stderr)
    done = watch(table, *arguments, "--delay", "2", "--strict")
    assert sorted(done.stdout.replace(BASE, "").split()[1:]) == ["a,5,5", "b,3,3", "c,4,6"]
    done = watch(table, *arguments, "--strict")
    assert done.returncode == 2 and "line 3" in done.stderr


def test_a_refused_fact_changes_nothing(kb):
    watch = Watch(kb, PREFIXES + MEMBERS, strict=True)
    fact = (EX.a, rdflib.RDF.type, EX.A)
    watch.add(fact, start="2024-03-01")
    for times in ({"at": "2024-02-01"}, {"at": 7}, {"start": "2024-05-02", "end": "2024-05-01"}):
        with pytest.raises(InputError):
            watch.add(fact, **times)
    assert len(watch.advance("2024-03-05")) == 0
    assert [tuple(map(str, row)) for row in watch.close()] == [(BASE + "a", "2024-03-01", "2024-03-05")]
    assert len(kb.query(PREFIXES + MEMBERS)) == 0
    with pytest.raises(InputError, match="closed"):
        watch.close()


TRIG = r'''
:a :level 01, 1.50, "x\ty _:z\u0000"@en-GB, """two
lines""" .
:g1 prov:generatedAtTime "2024-01-01"^^xsd:date . :g1 { :a :knows _:someone }
:g2 { _:someone :level 2 } :g2 time:hasTime [ a time:Instant ; time:inXSDDate "2024-01-02"^^xsd:date ] .
:g3 time:hasTime :stay . :stay time:hasBeginning [ time:inXSDDate "2024-01-03"^^xsd:date ] . :g3 { :é a :A }
:g4 { :g4 ot:at "2024-01-04"^^xsd:date . :b a :A }
:stay time:hasEnd :end . :end time:inXSDDate "2024-01-05"^^xsd:date .
:later ot:at "2024-01-09"^^xsd:date .
'''


@pytest.mark.filterwarnings("ignore:Only the end")
@pytest.mark.parametrize(
    "query, encoding, size",
    [
        ("SELECT ?s ?p ?o { ?s ?p ?o FILTER(!isBlank(?s) && !isBlank(?o)) }", "utf-8-sig", 101),
        ("SELECT ?n { ONCE { :a :knows ?x } ?x :level ?n }", "utf-16", 501),
        ("SELECT ?d { ?i time:inXSDDate|ot:at|prov:generatedAtTime ?d }", "utf-8", 9999),
    ],
)
def test_each_way_to_give_a_time(kb, query, encoding, size):
    content = (PREFIXES + TRIG).encode(encoding)
    chunks = [content[first : first + size] for first in range(0, len(content), size)]
    expected = rows(load(TRIG, ONTOLOGY), query)
    assert expected and watched(kb, query, chunks, strict=True) == expected


def test_old_graphs_are_forgotten_but_open_ones_can_be_closed(kb, monkeypatch):
    monkeypatch.setattr(graphs, "REMEMBERED_TRIPLES", 4)
    middle = "".join(f":m{t} ot:at {t} . :m{t} {{ :b a :B }}\n" for t in range(1, 6))
    chunks = [PREFIXES + ":g ot:from 0 . :g { :a a :A }\n" + middle, ":g ot:to 6 . :m1 ot:at 8 .\n"]
    with pytest.warns(OwlTemporalWarning, match="graph :m1 has a time and no facts.*state them again"):
        assert watched(kb, MEMBERS, chunks) == ["a,0,6"]


def test_untimed_graphs(kb):
    chunks = [PREFIXES + ":u { :a a :A }\n", ":g ot:at 1, 2 . :g { :b a :A }\n"]
    warns = pytest.warns(OwlTemporalWarning, match="no time has come for the graph :u")
    with warns, pytest.raises(InputError, match="the graph :u has no time"):
        watched(kb, MEMBERS, chunks)
    assert watched(load("", ONTOLOGY, untimed_graphs="always"), MEMBERS, chunks) == ["a,1,2", "b,1,2"]
    assert watched(load("", ONTOLOGY, untimed_graphs="ignore"), MEMBERS, chunks) == ["b,1,2"]


QUADS = stream([((":a", "a", ":A"), 1, 1)], "quads")
LEVELS = "subject,predicate,object,time\n"


@pytest.mark.parametrize(
    "chunks, cause",
    [
        ([PREFIXES + "\n", ":a a :A .\n", ":b a .\n"], "line 3, column 6"),
        ([PREFIXES + "\n:g ot:at 1 . :g { :a a"], "line 2, .*(?i:unexpected end)"),
        ([*QUADS, "<urn:a> <urn:b> .\n"], "line 3, column 17"),
        ([PREFIXES + ":g ot:from 1 ; ot:too 2 . :g { :a a :A }"], "graph :g has the property .*too"),
        ([PREFIXES + ":g ot:from 3 . :g { :a a :A }\n", ":g ot:to 2 ."], "the end 2 is before the start 3"),
        ([PREFIXES + ":g ot:from 1, 2 ."], "several starts"),
        ([PREFIXES + ":g ot:to 5 . :g { :a a :A } :h ot:at 1 . :g ot:from 2 ."], "Give ot:from before ot:to"),
        ([PREFIXES + ':g ot:at "soon" .'], "graph :g: soon is not an integer"),
        ([PREFIXES + ":g ot:at 1 ; time:hasTime [] . :g { :a a :A }"], "no position"),
        (['{"@graph": []}\n'], "is in JSON-LD"),
        (["who,what\na,A\n"], "no columns named subject and object, but who, what"),
        (["Title\n" + HEADER, "a,A,1\n", "a,A,2,3\n"], "line 4: 4 cells"),
        ([HEADER + "a,A,1\n", "\na,A,soon\n"], "line 4, column time"),
        ([LEVELS + "a,level,1.234,1\n", 'a,level,"2,5",2\n'], "line 2, column object: this was read as 1.234"),
        ([HEADER + "a,A,2024-01-01 00:00\n", "a,A,2024-01-01 10:00\n"], "line 2, column time.*--unit"),
        ([HEADER + "a,A,13/01/2024\n", "a,A,01/14/2024\n"], "cannot both have the day first"),
    ],
)
def test_bad_input_is_refused_with_its_place(kb, chunks, cause):
    with pytest.raises(InputError, match=f"^input.*{cause}"), warnings.catch_warnings(action="ignore"):
        watched(kb, MEMBERS, chunks)


def test_earlier_rows_show_how_to_read_later_ones(kb):
    chunks = [LEVELS + 'a,level,"2,5",13/01/2024\na,level,"two\n', 'lines",13/01/2024\n', "a,level,1.234,01/02/2024"]
    with warnings.catch_warnings(action="ignore"):
        found = watched(kb, "SELECT ?n ?t { ?x :level ?n } AT ?t", chunks)
    assert found == ["1234,2024-02-01", "2.5,2024-01-13", "two\nlines,2024-01-13"]


@pytest.mark.parametrize("form", ["json", "xml", "table"])
def test_the_parts_make_one_document(watch, run, form):
    """The second row is settled in a later round than the first."""
    query, table = PREFIXES + "SELECT ?x ?t { ?x a :A } AT ?t", HEADER + "a,A,1\nb,A,2\n"
    arguments = ["-e", query, "--base", BASE, "--format", form]
    done = watch(gzip.compress(table.encode()), *arguments)
    Path("facts.csv").write_text(table)
    assert done.stdout.replace("\n", "") == run("query", "--data", "facts.csv", *arguments).stdout.replace("\n", "")
    assert done.stdout.count(os.linesep) >= 3


def test_other_forms(watch):
    table = HEADER + "a,A,1\na,A,3\nb,A,4\n"
    assert watch(table, "--base", BASE, "-e", PREFIXES + "ASK { :a a :A }").stdout == "true\n"
    assert watch("", "-e", PREFIXES + "ASK { :a a :A }").stdout == "false\n"
    done = watch(table, "--base", BASE, "-e", PREFIXES + "CONSTRUCT { ?x :was :A } { ?x a :A }")
    assert done.stdout.replace(BASE, "") == "<a> <was> <A> .\n<b> <was> <A> .\n"
