"""Whether an ontology is in OWL 2 EL or QL (OWL 2 Profiles, sections 2 and 3), and if not, why."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.datatypes import IN_PROFILES
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.restrictions import datatypes_in, dl_violations, nested
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.signature import places
from owl_temporal.terms import OWL, RDF, is_built_in


class Violation(NamedTuple):
    profile: str
    axiom: str
    reason: str


def _kinds(names: str) -> frozenset[Kind]:
    return frozenset(map(Kind, names.split()))


_IN_NEITHER = """DataUnionOf DataComplementOf DatatypeRestriction ObjectUnionOf ObjectAllValuesFrom ObjectMinCardinality
    ObjectMaxCardinality ObjectExactCardinality DataAllValuesFrom DataMinCardinality DataMaxCardinality
    DataExactCardinality DisjointUnion FunctionalObjectProperty InverseFunctionalObjectProperty """
_NOT_IN_EL = _kinds(
    _IN_NEITHER
    + """ObjectInverseOf ObjectComplementOf DisjointObjectProperties DisjointDataProperties InverseObjectProperties
    IrreflexiveObjectProperty SymmetricObjectProperty AsymmetricObjectProperty"""
)
_NOT_IN_QL = _kinds(
    _IN_NEITHER
    + """ObjectPropertyChain DataOneOf ObjectOneOf ObjectHasValue ObjectHasSelf DataHasValue TransitiveObjectProperty
    FunctionalDataProperty HasKey SameIndividual NegativeObjectPropertyAssertion NegativeDataPropertyAssertion"""
)
_ANNOTATING = _kinds("AnnotationAssertion SubAnnotationPropertyOf AnnotationPropertyDomain AnnotationPropertyRange")


def violations(ontology: Ontology) -> list[Violation]:
    """Both profiles lie within OWL 2 DL, so what breaks that breaks both."""
    roles = Roles(ontology.axioms)
    found = [(profile, *fault) for fault in dl_violations(ontology, roles) for profile in ("el", "ql")]
    for axiom in ontology.axioms:
        if axiom.kind not in (Kind.MalformedTriple, Kind.DLSafeRule):
            found += [("el", axiom, reason) for reason in _grammar(axiom, "EL", _NOT_IN_EL, ontology) or _el(axiom)]
            found += [("ql", axiom, reason) for reason in _grammar(axiom, "QL", _NOT_IN_QL, ontology) or _ql(axiom)]
    found += [("el", *fault) for fault in _ranges_of_chains(ontology, roles)]
    shown = {axiom: ontology.show(axiom) for axiom in {axiom for _, axiom, _ in found}}
    listed = {Violation(profile, shown[axiom], reason) for profile, axiom, reason in found}
    if ontology.documents and not any(document.has_header for document in ontology.documents):
        reason = "In RDF, OWL 2 DL needs an ontology header. Add the triple: [] a owl:Ontology ."
        listed |= {Violation(profile, "Ontology()", reason) for profile in ("el", "ql")}
    return sorted(listed)


def _grammar(axiom: Construct, profile: str, lacking: frozenset[Kind], ontology: Ontology) -> list[str]:
    if axiom.kind in _ANNOTATING:
        return []
    reasons = [f"OWL 2 {profile} has no {part.kind}." for part in nested(axiom) if part.kind in lacking]
    if any(leaf[0] == "_" for leaf in leaves(axiom)):
        reasons.append(f"OWL 2 {profile} has no anonymous individuals.")
    for datatype in datatypes_in(axiom):
        if is_built_in(datatype) and datatype not in IN_PROFILES and datatype != RDF.langString:
            reasons.append(f"OWL 2 {profile} lacks the datatype {ontology.short(datatype)}.")
    return reasons


def _el(axiom: Construct) -> Iterator[str]:
    for part in nested(axiom):
        if part.kind in (Kind.ObjectOneOf, Kind.DataOneOf) and len(part.parts) > 1:
            yield f"OWL 2 EL allows {part.kind} with one member only."


def _ql(axiom: Construct) -> Iterator[str]:
    classes = [part for letter, part in places(axiom) if letter == "C"]
    match axiom.kind:
        case Kind.SubClassOf:
            yield from (*_ql_left(classes[0]), *_ql_right(classes[1]))
        case Kind.EquivalentClasses | Kind.DisjointClasses:
            yield from (reason for part in classes for reason in _ql_left(part))
        case Kind.ClassAssertion if not isinstance(classes[0], str):
            yield "OWL 2 QL asserts only named classes."
        case _:
            yield from (reason for part in classes for reason in _ql_right(part))


def _ql_left(part: Part) -> Iterator[str]:
    match part:
        case str() | Construct(Kind.DataSomeValuesFrom) | Construct(Kind.ObjectSomeValuesFrom, (_, OWL.Thing)):
            return
        case Construct(Kind.ObjectSomeValuesFrom):
            yield "In a subclass position, OWL 2 QL allows ObjectSomeValuesFrom only with owl:Thing."
        case Construct(kind):
            yield f"In a subclass position, OWL 2 QL has no {kind}."


def _ql_right(part: Part) -> Iterator[str]:
    match part:
        case Construct(Kind.ObjectIntersectionOf, parts):
            yield from (reason for inner in parts for reason in _ql_right(inner))
        case Construct(Kind.ObjectComplementOf, (inner,)):
            yield from _ql_left(inner)
        case Construct(Kind.ObjectSomeValuesFrom, (_, Construct())):
            yield "OWL 2 QL allows ObjectSomeValuesFrom only with a named class."


def _ranges_of_chains(ontology: Ontology, roles: Roles) -> Iterator[tuple[Construct, str]]:
    """Section 2.2.6: the last property of a chain must have each range of its result."""
    ranges = defaultdict(set)
    for axiom in ontology.axioms:
        if axiom.kind is Kind.ObjectPropertyRange:
            ranges[roles.number(axiom.parts[0])].add(axiom.parts[1])
    for (parts, result), axiom in roles.chains.items():
        of_result, of_last = (set().union(*(ranges[r] for r in roles.above(role))) for role in (result, parts[-1]))
        if result % 2 == 0 and of_result - of_last:
            last, name = (ontology.short(roles.name(role)) for role in (parts[-1], result))
            yield axiom, f"In OWL 2 EL, {last} ends this chain and so must have every range of {name}."
