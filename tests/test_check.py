"""`check`: shapes through time against plain pySHACL, conflicts with their axioms, and the cleaned export."""

import json
import logging
import re
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import pyshacl
import pytest
import rdflib
from hypothesis import given
from hypothesis import strategies as st
from rdflib import SH
from support import BASE, PREFIXES, fewer, intervals, load, rows, write

from owl_temporal import InconsistentError, InputError, LimitError, OwlTemporalWarning, Report, TemporalKB, exporting
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.checking import justifications, validation, vocabulary
from owl_temporal.checking.conflicts import Distance, Fact, ShownConflict, conflict_lines
from owl_temporal.repairs.conflicts import conflicts_of

SHACL = "PREFIX sh: <http://www.w3.org/ns/shacl#>\n"


def check(kb, shapes):
    with tempfile.TemporaryDirectory() as folder:
        return kb.check(write(Path(folder, "s.ttl"), SHACL + shapes))


def plain(term):
    return term and re.sub(f"<{BASE}([^>]*)>", r"\1", term)


def found(report):
    return [(plain(v.focus), plain(v.path), plain(v.value), v.start, v.end) for v in report.violations]


def sparql(select, rest=""):
    return f'sh:sparql [ sh:select """{select}""" {rest} ]'


# Shapes

WARD = """
:g1 ot:from 1 ; ot:to 1000000000 . :g1 { :ann a :Inpatient }
:g2 ot:from 3 ; ot:to 5 . :g2 { :ann :bed :b1 }
:g3 ot:from 5 ; ot:to 900 . :g3 { :ann :cot :b2 }
"""
WARD_AXIOMS = ":Inpatient rdfs:subClassOf :Patient . :cot rdfs:subPropertyOf :bed ."
ONE_BED = ":OneBed sh:targetClass :Patient ; sh:property [ sh:path :bed ; sh:minCount 1 ; sh:maxCount 1 ] ."


@pytest.fixture(scope="module")
def ward():
    return load(WARD, WARD_AXIOMS)


def test_violations_are_maximal_intervals_of_the_entailed_facts(ward):
    report = check(ward, ONE_BED)
    assert isinstance(report, Report) and report.consistent and not report
    assert found(report) == [("ann", "bed", None, 1, 2), ("ann", "bed", None, 5, 5), ("ann", "bed", None, 901, 10**9)]
    assert str(report).splitlines()[2:6] == [
        "Shapes from 1 to 1000000000: 3 violations",
        "  focus  from  to          path  shape    severity   message",
        "  ─────  ────  ──────────  ────  ───────  ─────────  ────────────────────",
        "  :ann   1     2           :bed  :OneBed  Violation  Breaks sh:minCount 1",
    ]


