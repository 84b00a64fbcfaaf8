"""Adds temporal axioms to the rules."""

from collections.abc import Iterable, Iterator, Sequence

from owl_temporal.errors import LimitError
from owl_temporal.ontology.axioms import Construct, Kind, functional, leaves, make
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.reasoning.automata import Automaton
from owl_temporal.reasoning.rules import THING, Rules
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.reasoning.timed import Timed, directions
from owl_temporal.terms import OWL


def inclusions(temporal: Sequence[TemporalAxiom]) -> Iterator[Construct]:
    """What the axioms say within one tick. owl:Thing holds at every tick, and owl:Nothing at none."""
    for axiom in temporal:
        for body, head, _ in directions(axiom):
            if body != head and (axiom.near.amount == 0 or body == OWL.Thing or head == OWL.Nothing):
                yield from [make(Kind.SubClassOf, body, head)] * axiom.of_class
                yield from [make(Kind.SubObjectPropertyOf, body, head)] * axiom.of_property


def add_timed(rules: Rules, temporal: Sequence[TemporalAxiom]) -> None:
    for axiom in temporal:
        for body, head, direction in directions(axiom):
            if axiom.of_class:
                rules.timed.append(Timed(rules.concept(body), rules.concept(head), False, direction, axiom))
            for flip in (0, 1) if axiom.of_property else ():
                ends = rules.roles.number(body) ^ flip, rules.roles.number(head) ^ flip
                rules.timed.append(Timed(*ends, True, direction, axiom))
        if not axiom.is_behaviour and axiom.operator not in (Operator.PREVIOUS, Operator.NEXT):
            rules.one_sided.add(rules.concept(axiom.name))


def follow_chains(rules: Rules, down: frozenset[int]) -> Iterator[Construct]:
    """Make chains work through traces, and give those that do not.

    A trace has a time of its own, so links cannot be composed across it. Instead  ∃t.A  is worked out along the
    automaton of t, with one concept for each state.
    """
    roles = rules.roles
    if all(rule.is_reflexive and not rule.of_roles for rule in rules.timed):
        return
    reaching = {result for first, second, result in rules.composed_chains if {first, second} & down}
    composed = {higher for result in reaching for higher in roles.above(result)}
    automata: dict[int, Automaton | None] = {}
    for filler, existentials in [(filler, list(found)) for filler, found in rules.existentials_by_filler.items()]:
        for role, concept in (rule for rule in existentials if rule[0] in composed):
            if role not in automata:
                try:
                    automata[role] = Automaton(roles, [role])
                except LimitError:
                    automata[role] = None
                    yield from (axiom for (_, result), axiom in roles.chains.items() if result in roles.below(role))
            if automaton := automata[role]:
                _along(rules, automaton, role, filler, concept)
    # A link that a chain makes to an unnamed individual lasts only as long as its parts do.
    kinds = {
        (rule.body, rule.axiom.operator, rule.axiom.far)
        for rule in rules.timed
        if rule.of_roles and rule.axiom.is_behaviour
    }
    for (parts, result), axiom in roles.chains.items():
        for rule in rules.timed if down.intersection(parts) else ():
            if rule.of_roles and rule.body in roles.above(result):
                is_shared = all((part, rule.axiom.operator, rule.axiom.far) in kinds for part in parts)
                if not (rule.axiom.is_behaviour and is_shared):
                    yield axiom


def _along(rules: Rules, automaton: Automaton, role: int, filler: int, concept: int) -> None:
    """p ─s→ q   ⊢   ∃s.Cq ⊑ Cp,  where the filler gives the final state, and the initial state the concept."""

    def at(state: int) -> int:
        return rules.concept(("path", concept, state))

    initial, final = automaton.ends[role]
    rules.include(filler, at(final))
    rules.include(at(initial), concept)
    for label in automaton.labels:
        for start, end in automaton.effect(label):
            rules.include(rules.existential(label, at(end)), at(start))


def values_through_time(saturation: Saturation, axioms: Iterable[Construct]) -> Iterator[Construct]:
    """The axioms that give a value to an unnamed individual which changes with time, where that can matter.

    A trace stands for individuals born at any time. So but for the tick of its birth, it can neither see what holds
    of a named individual, nor be seen from it.
    """
    rules, roles = saturation.rules, saturation.rules.roles
    valued = {owner: g for owner, g in rules.generators.items() if g.value}
    if not (rules.timed and valued):
        return
    lasting = {lower for rule in rules.timed if rule.of_roles for lower in roles.below(rule.body)}
    seeing = {
        role
        for filler, found in rules.existentials_by_filler.items()
        if filler != THING and filler not in rules.nominals
        for role, _ in found
    }
    seeing |= {role ^ 1 for found in rules.existentials_by_filler.values() for role, _ in found}
    seeing |= {part ^ flip for first, second, _ in rules.chains for part in (first, second) for flip in (0, 1)}
    valued = {
        o: g
        for o, g in valued.items()
        if g.role in lasting or (g.role not in rules.data_roles and roles.above(g.role) & seeing)
    }
    unnamed = [(g.role, saturation.of(g.start)) for g in rules.generators.values() if g.value is None] if valued else []
    changing = saturation.reaching({rule.body for rule in rules.timed if not rule.of_roles})
    doubtful = set()
    for owner, generator in valued.items():
        reaching = saturation.reaching({owner})
        if any(
            c in reaching and (role in lasting or generator.role in lasting or c in changing) for role, c in unnamed
        ):
            doubtful.add(roles.name(generator.role))
    kinds = (Kind.ObjectHasValue, Kind.DataHasValue, Kind.ObjectOneOf, Kind.DataOneOf)
    yield from (
        a for a in axioms if doubtful and doubtful.intersection(leaves(a)) and any(k in functional(a) for k in kinds)
    )
