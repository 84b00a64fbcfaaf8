"""Adds temporal axioms to the rules."""

from collections.abc import Iterator, Sequence

from owl_temporal.errors import LimitError
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.reasoning.automata import Automaton
from owl_temporal.reasoning.rules import Rules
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
