"""Repairs and the open world with the query forms, aggregates and limits that the random tests leave out."""

import pytest
from rdflib import RDF
from support import EX, PREFIXES, ROOT, load, rows, write

from owl_temporal import InconsistentError, InputError, LimitError

DIABETES = """:Type1 rdfs:subClassOf :Diabetes ; owl:disjointWith :Type2 . :Type2 rdfs:subClassOf :Diabetes .
:doctor a owl:ObjectProperty , owl:FunctionalProperty . :Patient a owl:Class . :Diabetes a owl:Class ."""
RECORDS = """:ann a :Patient . :bob a :Patient . :cy a :Patient .
:g ot:from 0 ; ot:to 4 . :g { :ann a :Type1 . :bob a :Type1 . :ann :doctor :d1 }
:h ot:from 3 ; ot:to 6 . :h { :bob a :Type2 . :ann :doctor :d2 }
:k ot:at 3 . :k { :cy a :Type1 , :Type2 }"""


@pytest.fixture(scope="module")
def kb():
    return load(RECORDS, DIABETES)


@pytest.mark.parametrize(
    "query, repairs, expected",
    [
        ("SELECT ?p { ?p a :Diabetes } AT 3", "all", "ann,sure bob,likely cy,likely"),
        ("SELECT ?p { ?p a :Type1 FILTER(?p != :ann) }", "all", "bob,0,2,sure bob,3,4,possible cy,3,3,possible"),
        ("SELECT ?p { ?p a :Type1 } AT ANY", "all", "ann,sure bob,sure cy,possible"),
        ("SELECT ?t { :bob a :Type2 } AT ?t", "all", "3,possible 4,possible 6,sure"),
        ("SELECT ?grade ?p { ?p a :Type2 } AT 3", "all", "possible,bob possible,cy"),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Diabetes } AT 3", "all", "1,sure 2,likely"),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Patient } AT 3", "all", "3,sure"),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Diabetes } AT 3", "ar", "3"),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Type2 } AT 3", "ar", "0"),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Type2 } AT 3", "iar", "0"),
        ("SELECT (COUNT(*) AS ?n) { { ?p a :Type1 } UNION { ?p a :Diabetes } } AT 3", "ar", "4"),
        ("SELECT (COUNT(*) AS ?n) { { ?p a :Type1 } UNION { ?p a :Type2 } } AT 3", "brave", "3"),
        ("SELECT ?p { ?p :doctor [] } AT 3", "ar", "ann"),
        ("SELECT ?p (COUNT(?d) AS ?n) { ?p :doctor ?d } AT 3 GROUP BY ?p", "brave", "ann,2"),
        ("SELECT ?n { { SELECT (COUNT(?d) AS ?n) { ?p :doctor ?d } } } AT 3", "all", "1,likely"),
        ("SELECT ?p { ?p a :Diabetes } AT 3 ORDER BY DESC(?p) LIMIT 1", "ar", "cy"),
        ("SELECT ?g { GRAPH ?g { :bob a ?c } } AT 3", "all", "g,possible h,possible"),
        ("SELECT ?p { ?p a :Patient NOT { ?p a :Diabetes } } AT 3", "all", ""),
    ],
)
def test_rows(kb, query, repairs, expected):
    assert rows(kb, query, repairs=repairs) == expected.split()


def test_ask_construct_and_describe(kb):
    def triples(query, repairs):
        return {(p, o) for _, p, o in kb.query(PREFIXES + query, repairs=repairs).graph}

    assert [bool(kb.query(PREFIXES + "ASK { :cy a :Diabetes }", repairs=r)) for r in ("iar", "ar")] == [False, True]
    for query in ("DESCRIBE :cy", "CONSTRUCT { :cy a ?c } { :cy a ?c }"):
        classes = [{o for _, o in triples(query, repairs)} for repairs in ("iar", "ar", "brave")]
        assert classes == [{EX.Patient}, {EX.Patient, EX.Diabetes}, {EX.Patient, EX.Diabetes, EX.Type1, EX.Type2}]


