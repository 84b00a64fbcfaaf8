"""Inseparability, differences and modules, by example and on public ontologies."""

import itertools
import json
import random
import warnings
from pathlib import Path

import peers
import pytest
from separating import check_witness, document
from support import BASE, DATA, EX, PREFIXES, needs_data, write

from owl_temporal import InputError, LimitError, OwlTemporalWarning, TemporalKB, diff, module
from owl_temporal.modules.canonical import TBox
from owl_temporal.modules.dllite import Vocabulary
from owl_temporal.modules.embedding import Test as Method
from owl_temporal.modules.entailment import Entailment
from owl_temporal.modules.locality import logical
from owl_temporal.modules.release import Release
from owl_temporal.modules.seeds import Signature
from owl_temporal.ontology.loading import load_ontology
from owl_temporal.repairs.budget import Budget

ONTOLOGIES = DATA / "ontologies"
OT = "https://w3id.org/owl-temporal#"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def some(role, filler="Thing"):
    return "some", role, filler


def compared(old, new, names=None, **options):
    """Each witness is replayed."""
    paths = document("old.ofn", old), document("new.ofn", new)
    found = diff(*paths, names and [BASE + name for name in names], **options)
    for witness in found.witnesses[:4]:
        check_witness(witness, *paths)
    return found


def annotated(name, what, value):
    return f"AnnotationAssertion(<{OT}{what}> :{name} {value})"


def chain(role):
    """The paper's Examples 4 and 6."""
    return [
        ("sub", "A", some("S")),
        *(("sub", some(inverse), some("T")) for inverse in ("^S", "^T")),
        ("role", ("T",), role),
    ]


def deciding_tests(source, target, names):
    axioms = [load_ontology([document(f"{n}.ofn", axioms)]).axioms for n, axioms in enumerate((source, target))]
    vocabulary = Vocabulary(both := axioms[0] + axioms[1])
    signature = Signature(vocabulary, both, {f"<{BASE}{name}>" for name in names}, False)
    entailment = Entailment(signature, TBox(vocabulary, axioms[0]))
    return entailment.holds(TBox(vocabulary, axioms[1]), Budget(10**6)), set(entailment.decided)


def test_the_exact_game_runs_only_where_the_simulations_disagree():
    holds, tests = deciding_tests(chain("R"), chain("R"), "AR")
    assert holds
    assert Method.EXACT not in tests
    assert deciding_tests(chain("R"), [], "AR") == (False, {Method.SIMULATION})
    holds, tests = deciding_tests(chain("^R"), chain("R"), "AR")
    assert holds
    assert Method.EXACT in tests


def test_example_3_has_the_added_axiom():
    new = [("sub", "Thing", some("R")), ("sub", some("^R"), "B"), ("sub", ("and", "A", "B"), "Nothing")]
    [witness] = compared([], new, "A", strong=True).witnesses
    assert witness.added == [f"SubClassOf(<http://www.w3.org/2002/07/owl#Thing> <{BASE}A>)"]
    assert (witness.old, witness.new) == ("true", "inconsistent")


def qbf(prefix, clauses):
    """The reduction of the paper's Theorem 11. A literal is a variable's number, negative for its negation."""
    one, other = [("sub", "A", some("^S0"))], [("sub", "A", some("^S0"))]
    names = ["A", "R", *(f"T{j}" for j in range(len(clauses)))]
    for i, quantifier in enumerate(prefix, 1):
        before = some(f"^S{i - 1}")
        for tbox in (one, other):
            tbox.append(("role", (f"S{i}",), "R"))
            for k in (0, 1) if tbox is one or quantifier == "A" else ():
                q = f"Q{i}v{k}"
                tbox += [("sub", before, some(q)), ("sub", some(f"^{q}"), f"X{i}v{k}"), ("role", (q,), f"S{i}")]
        other += [("sub", before, some(f"S{i}"))] * (quantifier == "E")
        names += [f"X{i}v0", f"X{i}v1"]
        one += [("role", (f"S{i}",), f"^T{j}") for j in range(len(clauses))]
    for j, clause in enumerate(clauses):
        one += [("sub", f"X{abs(literal)}v{int(literal > 0)}", some(f"R{j}")) for literal in clause]
        one += [("sub", some(f"^R{j}"), some(f"R{j}")), ("role", (f"R{j}",), f"T{j}")]
        other += [("sub", some(f"^S{len(prefix)}"), some(f"P{j}")), ("sub", some(f"^P{j}"), some(f"P{j}"))]
        other.append(("role", (f"P{j}",), f"T{j}"))
    return one, other, names


