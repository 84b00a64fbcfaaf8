"""An axiom as facts and a question, which any ontology can be asked."""

import itertools
from collections.abc import Iterator

from owl_temporal.modules.seeds import A, B
from owl_temporal.modules.separation import NotConjunctive, Separation, individuals, link, triples_of
from owl_temporal.ontology.axioms import Construct, Kind, Part, functional, leaves, make
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.reasoning.timed import directions, distances
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.ticks import INFINITY

_TOPS = {OWL.topObjectProperty, OWL.topDataProperty}


def probes_of(axiom: Construct) -> list[Separation]:
    """The axiom is entailed exactly if each of these holds. Raises NotConjunctive."""
    if any(leaf[0] == "_" or leaf in _TOPS for leaf in leaves(axiom)):
        raise NotConjunctive
    return list(_probes(axiom))


def _probes(axiom: Construct) -> Iterator[Separation]:
    (kind, parts), text = axiom, functional(axiom)
    first, last = parts[0], parts[-1]
    match kind:
        case Kind.SubClassOf:
            yield from _inclusion(first, last)
        case Kind.EquivalentClasses:
            yield from (probe for pair in itertools.permutations(parts, 2) for probe in _inclusion(*pair))
        case Kind.DisjointClasses:
            for pair in itertools.combinations(parts, 2):
                yield Separation(functional(make(kind, *pair)), _instance(make(Kind.ObjectIntersectionOf, *pair)))
        case Kind.ObjectPropertyDomain | Kind.ObjectPropertyRange:
            role = first if kind is Kind.ObjectPropertyDomain else make(Kind.ObjectInverseOf, first)
            yield from _inclusion(make(Kind.ObjectSomeValuesFrom, role, OWL.Thing), last)
        case Kind.SubObjectPropertyOf | Kind.TransitiveObjectProperty:
            is_chain = isinstance(first, Construct) and first.kind is Kind.ObjectPropertyChain
            chain = first.parts if is_chain else [first] * (1 + (kind is Kind.TransitiveObjectProperty))
            stops = [A, *itertools.islice(individuals(), len(chain) - 1), B]
            yield Separation(text, list(map(link, chain, stops, stops[1:])), [link(last, A, B)])
        case Kind.EquivalentObjectProperties:
            for pair in itertools.permutations(parts, 2):
                yield from _probes(make(Kind.SubObjectPropertyOf, *pair))
        case Kind.InverseObjectProperties | Kind.SymmetricObjectProperty:
            yield from _probes(make(Kind.EquivalentObjectProperties, first, make(Kind.ObjectInverseOf, last)))
        case Kind.ClassAssertion | Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion:
            yield Separation(text, [], triples_of(axiom))
        case _:
            raise NotConjunctive


def _instance(expression: Part) -> list[Triple]:
    return triples_of(make(Kind.ClassAssertion, expression, A), individuals())


def _inclusion(lower: Part, higher: Part) -> Iterator[Separation]:
    text = functional(make(Kind.SubClassOf, lower, higher))
    match lower, higher:
        case Construct(Kind.ObjectUnionOf, parts), _:
            yield from (probe for part in parts for probe in _inclusion(part, higher))
        case _, Construct(Kind.ObjectIntersectionOf, parts):
            yield from (probe for part in parts for probe in _inclusion(lower, part))
        case _, Construct(Kind.ObjectComplementOf, (other,)):
            yield Separation(text, _instance(make(Kind.ObjectIntersectionOf, lower, other)))
        case _ if higher != OWL.Thing:
            asked = [] if higher == OWL.Nothing else triples_of(make(Kind.ClassAssertion, higher, A))
            yield Separation(text, _instance(lower), asked)


def temporal_probes(axiom: TemporalAxiom, clock: Clock, far_away: int) -> Iterator[Separation]:
    """What the axiom entails at the ends of its window. `far_away` stands for an end that it does not have."""
    near, far = (far_away if distance >= INFINITY else distance for distance in distances(axiom, clock))
    for body, head, direction in directions(axiom):
        facts, asked = ([(A, RDF.type, name) if axiom.of_class else (A, name, B)] for name in (body, head))
        if axiom.operator is Operator.BETWEEN:
            yield Separation(axiom.text, facts, asked, ticks=(0, far), at=min(far, 1))
        for sign in () if axiom.operator is Operator.BETWEEN else [direction] if direction else [1, -1]:
            yield from (Separation(axiom.text, facts, asked, at=sign * tick) for tick in dict.fromkeys((far, near)))