NODES, CLASSES, PROPERTIES = (st.sampled_from(names.split()) for names in (":a :b :c", ":A :B :C", ":r :s"))
PATHS = PROPERTIES | st.builds(
    str.format,
    st.sampled_from(
        [
            "( {} {} )",
            "[ sh:inversePath {} ]",
            "[ sh:alternativePath ( {} {} ) ]",
            "[ sh:oneOrMorePath {} ]",
            "[ sh:zeroOrMorePath [ sh:inversePath {} ] ]",
            "( {} rdf:type )",
        ]
    ),
    PROPERTIES,
    PROPERTIES,
)
OF_VALUES = st.sampled_from(["sh:minCount 1", "sh:maxCount 1", "sh:maxCount 0", "sh:equals :r", "sh:disjoint :s"])
CONSTRAINTS = st.recursive(
    st.builds("sh:class {}".format, CLASSES)
    | st.builds("sh:property [ sh:path {} ; {} ]".format, PATHS, OF_VALUES)
    | st.sampled_from(
        [
            "sh:in ( :a 1 )",
            "sh:nodeKind sh:IRI",
            "sh:closed true ; sh:ignoredProperties ( rdf:type :r )",
            sparql(f"SELECT $this ?value {{ $this ?p ?value FILTER NOT EXISTS {{ ?value a <{BASE}A> }} }}"),
            sparql(f"SELECT $this ?value {{ ?value <{BASE}r>+ ?other }}"),
        ]
    ),
    lambda inner: (
        st.builds("sh:property [ sh:path {} ; {} ]".format, PATHS, inner)
        | st.builds("sh:{} [ {} ]".format, st.sampled_from(["not", "node"]), inner)
        | st.builds("sh:{} ( [ {} ] [ {} ] )".format, st.sampled_from(["or", "and", "xone"]), inner, inner)
        | st.builds(
            "sh:property [ sh:path {} ; sh:qualifiedValueShape [ {} ] ; sh:qualifiedMinCount 1 ]".format, PATHS, inner
        )
    ),
    max_leaves=3,
)
TARGETS = (
    st.builds("sh:targetClass {}".format, CLASSES)
    | st.builds("sh:target{}Of {}".format, st.sampled_from(["Subjects", "Objects"]), PROPERTIES)
    | st.builds("sh:targetNode {}".format, NODES)
)
TRIPLES = st.builds("{} a {}".format, NODES, CLASSES) | st.builds("{} {} {}".format, NODES, PROPERTIES, NODES)
AXIOMS = [
    ":A rdfs:subClassOf :B .",
    ":r rdfs:subPropertyOf :s .",
    ":s rdfs:range :C .",
    ":r a owl:TransitiveProperty .",
    ":C ot:behaviour ot:Persistent .",
    ":N ot:previous :A ; ot:distance 3 ; rdfs:subClassOf :A .",
    ":c a :A .",
]
DECLARED = ":r a owl:ObjectProperty . :s a owl:ObjectProperty . :A a owl:Class . :C a owl:Class . "


def timed(triples, most):
    def trig(facts):
        graphs = (f":g{n} ot:from {t} ; ot:to {t + k} . :g{n} {{ {fact} }}" for n, (fact, t, k) in enumerate(facts))
        return "\n".join(graphs)

    return st.lists(st.tuples(triples, st.integers(0, 5), st.integers(0, 3)), min_size=3, max_size=most).map(trig)


def tick_by_tick(kb, shapes, span):
    entailed = list(kb.query("SELECT ?s ?p ?o { ?s ?p ?o }"))
    graph, ticks = rdflib.Graph().parse(data=PREFIXES + SHACL + shapes), defaultdict(set)
    for tick in span:
        snapshot = rdflib.Graph()
        snapshot += (row[:3] for row in entailed if int(row[3]) <= tick <= int(row[4]))
        report = pyshacl.validate(snapshot, shacl_graph=graph)[1]
        for result in report.objects(None, SH.result):
            parts = (SH.focusNode, SH.value, SH.sourceConstraintComponent, SH.resultSeverity)
            ticks[tuple(node and node.n3() for node in (report.value(result, part) for part in parts))].add(tick)
    return ticks


@fewer(0.05)
@given(
    timed(TRIPLES, 14),
    st.sets(st.sampled_from(AXIOMS), max_size=3),
    st.lists(st.tuples(TARGETS, CONSTRAINTS), min_size=1, max_size=3),
)
def test_shapes_agree_with_pyshacl_at_each_tick(data, axioms, shapes):
    kb = load(data, DECLARED + " ".join(sorted(axioms)))
    text = "\n".join(f":S{n} {target} ; {constraint} ." for n, (target, constraint) in enumerate(shapes))
    report = check(kb, text)
    ticks, runs = defaultdict(set), defaultdict(list)
    for v in report.violations:
        ticks[v.focus, v.value, v.constraint, v.severity].update(range(v.start, v.end + 1))
        runs[v[:-2]].append((v.start, v.end))
    assert ticks == tick_by_tick(kb, text, range(report.start, report.end + 1))
    assert all(spans == intervals(t for a, b in spans for t in range(a, b + 1)) for spans in runs.values())


