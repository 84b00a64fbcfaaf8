"""Classification: the direct subsumptions between named classes."""

from collections.abc import Iterable

from owl_temporal.errors import warn
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.ontology.loading import Ontology
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.rules import NOTHING
from owl_temporal.terms import OWL


def classifier(ontology: Ontology, reasoner: Reasoner) -> Reasoner:
    """What the ontology asserts of an individual bears on the classes that have it as a value."""
    if not any(generator.value and generator.value[0] in "<_" for generator in reasoner.rules.generators.values()):
        return reasoner
    return Reasoner(map(_as_inclusion, ontology.axioms))


def _as_inclusion(axiom: Construct) -> Construct:
    match axiom:
        case Construct(Kind.ClassAssertion, (type_, individual)):
            return make(Kind.SubClassOf, make(Kind.ObjectOneOf, individual), type_)
        case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion, (name, subject, value)):
            kind = Kind.DataHasValue if axiom.kind is Kind.DataPropertyAssertion else Kind.ObjectHasValue
            return make(Kind.SubClassOf, make(Kind.ObjectOneOf, subject), make(kind, name, value))
    return axiom


def direct_subsumptions(reasoner: Reasoner, classes: Iterable[str]) -> list[tuple[str, str]]:
    """Equivalent classes stand under each other, an unsatisfiable one under owl:Nothing, and none under owl:Thing."""
    rules = reasoner.rules
    names = {rules.concept(name): name for name in {*classes, OWL.Thing} - {OWL.Nothing}}
    named = {*names, NOTHING}
    above = {concept: reasoner.saturation.of(concept).concepts & named for concept in names}
    _warn_of_values(reasoner)
    pairs = []
    for concept, name in names.items():
        if NOTHING in above[concept]:
            pairs.append((name, OWL.Nothing))
            continue
        same = {other for other in above[concept] if len(above[other]) == len(above[concept])}
        direct: list[int] = []
        covered = set(same)
        # A class has more superclasses than any class strictly above it, so the nearest come first.
        for other in sorted(above[concept] - same, key=lambda other: -len(above[other])):
            if other not in covered:
                direct += (twin for twin in above[other] if len(above[twin]) == len(above[other]))
                covered |= above[other]
        pairs += [(name, names[other]) for other in (*same, *direct) if other != concept and names[other] != OWL.Thing]
    return sorted(pairs)


def _warn_of_values(reasoner: Reasoner) -> None:
    """A range teaches something about a value, but only its own link is told."""
    rules, saturation = reasoner.rules, reasoner.saturation
    for generator in rules.generators.values():
        if generator.filler in rules.nominals:
            by_this_link, by_itself = (saturation.of(c).offers_by_role for c in (generator.start, generator.filler))
            others = {g.role for g in rules.generators.values() if g.value == generator.value and g != generator}
            roles = {higher for role in others for higher in rules.roles.above(role)} & by_this_link.keys()
            if any(by_this_link[role] != by_itself.get(role) for role in roles):
                warn(
                    f"The individual {generator.value} is the value of several properties with different ranges. "
                    "Subsumptions that need those ranges together can be missing from the hierarchy."
                )
                return
