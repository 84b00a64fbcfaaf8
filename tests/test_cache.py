"""The cache of compiled ontologies changes nothing but the time."""

import dataclasses
import json
import warnings
import zipfile
from pathlib import Path

import pytest
from rdflib import RDFS
from support import BASE, DATA, PREFIXES, needs_data, rows, write

from owl_temporal import InconsistentError, InputError, OwlTemporalWarning, TemporalKB
from owl_temporal import cache as module
from owl_temporal.reasoning.subsumers import Subsumers

AXIOMS = """
SubClassOf(:A ObjectSomeValuesFrom(:r :B)) EquivalentClasses(:C ObjectIntersectionOf(:A ObjectSomeValuesFrom(:t :B)))
SubObjectPropertyOf(:r :t) TransitiveObjectProperty(:t) SubObjectPropertyOf(ObjectPropertyChain(:r :s) :u)
SubClassOf(:V ObjectHasValue(:w :v)) SubClassOf(:L ObjectHasSelf(:k)) DisjointObjectProperties(:k :m)
DisjointClasses(:A :D) HasKey(:A () (:d))
FunctionalDataProperty(:d) DataPropertyRange(:d xsd:integer) SubClassOf(:E DataSomeValuesFrom(:e xsd:int))
AnnotationAssertion(ot:previous :N :A) AnnotationAssertion(ot:distance :N "3"^^xsd:integer) SubClassOf(:N :A)
AnnotationAssertion(ot:once :O :A) AnnotationAssertion(ot:behaviour :m ot:Rigid)
AnnotationAssertion(rdfs:label :A "an A")
"""


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "SMALLEST", 0)
    monkeypatch.chdir(tmp_path)
    ontology(AXIOMS)
    Path("t.csv").write_text("subject,object,time\nx,an A,0\n")


def ontology(axioms):
    Path("o.ofn").write_text(f"Prefix(:=<{BASE}>) Prefix(ot:=<https://w3id.org/owl-temporal#>) Ontology({axioms})")


def load(*data, **options):
    with pytest.warns(OwlTemporalWarning, match="HasKey: 1"):
        return TemporalKB.load("o.ofn", ["t.csv", *data], **options)


def is_fetched(kb):
    return "axioms" not in vars(kb._model.schema.ontology)


def as_data(schema):
    rules = schema.reasoner.rules
    fields = {f.name: getattr(rules, f.name) for f in dataclasses.fields(rules)}
    fields |= {"roles": rules.roles.state(), "meanings": list(map(rules.class_name, range(len(rules.meanings))))}
    fields["numbers"] = {name: number for name, number in rules.numbers.items() if isinstance(name, str)}
    fields["premises"] = [sorted(rules.premises.under([concept])) for concept in range(len(rules.meanings))]
    return json.dumps(
        [fields, schema.reasoner.partial, schema.assertions.rows()],
        default=lambda v: sorted(v) if isinstance(v, set) else repr(v),
        sort_keys=True,
    )


def test_a_fetched_ontology_is_the_compiled_one():
    first, second = load(), load()
    assert (is_fetched(first), is_fetched(second)) == (False, True)
    assert as_data(first._model.schema) == as_data(second._model.schema)
    assert rows(second, "SELECT ?c { :x a ?c ; :t [ a :B ] } AT 300") == ["A", "C", "N", "O"]
    assert is_fetched(second)
    Path("o.ofn").unlink()
    assert second.profile() == first.profile()


@needs_data("ontologies")
@pytest.mark.parametrize("name", ["npd-2015-03.owl", "movieontology.owl"])
def test_published_ontologies(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OwlTemporalWarning)
        first, second = (TemporalKB.load(DATA / "ontologies" / name) for _ in range(2))
    assert is_fetched(second)
    assert as_data(first._model.schema) == as_data(second._model.schema)


def test_a_conflict_is_still_shown_with_its_axioms():
    load()
    with pytest.raises(InconsistentError, match=r"DisjointClasses\(:A :D\)"):
        load(write("d.trig", ":g ot:at 6 . :g { :x a :D }")).query("ASK { }")


def test_a_changed_file_is_compiled_again():
    load()
    ontology(AXIOMS + "SubClassOf(:A :Z)")
    assert rows(load(), "SELECT ?x { ?x a :Z } AT 0") == ["x"]


def as_compressed(archive, method):
    """One byte of the directory says how a member is compressed, and no checksum covers it."""
    place = archive.rindex(b"PK\1\2", 0, archive.rindex(b"rules.json")) + 10
    return archive[:place] + bytes([method]) + archive[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b.replace(b'"chains":[[', b'"chains":[[1')[:-1],
        lambda b: b.replace(b"generators.arrow", b"generatorS.arrow"),
        lambda b: b.replace(b"org/C>", b"org/Q>"),
        lambda b: as_compressed(b, zipfile.ZIP_DEFLATED),
        lambda b: as_compressed(b, zipfile.ZIP_LZMA),
    ],
)
def test_a_damaged_entry_is_made_again(cache, damage):
    load()
    [entry] = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert rows(load(), "SELECT ?x { ?x a :C } AT 0") == ["x"]
    assert is_fetched(load())