@pytest.mark.parametrize(
    "constraint",
    ["sh:property [ sh:path :bed ; sh:minCount 1 ]", sparql("SELECT $this { FILTER NOT EXISTS { $this :bed ?b } }")],
    ids=["core", "sparql"],
)
def test_a_node_is_validated_once_for_each_state_of_what_its_shape_reads(constraint, monkeypatch):
    days = "".join(f":g{t} ot:at {t} . :g{t} {{ :bob :pulse {t} {'. :ann :bed :b' * (t % 2)} }}" for t in range(40))
    kb, validated, validate = load(":ann a :Patient . :bob a :Patient . " + days), [], validation.Shape.validate

    def counting(shape, *arguments, focus, **options):
        validated.extend(node for node in focus if isinstance(focus, list) and isinstance(node, rdflib.URIRef))
        return validate(shape, *arguments, focus=focus, **options)

    monkeypatch.setattr(validation.Shape, "validate", counting)
    assert len(check(kb, f":S sh:targetClass :Patient ; {constraint} .").violations) == 21
    assert sorted(node[len(BASE) :] for node in validated) == ["ann", "ann", "bob"]


def test_shacl_follows_the_subclasses_that_the_data_states():
    with pytest.warns(OwlTemporalWarning, match="rdfs:subClassOf"):
        kb = load(":g ot:from 1 ; ot:to 9 . :g { :a a :A } :h ot:at 4 . :h { :A rdfs:subClassOf :B }")
    assert found(check(kb, ":S sh:targetClass :B ; sh:class :C .")) == [("a", None, "a", 4, 4)]


def test_the_time_of_a_graph_is_no_fact():
    kb = load(':g prov:generatedAtTime "2024-01-01"^^xsd:date . :g { :a a :A }')
    report = check(kb, ":S sh:targetSubjectsOf prov:generatedAtTime ; sh:class :C .")
    assert report and "No node is ever a target of :S." in str(report)


def test_a_blank_node_has_one_violation_whatever_else_changes_around_it():
    kb = load(":g ot:from 1 ; ot:to 9 . :g { _:x a :A } :h ot:at 4 . :h { _:x :r :b }")
    [violation] = check(kb, ":S sh:targetClass :A ; sh:property [ sh:path ( :s :t ) ; sh:minCount 1 ] .").violations
    assert (violation.focus[:2], plain(violation.path), violation.start, violation.end) == ("_:", "s/t", 1, 9)


def test_literals_are_compared_as_the_store_keeps_them(caplog):
    kb = load(':a :n "5"^^xsd:int, 3000000000 ; :d 1.50 ; :t "2024-01-01T00:00:00Z"^^xsd:dateTime ; :x "x"^^xsd:date .')
    report = check(
        kb,
        """:S sh:targetNode :a ; sh:property [ sh:path :n ; sh:datatype xsd:int ], [ sh:path :d ; sh:hasValue 1.500 ],
        [ sh:path :t ; sh:pattern "Z$" ], [ sh:path :x ; sh:datatype xsd:date ] .""",
    )
    bad_date = '"x"^^<http://www.w3.org/2001/XMLSchema#date>'
    assert found(report) == [("a", "n", "3000000000", None, None), ("a", "x", bad_date, None, None)]
    assert not caplog.records


def test_users_text_stays_text():
    kb = load(r':a :note "C:\\data\u001b[2J\nConsistent: yes" .')
    constraint = sparql("SELECT $this ?value { $this :note ?value }", '; sh:message "Found {?value}"')
    report = check(kb, f":S sh:targetNode :a ; sh:severity sh:Warning ; {constraint} .")
    assert report.violations[0].message == "Found C:\\data\x1b[2J\nConsistent: yes" and not report
    assert "\x1b" not in str(report) and len(str(report).splitlines()) == 6


