"""What may stand in each place of each construct, and so which entities an axiom uses."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import itemgetter
from typing import Any

from owl_temporal.ontology.axioms import Construct, Kind, Part

# C class, O object property, D data property, A annotation property, R data range, I individual, L literal,
# N number, T any term, E entity, K bracket of properties. The last letter may repeat (+, *) or be absent (?).
_SHAPES = """
    Class:C Datatype:R ObjectProperty:O DataProperty:D AnnotationProperty:A NamedIndividual:I
    ObjectInverseOf:O ObjectPropertyChain:O+
    DataIntersectionOf:R+ DataUnionOf:R+ DataComplementOf:R DataOneOf:L+ DatatypeRestriction:RTT+
    ObjectIntersectionOf:C+ ObjectUnionOf:C+ ObjectComplementOf:C ObjectOneOf:I+
    ObjectSomeValuesFrom:OC ObjectAllValuesFrom:OC ObjectHasValue:OI ObjectHasSelf:O
    ObjectMinCardinality:NOC? ObjectMaxCardinality:NOC? ObjectExactCardinality:NOC?
    DataSomeValuesFrom:DR DataAllValuesFrom:DR DataHasValue:DL
    DataMinCardinality:NDR? DataMaxCardinality:NDR? DataExactCardinality:NDR?
    Declaration:E SubClassOf:CC EquivalentClasses:C+ DisjointClasses:C+ DisjointUnion:CC+
    SubObjectPropertyOf:OO EquivalentObjectProperties:O+ DisjointObjectProperties:O+ InverseObjectProperties:OO
    ObjectPropertyDomain:OC ObjectPropertyRange:OC FunctionalObjectProperty:O InverseFunctionalObjectProperty:O
    ReflexiveObjectProperty:O IrreflexiveObjectProperty:O SymmetricObjectProperty:O AsymmetricObjectProperty:O
    TransitiveObjectProperty:O
    SubDataPropertyOf:DD EquivalentDataProperties:D+ DisjointDataProperties:D+ DataPropertyDomain:DC
    DataPropertyRange:DR FunctionalDataProperty:D DatatypeDefinition:RR HasKey:CKK
    SameIndividual:I+ DifferentIndividuals:I+ ClassAssertion:CI
    ObjectPropertyAssertion:OII NegativeObjectPropertyAssertion:OII
    DataPropertyAssertion:DIL NegativeDataPropertyAssertion:DIL
    AnnotationAssertion:ATT SubAnnotationPropertyOf:AA AnnotationPropertyDomain:AT AnnotationPropertyRange:AT
    Properties:O* DLSafeRule:T* MalformedTriple:T*
"""
SHAPES = {Kind(name): shape for name, shape in re.findall(r"(\w+):(\S+)", _SHAPES)}
_LETTERS = {kind: shape.rstrip("+*?") for kind, shape in SHAPES.items()}

ENTITIES = {
    "C": Kind.Class,
    "R": Kind.Datatype,
    "O": Kind.ObjectProperty,
    "D": Kind.DataProperty,
    "A": Kind.AnnotationProperty,
    "I": Kind.NamedIndividual,
}
_ORDER = list(Kind)


def _between(first: Kind, last: Kind) -> frozenset[Kind]:
    return frozenset(_ORDER[_ORDER.index(first) : _ORDER.index(last) + 1])


AXIOMS = _between(Kind.Declaration, Kind.AnnotationPropertyRange) | {Kind.DLSafeRule}
_NESTED = {
    "C": _between(Kind.ObjectIntersectionOf, Kind.DataExactCardinality),
    "R": _between(Kind.DataIntersectionOf, Kind.DatatypeRestriction),
    "O": frozenset({Kind.ObjectInverseOf}),
    "E": frozenset(ENTITIES.values()),
    "K": frozenset({Kind.Properties}),
}
_FIRST = itemgetter(0)
_VERDICTS: dict[tuple[str, ...], bool] = {}
_FIRST_CHARACTERS = {"I": "<_", "L": '"', "N": "0123456789", "T": '<_"', "E": "", "K": ""}


def places(construct: Construct) -> Iterator[tuple[str, Part]]:
    """Each part with the letter of its place."""
    letters = _LETTERS[construct.kind]
    return zip(letters.ljust(len(construct.parts), letters[-1]), construct.parts, strict=False)


def is_well_formed(construct: Construct) -> bool:
    """Whether the construct's own parts fit its shape. Only the kind or the first character of each matters."""
    key = construct.kind, *map(_FIRST, construct.parts)
    if (verdict := _VERDICTS.get(key)) is None:
        verdict = _fits(construct)
        if len(key) < 8 and len(_VERDICTS) < 10_000:
            _VERDICTS[key] = verdict
    return verdict


