"""Answers a query part by part up to its time clause. Grouping, order and slices are then done on all rows."""

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import Answer, Prepared
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.model import NOTHINGS, Model
from owl_temporal.answering.planner import is_volatile
from owl_temporal.answering.timing import one_tick
from owl_temporal.cluster import parts
from owl_temporal.cluster.anchors import Anchors
from owl_temporal.cluster.facts import ClusterFacts, TooMany
from owl_temporal.cluster.loading import alike
from owl_temporal.cluster.neighbourhoods import Neighbourhood, neighbourhood
from owl_temporal.cluster.packets import unpacked
from owl_temporal.cluster.parts import TooWide
from owl_temporal.cluster.tasks import answer_part, check_part
from owl_temporal.cluster.workers import Future
from owl_temporal.errors import LimitError, warn
from owl_temporal.facts.fetch import Fetch
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import occurrences
from owl_temporal.terms import RDF

_VALUES = "the ontology gives individuals a value (hasValue) whose incoming links matter"


class InParts:
    def __init__(self, model: Model) -> None:
        assert isinstance(model.facts, ClusterFacts)
        self.model, self.facts, self.workers = model, model.facts, model.facts.workers
        self.reasoner, self.roles = model.schema.reasoner, model.schema.reasoner.rules.roles
        self.record = self.workers.share(model.facts.record)
        self._kept: tuple[Neighbourhood, list[Future]] | None = None

    def __call__(self, prepared: Prepared) -> Answer:
        try:
            self._check_consistency()
            return self._in_parts(prepared)
        except TooWide as reason:
            try:
                return prepared.answer_here()
            except TooMany as error:
                raise LimitError(f"The query cannot be answered part by part: {reason}. {error}") from None

    def _check_consistency(self) -> None:
        """A contradiction in a part is one in the whole, and each shows in the part that owns its individual."""
        model, goal = self.model, self.reasoner.consistency_goal
        if model.consistent_version == self.facts.version:
            return
        if goal and self.facts.at_most(*(fetches := [NOTHINGS, *model.fetches_for(goal)])):
            keys = [role for key in self.reasoner.rules.keys for role in key.roles]
            near = neighbourhood(model.schema, fetches, goal, goal.roles)
            if (
                self.facts.at_most(
                    Fetch.of(None, [self.roles.name(r) for k in keys for r in self.roles.below(k)], None)
                )
                or not near
            ):
                self._check_here("a key compares all individuals" if near else _VALUES)
                return
            try:
                found = self._dealt(near)
            except TooWide as reason:
                self._check_here(str(reason))
                return
            prefixes = dict(self.facts.prefixes)
            self.workers.gather(
                self.workers.submit(check_part, part, self.facts.parcel, self.record, prefixes) for part in found
            )
            model.consistent_version = self.facts.version
        check_consistency(model)

    def _check_here(self, reason: str) -> None:
        try:
            check_consistency(self.model)
        except TooMany as error:
            raise LimitError(f"The search for contradictions cannot be done part by part: {reason}. {error}") from None

    def _dealt(self, near: Neighbourhood) -> list[Future]:
        if not self._kept or self._kept[0] != near:
            self._kept = None
            number = max(2, self.workers.threads, -(-self.facts.at_most(*near.fetches) // parts.PART))
            self._kept = near, parts.deal(self.workers, self.facts.pieces, self.record, near, number)
        return self._kept[1]

    def _in_parts(self, prepared: Prepared) -> Answer:
        query, steps = prepared.query, prepared.plan.steps
        place, when = next((n + 1, step) for n, step in enumerate(steps) if isinstance(step, p.When))
        anchor, near = self._anchored(prepared, when)
        span, found = prepared.timing.span(query.select.time), self._dealt(near)
        asked = self.workers.share((query, p.Pipeline(steps[:place]), anchor))
        try:
            results = self.workers.gather(
                self.workers.submit(answer_part, part, self.facts.parcel, self.record, asked, number, len(found))
                for number, part in enumerate(found)
            )
        except LimitError as error:
            # It may be owed to a row that the part does not own, and has too few facts for.
            raise TooWide(str(error).rstrip(".")) from None
        for message in alike([warnings for _, warnings in results], "part"):
            warn(message)
        table = unpacked(packet for packet, _ in results).cast({pl.String: self.facts.codes})
        evaluator = Evaluator(prepared.derivation, prepared.timing, query.base, None)
        return prepared.shaped(evaluator.finish(steps[place:], table, one_tick(span)), pl.DataFrame)

    def _anchored(self, prepared: Prepared, when: p.When) -> tuple[str, Neighbourhood]:
        query, nodes = prepared.query, list(s.walk(prepared.plan))
        if query.form is s.Form.DESCRIBE or any(isinstance(node, p.Graphs) for node in nodes):
            raise TooWide("DESCRIBE and GRAPH are answered in one place")
        if is_volatile(prepared.plan):
            raise TooWide("it makes random values or blank nodes")
        if prepared.existentials.needs_roots:
            raise TooWide("a variable that is not selected can match unnamed individuals anywhere")
        if any(isinstance(node, p.Path) and node.nodes for node in nodes):
            raise TooWide("a path of no steps starts from every individual")
        unnamed = frozenset().union(*(node.open for node in nodes if isinstance(node, p.Scan | p.Path)))
        names = dict.fromkeys(variable.name for variable in occurrences(query.select.where))
        candidates = [name for name in names if name in when.keep.columns - unnamed]
        if not (best := Anchors(self._only_in_ontology).best(query.select, candidates)):
            raise TooWide("no selected variable is joined to all its patterns by named properties")
        anchor, reach = best
        steps = [inverse(self.roles.number(name)) if back else self.roles.number(name) for name, back in reach.steps]
        fetches = (fetch for scan in prepared.scans for fetch in prepared.derivation.fetches(scan))
        if not (near := neighbourhood(self.model.schema, fetches, prepared.derivation.goal, steps, reach.constants)):
            raise TooWide(_VALUES)
        return anchor, near

    def _only_in_ontology(self, name: str) -> bool:
        if name == RDF.type:
            return False
        relevant = self.reasoner.relevant(Goal(roles=frozenset([self.roles.number(name)])))
        is_plain = relevant.is_hierarchy and not relevant.sources & (
            self.reasoner.down | set(map(inverse, self.reasoner.down))
        )
        return is_plain and not self.facts.at_most(Fetch.of(None, set(map(self.roles.name, relevant.sources)), None))