def test_a_component_of_the_users_gives_each_value_its_own_message():
    shapes = """:Language a sh:ConstraintComponent ; sh:parameter [ sh:path :lang ] ;
        sh:validator [ sh:message "{$value} is not {$lang}" ; sh:ask "ASK { FILTER(LANG($value) = $lang) }" ] .
        :S sh:targetNode :a ; sh:property [ sh:path :p ; :lang "en" ] ."""
    report = check(load(':a :p "ja"@de, "oui"@fr, "yes"@en .'), shapes)
    assert [v.message for v in report.violations] == ["ja is not en", "oui is not en"]
    with pytest.raises(LimitError, match="backslash"):
        check(load(r':a :p "C:\\data" .'), shapes)


def test_facts_that_repeat_too_often_are_a_limit_only_where_a_shape_sees_them():
    data = ":g ot:at 0 . :g { :a a :A } :h ot:at 1000000000000 . :h { :b a :B }"
    kb = load(data, ":N ot:previous :A ; ot:distance 3 ; rdfs:subClassOf :A .")
    assert found(check(kb, ":S sh:targetClass :B ; sh:class :C .")) == [("b", None, "b", 10**12, 10**12)]
    with pytest.raises(LimitError, match="repeat every 3 ticks"):
        check(kb, ":S sh:targetClass :A ; sh:class :C .")


def test_rdflib_is_left_as_it_was(ward, monkeypatch):
    for flag in (False, True):
        monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", flag)
        before = dict(rdflib.term._toPythonMapping)
        check(ward, ONE_BED)
        assert rdflib.NORMALIZE_LITERALS is flag and rdflib.term._toPythonMapping == before
        assert not logging.getLogger("rdflib.term").filters


def test_shapes_may_be_graphs_and_refer_to_each_other(ward):
    texts = ":S sh:targetNode :ann ; sh:node :T .", ":T sh:property [ sh:path :cot ; sh:minCount 1 ] ."
    report = ward.check([rdflib.Graph().parse(data=PREFIXES + SHACL + text) for text in texts])
    assert [(v.start, v.end) for v in report.violations] == [(1, 4), (901, 10**9)]
    with pytest.raises(InputError, match="not int"):
        ward.check(3)


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("sh:class", "line 2, column"),
        ("sh:property [ sh:path :r ; sh:mincount 1 ]", "line 2: sh:mincount is not in SHACL. Nearest: sh:minCount"),
        ("<https://www.w3.org/ns/shacl#class> :A", "whose namespace is"),
        ('sh:property [ sh:path :r ; sh:minCount "one" ]', "line 2: the shape :S: .*xsd:integer"),
        ("sh:property [ sh:minCount 1 ]", "the shape :S: "),
        ("sh:qualifiedValueShape [ sh:class :A ] ; sh:qualifiedMinCount 1", "needs a sh:path"),
        ("sh:in :a", "sh:in takes a list"),
        ('sh:pattern "("', "the shape :S: .*unterminated"),
        ('sh:js [ sh:jsFunctionName "f" ]', "no code is run"),
        ("sh:rule [ a sh:TripleRule ]", "advanced features"),
        (sparql("SELECT $this { $this :r }"), "not SPARQL"),
        (sparql("SELECT $this { $this no:r ?x }"), "prefix"),
        (sparql("SELECT $this FROM <urn:x:graph> { $this ?p ?o }"), "FROM, and nothing is fetched"),
        (sparql("SELECT $this { FILTER EXISTS { SERVICE?o { ?a ?b ?c } } }"), "SERVICE, and nothing is"),
    ],
)
def test_a_bad_shape_is_refused_even_where_no_node_meets_it(constraint, cause, ward):
    with pytest.raises(InputError, match=rf"s\.ttl.*{cause}"):
        check(ward, f":S sh:targetClass :Unused ; {constraint} .")


