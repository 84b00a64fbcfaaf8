"""Reading the `ot:` annotations: what is refused and where, and that the SHACL shapes agree."""

import re
from pathlib import Path

import pyshacl
import pytest
import rdflib
from support import BASE, PREFIXES, ROOT, load, rows, write

from owl_temporal import InputError, TemporalKB
from owl_temporal.ontology.loading import load_ontology
from owl_temporal.ontology.sides import one_sided
from owl_temporal.ontology.temporal import temporal_axioms

pytestmark = pytest.mark.filterwarnings("ignore:Reasoning does not use")

OT = "https://w3id.org/owl-temporal#"
DECLARED = ":A a owl:Class . :B a owl:Class . :r a owl:ObjectProperty . :ann a owl:NamedIndividual .\n"


def read(*paths):
    ontology = load_ontology(paths)
    axioms = temporal_axioms(ontology)
    return axioms, one_sided(axioms, ontology)


def span(text):
    return f'"{text}"^^xsd:duration'


GOOD = [
    "",
    (ROOT / "vocab" / "ot.ttl").read_text(encoding="utf-8"),
    ":A ot:behaviour ot:Persistent, ot:Convex ; ot:maxGap 3 ; ot:appliesToSubclasses true .",
    ":r ot:behaviour ot:Rigid ; ot:appliesToSubclasses false .",
    ":Unknown ot:behaviour ot:Retroactive .",
    ":A a owl:NamedIndividual ; ot:behaviour ot:Rigid .",
    ":A rdfs:seeAlso ot:Rigid, ot:, <https://w3id.org/owl-temporal/clinical#Patient> .",
    ":X ot:previous :A . :Y ot:next :X ; ot:distance 0 .",
    ':X ot:next :A ; ot:distance "7"^^xsd:nonNegativeInteger ; ot:maxGap 2 .',
    ":X ot:between :A ; ot:maxGap 4 . :s a owl:ObjectProperty ; ot:sometime :r .",
    ":X ot:once owl:Thing ; ot:minDistance 2 ; ot:maxDistance 10 .",
    f":X ot:always :A ; ot:minDistance {span('PT36H')} ; ot:maxDistance {span('P2D')} .",
    f":X ot:historically :A ; ot:minDistance {span('P11M')} ; ot:maxDistance {span('P1Y1M')} .",
    f":X ot:eventually :A ; ot:minDistance 5 ; ot:maxDistance {span('P1D')} .",
    f":A ot:maxGap {span('P0Y0M1DT2H3M4.0S')} .",
]
# Each with a part of the loader's message, and of the shapes' where that differs.
BAD = [
    (":A ot:behavior ot:Rigid .", "Nearest: ot:behaviour", "not in the vocabulary"),
    (":A ot:behaviour ot:rigid .", "Nearest: ot:Rigid", "not in the vocabulary"),
    (":A <http://w3id.org/owl-temporal#maxGap> 3 .", "not in the vocabulary"),
    (":A <https://w3id.org/owl-temporal/maxGap> 3 .", "not in the vocabulary"),
    (":A :behaviour ot:Rigid .", "a value of ot:behaviour", "belongs in an annotation"),
    (":A a ot:Rigid .", "belongs in an annotation"),
    (":A rdfs:subClassOf ot:Persistent .", "belongs in an annotation"),
    (":A rdfs:subClassOf [ owl:onProperty ot:next ; owl:someValuesFrom :B ] .", "belongs in an annotation"),
    (":A ot:Rigid true .", "this is a value", "belongs in an annotation"),
    (":A ot:at 3 .", "named graph"),
    (':A ot:behaviour "rigid" .', "behaviour is ot:Rigid"),
    (":A ot:behaviour :B .", "behaviour is ot:Rigid"),
    (":ann ot:behaviour ot:Rigid .", "no class or property", "this is neither"),
    (":A rdfs:subClassOf [ ot:next :B ] .", "needs a named class"),
    (
        ":X ot:next :A . [ a owl:Axiom ; owl:annotatedSource :X ; owl:annotatedProperty ot:next ; "
        "owl:annotatedTarget :A ; ot:distance 5 ] .",
        "an axiom",
    ),
    (":X ot:previous :A ; ot:next :A .", "one operator"),
    (":X ot:previous :A, :B .", "one operator"),
    (":X ot:once [ owl:intersectionOf ( :A :B ) ] .", "operand must be"),
    (':X ot:once "A" .', "operand must be"),
    (":X ot:once ot:Rigid .", "operand must be"),
    (":X ot:once xsd:integer .", "operand must be"),
    ("owl:Thing ot:next :A .", "OWL itself"),
    (":A ot:next :r .", "both be classes"),
    (":A ot:next :ann .", "both be classes"),
    (":A ot:next :X . :X ot:next :r .", "both be classes"),
    (":A ot:distance 2 .", "goes with"),
    (":X ot:once :A ; ot:distance 2 .", "goes with"),
    (":X ot:next :A ; ot:maxDistance 2 .", "goes with"),
    (":X ot:sometime :A ; ot:minDistance 2 .", "goes with"),
    (":X ot:next :A ; ot:distance -1 .", "cannot be negative"),
    (f":A ot:maxGap {span('-P3D')} .", "cannot be negative"),
    (":X ot:next :A ; ot:distance 1, 2 .", "takes one value"),
    (":A ot:maxGap 1, 2 .", "takes one value"),
    *((f":A ot:maxGap {value} .", "integer of ticks") for value in ("1.5", '"3"', '"P3D"', ":B", "true", "[]")),
    *((f":A ot:maxGap {span(text)} .", "integer of ticks") for text in ("PT0.5S", "P", "P1DT", "P2W", "3 days")),
    (f":A ot:maxGap {span('P1M2D')} .", "months and days", "integer of ticks"),
    (f":A ot:maxGap {span('P1YT1H')} .", "months and days", "integer of ticks"),
    (":X ot:once :A ; ot:minDistance 10 ; ot:maxDistance 9 .", "greater than"),
    (f":X ot:once :A ; ot:minDistance {span('P2D')} ; ot:maxDistance {span('PT47H')} .", "greater than"),
    (f":X ot:once :A ; ot:minDistance {span('P1Y')} ; ot:maxDistance {span('P11M')} .", "greater than"),
    (f":X ot:once :A ; ot:minDistance {span('PT1S')} ; ot:maxDistance 0 .", "greater than"),
    (":A ot:appliesToSubclasses true .", "goes on a class"),
    (":r ot:behaviour ot:Rigid ; ot:appliesToSubclasses true .", "goes on a class"),
    (":X ot:between :A ; ot:maxGap 2 ; ot:appliesToSubclasses true .", "goes on a class"),
    (':A ot:behaviour ot:Rigid ; ot:appliesToSubclasses "yes" .', "true or false"),
]


