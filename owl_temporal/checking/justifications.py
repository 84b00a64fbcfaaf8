"""The axioms that conflicts need: a minimal set for each, searched for once among all that are alike."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.ontology.axioms import Construct, Kind, leaves, make
from owl_temporal.ontology.datatypes import lies_in, values_of
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.compilation import compile_axioms
from owl_temporal.reasoning.conflicts import Axiom, has_rules, is_contradictory, minimal
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.locality import Locality
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.rules import NOTHING
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.ticks import ALL_TIME, END, START

# A triple at one tick, or at all.
Fact = tuple[str, str, str, int | None]
Case = tuple[Fact, ...]

_PROBE = "<urn:owl-temporal:probe>"
_ANYONE: Case = ((_PROBE, RDF.type, OWL.Thing, None),)


class Justifications:
    def __init__(self, model: Model) -> None:
        self._model, self._reasoner, self._clock = model, model.schema.reasoner, model.facts.record.clock
        self._axioms: list[Axiom] = [*filter(has_rules, model.schema.ontology.axioms), *model.schema.temporal]
        self._locality = Locality(self._axioms)

    def of_ontology(self) -> list[Axiom]:
        """For one that is inconsistent by itself."""
        return self._search(_ANYONE)

    def of(self, cases: Sequence[Case]) -> list[list[Axiom]]:
        """Each case is a minimal set of facts that contradicts the ontology."""
        kinds = self._kinds_of_values({o for case in cases for _, _, o, _ in case if _is_value(o)})
        groups: dict[Hashable, list[Case]] = defaultdict(list)
        for case in dict.fromkeys(cases):
            groups[_form(case, kinds)].append(case)
        found: dict[Case, list[Axiom]] = {}
        for group in groups.values():
            while group:
                axioms = self._search(group[0])
                found |= dict.fromkeys(self._alike(group, axioms), axioms)
                group = [case for case in group if case not in found]
        return [found[case] for case in cases]

    def _kinds_of_values(self, literals: set[str]) -> dict[str, tuple[Hashable, Hashable]]:
        """Each literal's value, and all that the ontology can tell of it: its data ranges, and being a constant."""
        if not literals:
            return {}
        rules = self._reasoner.rules
        named = {g.value for g in rules.generators.values() if g.value} | {f[2] for f in self._own if _is_value(f[2])}
        constants = set(values_of(pl.Series(sorted(named), dtype=pl.String))["value"])
        tests = (lies_in(range_).alias(str(concept)) for concept, range_ in rules.data_ranges.items())
        rows = values_of(pl.Series(sorted(literals))).select("term", "value", *tests).rows()
        return {term: (value, (value in constants and value, *ranges)) for term, value, *ranges in rows}

    def _alike(self, group: list[Case], axioms: list[Axiom]) -> list[Case]:
        """The cases of one form for which the axioms of the first are minimal too."""
        named = {name for axiom in axioms if isinstance(axiom, Construct) for name in leaves(axiom)}

        def told_apart(case: Case) -> list[str | None]:
            return [name if name in named else None for name in _individuals(case)]

        first = told_apart(group[0])
        is_timed = any(isinstance(axiom, TemporalAxiom) for axiom in axioms)
        by_times: dict[Hashable, list[Case]] = defaultdict(list)
        for case in group:
            if told_apart(case) == first:
                by_times[_offsets(case, is_timed)].append(case)
        same, *others = by_times.values()
        if others and is_timed and self._can_test_together(group[0], axioms, any(first)):
            # The first's facts at each other's ticks, since only those differ.
            moved = [tuple((*a[:3], b[3]) for a, b in zip(group[0], cases[0], strict=True)) for cases in others]
            fit = self._contradictory(axioms, moved)
            for left_out in axioms:
                fit -= self._contradictory([axiom for axiom in axioms if axiom is not left_out], moved)
            same += [case for number in fit for case in others[number]]
        return same

    def _can_test_together(self, case: Case, axioms: list[Axiom], is_named: bool) -> bool:
        """Copies of a case must not meet in an individual that an axiom names, nor in a value."""
        rules = self._reasoner_of(axioms).rules
        is_open = all(isinstance(axiom, TemporalAxiom) or has_rules(axiom) for axiom in axioms)
        shares = rules.nominals or rules.keys or rules.has_values()
        return is_open and not (is_named or shares or (rules.data_ranges and any(_is_value(f[2]) for f in case)))

    def _contradictory(self, axioms: list[Axiom], cases: list[Case]) -> set[int]:
        reasoner = self._reasoner_of(axioms)
        if reasoner.consistency_goal is None:
            return set()
        facts, numbers = [], dict[str, int]()
        for number, case in enumerate(cases):
            copies = {name: f"<urn:copy:{number}:{n}>" for n, name in enumerate(_individuals(case))}
            numbers |= dict.fromkeys(copies.values(), number)
            facts += [(copies[s], p, o if p == RDF.type else copies.get(o, o), tick) for s, p, o, tick in case]
        wrong = contradictions(reasoner.history(reasoner.consistency_goal, _table(self._model, facts), self._clock))
        return {numbers[name] for name in wrong["x"] if name in numbers}

    def _search(self, case: Case) -> list[Axiom]:
        near, _ = self._locality.module(term for fact in case for term in fact[:3])
        guess, is_exact = _by_saturation(case, near)
        if is_exact:
            return guess
        temporal = [axiom for axiom in near if isinstance(axiom, TemporalAxiom)]
        for axioms in ([guess, guess + temporal] if guess and temporal else [guess] * bool(guess)) + [near]:
            if self._suffice(axioms, case):
                return self._needed(axioms, case)
        own = self._own_needed(case)
        case += tuple(own)
        near, _ = self._locality.module(term for fact in case for term in fact[:3])
        return [*map(_assertion, own), *self._needed(near if self._suffice(near, case) else self._axioms, case)]

    def _needed(self, axioms: list[Axiom], case: Case) -> list[Axiom]:
        return minimal(axioms, lambda some: self._suffice(some, case))

    @cached_property
    def _own(self) -> list[Fact]:
        rows = self._model.schema.assertions.filter(~pl.col("annotation")).select(POSITIONS).unique()
        return [(s, p, o, None) for s, p, o in sorted(rows.rows())]

    def _own_needed(self, case: Case) -> list[Fact]:
        """Of the ontology's own assertions. Those about the case's individuals are tried first."""

        def suffice(some: Sequence[Fact]) -> bool:
            return is_contradictory(self._reasoner, _table(self._model, [*case, *some]), self._clock)

        names = set(_individuals(case))
        near = [fact for fact in self._own if fact[0] in names or fact[2] in names]
        return minimal(near if suffice(near) else self._own, suffice)

    def _suffice(self, axioms: Sequence[Axiom], case: Case) -> bool:
        return is_contradictory(self._reasoner_of(axioms), _table(self._model, case), self._clock)

    def _reasoner_of(self, axioms: Sequence[Axiom]) -> Reasoner:
        temporal = [axiom for axiom in axioms if isinstance(axiom, TemporalAxiom)]
        compiled = compile_axioms([axiom for axiom in axioms if isinstance(axiom, Construct)], temporal)
        return Reasoner(compiled, temporal, self._reasoner.is_decidable)


