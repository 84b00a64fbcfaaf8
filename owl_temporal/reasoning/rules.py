"""The normal form: Horn rules over numbered concepts and roles, indexed by the premise that sets them off."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Part
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.temporal import GENERATED
from owl_temporal.reasoning.packing import Index, packed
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


class RuleTables(NamedTuple):
    supers: pl.DataFrame  # sub ⊑ super
    conjunctions: pl.DataFrame  # one ⊓ other ⊑ both, each way round
    existentials: pl.DataFrame  # ∃role.filler ⊑ gained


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

    # Later, rules are only added for concepts of their own, by inclusions and generators. All below is without them.

    @cached_property
    def tables(self) -> RuleTables:
        supers, conjunctions, existentials = self.supers, self.conjunctions, self.existentials_by_filler
        return RuleTables(
            packed(supers, supers.values(), "sub", "super"),
            packed(conjunctions, list(map(dict.items, conjunctions.values())), "one", "other", "both"),
            packed(existentials, existentials.values(), "filler", "role", "gained"),
        )

    @cached_property
    def of_everything(self) -> list[int]:
        """Each B with ⊤ ⊑ B."""
        return self.supers.get(THING, [])

    @cached_property
    def halves(self) -> pl.DataFrame:
        """Each conjunction once, with `one` the half that is in fewer of them."""
        one, other = (pl.len().over(name).cast(pl.Int64) * 2**32 + pl.col(name) for name in ("one", "other"))
        table = self.tables.conjunctions
        return table.filter(one < other) if table.height else table

    @cached_property
    def premises(self) -> Index:
        """By concept, what the inclusions, conjunctions and existentials derive it from. A role is its complement."""
        supers, conjunctions, existentials = self.tables
        role, filler = -1 - pl.col("role"), pl.col("filler")
        pairs = [
            supers.lazy().select(key="super", value="sub"),
            conjunctions.lazy().select(key="both", value="one"),
            existentials.lazy().select(key="gained", value=role),
            existentials.lazy().filter(filler != THING, filler != LITERAL).select(key="gained", value=filler),
        ]
        return Index.of(pl.concat(pairs).collect(engine="in-memory"))
