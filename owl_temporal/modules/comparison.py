"""What each of two ontologies entails over a signature that the other does not."""

import contextlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field

from owl_temporal.errors import LimitError, counted, warn
from owl_temporal.modules.asking import Respondent
from owl_temporal.modules.canonical import TBox
from owl_temporal.modules.dllite import BeyondQL, Sort, Vocabulary
from owl_temporal.modules.entailment import Entailment
from owl_temporal.modules.locality import names_in
from owl_temporal.modules.order import direct, topmost
from owl_temporal.modules.probes import probes_of, temporal_probes
from owl_temporal.modules.release import UNREAD, Release, text_of
from owl_temporal.modules.seeds import A, Signature
from owl_temporal.modules.separation import NotConjunctive, Separation
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.reasoning.timed import distances, fitting_unit
from owl_temporal.repairs.budget import Budget, Spent
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.ticks import INFINITY

# A question to the query engine takes about as long as this many steps.
_PROBE = 10_000
Above = Callable[[str], AbstractSet[str]]


@dataclass
class Surplus:
    """What one ontology has over the other. Each separation comes with its outcome there, None being inconsistency."""

    is_empty: bool | None = None
    separations: list[tuple[Separation, bool | None]] = field(default_factory=list)
    subsumptions: list[tuple[str, str]] = field(default_factory=list)
    temporal: list[str] = field(default_factory=list)
    doubt: str | None = None