def is_true(prefix, clauses, values=()):
    if len(values) == len(prefix):
        return all(any(values[abs(literal) - 1] == (literal > 0) for literal in clause) for clause in clauses)
    return (all if prefix[len(values)] == "A" else any)(is_true(prefix, clauses, (*values, v)) for v in (False, True))


def test_the_qbf_reduction():
    chance, seen = random.Random(0), set()
    for prefix in ["AE", "EA", "AEE", "EAE", "AEA", "AEAE"] * 3:
        literals = [sign * n for n in range(1, len(prefix) + 1) for sign in (1, -1)]
        clauses = [chance.sample(literals, 2) for _ in range(3)]
        one, other, names = qbf(prefix, clauses)
        found = diff(document("1.ofn", one), document("2.ofn", other), [BASE + name for name in names])
        assert found.old_entails_new == is_true(prefix, clauses), (prefix, clauses)
        seen.add(found.old_entails_new)
    assert seen == {True, False}


def test_a_false_formula_has_a_witness():
    found = compared(*qbf("EA", [[1, 2], [-1, -2]]))
    check_witness(next(witness for witness in found.witnesses if witness.only_in == "new"), "old.ofn", "new.ofn")


def test_a_witness_can_be_deep():
    def path(length):
        steps = [("sub", f"C{n}", some("r", f"C{n + 1}")) for n in range(length)]
        return [("sub", "A", "C0"), *steps]

    found = diff(document("old.ofn", path(40)), document("new.ofn", path(41)), [EX.A, EX.r])
    assert [witness.query.count(EX.r) for witness in found.witnesses] == [41]


def test_a_spent_budget_is_undecided(run):
    document("old.ofn", chain("R")), document("new.ofn", chain("^R"))
    Path("names.txt").write_text(":A\n:R\n")
    done = run("diff", "old.ofn", "new.ofn", "--signature", "names.txt", "--budget", "2", "--format", "json")
    assert (done.returncode, json.loads(done.stdout)["inseparable"]) == (3, None)
    assert "--budget" in done.stdout


def test_only_the_most_general_differences_are_witnessed():
    shared = [("sub", "A", "B"), ("sub", "C", "D")]
    found = compared(shared, [*shared, ("sub", "B", "C")])
    assert [witness.statement for witness in found.witnesses] == [f"SubClassOf(<{BASE}B> <{BASE}C>)"]
    assert found.subsumptions_gained == [(BASE + low, BASE + high) for low, high in itertools.product("AB", "CD")]
    assert (found.old_entails_new, found.new_entails_old) == (False, True)


RANGE = "DataPropertyRange(:d xsd:integer)"
DEFINED = ["EquivalentClasses(:X ObjectSomeValuesFrom(:r :B))", ("sub", "A", some("r", "C"))]