def test_a_file_without_shapes_is_refused_and_imports_are_not_read(ward, tmp_path):
    with pytest.raises(InputError, match="has no SHACL shapes"):
        check(ward, ":a a :A .")
    with pytest.warns(OwlTemporalWarning, match="no active shape has a target"):
        check(ward, ":S a sh:NodeShape ; sh:class :A .")
    other = write(tmp_path / "other.ttl", SHACL + ONE_BED)
    with pytest.warns(OwlTemporalWarning, match="is not read"):
        assert check(ward, f":shapes owl:imports <{other.as_uri()}> . :S sh:targetNode :ann .")


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [("sh:path :r ; sh:node :S", "back to itself"), ("sh:path [ sh:inversePath ( :r :s ) ]", "inverse of a sequence")],
)
def test_what_pyshacl_would_guess_at_is_a_limit(constraint, cause):
    with pytest.raises(LimitError, match=cause):
        check(load(":a :r :a ."), f":S sh:targetNode :a ; sh:property [ {constraint} ] .")


def test_the_vocabulary_is_checked_on_the_temporal_part_of_the_ontology_alone():
    axioms = " <urn:o> owl:imports <https://w3id.org/owl-temporal> . :Patient ot:behaviour ot:Rigid ."
    kb = load(WARD, WARD_AXIOMS + axioms)
    assert kb.check() and str(kb.check()) == "Consistent: yes\nVocabulary: no violation"
    assert {name for name in vocabulary.temporal_part(kb._model.schema)["?s"] if BASE in name} == {f"<{BASE}Patient>"}


def test_the_vocabulary_names_each_of_the_classes_that_are_alike():
    kb = load(ontology=":A a owl:Class ; ot:maxGap 1 . :B a owl:Class ; ot:maxGap 1 . :C a owl:Class ; ot:maxGap 2 .")
    schema = kb._model.schema
    assert (
        len(set(vocabulary.one_of_each(vocabulary.temporal_part(schema))["?s"]) & {f"<{BASE}{n}>" for n in "AB"}) == 1
    )
    # Loading refuses this, so it comes in afterwards.
    schema.assertions = schema.assertions.with_columns(schema.assertions["?o"].replace("1", "-1"))
    report = kb.check()
    assert not report and [(plain(v.focus), v.message) for v in report.vocabulary] == [
        (name, "A distance cannot be negative.") for name in "AB"
    ]


def test_the_command_gives_its_verdict_as_a_status(run):
    write("d.trig", ':g ot:from "2024-01-01"^^xsd:date ; ot:to "2024-01-31"^^xsd:date . :g { :ann a :Patient }')
    write("s.ttl", SHACL + ONE_BED)
    assert run("check", "--data", "d.trig").returncode == 0
    done = run("check", "--data", "d.trig", "--shapes", "s.ttl", "--output", "r.json")
    report = json.loads(Path("r.json").read_text())
    assert (done.returncode, done.stdout, report["ok"], report["consistent"]) == (1, "", False, True)
    assert report["shapes"]["violations"] == [
        {
            "focus": f"<{BASE}ann>",
            "path": f"<{BASE}bed>",
            "value": None,
            "shape": f"<{BASE}OneBed>",
            "constraint": SH.MinCountConstraintComponent.n3(),
            "severity": SH.Violation.n3(),
            "message": "Breaks sh:minCount 1",
            "from": "2024-01-01",
            "to": "2024-01-31",
        }
    ]
    for arguments in (["--shapes", "absent.ttl"], ["--shapes", "s.ttl", "--output", "s.ttl"]):
        assert run("check", "--data", "d.trig", *arguments).returncode == 2
    assert run("check").returncode == 2


# Conflicts

STATES = ":Dead ot:behaviour ot:Persistent ; owl:disjointWith :Alive . :Inpatient rdfs:subClassOf :Alive ."
REGISTER = """
:stay ot:from 1 ; ot:to 9 . :stay { :ann a :Inpatient . :bob a :Inpatient }
:death ot:at 5 . :death { :ann a :Dead }
"""


