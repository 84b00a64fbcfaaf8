"""A small finite model in which a query has no match: proof that it does not follow, whatever OWL 2 the axioms use."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import polars as pl

from owl_temporal.modules.dllite import SAMPLES
from owl_temporal.modules.separation import Separation
from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.datatypes import is_understood, lies_in, values_of
from owl_temporal.ontology.signature import signature_of
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.circuit import FALSE, TRUE, Circuit
from owl_temporal.terms import OWL, RDF

_UNNAMED = (0, 1, 2, 4, 8)


class _Unknown(Exception):
    """Its meaning is not encoded."""


def has_countermodel(axioms: Sequence[Construct], probe: Separation, budget: Budget) -> bool:
    """False means only that none was found. Raises Spent."""
    terms = {leaf for axiom in axioms for leaf in leaves(axiom)}
    ends = {end for s, p, o in (*probe.facts, *probe.asked) for end in ((s,) if p == RDF.type else (s, o))}
    named = signature_of(axioms)[Kind.NamedIndividual] | {t for t in terms | ends if t[0] == "_"}
    named |= {end for end in ends if end[0] == "<"}
    literals = sorted({term for term in terms if term[0] == '"'} | {end for end in ends if end[0] not in "<?_"})
    for number in _UNNAMED:
        try:
            if _Model(sorted(named) + [f"_:{n}" for n in range(number)], literals, budget).refutes(axioms, probe):
                return True
        except _Unknown:
            break
    return False


class _Model:
    """Different names are different individuals. Each value is known by one of its literals."""

    def __init__(self, individuals: list[str], literals: list[str], budget: Budget) -> None:
        self._individuals, self._circuit = individuals, Circuit(budget)
        table = values_of(pl.Series([*literals, *SAMPLES])).with_columns(
            first=pl.col("term").first().over(pl.coalesce("value", "term"))
        )
        self._value = dict(table.select("term", "first").rows())
        self._table = table.filter(pl.col("term") == pl.col("first")).unique("term", maintain_order=True)
        self._values = self._table["term"].to_list()
        self._atom = cache(lambda *_: self._circuit.input())
        self._member, self._range = cache(self._is_member), cache(self._values_in)

    def refutes(self, axioms: Sequence[Construct], probe: Separation) -> bool:
        circuit = self._circuit
        for condition in (*map(self._holds, axioms), *(self._triple(*fact) for fact in probe.facts)):
            circuit.require(condition)
        variables = sorted({term for triple in probe.asked for term in triple if term[0] == "?"})
        subjects = {subject for subject, _, _ in probe.asked}
        choices = [self._individuals + self._values * (variable not in subjects) for variable in variables]
        for chosen in itertools.product(*choices) if probe.asked else ():
            circuit.budget.spend()
            value = dict(zip(variables, chosen, strict=True))
            circuit.require(*(-self._triple(*(value.get(term, term) for term in triple)) for triple in probe.asked))
        return circuit.solve([])

    def _triple(self, subject: str, predicate: str, object_: str) -> int:
        return self._member(object_, subject) if predicate == RDF.type else self._link(predicate, subject, object_)

    def _link(self, role: Part, one: str, other: str) -> int:
        if isinstance(role, str):
            if role in OWL:
                return TRUE if role in (OWL.topObjectProperty, OWL.topDataProperty) else FALSE
            return self._atom(role, one, self._value.get(other, other))
        if role.kind is Kind.ObjectInverseOf:
            return self._link(role.parts[0], other, one)
        first, *rest = role.parts
        if not rest:
            return self._link(first, one, other)
        tail, circuit = Construct(role.kind, tuple(rest)), self._circuit
        return circuit.any(
            circuit.all([self._link(first, one, x), self._link(tail, x, other)]) for x in self._individuals
        )

    def _values_in(self, range_: Part) -> set[str]:
        inside = self._table.select(lies_in(range_).alias("inside"), "term") if is_understood(range_) else None
        if inside is None or inside["inside"].has_nulls():
            raise _Unknown
        return set(inside.filter("inside")["term"])

    def _successors(self, role: Part, filler: Part | None, x: str, is_data: bool, inside: bool = True) -> list[int]:
        if is_data:
            fitting = (
                self._values if filler is None else [v for v in self._values if (v in self._range(filler)) == inside]
            )
            return [self._link(role, x, value) for value in fitting]
        sign = 1 if inside else -1
        return [
            self._circuit.all([self._link(role, x, y), sign * self._member(filler or OWL.Thing, y)])
            for y in self._individuals
        ]

    def _is_member(self, expression: Part, x: str) -> int:
        if isinstance(expression, str):
            return {OWL.Thing: TRUE, OWL.Nothing: FALSE}.get(expression) or self._atom(expression, x)
        (kind, parts), circuit = expression, self._circuit
        is_data = kind.startswith("Data")
        match kind.removeprefix("Data").removeprefix("Object"):
            case "IntersectionOf" | "UnionOf" as word:
                return (circuit.any if word == "UnionOf" else circuit.all)(self._member(part, x) for part in parts)
            case "ComplementOf":
                return -self._member(parts[0], x)
            case "OneOf":
                return TRUE if x in parts else FALSE
            case "HasValue" | "HasSelf":
                return self._link(parts[0], x, parts[1] if parts[1:] else x)
            case "SomeValuesFrom":
                return circuit.any(self._successors(parts[0], parts[1], x, is_data))
            case "AllValuesFrom":
                return -circuit.any(self._successors(parts[0], parts[1], x, is_data, inside=False))
        found = self._successors(parts[1], parts[2] if parts[2:] else None, x, is_data)
        number = min(int(parts[0].lstrip("0")[:9] or 0), len(found) + 1)
        enough = TRUE if "Max" in kind else circuit.at_least(number, found)
        return circuit.all([enough, TRUE if "Min" in kind else -circuit.at_least(number + 1, found)])

    def _holds(self, axiom: Construct) -> int:
        (kind, parts), circuit, link, member = axiom, self._circuit, self._link, self._member
        if kind.endswith("Assertion"):
            said = member(*parts) if kind is Kind.ClassAssertion else link(*parts)
            return -said if kind.startswith("Negative") else said
        if kind is Kind.DisjointUnion:
            whole = Construct(Kind.EquivalentClasses, (parts[0], Construct(Kind.ObjectUnionOf, parts[1:])))
            return circuit.all(map(self._holds, (whole, Construct(Kind.DisjointClasses, parts[1:]))))
        if "Class" in kind and kind is not Kind.Declaration:
            return self._related(kind, ([member(part, x) for part in parts] for x in self._individuals))
        if "Propert" not in kind:
            raise _Unknown
        ends = self._values if "Data" in kind else self._individuals
        circuit.budget.spend(len(ends) * len(self._individuals))
        pairs, role = list(itertools.product(self._individuals, ends)), parts[0]
        if kind.startswith(("Sub", "Equivalent", "Disjoint")):
            return self._related(kind, ([link(part, x, y) for part in parts] for x, y in pairs))
        if "Functional" in kind:
            role = Construct(Kind.ObjectInverseOf, (role,)) if kind.startswith("Inverse") else role
            return -circuit.any(circuit.at_least(2, [link(role, x, y) for y in ends]) for x in self._individuals)
        if kind is Kind.TransitiveObjectProperty:
            return self._holds(
                Construct(Kind.SubObjectPropertyOf, (Construct(Kind.ObjectPropertyChain, parts * 2), role))
            )
        if kind is Kind.InverseObjectProperties:
            return circuit.all(circuit.same(link(role, x, y), link(parts[1], y, x)) for x, y in pairs)
        if kind is Kind.ReflexiveObjectProperty:
            return circuit.all(link(role, x, x) for x in ends)
        of_a_link: dict[Kind, Callable[[str, str], int]] = {
            Kind.ObjectPropertyDomain: lambda x, _: member(parts[1], x),
            Kind.DataPropertyDomain: lambda x, _: member(parts[1], x),
            Kind.ObjectPropertyRange: lambda _, y: member(parts[1], y),
            Kind.DataPropertyRange: lambda _, y: TRUE if y in self._range(parts[1]) else FALSE,
            Kind.SymmetricObjectProperty: lambda x, y: link(role, y, x),
            Kind.AsymmetricObjectProperty: lambda x, y: -link(role, y, x),
            Kind.IrreflexiveObjectProperty: lambda x, y: FALSE if x == y else TRUE,
        }
        return circuit.all(circuit.any([-link(role, x, y), of_a_link[kind](x, y)]) for x, y in pairs)

    def _related(self, kind: Kind, rows: Iterable[list[int]]) -> int:
        """Each row says which of the axiom's parts hold of one individual or pair."""
        circuit = self._circuit
        if kind.startswith("Disjoint"):
            return -circuit.any(circuit.at_least(2, row) for row in rows)
        if kind.startswith("Sub"):
            return circuit.all(circuit.any([-lower, higher]) for lower, higher in rows)
        return circuit.all(circuit.same(*pair) for row in rows for pair in itertools.pairwise(row))
