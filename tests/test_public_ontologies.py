"""Reasoning and profiles against public suites: LUBM, ELK's taxonomies, GALEN, the Gene Ontology and W3C's cases."""

import gzip
import shutil
from xml.etree import ElementTree

import peers
import pyoxigraph
import pytest
from support import DATA, needs_data, own_warnings

from owl_temporal import InconsistentError, TemporalKB
from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.loading import load_ontology

THING, NOTHING = (f"http://www.w3.org/2002/07/owl#{name}" for name in ("Thing", "Nothing"))


@needs_data("lubm")
def test_lubm():
    kb = TemporalKB.load(DATA / "lubm/univ-bench.owl", DATA / "lubm/data")
    for number in range(1, 15):
        header, *lines = (DATA / f"lubm/answers/answers_query{number}.txt").read_text().splitlines()
        found = kb.query((DATA / f"lubm/queries/q{number}.rq").read_text()).to_polars()
        columns = header.split() if lines else found.columns
        assert sorted(found.select(columns).rows()) == sorted(tuple(line.split()) for line in lines if line), number


def classified(run, path):
    done = run("classify", path, "--format", "csv")
    assert done.returncode == 0, done.stderr
    return sorted(done.stdout.split()[1:])


def implied(pairs, names):
    parents = {name: [sup for sub, sup in pairs if sub == name] for name in {*names, THING, NOTHING}}
    above = {name: reachable([name, THING], parents.get) for name in names}
    return {name: NOTHING if NOTHING in found else found - {THING} for name, found in above.items()}


BEYOND = {
    "InconsistentDifferentSameIndividual": "SameIndividual: different names are different individuals here",
    "InconsistentManyDifferentSameIndividual": "SameIndividual",
    "TopObjectProperty": "owl:topObjectProperty",
}


@needs_data("elk")
@pytest.mark.parametrize("path", sorted(DATA.resolve().glob("elk/*.owl")), ids=lambda path: path.stem)
def test_elk_taxonomy(path, run):
    if path.stem in BEYOND:
        assert "does not use" in run("classify", path).stderr
        return
    if "# inconsistent" in path.with_suffix(".taxonomy").read_text():
        assert "inconsistent" in run("classify", path).stderr
        return
    expected = []
    for kind, parts in load_ontology([path.with_suffix(".taxonomy")]).axioms:
        pair = tuple(part[1:-1] for part in parts)
        expected += {Kind.SubClassOf: [pair], Kind.EquivalentClasses: [pair, pair[::-1]]}.get(kind, [])
    found = [tuple(line.split(",")) for line in classified(run, path)]
    names = {name for pair in expected + found for name in pair} - {NOTHING}
    assert implied(found, names) == implied(expected, names)


@needs_data("ontologies")
@peers.needs_java
def test_galen_equals_elk(run, tmp_path):
    (tmp_path / "galen.ttl").write_bytes(gzip.decompress((DATA / "ontologies/galen-el.nt.gz").read_bytes()))
    [expected] = peers.ask("classify", tmp_path / "galen.ttl")
    assert len(expected) > 20_000
    assert classified(run, DATA.resolve() / "ontologies/galen-el.nt.gz") == sorted(expected)


@needs_data("ontologies")
def test_both_syntaxes_of_the_gene_ontology_classify_alike(run):
    one, other = (classified(run, DATA.resolve() / f"ontologies/go-nucleus.{suffix}") for suffix in ("owl", "ofn"))
    assert one == other
    assert len(one) > 150


@needs_data("rf2")
def test_rf2_as_folder_and_zip(run, tmp_path):
    archive = shutil.make_archive(tmp_path / "release", "zip", DATA / "rf2")
    found = classified(run, archive)
    assert found == classified(run, DATA.resolve() / "rf2")
    assert "http://snomed.info/id/362969004,http://snomed.info/id/404684003" in found
    assert "sct:404684003 (Clinical finding (finding))" in run("classify", archive).stdout


def w3c_cases(folder):
    """Each case's name, types, profiles and files."""
    store = pyoxigraph.Store()
    text = ElementTree.canonicalize(from_file=DATA / "w3c-owl2/all.rdf")
    store.load(text, pyoxigraph.RdfFormat.RDF_XML, lenient=True)
    about = {}
    for quad in store:
        about.setdefault(quad.subject, {}).setdefault(quad.predicate.value.split("#")[-1], []).append(quad.object)
    for number, case in enumerate(case for case in about.values() if "identifier" in case):
        (home := folder / str(number)).mkdir()
        for index, imported in enumerate(case.get("importedOntology", ())):
            (home / f"import{index}.owl").write_text(about[imported]["rdfXmlInputOntology"][0].value)
        paths = []
        for role in ("Premise", "Conclusion", "NonConclusion"):
            for document in (case.get(f"rdfXml{role}Ontology") or case.get(f"fs{role}Ontology", []))[:1]:
                paths.append(home / f"{role}.txt")
                paths[-1].write_text(document.value)
        types, profiles = ({term.value.split("#")[-1] for term in case.get(key, ())} for key in ("type", "profile"))
        yield case["identifier"][0].value, types, profiles, paths


ANONYMOUS = "It has an anonymous individual, which the Profiles specification allows in neither EL nor QL."
UNDECLARED = "The result of its chain is not declared."
PROFILE_MISSES = {
    **dict.fromkeys(["bnode2somevaluesfrom", "WebOnt-description-logic-104", "WebOnt-Nothing-001"], ANONYMOUS),
    **dict.fromkeys(["WebOnt-I5.26-001", "WebOnt-I5.26-002"], ANONYMOUS),
    **dict.fromkeys(["chain2trans1", "New-Feature-ObjectPropertyChain-001"], UNDECLARED),
    "New-Feature-ObjectPropertyChain-BJP-003": UNDECLARED,
    "WebOnt-I5.5-005": "One of its documents has no ontology header.",
    "Plus and Minus Zero are Distinct": "It uses xsd:float, which EL lacks.",
    "New-Feature-IrreflexiveProperty-001": "The specification's second edition allows irreflexive properties in QL.",
    "functionality-clash": "The suite denies EL, but the specification's grammar for EL has each construct in it.",
    "WebOnt-I4.6-004": "The suite denies EL, but the specification allows SameIndividual and punning in EL.",
}


@needs_data("w3c-owl2")
def test_w3c_owl2(tmp_path):
    misses, silently_wrong, cases = {}, [], list(w3c_cases(tmp_path))
    for name, types, profiles, paths in cases:
        with own_warnings() as caught:
            kb = TemporalKB.load(paths[0])
            try:
                consistent = kb.query("ASK { }").askAnswer
            except InconsistentError:
                consistent = False
        with own_warnings():
            # A case is in a profile if all of its ontologies are.
            found = [one.profile() for one in (kb, *map(TemporalKB.load, paths[1:]))]
        verdict = {profile for profile in ("EL", "QL") if all(getattr(one, profile.lower()) for one in found)}
        if verdict != profiles - {"RL"}:
            misses[name] = (
                verdict,
                profiles,
                {v.reason for one in found for v in one.violations if v.profile.upper() in profiles},
            )
        if consistent != ("ConsistencyTest" in types) and not caught and profiles & {"EL", "QL"}:
            silently_wrong.append((name, profiles))
    assert len(cases) == 338
    assert (silently_wrong, misses.keys()) == ([], PROFILE_MISSES.keys()), "\n".join(
        map(str, [silently_wrong, *misses.items()])
    )
