"""The axioms that some facts can set off: a module in the manner of ⊥-locality (Cuenca Grau et al.)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet

from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom, has_rules
from owl_temporal.reasoning.timed import directions
from owl_temporal.terms import OWL

_UNCONDITIONAL = {Kind.ReflexiveObjectProperty, Kind.ClassAssertion, Kind.DatatypeDefinition}
_DISJOINT = {Kind.DisjointClasses, Kind.DisjointObjectProperties, Kind.DisjointDataProperties}
_BOTH_WAYS = {
    Kind.EquivalentClasses, Kind.DisjointUnion, Kind.EquivalentObjectProperties, Kind.EquivalentDataProperties,
    Kind.InverseObjectProperties,
}  # fmt: skip
_OF_ALL_PARTS = {Kind.ObjectIntersectionOf, Kind.ObjectSomeValuesFrom, Kind.ObjectPropertyChain}
_ALWAYS_THERE = frozenset({OWL.Thing, OWL.topObjectProperty, OWL.topDataProperty})


class Locality:
    """Each axiom waits under a name without which it says nothing, so a module costs only its own size."""

    def __init__(self, axioms: Sequence[Axiom]) -> None:
        self._axioms = axioms
        self._waiting: dict[str, list[int]] = defaultdict(list)
        for number, axiom in enumerate(axioms):
            if isinstance(axiom, TemporalAxiom) or not _is_idle(axiom):
                for name in _awaited(axiom, _ALWAYS_THERE) or [OWL.Thing]:
                    self._waiting[name].append(number)

    def module(self, names: Iterable[str]) -> tuple[list[Axiom], set[str]]:
        """The nearest first, which a search for a minimal part then prefers; and all the names that they lead to."""
        pending = sorted({*names, *_ALWAYS_THERE})
        signature, found = set(pending), dict[int, Axiom]()
        moved: dict[str, dict[int, None]] = defaultdict(dict)
        for name in pending:
            for number in (*self._waiting.get(name, ()), *moved.pop(name, ())):
                if number in found:
                    continue
                awaited = _awaited(axiom := self._axioms[number], signature)
                for other in awaited:
                    moved[other][number] = None
                if not awaited:
                    found[number] = axiom
                    new = [other for other in dict.fromkeys(_brought(axiom)) if other not in signature]
                    signature.update(new)
                    pending += new
        return list(found.values()), signature


def _is_idle(axiom: Construct) -> bool:
    return not has_rules(axiom) or axiom.kind is Kind.DifferentIndividuals or "Annotation" in axiom.kind


def _names_in(axiom: Axiom) -> Iterator[str]:
    return iter((axiom.name, axiom.operand)) if isinstance(axiom, TemporalAxiom) else leaves(axiom)


def _brought(axiom: Axiom) -> Iterable[str]:
    return [OWL.Nothing] if isinstance(axiom, Construct) and axiom.kind in _DISJOINT else _names_in(axiom)


def _awaited(axiom: Axiom, signature: AbstractSet[str]) -> list[str]:
    """Names of which one must join the signature before the axiom can apply. None are awaited once it can."""
    if isinstance(axiom, TemporalAxiom):
        return _of_any([body for body, _, _ in directions(axiom)], signature)
    if axiom.kind in _DISJOINT:
        lacking = [_lacking(part, signature) for part in axiom.parts]
        return [] if lacking.count([]) > 1 else [name for names in lacking for name in names]
    if axiom.kind in _BOTH_WAYS:
        return _of_any(axiom.parts, signature)
    if axiom.kind.startswith("Sub") or "Property" in axiom.kind:
        return [] if axiom.kind in _UNCONDITIONAL else _lacking(axiom.parts[0], signature)
    return []


def _of_any(parts: Iterable[Part], signature: AbstractSet[str]) -> list[str]:
    lacking = [_lacking(part, signature) for part in parts]
    return [name for names in lacking for name in names] if all(lacking) else []


def _lacking(part: Part, signature: AbstractSet[str]) -> list[str]:
    """Names without any of which nothing is known to be an instance of the expression."""
    if isinstance(part, str):
        return [] if part in signature else [part]
    if part.kind in _OF_ALL_PARTS:
        return next(filter(None, (_lacking(inner, signature) for inner in part.parts)), [])
    if part.kind is Kind.ObjectUnionOf:
        return _of_any(part.parts, signature)
    if "Cardinality" in part.kind:
        return [] if part.parts[0] == "0" else _lacking(part.parts[1], signature)
    return [] if part.kind is Kind.ObjectOneOf else _lacking(part.parts[0], signature)