def test_data_without_times_counts_equal_rows():
    kb = load(":a a :Type1 , :Type2 . :b a :Type1 .", DIABETES)
    query = "SELECT ?p { { ?p a :Type1 } UNION { ?p a :Diabetes } }"
    assert rows(kb, query, repairs="all") == ["a,likely", "a,possible", "b,sure", "b,sure"]


def test_a_match_that_differs_between_repairs_counts_once():
    kb = load(":a :doctor :d1 , :d2 .", DIABETES)
    assert rows(kb, "SELECT (COUNT(*) AS ?n) { ?p :doctor [] }", repairs="ar") == ["1"]
    assert rows(kb, "SELECT ?p { ?p :doctor ?d }", repairs="ar") == ["a"]


def test_the_conflicts_follow_the_facts():
    kb = load(RECORDS, DIABETES)
    query = "SELECT ?p { ?p a :Type2 } AT 3"
    assert rows(kb, query, repairs="ar") == []
    kb.remove((EX.cy, RDF.type, EX.Type1))
    assert rows(kb, query, repairs="ar") == ["cy"]
    with pytest.raises(InconsistentError):
        rows(kb, query)


@pytest.mark.parametrize(
    "query, options, error, words",
    [
        ("ASK { ?p a :Type1 }", {"repairs": "all"}, InputError, "Only SELECT"),
        ("SELECT * { ?grade a :Type1 }", {"repairs": "all"}, InputError, "another name"),
        ("ASK {}", {"repairs": "best"}, InputError, "iar, ar, brave, all"),
        ("ASK {}", {"world": "closed"}, InputError, "minimal or open"),
        ("ASK {}", {"repairs": "ar", "budget": 0}, InputError, "at least 1"),
        ("ASK {}", {"world": "open"}, InconsistentError, "contradict"),
    ],
)
def test_refusals(kb, query, options, error, words):
    with pytest.raises(error, match=words):
        kb.query(PREFIXES + query, **options)


def test_a_spent_budget_names_the_undecided_rows(run):
    query = PREFIXES + "SELECT ?p { ALWAYS [0, 1] { ?p a :Diabetes } } AT 3"
    files = "--ontology", write("o.ttl", DIABETES), "--data", write("d.trig", RECORDS)
    done = run("query", "-e", query, *files, "--repairs", "ar", "--budget", 3)
    assert (done.returncode, done.stdout) == (3, "")
    assert "1 row undecided:\n  ?p = :bob at 3\n" in done.stderr
    assert run("query", "-e", query, *files, "--repairs", "ar", "--format", "csv").stdout.split() == [
        "p",
        str(EX.ann),
        str(EX.bob),
    ]


@pytest.mark.parametrize(
    "who, at, repairs, holds, grade, steps_hold",
    [
        ("ann", 3, "iar", True, "sure", True),
        ("bob", 3, "iar", False, "likely", False),
        ("bob", 3, "ar", True, "likely", True),
        ("cy", 4, "brave", False, None, False),
    ],
)
def test_an_explanation_has_the_grade_and_the_conflict(kb, who, at, repairs, holds, grade, steps_hold):
    found = kb.explain(PREFIXES + "SELECT ?p { ?p a :Diabetes }", EX[who], at, repairs=repairs)
    assert (found.holds, found.grade, found.tree.holds) == (holds, grade, steps_hold)
    assert ("fact 2: :bob a :Type2  from 3 to 4, in :h" in str(found)) == (who == "bob")


def test_attrition_under_repairs(kb):
    query = PREFIXES + "SELECT ?p { ?p a :Patient . ?p a :Diabetes . ?p a :Type1 } AT 3"
    counts = [[row.remaining for row in kb.attrition(query, repairs=r).criteria] for r in ("iar", "ar", "brave")]
    assert counts == [[3, 1, 1], [3, 3, 1], [3, 3, 3]]