@pytest.fixture
def complaints(monkeypatch):
    """The messages of the shapes. pySHACL sets rdflib's flag too, and the patch puts it back."""
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)

    def complaints(path):
        graph, shapes = (rdflib.Graph().parse(one) for one in (path, ROOT / "vocab" / "ot-shapes.ttl"))
        conforms, report, _ = pyshacl.validate(graph, shacl_graph=shapes)
        messages = sorted(map(str, report.objects(None, rdflib.SH.resultMessage)))
        assert conforms == (not messages)
        return messages

    return complaints


@pytest.mark.parametrize("text", GOOD, ids=lambda text: text[:60])
def test_the_loader_and_the_shapes_accept(text, tmp_path, complaints):
    path = write(tmp_path / "o.ttl", DECLARED + text)
    assert complaints(path) == []
    assert bool(read(path)[0]) == bool(re.match(r":\w+ (ot:|a owl:Named)", text))


@pytest.mark.parametrize("case", BAD, ids=lambda case: case[0][:70])
def test_the_loader_and_the_shapes_refuse(case, tmp_path, complaints):
    path = write(tmp_path / "o.ttl", DECLARED + case[0])
    with pytest.raises(InputError, match=rf"o\.ttl, line 2: .*{case[1]}"):
        read(path)
    assert case[-1] in " ".join(complaints(path))