@pytest.mark.parametrize(
    "old, new, names, expected",
    [
        ([*DEFINED, ("sub", "C", "B")], DEFINED, "AX", False),
        # Hidden names stand between the facts and the answer.
        ([("sub", some("r", "H"), "G"), ("sub", "A", "H"), ("sub", "G", "B")], [("sub", "A", "H")], "ABr", False),
        (["TransitiveObjectProperty(:r)"], [], "r", False),
        (["TransitiveObjectProperty(:r)"], [("role", ("r", "r"), "r")], "r", True),
        ([*DEFINED, ("sub", "C", "B")], [*DEFINED, ("sub", "C", "B"), ("sub", "A", "X")], None, True),
        (DEFINED, [*DEFINED, "EquivalentClasses(:New ObjectIntersectionOf(:A :B))"], None, True),
        (DEFINED, [*DEFINED, ("sub", "Other", "A")], None, True),
        # Inseparable, but by no proof that is looked for.
        ([("sub", some("r", "A"), "H"), ("sub", "H", "B")], [("sub", some("r", "A"), "B")], "ABr", None),
        (["FunctionalDataProperty(:d)"], [], "d", False),
        (["DataPropertyRange(:d xsd:integer)"], ["DataPropertyRange(:d xsd:decimal)"], "d", False),
        (["DisjointDataProperties(:d :e)", "TransitiveObjectProperty(:r)", RANGE], [RANGE], "der", False),
        (["IrreflexiveObjectProperty(:r)"], ["AsymmetricObjectProperty(:r)"], "r", False),
        ([("fact", "i", "a", "H"), ("sub", ("and", "H", "A"), "Nothing")], [], "A", False),
        ([("sub", "Thing", "A"), ("fact", "i", "a", "H")], [("sub", "Thing", "A")], "A", False),
        ([("fact", "i", "a", "H"), ("sub", "H", some("r", "A"))], [("sub", "Thing", some("s", "A"))], "A", True),
    ],
)
def test_verdicts(old, new, names, expected):
    found = compared(old, new, names)
    assert found.inseparable is expected
    assert bool(found.witnesses) == (expected is False)


def test_unused_axioms_give_false_only_with_a_countermodel():
    cases = ["SubClassOf(:A ObjectUnionOf(:B :C))", ("sub", "B", "D"), ("sub", "C", "D")]
    with pytest.warns(OwlTemporalWarning, match="does not use"):
        assert compared(cases, [*cases, ("sub", "A", "D")]).inseparable is None
        assert compared(cases, [*cases, ("sub", "A", "B")]).inseparable is False


@pytest.mark.parametrize(
    "old, new",
    [
        ([], [annotated("A", "behaviour", f"<{OT}Persistent>")]),
        ([annotated("A", "maxGap", '"3"^^xsd:integer')], [annotated("A", "maxGap", '"4"^^xsd:integer')]),
        ([annotated("A", "maxGap", '"P3D"^^xsd:duration')], [annotated("A", "behaviour", f"<{OT}Convex>")]),
        ([], [annotated("r", "behaviour", f"<{OT}Rigid>")]),
        (
            [annotated("B", "behaviour", f"<{OT}Rigid>")],
            [annotated("B", "behaviour", f"<{OT}Rigid>"), annotated("B", "appliesToSubclasses", '"true"^^xsd:boolean')],
        ),
        ([annotated("C", "previous", ":A")], [annotated("C", "once", ":A")]),
    ],
)
def test_changed_temporal_axioms(old, new):
    shared = [("sub", "A", "B"), ("sub", some("r"), "B")]
    found = compared(shared + old, shared + new)
    assert found.inseparable is found.old_entails_new is False
    assert (len(found.temporal_lost), len(found.temporal_gained)) == (len(old), 1)


def test_a_witness_states_the_operand_of_a_name_that_no_fact_may_have():
    shared = [("sub", "D", "E"), annotated("C", "once", ":A"), annotated("C", "minDistance", '"3"^^xsd:integer')]
    [witness] = compared(shared, [*shared, ("sub", "C", "D")]).witnesses
    assert f"<{BASE}A>" in witness.facts


