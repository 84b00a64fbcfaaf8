"""What OWL 2 DL demands of a whole ontology (Structural Specification, sections 3, 5 and 11)."""

from collections import Counter
from collections.abc import Iterator

from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.datatypes import DATATYPE_MAP
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.rdf_vocabulary import ANNOTATION_PROPERTIES
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.signature import entities, places
from owl_temporal.terms import OWL, RDF, is_built_in

Fault = tuple[Construct, str]

_BUILT_IN = {
    Kind.Class: {OWL.Thing, OWL.Nothing},
    Kind.ObjectProperty: {OWL.topObjectProperty, OWL.bottomObjectProperty},
    Kind.DataProperty: {OWL.topDataProperty, OWL.bottomDataProperty},
    Kind.AnnotationProperty: ANNOTATION_PROPERTIES,
    Kind.Datatype: DATATYPE_MAP | {RDF.langString},
    Kind.NamedIndividual: set(),
}
_WORDS = {
    Kind.Class: "a class",
    Kind.ObjectProperty: "an object property",
    Kind.DataProperty: "a data property",
    Kind.AnnotationProperty: "an annotation property",
    Kind.Datatype: "a datatype",
    Kind.NamedIndividual: "an individual",
}
_EXCLUSIVE = [(Kind.ObjectProperty, Kind.DataProperty, Kind.AnnotationProperty), (Kind.Class, Kind.Datatype)]
_NEED_SIMPLE = {
    Kind.ObjectMinCardinality, Kind.ObjectMaxCardinality, Kind.ObjectExactCardinality, Kind.ObjectHasSelf,
    Kind.FunctionalObjectProperty, Kind.InverseFunctionalObjectProperty, Kind.IrreflexiveObjectProperty,
    Kind.AsymmetricObjectProperty, Kind.DisjointObjectProperties,
}  # fmt: skip


def nested(part: Part) -> Iterator[Construct]:
    if isinstance(part, Construct):
        yield part
        for inner in part.parts:
            yield from nested(inner)


def datatypes_in(axiom: Construct) -> set[str]:
    """Those that it names, and those of its literals."""
    typed = (leaf for leaf in leaves(axiom) if leaf[0] == '"' and leaf[-1] == ">")
    return {leaf[leaf.rindex("<") :] for leaf in typed} | {e for kind, e in entities(axiom) if kind is Kind.Datatype}


def dl_violations(ontology: Ontology, roles: Roles) -> Iterator[Fault]:
    yield from _typing(ontology)
    yield from _definitions(ontology)
    yield from (
        (axiom, "This chain is not regular: it depends on its own result.") for axiom in roles.irregular.values()
    )
    composite = roles.composite | {
        roles.number(name) ^ flip for name in _BUILT_IN[Kind.ObjectProperty] for flip in (0, 1)
    }
    for axiom in ontology.axioms:
        if axiom.kind is Kind.MalformedTriple:
            yield axiom, "This triple is part of no OWL 2 axiom."
        elif axiom.kind is Kind.DLSafeRule:
            yield axiom, "Rules are not part of OWL 2."
        elif axiom.kind is not Kind.Declaration and axiom.kind is not Kind.AnnotationAssertion:
            top_is_above = axiom.kind is Kind.SubDataPropertyOf and axiom.parts[0] != OWL.topDataProperty
            if OWL.topDataProperty in leaves(axiom) and not top_is_above:
                yield axiom, "owl:topDataProperty may stand only as a superproperty."
            for part in (part for part in nested(axiom) if part.kind in _NEED_SIMPLE):
                for role in (roles.number(inner) for letter, inner in places(part) if letter == "O"):
                    if role in composite:
                        name = ontology.short(roles.name(role))
                        yield (
                            axiom,
                            f"{part.kind} needs a simple property, and {name} is transitive or follows from a chain.",
                        )


def _typing(ontology: Ontology) -> Iterator[Fault]:
    """Each fault of an entity is given once, with the first axiom that uses it so."""
    declared = {
        (axiom.parts[0].kind, *axiom.parts[0].parts) for axiom in ontology.axioms if axiom.kind is Kind.Declaration
    }
    first_uses: dict[tuple[Kind, str], Construct] = {}
    for axiom in ontology.axioms:
        for entity in entities(axiom):
            first_uses.setdefault(entity, axiom)
    for (kind, name), axiom in first_uses.items():
        if name in _BUILT_IN[kind]:
            continue
        if is_built_in(name):
            what = (
                "is not in the OWL 2 datatype map"
                if kind is Kind.Datatype
                else f"is reserved, and cannot be {_WORDS[kind]}"
            )
            yield axiom, f"{ontology.short(name)} {what}."
        elif (kind, name) not in declared and kind is not Kind.NamedIndividual:
            yield axiom, f"{ontology.short(name)} is used as {_WORDS[kind]}, but not declared as one."
        for group in (group for group in _EXCLUSIVE if kind in group):
            for other in (other for other in group[: group.index(kind)] if (other, name) in first_uses):
                yield axiom, f"{ontology.short(name)} is both {_WORDS[other]} and {_WORDS[kind]}."


def _definitions(ontology: Ontology) -> Iterator[Fault]:
    definitions = [axiom for axiom in ontology.axioms if axiom.kind is Kind.DatatypeDefinition]
    times = Counter(axiom.parts[0] for axiom in definitions)
    uses = {axiom.parts[0]: set(leaves(axiom.parts[1])) for axiom in definitions}
    for axiom in definitions:
        name = axiom.parts[0]
        if name in DATATYPE_MAP or times[name] > 1 or name in reachable(uses[name], lambda used: uses.get(used, ())):
            yield axiom, "A datatype must have one definition, which does not depend on itself."
    for axiom in ontology.axioms:
        if axiom.kind not in (Kind.Declaration, Kind.AnnotationAssertion, Kind.MalformedTriple):
            for name in datatypes_in(axiom):
                if name not in times and not is_built_in(name):
                    yield axiom, f"The datatype {ontology.short(name)} is neither in the datatype map nor defined."