def test_the_table_in_the_manual(run):
    folder, page = ROOT / "examples/diabetes", (ROOT / "docs/semantics.md").read_text(encoding="utf-8")
    files = folder / "cohort.rq", "--ontology", folder / "diabetes.ttl", "--data", folder / "records.csv"

    def cohort(*options):
        return ", ".join(
            sorted(line[-3:] for line in run("query", *files, *options, "--format", "csv").stdout.split()[1:])
        )

    for repairs in ("iar", "ar", "brave"):
        cells = (cohort("--repairs", repairs, "--world", world) for world in ("minimal", "open"))
        assert f"| `{repairs}` | {' | '.join(cells)} |" in page


SMOKING = """:Smoker owl:disjointWith :NeverSmoked . :smokes a owl:ObjectProperty ; rdfs:domain :Smoker .
:packs a owl:DatatypeProperty ; rdfs:domain :Smoker ; rdfs:range xsd:integer .
:partOf a owl:ObjectProperty . :near a owl:ObjectProperty ; rdfs:subPropertyOf :partOf . :Patient a owl:Class .
:weight a owl:DatatypeProperty ; rdfs:range xsd:integer .
[ owl:onProperty :weight ; owl:someValuesFrom xsd:integer ] rdfs:subClassOf :Weighed .
:doctor a owl:ObjectProperty , owl:FunctionalProperty ."""
HABITS = ":ann a :Patient , :NeverSmoked ; :doctor :d . :bob a :Patient ; :smokes :pipe ."


@pytest.mark.parametrize(
    "pattern, expected",
    [
        ("NOT { ?p :smokes [] }", "ann"),
        ("NOT { ?p :packs [] }", "ann"),
        ("NOT { ?p :packs 3 }", "ann"),
        ("NOT { ?p :weight 'heavy' }", "ann bob"),
        ("{ NOT { ?p :packs [] } } UNION { ?p a :Smoker }", "ann bob"),
        ("FILTER NOT EXISTS { ?p a :Smoker }", "ann"),
        ("NOT { VALUES ?c { :Smoker } ?p a ?c }", "ann"),
        ("NOT { ?p :smokes ?y FILTER(?y != :pipe) }", "ann"),
        ("NOT { ?p :smokes ?y { ?y a :Smoker } UNION { ?y a :Patient } }", "ann"),
        ("NOT { :stranger a :Smoker }", ""),
        ("NOT { ?p a owl:Nothing }", "ann bob"),
        ("NOT { ?p :doctor :e }", "ann"),
        ("{ NOT { ?p :near/:near :ann } } UNION { ?p :partOf+ :ann }", "ann bob"),
        ("{ NOT { ?p :near [] } } UNION { ?p :partOf [] }", "ann bob"),
        ("{ NOT { ?p :near [] } } UNION { ?p :partOf ?y FILTER(isIRI(?y) || isBlank(?y)) }", ""),
    ],
)
def test_the_open_world(pattern, expected):
    query = f"SELECT DISTINCT ?p {{ ?p a :Patient {pattern} }}"
    assert rows(load(HABITS, SMOKING), query, world="open") == expected.split()


@pytest.mark.parametrize(
    "pattern",
    [
        "OPTIONAL { ?p :smokes ?y }",
        "MINUS { ?p a :Smoker }",
        "NOT { ?p :weight ?w FILTER(?w > 80) }",
        "NOT { ?p :weight [] }",
        "NOT { ?p a ?c }",
        "NOT { ?p ?r :pipe }",
        "NOT { ?p :partOf+ :ann }",
        "NOT { :Smoker rdfs:subClassOf :Patient }",
        "NOT { ?p :doctor [ a :Smoker ] }",
    ],
)
def test_what_the_open_world_does_not_cover_is_refused(pattern):
    with pytest.raises(LimitError, match="open world"):
        rows(load(HABITS, SMOKING), f"SELECT ?p {{ ?p a :Patient {pattern} }}", world="open")