def test_a_cohort_gains_and_loses_rows(run):
    write(
        "old.ttl", ':A rdfs:subClassOf :Ill . :B a owl:Class . :C rdfs:subClassOf :Ill . :A rdfs:label "<b>Flu</b>" .'
    )
    write("new.ttl", ":B rdfs:subClassOf :Ill . :A a owl:Class . :C rdfs:subClassOf :Ill .")
    write("d.trig", ":g ot:at 1 . :g { :p a :A . :q a :B . :r a :C . [] a :C }")
    write("q.rq", "SELECT ?x { ?x a :Ill }")
    study = "--query", "q.rq", "--data", "d.trig"
    done = run("diff", "old.ttl", "new.ttl", *study, "--format", "csv")
    assert (done.returncode, done.stdout.split()[1:]) == (1, [f"gained,{BASE}q,1,1", f"lost,{BASE}p,1,1"])
    assert "gains 1 row, loses 1 and keeps 2" in run("diff", "old.ttl", "new.ttl", *study).stdout
    assert run("diff", "old.ttl", "old.ttl", *study).returncode == 0
    found = diff("old.ttl", "new.ttl", query=Path("q.rq").read_text(), data="d.trig")
    assert [row.x for row in found.rows_lost] == [EX.p]
    assert found.as_json()["rows_gained"]["results"]["bindings"][0]["x"]["value"] == f"{BASE}q"
    assert "&lt;b&gt;Flu" in found._repr_html_()
    asked = diff("old.ttl", "new.ttl", query=PREFIXES + "ASK { :p a :Ill }", data="d.trig")
    assert "becomes false" in str(asked)


STUDY = """
:Knee rdfs:subClassOf :Arthritis ; rdfs:label "Knie \\"links\\"\\n\\\\"@de .
:Arthritis rdfs:subClassOf :Disorder , [ owl:onProperty :site ; owl:someValuesFrom :Joint ] ;
    ot:behaviour ot:Persistent ; ot:appliesToSubclasses true .
:Flu rdfs:subClassOf :Disorder ; ot:maxGap 3 ; rdfs:label "Flu" .
:Recent ot:once :Disorder ; ot:maxDistance 2 .
"""


@pytest.mark.parametrize(
    "method, suffix",
    [("bottom", ".ofn"), ("star", ".ttl"), ("mqm", ".owl"), ("msqm", ".nt"), ("mdqm", ".jsonld"), ("star", ".trig")],
)
def test_a_study_is_answered_alike_over_its_module(run, method, suffix):
    write("o.ttl", STUDY), write("d.trig", ":g ot:at 1 . :g { :p a :Knee } :h ot:at 9 . :h { :q a :Knee }")
    write("q.rq", "SELECT ?x ?label { ?x a :Recent ; :site [] . :Knee rdfs:label ?label }")
    done = run("module", "o.ttl", "--query", "q.rq", "--data", "d.trig", "--method", method, "--output", "m" + suffix)
    assert done.returncode == 0, done.stderr
    whole, part = (run("query", "q.rq", "--ontology", o, "--data", "d.trig") for o in ("o.ttl", "m" + suffix))
    assert (part.stdout, part.stderr) == (whole.stdout, "")
    assert "2 rows" in whole.stdout
    assert "Flu" not in Path("m" + suffix).read_text()


def test_a_variable_class_keeps_all_that_follows():
    write("o.ttl", STUDY), write("d.trig", ":g ot:at 1 . :g { :p a :Knee }")
    query = PREFIXES + "SELECT ?c { :p a ?c } ORDER BY ?c"
    part = module("o.ttl", query=query, data="d.trig").to_graph()
    whole, rows = (list(TemporalKB.load(ontology, "d.trig").query(query)) for ontology in ("o.ttl", part))
    assert rows == whole
    assert len(rows) == 4