def test_a_conflict_has_its_facts_graphs_times_and_axioms():
    kb = load(REGISTER.replace("ot:from 1", "ot:from 6"), STATES + " :Alive rdfs:subClassOf :Being .")
    report = kb.check()
    assert not report and not report.consistent
    [conflict] = report.conflicts
    lines = conflict_lines(kb._model, conflicts_of(kb._model).listed()[0])
    assert str(report).splitlines()[:-1] == ["Consistent: no, 1 conflict", "  Conflict 1", *(f"    {x}" for x in lines)]
    assert sorted(re.sub(r"^fact \d", "fact", line) for line in lines if not line.startswith("when")) == [
        "axiom:  :Dead ot:behaviour ot:Persistent",
        "axiom:  DisjointClasses(:Alive :Dead)",
        "axiom:  SubClassOf(:Inpatient :Alive)",
        "fact: :ann a :Dead  at 5, in :death",
        "fact: :ann a :Inpatient  from 6 to 9, in :stay",
    ]
    [written] = json.loads(json.dumps(report.as_json()))["conflicts"]
    assert written["axioms"] == conflict.axioms
    assert {(f["from"], f["to"], *f["graphs"]) for f in written["facts"]} == {
        (5, 5, f"<{BASE}death>"),
        (6, 9, f"<{BASE}stay>"),
    }


@pytest.mark.parametrize(
    ("least", "most", "text"),
    [
        (0, 0, "facts 1 and 2 in the same day"),
        (0, None, "fact 2 no earlier than fact 1"),
        (None, -1, "fact 1 at least 1 day after fact 2"),
        (3, 3, "fact 2 3 days after fact 1"),
        (-5, -2, "fact 1 2 to 5 days after fact 2"),
        (-1, 2, "fact 2 at most 1 day before and at most 2 days after fact 1"),
    ],
)
def test_distances_in_words(least, most, text):
    fact = Fact("<a>", "<p>", "<b>", False, 1, 9, 1, [], [])
    assert ShownConflict([fact, fact], [Distance(0, 1, least, most)], []).lines({}, "day")[-1] == f"when:   {text}"


def test_a_fact_of_a_table_names_it(run):
    write("o.ttl", STATES)
    write("d.ttl", ":ann a :Alive .")
    Path("stays.csv").write_text("subject,object,time\n:bob,Inpatient,2024-01-02\n")
    Path("deaths.csv").write_text("subject,object,time\n:ann,Dead,2024-01-01\n:bob,Dead,2024-01-01\n")
    done = run("check", "--ontology", "o.ttl", "--data", "stays.csv", "--data", "deaths.csv", "--data", "d.ttl")
    assert done.returncode == 1
    assert sorted(re.findall(r"fact \d: (.*)", done.stdout)) == [
        ":ann a :Alive  always, in the default graph",
        ":ann a :Dead  at 2024-01-01, in deaths.csv",
        ":bob a :Dead  at 2024-01-01, in deaths.csv",
        ":bob a :Inpatient  at 2024-01-02, in stays.csv",
    ]


