"""Where a signature comes from: a file, a list of names, or a study's query and data."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from owl_temporal import files
from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.base import Facts
from owl_temporal.modules.locality import bottom_module, names_in
from owl_temporal.modules.release import Release
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.reasoning.schema import assertions_of
from owl_temporal.sparql.syntax import Constant, Query, Triple, Values, Variable, walk
from owl_temporal.terms import OWL, RDF, RDFS, STANDARD_PREFIXES, expand, is_built_in, shorten

_KINDS = [Kind.Class, Kind.ObjectProperty, Kind.DataProperty]
_HIERARCHIES = {*map(Constant, (RDFS.subClassOf, OWL.equivalentClass, RDFS.subPropertyOf, OWL.equivalentProperty))}
# ROBOT's term files have a label in a comment, and SNOMED CT's lists have it between bars.
_COMMENT = re.compile(r"(^|\s)#.*|\s+\|.*\|\s*$")


def read_signature(given: object, releases: Sequence[Release]) -> set[str]:
    """`given` is a file's path, or names: IRIs, prefixed names, labels, rdflib terms or owlready2 entities."""
    if isinstance(given, str | os.PathLike):
        file = files.read(given)
        lines = (
            (number, _COMMENT.sub("", line).strip()) for number, line in enumerate(re.split(r"\r\n?|\n", file.text), 1)
        )
        places = {text: f"{file.name}, line {number}: " for number, text in reversed(list(lines)) if text}
    elif isinstance(given, Iterable):
        places = {str(getattr(name, "iri", name)).strip(): "" for name in given}
    else:
        raise InputError(f"A signature is a file's path or a list of names, not {type(given).__name__}.")
    prefixes = STANDARD_PREFIXES | {p: iri for release in releases for p, iri in release.ontology.prefixes.items()}
    known = set[str]().union(*(release.ontology.names | release.names for release in releases))
    terms = {text: _iri(text, prefixes) for text in reversed(places)}
    by_word = _by_word([text for text, term in terms.items() if term not in known], releases)
    names = set[str]()
    for text, term in terms.items():
        found = sorted(by_word.get(text, [term] if term else []))
        if len(found) != 1:
            cause = f"could be {listed(found)}" if found else "is no IRI, and no name or label of a class or a property"
            raise InputError(f"{places[text]}{text[:200]!r} {cause}. A signature has one IRI on each line.")
        names.update(found)
    if not names:
        warn("The signature is empty.")
    if unknown := sorted(shorten(name, prefixes) for name in names - known if not is_built_in(name)):
        warn(f"No ontology has {counted(len(unknown), 'name')} of the signature: {listed(unknown)}.")
    return names


def _iri(text: str, prefixes: Mapping[str, str]) -> str | None:
    try:
        return expand(text, prefixes)
    except InputError:
        return None


def _by_word(words: list[str], releases: Sequence[Release]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for release in releases if words else ():
        lexicon = Lexicon(release.ontology, assertions_of(release.ontology.axioms))
        for word, terms in lexicon.find(pl.Series(words), _KINDS).iter_rows():
            found.setdefault(word, set()).update(terms)
    return found


def study_signature(query: Query | None, facts: Facts | None, release: Release) -> set[str]:
    """All that the query's answers over these facts can depend on."""
    names = facts.used(as_class=True) | facts.used(as_class=False) if facts else set[str]()
    if query is None:
        return names & release.names
    nodes = list(walk(query))
    names.update(node.term for node in nodes if isinstance(node, Constant))
    names.update(term for node in nodes if isinstance(node, Values) for row in node.rows for term in row if term)
    names &= release.names | {OWL.Thing}
    triples = [node for node in nodes if isinstance(node, Triple)]
    if any(t.predicate in _HIERARCHIES and Variable in map(type, t.terms) for t in triples):
        warn("The query lists classes or properties, so every name is in the signature.")
        return names | release.names
    if query.form == "DESCRIBE" or any(map(_is_open, triples)):
        # It sees all that follows from the facts.
        names |= release.names.intersection(name for a in bottom_module(release.axioms, names) for name in names_in(a))
        names.add(OWL.Thing)
    return names


def _is_open(triple: Triple) -> bool:
    return isinstance(triple.object if triple.predicate == Constant(RDF.type) else triple.predicate, Variable)
