"""On which side of an axiom the name of a temporal operator may stand.

`once` and its like on the right would say that something holds at one of several times, which makes reasoning
undecidable (Gutiérrez-Basulto, Jung and Kontchakov, theorem 1). `always` on the left is the same.
"""

from collections.abc import Iterator
from enum import StrEnum

from owl_temporal.errors import InputError
from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.places import locate
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.terms import OT, OWL


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"


_BOTH = frozenset(Side)
_LEFT, _RIGHT = frozenset([Side.LEFT]), frozenset([Side.RIGHT])
SIDES = {
    **dict.fromkeys((Operator.ONCE, Operator.EVENTUALLY, Operator.SOMETIME, Operator.BETWEEN), Side.LEFT),
    **dict.fromkeys((Operator.HISTORICALLY, Operator.ALWAYS), Side.RIGHT),
}
# The sides of each part of an axiom. The last goes for all that follow.
_PARTS = {
    kind: sides
    for sides, kinds in {
        (_LEFT, _RIGHT): "SubClassOf SubObjectPropertyOf SubDataPropertyOf ObjectPropertyDomain ObjectPropertyRange "
        "DataPropertyDomain DataPropertyRange",
        (_LEFT,): "DisjointClasses DisjointObjectProperties DisjointDataProperties FunctionalObjectProperty "
        "InverseFunctionalObjectProperty FunctionalDataProperty IrreflexiveObjectProperty AsymmetricObjectProperty "
        "NegativeObjectPropertyAssertion NegativeDataPropertyAssertion HasKey",
        (_RIGHT,): "ClassAssertion ObjectPropertyAssertion DataPropertyAssertion ReflexiveObjectProperty",
        (_BOTH,): "EquivalentClasses DisjointUnion EquivalentObjectProperties EquivalentDataProperties "
        "InverseObjectProperties SymmetricObjectProperty TransitiveObjectProperty",
    }.items()
    for kind in map(Kind, kinds.split())
}
_TRIVIAL = (OWL.Thing, OWL.topObjectProperty, OWL.topDataProperty)


def one_sided(axioms: list[TemporalAxiom], ontology: Ontology) -> dict[str, Side]:
    """The names that may stand on one side only. Raises an error where one stands on the other."""
    operators = {axiom.name: axiom for axiom in axioms if not axiom.is_behaviour}
    sides = {}
    for name in operators:
        inner, seen = name, set()
        while inner in operators and operators[inner].operator not in SIDES and inner not in seen:
            seen.add(inner)
            inner = operators[inner].operand
        if inner in operators and operators[inner].operator in SIDES:
            sides[name] = SIDES[operators[inner].operator]

    def check(name: str, used: frozenset[Side], text: str, *place: str) -> None:
        if name in sides and used - {sides[name]}:
            [wrong] = _BOTH - {sides[name]}
            raise InputError(
                f"{locate(ontology, *place)}{ontology.short(name)} may stand only on the {sides[name]} of an "
                f"axiom ({operators[name].text}), but stands on the {wrong} in {text}. Reasoning would be undecidable."
            )

    for temporal in axioms:
        if temporal.is_behaviour or temporal.operator in SIDES:
            used = _BOTH if temporal.is_behaviour else frozenset([SIDES[temporal.operator]])
            said = ("maxGap" if temporal.far else "behaviour") if temporal.is_behaviour else temporal.operator
            check(temporal.operand, used, temporal.text, temporal.name, getattr(OT, said))
    for axiom in ontology.axioms if sides else ():
        if axiom.kind in _PARTS and not sides.keys().isdisjoint(leaves(axiom)):
            if axiom.kind.startswith("Sub") and axiom.parts[1] in _TRIVIAL:
                continue
            for name, used in _uses(axiom):
                check(name, used, ontology.show(axiom), *(t for t in leaves(axiom) if t[0] == "<"), name)
    return sides


def _uses(axiom: Construct) -> Iterator[tuple[str, frozenset[Side]]]:
    sides = _PARTS[axiom.kind]
    parts = axiom.parts[:1] if axiom.kind.endswith("Assertion") else axiom.parts
    for number, part in enumerate(parts):
        yield from _within(part, sides[min(number, len(sides) - 1)])


def _within(part: Part, sides: frozenset[Side]) -> Iterator[tuple[str, frozenset[Side]]]:
    if isinstance(part, str):
        yield part, sides
        return
    if part.kind is Kind.ObjectOneOf:
        return
    flipped = sides if sides == _BOTH else _BOTH - sides
    for number, inner in enumerate(part.parts):
        if part.kind is Kind.ObjectComplementOf or "MaxCard" in part.kind or ("AllValues" in part.kind and not number):
            yield from _within(inner, flipped)
        elif "HasValue" not in part.kind or not number:
            yield from _within(inner, _BOTH if "ExactCard" in part.kind else sides)