@pytest.mark.parametrize(
    ("ontology", "axioms"),
    [
        (
            ":x a :Dead, :Inpatient . :y a :Dead .",
            "ClassAssertion(:Dead :x)|ClassAssertion(:Inpatient :x)|DisjointClasses(:Alive :Dead)|"
            "SubClassOf(:Inpatient :Alive)",
        ),
        (
            "owl:Thing rdfs:subClassOf :Dead, :Alive .",
            "DisjointClasses(:Alive :Dead)|SubClassOf(owl:Thing :Alive)|SubClassOf(owl:Thing :Dead)",
        ),
        (
            "owl:Thing rdfs:subClassOf :A . :X ot:previous :A ; owl:disjointWith :A .",
            ":X ot:previous :A|DisjointClasses(:A :X)|SubClassOf(owl:Thing :A)",
        ),
    ],
)
def test_an_ontology_that_contradicts_itself_is_a_verdict(ontology, axioms, run):
    write("o.ttl", f"{STATES} {ontology}")
    write("s.ttl", SHACL + ONE_BED)
    done = run("check", "--ontology", "o.ttl", "--shapes", "s.ttl", "--format", "json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["consistent"], report["shapes"]) == (1, False, None)
    assert "|".join(sorted(report["ontology_conflict"])) == axioms


def test_shapes_see_the_facts_in_no_conflict():
    report = check(load(REGISTER, STATES), ":S sh:targetNode :ann, :bob ; sh:class :Alive .")
    assert found(report) == [("ann", None, "ann", 5, 9)]
    assert "on the facts that are in no conflict" in str(report)


def test_a_spent_budget_is_a_limit(run):
    inputs = "--ontology", write("o.ttl", STATES), "--data", write("d.trig", REGISTER), "--budget", 1
    for command in (["check"], ["export", "--repairs", "iar"]):
        done = run(*command, *inputs)
        assert (done.returncode, done.stdout) == (3, "") and "--budget" in done.stderr


def test_conflicts_that_are_alike_share_a_search(monkeypatch):
    data = " ".join(
        f":d{n} ot:at {n} . :d{n} {{ :p{n} a :Dead ; :age {n}, {n + 1} }} "
        f":s{n} ot:at {3 * n} . :s{n} {{ :p{n} a :Alive }}"
        for n in range(30)
    )
    kb = load(data, STATES + " :age a owl:DatatypeProperty, owl:FunctionalProperty .")
    searched, search = [], justifications.Justifications._search
    monkeypatch.setattr(justifications.Justifications, "_search", lambda *a: searched.append(a) or search(*a))
    sizes = sorted(len(conflict.axioms) for conflict in kb.check().conflicts)
    assert sizes == [1] * 31 + [2] * 29 and len(searched) <= 4


CLASHING = [
    "SubClassOf(:A :B)",
    "SubClassOf(:A ObjectSomeValuesFrom(:r :C))",
    "SubClassOf(ObjectSomeValuesFrom(:r :C) :B)",
    "SubClassOf(ObjectHasValue(:r :a) :C)",
    "SubObjectPropertyOf(:r :s)",
    "ObjectPropertyDomain(:s :C)",
    "ObjectPropertyRange(:s :B)",
    "DisjointClasses(:A :C)",
    "FunctionalObjectProperty(:s)",
    "FunctionalDataProperty(:n)",
    "DataPropertyRange(:n xsd:positiveInteger)",
    'SubClassOf(DataHasValue(:n "2"^^xsd:integer) :C)',
    "ClassAssertion(:B :a)",
    "AnnotationAssertion(ot:behaviour :B ot:Persistent)",
    "AnnotationAssertion(ot:behaviour :C ot:Retroactive)",
    'AnnotationAssertion(ot:maxGap :C "2"^^xsd:integer)',
]
VALUED = TRIPLES | st.builds("{} :n {}".format, NODES, st.integers(0, 2))


def with_axioms(data, axioms):
    prefixes = re.sub(r"PREFIX (\w*:) (<[^>]*>)", r"Prefix(\1=\2)", PREFIXES)
    declared = "".join(f"Declaration(Class(:{name}))" for name in "ABC")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", OwlTemporalWarning)
        Path(folder, "o.ofn").write_text(f"{prefixes} Ontology({declared} {' '.join(axioms)})")
        return TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), data))


def is_consistent(data, axioms):
    temporal = (re.fullmatch(r"(:\w) (ot:\w+) (\S+)", axiom) or axiom for axiom in axioms)
    texts = [a if isinstance(a, str) else a.expand(r"AnnotationAssertion(\2 \1 \3)") for a in temporal]
    try:
        check_consistency(with_axioms(data, [re.sub(r" (\d)\)$", r' "\1"^^xsd:integer)', t) for t in texts])._model)
    except InconsistentError:
        return False
    return True


CLASHING_ONTOLOGIES = st.sets(st.sampled_from(CLASHING), min_size=2, max_size=7).map(
    lambda axioms: ["DisjointClasses(:B :C)", *sorted(axioms)]
)


