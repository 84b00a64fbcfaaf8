"""Finishes the rules with what the axioms imply together, and works out which axioms they do not capture in full."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from owl_temporal.facts.store import canonical
from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct
from owl_temporal.ontology.roles import inverse
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.data_ranges import relate_data_ranges
from owl_temporal.reasoning.normalisation import Normaliser
from owl_temporal.reasoning.rules import NOTHING, THING, Rules
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.reasoning.temporal_rules import add_timed, follow_chains, inclusions, values_through_time


@dataclass(frozen=True)
class Compiled:
    rules: Rules
    partial: list[Construct]
    # The roles along which a path can lead down to an unnamed individual. Their inverses lead back up.
    down: frozenset[int]
    valued: frozenset[int]  # Those that can lead to a value.


def compile_axioms(axioms: Sequence[Construct], temporal: Sequence[TemporalAxiom]) -> Compiled:
    normaliser = Normaliser([*axioms, *inclusions(temporal)])
    rules = normaliser.rules
    add_timed(rules, temporal)
    _chains(rules)
    _loops(normaliser)
    _functional_successors(rules)
    ranges = _ranges(normaliser)
    _successors(rules, ranges)
    relate_data_ranges(rules)
    _transitivity(rules)
    down = _reached(rules, (g.role for g in rules.generators.values() if g.value is None))
    valued = _reached(rules, (g.role for g in rules.generators.values() if g.value)) if down else frozenset()
    partial = [*_partial(normaliser, down, valued, ranges), *follow_chains(rules, down)]
    partial += values_through_time(Saturation(rules), axioms)
    return Compiled(rules, list(dict.fromkeys(partial)), down, valued)


def _chains(rules: Rules) -> None:
    """r ∘ s ∘ u ⊑ t  becomes  r ∘ s ⊑ x  and  x ∘ u ⊑ t."""
    roles = rules.roles
    for parts, result in roles.chains:
        first = parts[0]
        for length in range(2, len(parts) + 1):
            prefix = result if length == len(parts) else roles.number(f"chain {parts[:length]}")
            rules.chains.append((first, parts[length - 1], prefix))
            first = prefix
    proper = [chain for chain in rules.chains if len(set(chain)) > 1]
    in_proper = {part for first, second, _ in proper for part in (first, second)}
    rules.composed_chains = [c for c in rules.chains if len(set(c)) > 1 or roles.above(c[2]) & in_proper]


def _transitivity(rules: Rules) -> None:
    """For t transitive and t ⊑ r:  ∃t.∃t.A ⊑ ∃t.A ⊑ ∃r.A.  This spares closing the links of t."""
    transitive = {chain[0] for chain in rules.chains if chain not in rules.composed_chains}
    below = {role: transitive & rules.roles.below(role) for t in transitive for role in rules.roles.above(t)}
    found = rules.existentials_by_filler.items()
    for filler, role, concept in [(filler, *rule) for filler, some in found for rule in some if rule[0] in below]:
        for t in below[role] if filler != THING else ():
            step = rules.existential(t, filler)
            rules.include(step, concept)
            rules.existentials_by_filler[step].append((t, step))


def _loops(normaliser: Normaliser) -> None:
    """∃r.Self ⊑ ∃s.Self for r ⊑ s, and no loop has two disjoint roles."""
    rules = normaliser.rules
    looping = {s & ~1 for role in rules.loops.values() for s in rules.roles.above(role)}
    for role in looping:
        for higher in rules.roles.above(role):
            rules.include(normaliser.loop(role), normaliser.loop(higher))
    for one, other in rules.disjoint_roles:
        if one & ~1 in looping and other & ~1 in looping:
            rules.include(rules.conjunction(normaliser.loop(one), normaliser.loop(other)), NOTHING)


def _functional_successors(rules: Rules) -> None:
    """A ⊑ ∃r.B,  r ⊑ f,  A ⊑ ≤1 f.C,  B ⊑ C   ⊢   ∃f⁻.A ⊓ C ⊑ B: a named successor is the one said to exist."""
    for concept, number, role, filler in rules.at_most:
        for owner, generator in rules.generators.items() if number == 1 and role not in rules.data_roles else ():
            if generator.value is None and role in rules.roles.above(generator.role):
                told = reachable([generator.start, THING], lambda known: rules.supers.get(known, ()))
                if filler in told:
                    successor = rules.existential(inverse(role), rules.conjunction(owner, concept))
                    rules.include(rules.conjunction(successor, filler), generator.start)


def _ranges(normaliser: Normaliser) -> dict[int, set[int]]:
    """By role, the concepts that any successor along it has."""
    rules = normaliser.rules
    ranges: dict[int, set[int]] = defaultdict(set)
    told = [(inverse(role), concept) for role, concept in rules.existentials_by_filler.get(THING, ())]
    told += [(role, concept) for role, concepts in normaliser.data_ranges_by_role.items() for concept in concepts]
    for role, concept in told:
        for lower in rules.roles.below(role):
            ranges[lower].add(concept)
    return ranges


def _successors(rules: Rules, ranges: dict[int, set[int]]) -> None:
    """A successor starts with the ranges of its role, and cannot exist along two disjoint roles at once."""
    spelling = canonical(g.value for g in rules.generators.values() if g.value)
    impossible = {
        role
        for one, other in rules.disjoint_roles
        for flip in (0, 1)
        for role in rules.roles.below(one ^ flip) & rules.roles.below(other ^ flip)
    }
    for owner, generator in rules.generators.items():
        start, value = generator.start, generator.value
        if generator.role in impossible:
            rules.include(owner, NOTHING)
        if ranges[generator.role]:
            start = rules.concept(("successor", generator.start, *sorted(ranges[generator.role])))
            rules.supers[start] = [generator.start, *ranges[generator.role]]
        if generator.role in rules.data_roles:
            rules.unnamed_values.add(start)
        if value or start != generator.start:
            rules.generators[owner] = generator._replace(start=start, value=value and spelling.get(value, value))


def _reached(rules: Rules, first: Iterable[int]) -> frozenset[int]:
    """The roles of the paths that have a link with one of these roles."""
    results = defaultdict(list)
    for one, other, result in rules.chains:
        results[one].append(result)
        results[other].append(result)
    for rule in rules.timed:
        results[rule.body] += [rule.head] * rule.of_roles
    return frozenset(reachable(first, lambda role: (*rules.roles.above(role), *results[role])))


def _partial(
    normaliser: Normaliser, down: frozenset[int], valued: frozenset[int], ranges: dict[int, set[int]]
) -> list[Construct]:
    """An unnamed individual learns nothing from its predecessor, and is never merged with another individual."""
    rules = normaliser.rules
    up = frozenset(map(inverse, down))
    reached = {"down": down, "up": up, "value": valued | frozenset(map(inverse, valued))}
    found = dict(normaliser.partial)
    for (way, role), axioms in normaliser.needs_named.items():
        if role in reached[way]:
            found |= dict.fromkeys(axioms)

    def consequences(role: int) -> set[int]:
        return reachable(ranges[role], lambda concept: rules.supers.get(concept, ()))

    looping = {higher ^ flip for role in rules.loops.values() for higher in rules.roles.above(role) for flip in (0, 1)}
    for (parts, result), axiom in rules.roles.chains.items():
        turns = any(one in down and other in up for one, other in itertools.permutations(parts, 2))
        # A chain that ends at an unnamed individual must teach it nothing that its last link does not.
        ends_unnamed = parts[-1] in down or (parts[-1] in looping and down.intersection(parts))
        extra = ranges[result] - ranges[parts[-1]]
        gained = {sup for concept in extra for sup in rules.supers.get(concept, ())} - consequences(parts[-1]) - {THING}
        is_premise = any(c in rules.conjunctions or c in rules.existentials_by_filler for c in extra)
        if turns or (ends_unnamed and (gained or is_premise)):
            found[axiom] = None
    return list(found)