class Comparison:
    def __init__(
        self, releases: Sequence[Release], names: set[str], is_strong: bool, steps: int, unit: Unit | None
    ) -> None:
        self._releases, self._names, self._is_strong, self._steps = releases, names, is_strong, steps
        self._modules = [_without_idle_definitions(release.module(names), names) for release in releases]
        self._temporal = [axiom for module in self._modules for axiom in module if isinstance(axiom, TemporalAxiom)]
        self.is_timed = bool(self._temporal)
        self.clock = Clock(unit or fitting_unit(self._temporal) or Unit.TICK)

    def surpluses(self) -> list[Surplus]:
        """That of the first ontology, then that of the second."""
        keys = [
            {_key(axiom): axiom for axiom in (*r.axioms, *m)}
            for r, m in zip(self._releases, self._modules, strict=True)
        ]
        changed = [[a for a in self._modules[n] if _key(a) not in keys[1 - n] or _is_unread(a)] for n in (0, 1)]
        if not any(changed):
            return [Surplus(True), Surplus(True)]
        if not self.is_timed:
            with contextlib.suppress(BeyondQL):
                return self._decided()
        # Anything between a module and its ontology answers alike, and more axioms prove more.
        shared = [[keys[n][key] for a in self._modules[1 - n] if (key := _key(a)) in keys[n]] for n in (0, 1)]
        axioms = [list(dict.fromkeys([*self._modules[n], *shared[n]])) for n in (0, 1)]
        sides = [Respondent(self._releases[n], axioms[n], self._names, self.clock, self.is_timed) for n in (0, 1)]
        for word, side in zip(("old", "new"), sides, strict=True):
            if side.schema.reasoner.partial:
                warn(f"In the {word} ontology, reasoning does not use {side.schema.partial_summary()}.")
        return [self._asked(n, changed[n], sides[n], sides[1 - n]) if changed[n] else Surplus(True) for n in (0, 1)]

    def _in_ql(self, approximately: bool) -> tuple[Signature, list[TBox]]:
        modules = [[axiom for axiom in module if isinstance(axiom, Construct)] for module in self._modules]
        vocabulary = Vocabulary(modules[0] + modules[1])
        if approximately:
            modules = [list(filter(vocabulary.is_within, module)) for module in modules]
        signature = Signature(vocabulary, modules[0] + modules[1], self._names, self._is_strong and not approximately)
        return signature, [TBox(vocabulary, module) for module in modules]

    def _decided(self) -> list[Surplus]:
        signature, tboxes = self._in_ql(approximately=False)
        for tbox in tboxes:
            tbox.check_scope(self._is_strong)
        found = [Surplus(), Surplus()]
        for surplus, source, target in zip(found, tboxes, tboxes[::-1], strict=True):
            surplus.subsumptions = self._subsumptions(*(_above_in(tbox) for tbox in (source, target)))
            try:
                for separation in Entailment(signature, source).separations(target, Budget(self._steps)):
                    surplus.separations.append((separation, True if separation.asked else None))
                surplus.is_empty = not surplus.separations
            except Spent as error:
                surplus.is_empty, surplus.doubt = False if surplus.separations else None, str(error)
        return found

    def _subsumptions(self, source: Above, target: Above) -> list[tuple[str, str]]:
        pairs = []
        for name in sorted({*self._names, OWL.Thing}):
            if OWL.Nothing not in (known := target(name)):
                new = {OWL.Nothing} if OWL.Nothing in source(name) else (source(name) - known) & self._names
                pairs += [(name, higher) for higher in sorted(new - {name, OWL.Thing})]
        properties = set().union(
            *(r.ontology.signature[k] for r in self._releases for k in (Kind.ObjectProperty, Kind.DataProperty))
        )
        return [pair for pair in pairs if pair[0] not in properties]

    def _asked(self, number: int, changed: list[Axiom], source: Respondent, target: Respondent) -> Surplus:
        surplus, budget = Surplus(), Budget(self._steps)
        surplus.temporal = [axiom.text for axiom in changed if isinstance(axiom, TemporalAxiom)]
        surplus.subsumptions = self._subsumptions(source.above, target.above)

        def above(name: str) -> AbstractSet[str]:
            return source.above(name) & target.above(name)

        barred = source.unassertable | target.unassertable
        shown = [pair for pair in surplus.subsumptions if pair[0] not in barred]
        pairs = direct((pair for pair in shown if pair[1] != OWL.Nothing), above)
        pairs += ((name, OWL.Nothing) for name in topmost({a for a, b in shown if b == OWL.Nothing}, above))
        probes = (probe for pair in pairs for probe in probes_of(make(Kind.SubClassOf, *pair)))
        surplus.separations = [(probe, True if probe.asked else None) for probe in probes]
        try:
            if not surplus.separations and not (changed := [a for a in changed if not _follows(a, target, budget)]):
                return Surplus(True)
            candidates = (c for c in self._candidates(number, changed, source) if barred.isdisjoint(_stated(c)))
            surplus.separations.extend(self._confirmed(candidates, source, target, budget))
        except Spent as error:
            surplus.doubt = str(error)
        with contextlib.suppress(Spent):
            budget = Budget(self._steps)
            if any(target.surely_lacks(separation, budget) for separation, _ in surplus.separations):
                surplus.is_empty = False
                return surplus
        if surplus.separations:
            surplus.doubt = "The answers differ, but perhaps only because reasoning does not use every axiom."
        elif not surplus.doubt:
            example = text_of(changed[0], self._releases[number].ontology)[:300]
            surplus.doubt = (
                f"Neither a proof nor a witness was found for {counted(len(changed), 'axiom')}, such as {example}."
            )
        return surplus

    def _candidates(self, number: int, changed: list[Axiom], source: Respondent) -> Iterator[Separation]:
        ends = [d for axiom in self._temporal for d in distances(axiom, self.clock) if d < INFINITY]
        far_away = 2 * sum(ends) + 100
        for axiom in sorted(changed, key=lambda axiom: isinstance(axiom, Construct)):
            with contextlib.suppress(NotConjunctive):
                for probe in (
                    probes_of(axiom) if isinstance(axiom, Construct) else temporal_probes(axiom, self.clock, far_away)
                ):
                    yield from source.within_signature(probe)
                    yield from self._of_heirs(axiom, probe, source)
                    for unfolded in self._of_operands(probe, source, far_away):
                        yield from source.within_signature(unfolded)
        with contextlib.suppress(BeyondQL):
            signature, tboxes = self._in_ql(approximately=True)
            yield from Entailment(signature, tboxes[number]).separations(tboxes[1 - number], Budget(self._steps))

    def _of_heirs(self, axiom: Axiom, probe: Separation, source: Respondent) -> Iterator[Separation]:
        if isinstance(axiom, TemporalAxiom) and axiom.is_inherited:
            heirs = {name for name in self._names if axiom.name in source.above(name)} - {axiom.name}
            for heir in topmost(heirs, source.above):
                facts = [(*probe.facts[0][:2], heir)]
                yield probe._replace(facts=facts, asked=facts)

    def _of_operands(self, probe: Separation, source: Respondent, far_away: int) -> Iterator[Separation]:
        """No fact may say `once C`, so C is stated at a time that makes it hold."""
        if len(probe.facts) == 1 and probe.ticks == (0,) and (names := _stated(probe) & source.unassertable):
            for axiom in (axiom for axiom in source.schema.temporal if axiom.name in names):
                for cause in temporal_probes(axiom, self.clock, far_away):
                    if cause.asked == probe.facts:
                        yield probe._replace(facts=cause.facts, ticks=cause.ticks, at=cause.at + probe.at)

    def _confirmed(
        self, candidates: Iterator[Separation], source: Respondent, target: Respondent, budget: Budget
    ) -> Iterator[tuple[Separation, bool | None]]:
        seen, said = set[Hashable](), set[str]()
        for probe in candidates:
            key = probe.query(True), *probe.facts, *probe.ticks
            if key in seen or probe.statement in said or _is_subsumption(probe):
                continue
            seen.add(key)
            budget.spend(_PROBE)
            with contextlib.suppress(LimitError):
                if (lacking := target.outcome(probe)) is None or (lacking and probe.asked):
                    continue
                if (having := source.outcome(probe)) is None or (having and probe.asked):
                    said.add(probe.statement)
                    yield probe if having else probe._replace(asked=()), having