def test_distances_are_read_in_their_units(tmp_path):
    text = f":X ot:once :A ; ot:minDistance {span('PT90M')} . :Y ot:next :A . :Z ot:maxGap {span('P1Y2M')} ."
    found = [(a.operator, a.near[:2], a.far and a.far[:2]) for a in read(write(tmp_path / "o.ttl", text))[0]]
    assert found == [
        ("once", (5400, "second"), None),
        ("next", (1, None), (1, None)),
        ("between", (0, None), (14, "month")),
    ]


def test_an_undeclared_name_takes_the_kind_of_what_it_is_linked_to(tmp_path):
    axioms, _ = read(write(tmp_path / "o.ttl", DECLARED + ":s ot:next :r . :t ot:next :s . :u ot:maxGap 2 ."))
    assert [(axiom.of_class, axiom.of_property) for axiom in axioms] == [(False, True), (False, True), (True, True)]


# In each, X is named before its own statement, and W has the same annotations without the mistake.
SYNTAXES = {
    "ttl": f"""{PREFIXES}
:X a owl:Class .
# :X ot:distance
:W ot:previous :X ;
    ot:distance 2 .
:X a owl:Class ;
    ot:previous :A ;
    ot:KEY VALUE .
:A a owl:Class ;
    rdfs:subClassOf :B ;
    rdfs:subClassOf [ owl:onProperty :r ; owl:someValuesFrom :FILLER ] .
:L ot:once :A .
""",
    "rdf": f"""<rdf:RDF xmlns:rdf="{rdflib.RDF}" xmlns:owl="{rdflib.OWL}" xmlns:rdfs="{rdflib.RDFS}" xmlns:ot="{OT}">
  <owl:Class rdf:about="{BASE}W">
    <ot:previous rdf:resource="{BASE}X"/>
    <ot:distance rdf:datatype="{rdflib.XSD}integer">2</ot:distance>
  </owl:Class>
  <owl:Class rdf:about="{BASE}X">
    <ot:previous rdf:resource="{BASE}A"/>
    <ot:KEY rdf:datatype="{rdflib.XSD}integer">VALUE</ot:KEY>
  </owl:Class>
  <owl:Class rdf:about="{BASE}L">
    <ot:once rdf:resource="{BASE}A"/>
  </owl:Class>
  <owl:Class rdf:about="{BASE}A">
    <rdfs:subClassOf><owl:Restriction>
      <owl:onProperty rdf:resource="{BASE}r"/>
      <owl:someValuesFrom rdf:resource="{BASE}FILLER"/>
    </owl:Restriction></rdfs:subClassOf>
  </owl:Class>
</rdf:RDF>""",
    "ofn": f"""Prefix(:=<{BASE}>) Prefix(ot:=<{OT}>)
Ontology(
Declaration(Class(:X))
Declaration(Class(:L))
AnnotationAssertion(ot:previous :W :X)
AnnotationAssertion(ot:distance :W "2"^^xsd:integer)
AnnotationAssertion(ot:previous :X :A)
AnnotationAssertion(ot:KEY :X "VALUE"^^xsd:integer)
AnnotationAssertion(ot:once :L :A)
SubClassOf(:A ObjectSomeValuesFrom(:r :FILLER))
)""",
    "omn": f"""Prefix: : <{BASE}>
Prefix: ot: <{OT}>
Ontology:
ObjectProperty: r
Class: W
    Annotations: ot:previous X,
        ot:distance 2
Class: X
    Annotations: ot:previous A,
        ot:KEY VALUE
Class: L
    Annotations: ot:once A
Class: A
    SubClassOf: r some FILLER
""",
    "obo": """format-version: 1.4

[Term]
id: EX:W
property_value: ot:previous EX:X
property_value: ot:distance "2" xsd:integer

[Term]
id: EX:X
property_value: ot:previous EX:A
property_value: ot:KEY "VALUE" xsd:integer

[Term]
id: EX:L
property_value: ot:once EX:A

[Term]
id: EX:A
relationship: EX:r EX:FILLER
""",
}