def test_signature_files():
    write("o.ttl", STUDY)
    Path("s.txt").write_bytes(
        f"\ufeff# Study\r\n\r\n<{BASE}Knee>  # a comment\r\n :site \r\nflu\r\nJoint |Joint|".encode()
    )
    assert module("o.ttl", "s.txt").signature == [BASE + name for name in ("Flu", "Joint", "Knee", "site")]
    Path("s.txt").write_text(f"{BASE}Knee\nno such thing\n")
    with pytest.raises(InputError, match=r"s.txt, line 2: 'no such thing' is no IRI"):
        module("o.ttl", "s.txt")
    with pytest.warns(OwlTemporalWarning, match="No ontology has 1 name of the signature: :Kne"):
        module("o.ttl", [EX.Kne])
    with pytest.raises(InputError, match="needs a signature"):
        module("o.ttl")


def test_minimal_modules_refuse_what_is_beyond_ql():
    with pytest.raises(LimitError, match=r"mqm is for OWL 2 QL.*EquivalentClasses"):
        module(document("o.ofn", DEFINED), [EX.A, EX.X, EX.B, EX.C], "mqm")


def test_the_three_minimal_modules_differ():
    axioms = [("sub", "A", "H"), ("sub", "H", "B"), ("sub", "A", "G"), ("sub", "G", "B")]
    axioms += [("sub", "A", some("r", "K")), ("sub", ("and", "K", "B"), "Nothing")]
    path = document("o.ofn", axioms)
    assert [len(module(path, [EX.A, EX.B], method)) for method in ("mqm", "msqm", "mdqm")] == [2, 4, 6]


@needs_data("ontologies")
def test_the_releases_of_npd_and_bot():
    found = diff(ONTOLOGIES / "npd-2015-03.owl", ONTOLOGIES / "npd-v2-ql.owl")
    assert (found.inseparable, len(found.witnesses)) == (False, 110)
    assert "DataPropertyRange(:dateApproved xsd:date)" in str(found)
    assert len(str(found).splitlines()) < 50
    with pytest.warns(OwlTemporalWarning, match="does not use"):
        found = diff(old := ONTOLOGIES / "bot-0.2.0.ttl", new := ONTOLOGIES / "bot-0.3.1.ttl")
    assert found.inseparable is False
    assert "DisjointClasses(bot:Interface bot:Zone)" in str(found)
    check_witness(found.witnesses[0], old, new)


@needs_data("ontologies")
@peers.needs_java
def test_locality_modules_equal_those_of_the_owl_api(tmp_path):
    files = ["npd-v2-ql.owl", "movieontology.owl", "LUBM-ex-20.owl", "bot-0.3.1.ttl", "go-nucleus.ofn"]
    chance, jobs = random.Random(0), []
    for file in files:
        text = (ONTOLOGIES / file).read_text()
        # The OWL API takes the range of what is both an object property and an annotation property for an annotation.
        Path(file).write_text(text.replace("owl:AnnotationProperty", "rdf:Description") if "movie" in file else text)
        (folder := tmp_path / f"{file}-signatures").mkdir()
        with warnings.catch_warnings(action="ignore"):
            kb = TemporalKB.load(file)
        names = sorted(name[1:-1] for name in Release(kb._model.schema.ontology).names)
        for number, size in enumerate((10, min(60, len(names) // 2))):
            (path := folder / str(number)).write_text("\n".join(chance.sample(names, size)))
            jobs.append((kb, path))
    peers.ask("modules", *(path for file in files for path in (file, f"{file}-signatures")))
    for (kb, path), method in itertools.product(jobs, ("bottom", "star")):
        # Of an undeclared property, the OWL API makes an annotation and we make a fact.
        declared = {a.parts[0].parts[0] for a in kb._model.schema.ontology.axioms if a.kind == "Declaration"}
        found = module(kb, path, method)._axioms
        ours = {a for a in found if not a.kind.endswith("PropertyAssertion") or a.parts[0] in declared}
        assert ours == set(logical(load_ontology([f"{path}.{method}"]).axioms)), (path, method)