def _stated(probe: Separation) -> set[str]:
    return {name if predicate == RDF.type else predicate for _, predicate, name in probe.facts}


def _is_subsumption(probe: Separation) -> bool:
    """The hierarchy has shown those."""
    return probe.at == 0 and len(probe.facts) == 1 and {t[:2] for t in (*probe.facts, *probe.asked)} == {(A, RDF.type)}


def _follows(axiom: Axiom, target: Respondent, budget: Budget) -> bool:
    try:
        if isinstance(axiom, TemporalAxiom):
            return False
        budget.spend(_PROBE * len(probes := probes_of(axiom)))
    except NotConjunctive:
        return False
    return all(map(target.confirms, probes))


def _above_in(tbox: TBox) -> Above:
    vocabulary = tbox.vocabulary

    def above(name: str) -> set[str]:
        type_ = tbox.type(number := vocabulary.name(Sort.CLASS, name))
        found = {vocabulary.text(concept) for concept in type_ if vocabulary.sort(concept) is Sort.CLASS}
        return found if tbox.allows([(number, A)]) else {OWL.Nothing}

    return above


def _key(axiom: Axiom) -> Hashable:
    """However it is written."""
    if isinstance(axiom, Construct):
        return axiom
    near, far = (distance and distance._replace(text="") for distance in (axiom.near, axiom.far))
    return axiom.name, axiom.operator, axiom.operand, near, far, axiom.is_inherited


def _is_unread(axiom: Axiom) -> bool:
    return isinstance(axiom, Construct) and axiom.kind in UNREAD


def _without_idle_definitions(axioms: list[Axiom], names: AbstractSet[str]) -> list[Axiom]:
    """To give an expression a name that nothing else uses changes no answer."""
    while True:
        uses = Counter(name for axiom in axioms for name in names_in(axiom))
        idle = {
            axiom
            for axiom in axioms
            if isinstance(axiom, Construct) and axiom.kind is Kind.EquivalentClasses
            if any(isinstance(p, str) and uses[p] == 1 and p not in names and p not in OWL for p in axiom.parts)
        }
        if not idle:
            return axioms
        axioms = [axiom for axiom in axioms if axiom not in idle]