def filled(folder, syntax, **changes):
    text = SYNTAXES[syntax]
    for mark, word in ({"KEY": "distance", "VALUE": "5", "FILLER": "X"} | changes).items():
        text = text.replace(mark, word)
    (path := folder / f"o.{syntax}").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_every_syntax_gives_the_same_axioms(syntax, tmp_path):
    axioms, sides = read(filled(tmp_path, syntax))
    found = [(a.name[-2], a.operator, a.operand[-2], a.near.amount) for a in axioms]
    assert found == [("L", "once", "A", 0), ("W", "previous", "X", 2), ("X", "previous", "A", 5)]
    assert list(sides.values()) == ["left"]


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    ("mark", "word", "cause"),
    [
        ("VALUE", "-5", "a distance cannot be negative"),
        ("KEY", "distanse", "Nearest: ot:distance"),
        ("KEY", "maxDistance", "goes with one of"),
        ("FILLER", "L", "may stand only on the left"),
    ],
)
def test_a_mistake_is_given_with_its_file_and_line(syntax, mark, word, cause, tmp_path, run):
    line = SYNTAXES[syntax].split(mark)[0].count("\n") + 1
    result = run("profile", filled(tmp_path, syntax, **{mark: word}).name)
    assert result.returncode == 2
    assert re.search(rf"o\.{syntax}, line {line}: .*{cause}", " ".join(result.stderr.split()))


NAMES = """Declaration(ObjectProperty(:r)) CLASSES
AnnotationAssertion(ot:once :L :A) AnnotationAssertion(ot:always :R :A) AnnotationAssertion(ot:next :N :A)
AnnotationAssertion(ot:next :NL :L) AnnotationAssertion(ot:previous :NNL :NL) AnnotationAssertion(ot:next :NR :R)
AnnotationAssertion(ot:once :left :r) AnnotationAssertion(ot:always :right :r)""".replace(
    "CLASSES", " ".join(f"Declaration(Class(:{name}))" for name in "A L R N NL NNL NR".split())
)
# ?C stands for a class and ?p for a property, on the side or sides given.
PLACES = {
    "left": """SubClassOf(?C :B); SubClassOf(ObjectIntersectionOf(:A ObjectSomeValuesFrom(:r ?C)) :B);
        DisjointClasses(?C :B); SubClassOf(:B ObjectComplementOf(?C)); SubClassOf(ObjectUnionOf(?C :A) :B);
        SubClassOf(:B ObjectMaxCardinality(1 :r ?C)); AnnotationAssertion(ot:eventually :Y ?C);
        AnnotationAssertion(ot:sometime :Y ?C); AnnotationAssertion(ot:between :Y ?C); SubObjectPropertyOf(?p :s);
        SubObjectPropertyOf(ObjectPropertyChain(:r ?p) :s); SubClassOf(ObjectSomeValuesFrom(?p :A) :B);
        SubClassOf(:B ObjectAllValuesFrom(?p :A)); ObjectPropertyDomain(?p :B); ObjectPropertyRange(?p :B);
        SubClassOf(ObjectHasValue(?p :a) :B); DisjointObjectProperties(?p :s); FunctionalObjectProperty(?p);
        NegativeObjectPropertyAssertion(?p :a :b)""",
    "right": """SubClassOf(:B ?C); SubClassOf(:B ObjectSomeValuesFrom(:r ObjectIntersectionOf(:A ?C)));
        SubClassOf(:B ObjectAllValuesFrom(:r ?C)); ClassAssertion(?C :a); ObjectPropertyDomain(:r ?C);
        ObjectPropertyRange(:r ?C); AnnotationAssertion(ot:historically :Y ?C); SubObjectPropertyOf(:s ?p);
        SubClassOf(:B ObjectSomeValuesFrom(ObjectInverseOf(?p) :A)); ObjectPropertyAssertion(?p :a :b);
        ReflexiveObjectProperty(?p); SubClassOf(:B ObjectHasSelf(?p))""",
    "both": """EquivalentClasses(?C :B); EquivalentClasses(:B ObjectSomeValuesFrom(:r ?C)); DisjointUnion(:B ?C :A);
        AnnotationAssertion(ot:behaviour ?C ot:Rigid); AnnotationAssertion(ot:maxGap ?p "2"^^xsd:integer);
        SubClassOf(:B ObjectExactCardinality(1 :r ?C)); EquivalentObjectProperties(?p :s);
        InverseObjectProperties(?p :s); TransitiveObjectProperty(?p); SymmetricObjectProperty(?p)""",
    "none": """Declaration(Class(?C)); SubClassOf(?C owl:Thing); AnnotationAssertion(rdfs:label ?C "x");
        SubObjectPropertyOf(?p owl:topObjectProperty); AnnotationAssertion(ot:previous :Y ?C);
        SubClassOf(:B ObjectOneOf(?C)); SubClassOf(:B ObjectHasValue(:r ?C)); ClassAssertion(:B ?C)""",
}
SIDES = {"?C": {":L": "left", ":NNL": "left", ":R": "right", ":NR": "right", ":N": None}}
SIDES["?p"] = {":left": "left", ":right": "right", ":r": None}


