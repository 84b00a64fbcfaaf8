"""Which concepts and roles can bear on a goal, found by following the rules backwards."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from owl_temporal.graphs import reachable
from owl_temporal.reasoning.rules import NOTHING, THING, Rules
from owl_temporal.reasoning.timed import Timed

# Through roles with this many existentials, as in SNOMED CT and GALEN, nearly everything bears on everything.
_MOST_OWNERS = 5_000


@dataclass(frozen=True)
class Goal:
    """What a completion must get right. Unnamed successors are wanted along the roles in `unnamed`, `depth` links down,
    and with `roots` also where no named individual leads to them."""

    concepts: frozenset[int] = frozenset()
    roles: frozenset[int] = frozenset()
    unnamed: frozenset[int] = frozenset()
    everything: bool = False
    depth: int = 0
    roots: bool = False

    def __or__(self, other: "Goal") -> "Goal":
        return Goal(
            self.concepts | other.concepts,
            self.roles | other.roles,
            self.unnamed | other.unnamed,
            self.everything or other.everything,
            max(self.depth, other.depth),
            self.roots or other.roots,
        )


@dataclass(frozen=True)
class Relevant:
    concepts: frozenset[int]
    roles: frozenset[int]  # Those whose links are read by a rule or wanted by the goal.
    sources: frozenset[int]  # Those, and the roles below them.
    unnamed: frozenset[int]  # The roles of the generators whose successors are followed.
    is_hierarchy: bool  # Nothing but A ⊑ B and r ⊑ s on names is needed.
    everything: bool
    timed: tuple[Timed, ...]
    premises: Goal  # What the temporal rules need.
    has_all: bool  # No concept or role of the rules is left out.

    def among(self, rules: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """The rows that have relevant concepts in these columns."""
        if self.has_all or rules.is_empty():
            return rules
        concepts = pl.Series(list(self.concepts), dtype=pl.Int32).implode()
        return rules.filter(pl.col(name).is_in(concepts) for name in columns)


class Relevance:
    """A node of its graph is a concept, or the complement of a role's number."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._of_concepts = rules.premises
        self._premises: dict[int, list[int]] = defaultdict(list)  # By the other rules.
        self._by_rule = {*rules.nominals, *rules.loops, *(~result for *_, result in rules.chains)}
        self._all: frozenset[int] = frozenset()
        self._all_concepts: frozenset[int] = frozenset()
        self._owners: dict[int, list[int]] = defaultdict(list)
        self._value_owners: dict[int, list[int]] = defaultdict(list)
        for owner, generator in rules.generators.items():
            if generator.value is None:
                self._owners[generator.role].append(owner)
            else:
                self._value_owners[generator.role & ~1].append(owner)
        self._loops = {role: concept for concept, role in rules.loops.items()}
        for concept, role in rules.loops.items():
            self._premises[concept].append(~role)
        for first, second, result in rules.chains:
            self._premises[~result] += [~first, ~second]
        for rule in rules.timed:
            self._premises[_node(rule, rule.head)].append(_node(rule, rule.body))
        # For each behaviour that is handed down, all that could make a class inherit it.
        self._heirs = {
            rule: self._closure([rule.body]) for rule in rules.timed if rule.axiom.is_inherited and not rule.of_roles
        }

    def of(self, goal: Goal, known: frozenset[int] = frozenset()) -> Relevant:
        """`known` is the closure of a part of the goal."""
        rules, roles = self.rules, self.rules.roles
        every_role = frozenset(range(2 * len(roles.names)))
        nodes = self._closure([*goal.concepts, *(~role for role in goal.roles)], known)
        has_values = any(~(role ^ flip) in nodes for role in self._value_owners for flip in (0, 1))
        # A value can be given by an unnamed individual at any depth.
        if goal.everything or (has_values and self._owners):
            nodes = self._all_nodes()
            has_values = bool(self._value_owners)
        sources = frozenset(role for role in every_role if ~role in nodes)
        unnamed = goal.unnamed | (every_role if has_values else frozenset())
        chains = [chain for chain in rules.composed_chains if chain[2] in sources]
        if has_existentials := bool(read := self._roles_read(nodes)):
            unnamed |= {lower for first, second, _ in chains for part in (first, second) for lower in roles.below(part)}
        # Where successors are followed, their generators count, and so does what could make one redundant.
        owners = [owner for role in unnamed for owner in self._owners.get(role, ())]
        generators = [rules.generators[owner] for owner in owners]
        needs = Goal(frozenset([*owners, *(g.filler for g in generators)]), frozenset(g.role for g in generators))
        if not (needs.concepts <= nodes and needs.roles <= goal.roles):
            return self.of(goal | needs, nodes)
        has_all = nodes is self._all
        concepts = self._all_concepts if has_all else nodes.difference(~role for role in sources)
        read |= {rules.loops[concept] for concept in rules.loops if concept in concepts}
        read |= {part for first, second, _ in chains for part in (first, second)}
        read |= goal.roles | (every_role if goal.everything else frozenset())
        heirs = {rule: self._inheriting(rule, concepts) for rule in self._heirs}
        timed = tuple(rule for rule in rules.timed if _node(rule, rule.head) in nodes or heirs.get(rule))
        premises = Goal(
            frozenset(rule.body for rule in timed if not rule.of_roles and rule.body in nodes).union(*heirs.values()),
            frozenset(role for rule in timed if rule.of_roles for role in rule[:2]),
        )
        read |= premises.roles
        closed = goal.roles | premises.roles
        read |= {t for t, *rest in rules.chains if rest == [t, t] and t in sources and roles.above(t) & closed}
        inverted = any(role % 2 and roles.above(role) & goal.roles for role in sources if goal.roles) or any(
            lower % 2 for role in every_role if goal.everything and role % 2 == 0 for lower in roles.below(role)
        )
        is_hierarchy = not (has_existentials or has_values or inverted or goal.unnamed or timed)
        is_hierarchy = is_hierarchy and nodes.isdisjoint(self._by_rule) and nodes.isdisjoint(self._conjunctions)
        return Relevant(
            concepts, frozenset(read), sources, unnamed, is_hierarchy, goal.everything, timed, premises, has_all
        )

    @cached_property
    def _conjunctions(self) -> set[int]:
        return set(self.rules.tables.conjunctions["both"].to_list())

    def _inheriting(self, rule: Timed, concepts: Iterable[int]) -> set[int]:
        behind = self._heirs[rule]
        return set(filter(self.rules.can_inherit, concepts if THING in behind else behind.intersection(concepts)))

    def affected_by_time(self) -> set[int]:
        """The nodes that a temporal rule can bear on."""
        conclusions = defaultdict(list)
        for node in (*range(len(self.rules.meanings)), *(~role for role in range(2 * len(self.rules.roles.names)))):
            for premise in self._behind(node):
                conclusions[premise].append(node)
        for role, owners in self._owners.items():
            for owner in owners:
                conclusions[owner].append(~role)
        heads = [_node(rule, rule.head) for rule in self.rules.timed]
        return reachable(
            set(heads).union(*(self._inheriting(rule, range(len(self.rules.meanings))) for rule in self._heirs)),
            conclusions.__getitem__,
        )

    def _closure(self, starts: Iterable[int], known: frozenset[int] = frozenset()) -> frozenset[int]:
        """Level by level, so that the many plain premises of a large ontology are gathered by set operations."""
        if not (level := set(starts) - known):
            return known
        nodes = set(known)
        followed: set[int] = set()
        while level:
            nodes |= level
            found = self._of_concepts.under(level)
            # An unnamed successor can satisfy an existential, by itself or as part of a chain.
            along = reachable({node for node in found if node < 0}, self._roles_behind) - followed
            followed |= along
            if sum(len(self._owners.get(~node, ())) for node in followed) > _MOST_OWNERS:
                return self._all_nodes()
            found.update(*filter(None, map(self._premises.get, level)))
            for node in (node for node in level if node <= NOTHING):
                found.update(self._behind(node))
            level = found.union(*(self._owners.get(~node, ()) for node in along)) - nodes
        return frozenset(nodes)

    def _all_nodes(self) -> frozenset[int]:
        """The same object, until names are added."""
        roles, concepts = range(-2 * len(self.rules.roles.names), 0), range(len(self.rules.meanings))
        if len(self._all) != len(roles) + len(concepts):
            self._all_concepts = frozenset(concepts)
            self._all = self._all_concepts.union(roles)
        return self._all

    def _roles_read(self, nodes: frozenset[int]) -> set[int]:
        if nodes is self._all:
            return set(self._all_read)
        return {~node for node in self._of_concepts.under(nodes) if node < 0}

    @cached_property
    def _all_read(self) -> set[int]:
        return set(self.rules.tables.existentials["role"].unique().to_list())

    def _roles_behind(self, node: int) -> Iterable[int]:
        return (*self._premises.get(node, ()), *(~lower for lower in self.rules.roles.below(~node)))

    def _behind(self, node: int) -> Iterable[int]:
        if node >= 0:
            premises = (*self._of_concepts.under([node]), *self._premises.get(node, ()))
            return (*premises, *(self.rules.generators if node == NOTHING else ()))
        named = ~node & ~1
        loops = [self._loops[named]] if named in self._loops else []
        return (*self._roles_behind(node), *self._value_owners.get(named, ()), *loops)


def _node(rule: Timed, number: int) -> int:
    return ~number if rule.of_roles else number
