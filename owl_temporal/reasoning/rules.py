"""The normal form: Horn rules over numbered concepts and roles, indexed by the premise that sets them off."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, compress, count, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Part, from_json
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.temporal import GENERATED, TemporalAxiom
from owl_temporal.reasoning.packing import Index, flat, grouped, packed, sizes
from owl_temporal.reasoning.timed import Timed

THING, NOTHING, LITERAL = 0, 1, 2


class Generator(NamedTuple):
    """∃role.filler on the right. The successor starts as `start`: the filler together with the role's ranges.

    With a `value`, the successor is that named individual or literal.
    """

    role: int
    filler: int
    start: int
    value: str | None = None


class AtMost(NamedTuple):
    """concept ⊑ ≤ number role.filler"""

    concept: int
    number: int
    role: int
    filler: int


class Key(NamedTuple):
    concept: int
    roles: tuple[int, ...]


# The small fields of Rules, with how each value or row is made from its JSON.
_SETS = ("data_roles", "unnamed_values", "one_sided")
_TABLES: dict[str, Callable[[Any], Any]] = {"loops": int, "nominals": str, "data_ranges": from_json}
_LISTS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("chains", "composed_chains", "disjoint_roles"), tuple),
    "at_most": AtMost._make,
    "keys": lambda row: Key(row[0], tuple(row[1])),
}


@dataclass
class Rules:
    roles: Roles
    # What each concept stands for: a name, an expression, or a tuple for one that only the rules need.
    meanings: list[Any] = field(default_factory=list)
    numbers: dict[Any, int] = field(default_factory=dict)

    # A ⊑ B, by A
    supers: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    # A ⊓ B ⊑ C, as C by B by A, and by A by B
    conjunctions: dict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    # ∃r.A ⊑ B, as (r, B) by A. A range of r is ∃r⁻.⊤ ⊑ B.
    existentials_by_filler: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    # A ≡ ∃r.B on the right, by A
    generators: dict[int, Generator] = field(default_factory=dict)
    # A ≡ ∃r.Self, as r by A
    loops: dict[int, int] = field(default_factory=dict)
    # r ∘ s ⊑ t, as (r, s, t)
    chains: list[tuple[int, int, int]] = field(default_factory=list)
    # The chains that must be followed link by link. Other transitivity is compiled into existentials.
    composed_chains: list[tuple[int, int, int]] = field(default_factory=list)

    # The concepts that hold of one individual each, and those that hold of the literals in a data range.
    nominals: dict[int, str] = field(default_factory=dict)
    data_ranges: dict[int, Part] = field(default_factory=dict)
    data_roles: set[int] = field(default_factory=set)
    # The concepts that a literal starts as, where it is only said to exist.
    unnamed_values: set[int] = field(default_factory=set)

    disjoint_roles: list[tuple[int, int]] = field(default_factory=list)
    at_most: list[AtMost] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)

    timed: list[Timed] = field(default_factory=list)
    # The names that stand for an operator with one side, and so inherit no behaviour.
    one_sided: set[int] = field(default_factory=set)
    # For a class, those above it that hand down a behaviour, where saturation alone does not find them.
    ancestors: dict[int, set[int]] = field(default_factory=dict)

    def concept(self, meaning: Any) -> int:
        if (number := self.numbers.get(meaning)) is None:
            number = self.numbers[meaning] = len(self.meanings)
            self.meanings.append(meaning)
        return number

    def class_name(self, concept: int) -> str | None:
        meaning = self.meanings[concept]
        return meaning if isinstance(meaning, str) else None

    def is_listed(self, concept: int) -> bool:
        """Whether it is a named class, and not one made up to stand for an expression."""
        name = self.class_name(concept)
        return name is not None and name not in GENERATED

    def can_inherit(self, concept: int) -> bool:
        return concept > LITERAL and self.is_listed(concept) and concept not in self.one_sided

    def include(self, sub: int, sup: int) -> None:
        if sub != sup:
            self.supers[sub].append(sup)

    def conjunction(self, one: int, other: int) -> int:
        """A concept that follows from the two."""
        if one == other or THING in (one, other):
            return other if one == THING else one
        both = self.concept(("and", one, other) if one < other else ("and", other, one))
        self.conjunctions[one][other] = self.conjunctions[other][one] = both
        return both

    def existential(self, role: int, filler: int) -> int:
        """A concept that follows from ∃role.filler."""
        before = len(self.meanings)
        concept = self.concept(("some", role, filler))
        if concept == before:
            self.existentials_by_filler[filler].append((role, concept))
        return concept

    def top_of(self, role: int) -> int:
        return LITERAL if role in self.data_roles else THING

    def is_data(self, concept: int) -> bool:
        return concept == LITERAL or concept in self.data_ranges or concept in self.unnamed_values

    def has_values(self) -> bool:
        return any(generator.value for generator in self.generators.values())

    def feeding(self, roles: Iterable[int]) -> set[int]:
        """These roles, and those whose links give one of theirs: by the hierarchy, by a chain or through time."""
        return reachable(roles, lambda role: (*self.roles.below(role), *self.parts_of(role)))

    def parts_of(self, role: int) -> list[int]:
        """The roles whose links give one of this role, by a chain or through time."""
        chained = (part for *parts, result in self.chains if result == role for part in parts)
        timed = (rule for rule in self.timed if rule.of_roles and rule.head | 1 == role | 1)
        return [*chained, *(rule.body ^ rule.head ^ role for rule in timed)]

    @cached_property
    def premises(self) -> Index:
        """By concept, what the inclusions, conjunctions and existentials derive it from. A role is its complement.

        Rules that are added after its first use are missing from it.
        """
        keys = [*chain.from_iterable(self.supers.values())]
        keys += chain.from_iterable(map(dict.values, self.conjunctions.values()))
        values: list[int] = []
        for table in (self.supers, self.conjunctions):
            values += chain.from_iterable(map(repeat, table, map(len, table.values())))
        for filler, existentials in self.existentials_by_filler.items():
            for role, concept in existentials:
                keys += (concept, concept)
                values += (~role, ~role if filler in (THING, LITERAL) else filler)
        return Index.of(keys, values)

    def state(self, temporal: Sequence[TemporalAxiom]) -> tuple[dict[str, Any], dict[str, "array[int]"]]:
        """As JSON, but the large fields as arrays. Of the meanings only names are kept, and `ancestors` is left out."""
        numbers = {axiom: number for number, axiom in enumerate(temporal)}
        content = {
            "roles": self.roles.state(),
            "names": [meaning if isinstance(meaning, str) else None for meaning in self.meanings],
            "values": [(owner, generator.value) for owner, generator in self.generators.items() if generator.value],
            "timed": [(*rule[:-1], numbers[rule.axiom]) for rule in self.timed],
            **{name: sorted(getattr(self, name)) for name in _SETS},
            **{name: list(getattr(self, name).items()) for name in _TABLES},
            **{name: getattr(self, name) for name in _LISTS},
        }
        arrays = {
            "supers": flat(self.supers.values()),
            "conjunctions": flat(chain.from_iterable(map(dict.items, self.conjunctions.values()))),
            "existentials_by_filler": flat(chain.from_iterable(self.existentials_by_filler.values())),
        }
        for name in list(arrays):
            table = getattr(self, name)
            arrays |= {f"{name}.keys": packed(table), f"{name}.sizes": sizes(table.values())}
        arrays["generators"] = flat(map(itemgetter(slice(3)), self.generators.values()))
        arrays["generators.keys"] = packed(self.generators)
        arrays["premises.starts"], arrays["premises"] = self.premises
        return content, arrays

    @classmethod
    def from_state(
        cls, content: dict[str, Any], arrays: dict[str, "array[int]"], temporal: Sequence[TemporalAxiom]
    ) -> "Rules":
        names = content["names"]
        numbers = dict(zip(filter(None, names), compress(count(), names), strict=True))
        rules = cls(Roles.from_state(content["roles"]), names, numbers)
        rules.timed = [Timed._make([*row[:-1], temporal[row[-1]]]) for row in content["timed"]]
        for name in _SETS:
            getattr(rules, name).update(content[name])
        for name, make in _TABLES.items():
            getattr(rules, name).update((key, make(value)) for key, value in content[name])
        for name, make in _LISTS.items():
            getattr(rules, name).extend(map(make, content[name]))

        def rows(name: str, width: int, *more: Any) -> Any:
            return zip(*[iter(arrays[name])] * width, *more, strict=False)

        def fill(name: str, items: Any, make: type) -> None:
            groups = map(make, grouped(items, arrays[f"{name}.sizes"]))
            getattr(rules, name).update(zip(arrays[f"{name}.keys"], groups, strict=True))

        fill("supers", arrays["supers"], list)
        fill("conjunctions", rows("conjunctions", 2), dict)
        fill("existentials_by_filler", rows("existentials_by_filler", 2), list)
        generators = map(partial(tuple.__new__, Generator), rows("generators", 3, repeat(None)))
        rules.generators.update(zip(arrays["generators.keys"], generators, strict=True))
        for owner, value in content["values"]:
            rules.generators[owner] = rules.generators[owner]._replace(value=value)
        rules.premises = Index(arrays["premises.starts"], arrays["premises"])
        return rules