def _fits(construct: Construct) -> bool:
    shape, size, parts = SHAPES[construct.kind], len(_LETTERS[construct.kind]), construct.parts
    if len(parts) < size - (shape[-1] in "*?") or (len(parts) > size and shape[-1] not in "+*"):
        return False
    if construct.kind is Kind.DatatypeRestriction and len(parts) % 2 == 0:
        return False
    for position, (letter, part) in enumerate(places(construct)):
        if isinstance(part, str):
            fits = part[0] in _FIRST_CHARACTERS.get(letter, "<")
        elif part.kind is Kind.ObjectPropertyChain:
            fits = construct.kind is Kind.SubObjectPropertyOf and position == 0
        else:
            fits = part.kind in _NESTED.get(letter, ()) and construct.kind not in _NESTED["E"]
        if not fits:
            return False
    return True


def entities(construct: Construct) -> Iterator[tuple[Kind, str]]:
    """Each named entity in the construct, with the kind that its place gives it."""
    if construct.kind is Kind.HasKey:
        yield from ((Kind.DataProperty, name) for name in construct.parts[2].parts)
        construct = Construct(Kind.HasKey, construct.parts[:2])
    for letter, part in places(construct):
        if not isinstance(part, str):
            yield from entities(part)
        elif letter in ENTITIES and part[0] == "<":
            yield ENTITIES[letter], part


def signature_of(axioms: Iterable[Construct]) -> dict[Kind, set[str]]:
    """`entities` of many axioms, by kind. Constructs of one kind are taken apart together, which is faster."""
    found: dict[Kind, set[str]] = defaultdict(set)
    level: Iterable[Construct] = axioms
    while by_kind := _by_kind(level):
        declared: list[Construct] = []
        nested: list[Construct] = []
        for kind, rows in by_kind.items():
            for letter, column in _columns(kind, rows):
                if letter == "E":
                    declared += column
                elif letter in ENTITIES:
                    add = found[ENTITIES[letter]].add
                    for part in set(column) if letter == "A" else column:  # Those are few, and always names.
                        if not isinstance(part, str):
                            nested.append(part)
                        elif part[0] == "<":
                            add(part)
        # Readers share an expression that comes again and again.
        level = chain(declared, dict(zip(map(id, nested), nested, strict=True)).values())
    return found


def _by_kind(constructs: Iterable[Construct]) -> dict[Kind, list[tuple[Any, ...]]]:
    found = defaultdict(list)
    for construct in constructs:
        found[construct.kind].append(construct.parts)
    return found


def _columns(kind: Kind, rows: list[tuple[Any, ...]]) -> Iterator[tuple[str, Iterable[Any]]]:
    """The letter of each place, with all that stands there."""
    *letters, last = _LETTERS[kind]
    if kind is Kind.HasKey:
        yield "C", map(_FIRST, rows)
        for letter, place in (("O", 1), ("D", 2)):
            yield letter, (name for row in rows for name in row[place].parts)
        return
    for place, letter in enumerate(letters):
        yield letter, map(itemgetter(place), rows)
    yield last, chain.from_iterable(map(itemgetter(slice(len(letters), None)), rows) if letters else rows)