@fewer(0.01)
@given(timed(VALUED, 7), CLASHING_ONTOLOGIES)
def test_the_axioms_of_a_conflict_suffice_and_none_can_go(data, axioms):
    for conflict in with_axioms(data, axioms).check().conflicts[-4:]:
        facts = " ".join(
            f":g{n} ot:at {f.example} . :g{n} {{ {f.subject} {f.predicate} {f.object} }}"
            for n, f in enumerate(conflict.facts)
        )
        assert not is_consistent(facts, conflict.axioms)
        assert all(is_consistent(facts, [a for a in conflict.axioms if a != gone]) for gone in conflict.axioms)


# The cleaned data

EVERYTHING = "SELECT ?s ?p ?o { ?s ?p ?o } DURING [*, *]"


@fewer(0.015)
@given(timed(VALUED, 7), st.just("") | VALUED.map(" {} .".format), CLASHING_ONTOLOGIES)
def test_the_cleaned_data_has_the_answers_of_the_facts_in_no_conflict(data, timeless, axioms):
    kb = with_axioms(data + timeless, axioms)
    quads, _ = exporting.without_conflicts(kb._model, None, None)
    again = with_axioms(exporting.serialize(quads, "trig", {}).decode(), axioms)
    kb._model = conflicts_of(kb._model).safe
    assert rows(again, EVERYTHING) == rows(kb, EVERYTHING)
    assert again._model.facts.record.span == kb._model.facts.record.span
    assert not conflicts_of(again._model).listed()


def test_export_cuts_intervals_and_keeps_graphs(run):
    inputs = "--ontology", write("o.ttl", STATES), "--data", write("d.trig", REGISTER)
    done = run("export", *inputs, "--repairs", "iar", "--output", "clean.trig")
    assert (done.returncode, done.stderr) == (0, "Left out 2 facts in conflict, 1 of them only at some times.\n")
    assert rows(TemporalKB.load("o.ttl", "clean.trig"), "SELECT ?g ?s { GRAPH ?g { ?s ?p ?o } }") == [
        "stay,bob,1,9",
        "urn:owl-temporal:graph:1/4,ann,1,4",
    ]
    assert run("check", "--ontology", "o.ttl", "--data", "clean.trig").returncode == 0
    snapshot = run("export", *inputs, "--repairs", "iar", "--at", 6).stdout
    assert ":bob" in snapshot and ":ann" not in snapshot
    for repairs in ("ar", "brave"):
        done = run("export", *inputs, "--repairs", repairs)
        assert done.returncode == 2 and "No one set of facts" in done.stderr


def test_export_cleans_tables_and_graphs_of_any_vocabulary(run):
    write("o.ttl", STATES)
    write(
        "d.trig",
        ':g prov:generatedAtTime "2024-01-20"^^xsd:date . :g { :ann a :Dead } :u { :bob a :Dead . :cy a :Alive }',
    )
    Path("t.csv").write_text("subject,object,from,to\n:ann,Alive,2024-01-05,\n:bob,Alive,2024-01-01,2024-01-02\n")
    inputs = "--ontology", "o.ttl", "--data", "d.trig", "--data", "t.csv", "--untimed-graphs", "always"
    assert run("export", *inputs, "--repairs", "iar", "--output", "clean.nq").returncode == 0
    assert rows(TemporalKB.load("o.ttl", "clean.nq"), "SELECT ?s ?o { ?s a ?o }") == [
        "ann,Alive,2024-01-05,2024-01-19",
        "cy,Alive,2024-01-01,2024-01-20",
    ]


def test_export_warns_where_a_cut_moves_the_record(run):
    write("d.trig", ":g ot:from 1 . :g { :a a :A } :h ot:at 3 . :h { :a a :B }")
    done = run(
        "export", "--ontology", write("o.ttl", ":A owl:disjointWith :B ."), "--data", "d.trig", "--repairs", "iar"
    )
    assert done.returncode == 0 and "FIRST or LAST" in done.stderr and "graph:4/*" in done.stdout