@pytest.mark.parametrize(("used", "axiom"), [(k, a.strip()) for k, text in PLACES.items() for a in text.split(";")])
def test_a_name_may_stand_only_on_its_side(used, axiom, tmp_path):
    mark, path = "?C" if "?C" in axiom else "?p", tmp_path / "o.ofn"
    for name, side in SIDES[mark].items():
        path.write_text(f"Prefix(:=<{BASE}>) Prefix(ot:=<{OT}>) Ontology({NAMES}\n{axiom.replace(mark, name)})")
        if side is None or used in (side, "none"):
            assert read(path)[1].get(f"<{BASE}{name[1:]}>") == side
        else:
            with pytest.raises(InputError, match=rf"o\.ofn, line 5: {name} may stand only on the {side}"):
                read(path)


def test_names_in_a_cycle_of_next_may_stand_on_either_side(tmp_path):
    assert read(write(tmp_path / "o.ttl", ":X ot:next :Y . :Y ot:next :X . :X owl:equivalentClass :A ."))[1] == {}


def test_the_file_of_the_axiom_is_blamed_and_not_that_of_the_annotation(tmp_path):
    time = write(tmp_path / "time.ttl", ":L ot:once :A . :r ot:behaviour ot:Rigid .")
    main = write(tmp_path / "main.ttl", "\n:A rdfs:subClassOf [ owl:onProperty :r ; owl:someValuesFrom :L ] .")
    with pytest.raises(InputError, match=r"main\.ttl, line 2: :L may stand only"):
        read(time, main)


@pytest.mark.parametrize("iri", [OT, OT[:-1]])
def test_the_vocabulary_is_imported_without_the_network(iri):
    text = f"<urn:o> a owl:Ontology ; owl:imports <{iri}> . :A a owl:Class ; ot:behaviour ot:Rigid ."
    kb = load(":a a :B .", text)
    assert kb.profile().violations == []
    assert rows(kb, "SELECT ?x { ?x a owl:Thing }") == ["a"]


ON_AN_AXIOM = {
    "o.ofn": """Prefix(:=<http://example.org/>) Prefix(ot:=<https://w3id.org/owl-temporal#>) Ontology(
        AnnotationAssertion(Annotation(NAME "2"^^xsd:integer) ot:once :X :A))""",
    "o.omn": """Prefix: : <http://example.org/> Prefix: ot: <https://w3id.org/owl-temporal#> Ontology:
        Class: X Annotations: Annotations: NAME 2 ot:once A""",
    "o.owx": """<Ontology xmlns="http://www.w3.org/2002/07/owl#"><Prefix name="ot" IRI="https://w3id.org/owl-temporal#"/>
        <AnnotationAssertion><Annotation><AnnotationProperty abbreviatedIRI="NAME"/><Literal>2</Literal></Annotation>
        <AnnotationProperty abbreviatedIRI="ot:once"/><IRI>http://example.org/X</IRI><IRI>http://example.org/A</IRI>
        </AnnotationAssertion></Ontology>""",
}


@pytest.mark.parametrize("name", ON_AN_AXIOM)
def test_a_distance_on_an_axiom_is_refused_in_every_syntax(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(ON_AN_AXIOM[name].replace("NAME", "ot:maxDistance"))
    with pytest.raises(InputError, match=rf"{name}, line 2, column \d+: ot:maxDistance annotates an axiom"):
        TemporalKB.load(name)
    Path(name).write_text(ON_AN_AXIOM[name].replace("NAME", "rdfs:comment"))
    kb = TemporalKB.load(name, write("d.trig", ":g ot:at 1 . :g { :a a :A }"))
    assert kb.query(PREFIXES + "ASK { :a a :X } AT 9").askAnswer