def test_an_entry_of_another_format_is_made_again(cache, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(module, "FORMAT", module.FORMAT - 1)
        load()
    [old] = cache.iterdir()
    assert not is_fetched(load())
    [new] = set(cache.iterdir()) - {old}
    old.replace(new)
    assert (is_fetched(load()), is_fetched(load())) == (False, True)


@pytest.fixture
def saturated(monkeypatch):
    """The concepts that are saturated for the table of subsumers, which is kept however small it is."""
    monkeypatch.setattr(module, "_FEWEST_SUBSUMERS", 1)
    found, add = [], Subsumers._add
    monkeypatch.setattr(Subsumers, "_add", lambda self, new: (found.extend(new), add(self, new)))
    return found


CLASSES = "SELECT ?x ?c { ?x a ?c } AT 0"


def test_saturated_classes_are_kept(saturated):
    first = rows(load(), CLASSES)
    assert "x,C" in first and saturated
    saturated.clear()
    assert rows(load(), CLASSES) == first and not saturated
    more = write("d.trig", ":g ot:at 0 . :g { :y a :V , :L . :z :r :y }")
    assert rows(load(more), CLASSES) == rows(load(more, cache=False), CLASSES)


@pytest.mark.usefixtures("saturated")
def test_classes_that_only_the_data_has_are_not_kept():
    """The next run gives their numbers to others."""
    rows(load(write("d.trig", ":g ot:at 0 . :g { :y a :P , :Q }")), CLASSES)
    other = load(write("d.trig", ":g ot:at 0 . :g { :y a :R }"))
    kept = other._model.schema.reasoner.saturation.subsumers.shelf.fetch()
    assert kept.height and kept["concept"].max() < len(load()._model.schema.reasoner.rules.meanings)
    assert [row for row in rows(other, CLASSES) if row[0] == "y"] == ["y,R"]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-30], lambda b: b[:200] + bytes(40) + b[240:]])
def test_damaged_saturated_classes_are_made_again(cache, saturated, damage):
    first = rows(load(), CLASSES)
    [kept] = cache.glob("*.saturated")
    kept.write_bytes(damage(kept.read_bytes()))
    saturated.clear()
    assert rows(load(), CLASSES) == first and saturated


def test_the_saturated_classes_of_another_compilation_are_not_used(cache, saturated):
    """Its concepts can have other numbers."""
    earlier = load()
    next(cache.glob("*.zip")).unlink()
    load()
    first = rows(earlier, CLASSES)
    saturated.clear()
    assert rows(load(), CLASSES) == first and saturated


@pytest.mark.usefixtures("saturated")
def test_the_cache_stays_small(cache, monkeypatch):
    monkeypatch.setattr(module, "_MOST_ENTRIES", 2)
    monkeypatch.setattr(module, "_MOST_SUBSUMERS", 12)
    for number in range(3):
        ontology(f"{AXIOMS} SubClassOf(:A :Z{number})")
        expected = rows(load(), CLASSES)
    assert sorted(path.suffix for path in cache.iterdir()) == [".saturated"] * 2 + [".zip"] * 2
    assert load()._model.schema.reasoner.saturation.subsumers.shelf.fetch().height <= 12
    assert rows(load(), CLASSES) == expected


def test_no_cache_neither_writes_nor_reads(cache, run):
    assert run("classify", "o.ofn", "--no-cache").returncode == 0
    assert run("query", "-e", PREFIXES + "ASK { }", "--ontology", "o.ofn", "--no-cache").returncode == 0
    assert list(cache.iterdir()) == []
    load()
    assert not is_fetched(load(cache=False))


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    monkeypatch.setenv("OWL_TEMPORAL_CACHE", "t.csv/cache")
    assert rows(load(), "SELECT ?x { ?x a :C } AT 0") == ["x"]


def test_an_ontology_with_imports_from_elsewhere_is_not_kept(cache):
    write("b.ttl", "<urn:b> a owl:Ontology . :A rdfs:subClassOf :Z .")
    ontology("Import(<urn:b>) " + AXIOMS)
    assert rows(load(), "SELECT ?x { ?x a :Z } AT 0") == ["x"]
    assert list(cache.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("CONCEPT_ANCESTOR.csv", "ancestor_concept_id\tdescendant_concept_id\n1\t2\n"),
        ("o.ttl", f"<Ж> <{RDFS.subClassOf}> <B> ."),
    ],
)
@pytest.mark.parametrize("moves", [False, True])
def test_the_axioms_of_a_fetched_ontology_are_read_as_at_first(monkeypatch, cache, name, text, moves):
    Path(name).write_text(text, encoding="cp1251")
    first, second = (TemporalKB.load(name, encoding="cp1251") for _ in range(2))
    assert is_fetched(second)
    monkeypatch.chdir(cache if moves else ".")
    assert second._model.schema.ontology.axioms == first._model.schema.ontology.axioms


def test_a_vocabulary_that_is_gone_is_said_to_be():
    (path := Path("CONCEPT_ANCESTOR.csv")).write_text("ancestor_concept_id\tdescendant_concept_id\n1\t2\n")
    _, second = (TemporalKB.load(path) for _ in range(2))
    path.unlink()
    for _ in range(2):
        with pytest.raises(InputError, match="changed after the ontology was loaded"):
            second.profile()


def test_the_command_shares_its_entries_with_the_library(cache, run):
    """It reads the files ahead, on another thread."""
    for axioms, answer in [(AXIOMS, "false\n"), (AXIOMS + "SubClassOf(:A :Z)", "true\n")]:
        ontology(axioms + "Declaration(Class(:Z))")
        assert (
            run("query", "-e", PREFIXES + "ASK { ?x a :Z }", "--ontology", "o.ofn", "--data", "t.csv").stdout == answer
        )
        assert is_fetched(load())
    assert len(list(cache.iterdir())) == 2