def admits_no_individual(model: Model) -> bool:
    """Saturation shows this without time. With temporal axioms it takes an individual, and the data may have none."""
    reasoner, goal = model.schema.reasoner, model.schema.reasoner.consistency_goal
    if not (reasoner.temporal and goal and reasoner.needs_individuals(reasoner.relevant(goal))):
        return False
    return is_contradictory(reasoner, _table(model, _ANYONE), model.facts.record.clock)


def _table(model: Model, facts: Iterable[Fact]) -> pl.DataFrame:
    rows = [(s, p, o, *(ALL_TIME if tick is None else (tick, tick))) for s, p, o, tick in facts]
    schema = dict.fromkeys(POSITIONS, model.facts.codes) | dict.fromkeys((START, END), pl.Int64())
    return pl.DataFrame(rows, schema, orient="row")


def _is_value(term: str) -> bool:
    return term[0] not in "<_"


def _individuals(case: Case) -> list[str]:
    terms = (term for s, p, o, _ in case for term in ((s,) if p == RDF.type else (s, o)))
    return [term for term in dict.fromkeys(terms) if not _is_value(term)]


def _form(case: Case, kinds: dict[str, tuple[Hashable, Hashable]]) -> Hashable:
    """What is left of a case without its ticks, and with individuals and values numbered as they come."""
    numbers: dict[Hashable, int] = {}

    def numbered(term: str) -> Hashable:
        value, kind = kinds.get(term, (term, None))
        return numbers.setdefault((value, term in kinds), len(numbers)), kind

    return tuple((numbered(s), p, o if p == RDF.type else numbered(o), tick is None) for s, p, o, tick in case)


def _offsets(case: Case, is_timed: bool) -> tuple[int, ...]:
    """Without temporal axioms it matters only which ticks are the same."""
    ticks = [tick for *_, tick in case if tick is not None]
    return tuple(tick - ticks[0] if is_timed else ticks.index(tick) for tick in ticks)


def _by_saturation(case: Case, axioms: list[Axiom]) -> tuple[list[Axiom], bool]:
    """Facts about one individual make an unsatisfiable class, which is a hundred times quicker to test.

    This leaves out time and what else is said of the neighbours. The flag says whether that can make no difference.
    """
    centre = next((name for name in _individuals(case) if all(name in (s, o) for s, _, o, _ in case)), None)
    if centre is None or any(_is_value(o) or s == o for s, _, o, _ in case):
        return [], False
    classes = [
        o
        if p == RDF.type
        else make(Kind.ObjectSomeValuesFrom, p if s == centre else make(Kind.ObjectInverseOf, p), OWL.Thing)
        for s, p, o, _ in case
    ]
    probe = [make(Kind.SubClassOf, _PROBE, part) for part in classes]
    is_star = len(_individuals(case)) == 1 + sum(p != RDF.type for _, p, _, _ in case)

    def test(some: Sequence[Construct]) -> tuple[bool, bool]:
        compiled = compile_axioms([*probe, *some], [])
        rules = compiled.rules
        is_complete = not (compiled.partial or rules.at_most or rules.keys or rules.nominals or rules.data_ranges)
        return NOTHING in Saturation(rules).of(rules.concept(_PROBE)).concepts, is_complete

    plain = [axiom for axiom in axioms if isinstance(axiom, Construct)]
    if any(p == RDF.type and s != centre for s, p, _, _ in case) or not test(plain)[0]:
        return [], False
    found = minimal(plain, lambda some: test(some)[0])
    is_complete = all(test([axiom for axiom in found if axiom is not left_out])[1] for left_out in (None, *found))
    return list(found), is_star and is_complete and not any(_offsets(case, is_timed=True))


def _assertion(fact: Fact) -> Construct:
    s, p, o, _ = fact
    if p == RDF.type:
        return Construct(Kind.ClassAssertion, (o, s))
    return Construct(Kind.DataPropertyAssertion if _is_value(o) else Kind.ObjectPropertyAssertion, (p, s, o))
