"""The solutions of a pattern in all models of all repairs at once."""

from collections.abc import Iterable

import polars as pl

from owl_temporal.answering import joins
from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import scans_of
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.model import Model
from owl_temporal.facts.fetch import Fetch
from owl_temporal.repairs.budget import DEFAULT_BUDGET, STEPS_FOR_EACH_FACT, Budget, Spent
from owl_temporal.repairs.causes import Cause
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.clashes import clashes, derivations_of, goal_of
from owl_temporal.repairs.conditions import possible
from owl_temporal.repairs.evaluation import ConditionalEvaluator
from owl_temporal.repairs.hypotheses import Hypotheses
from owl_temporal.repairs.polarity import negative_matches
from owl_temporal.repairs.possibilities import Possibilities
from owl_temporal.repairs.revision import Revision, at_ticks, numbered, stated_in
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import RDF, is_fresh
from owl_temporal.timeline import zones
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.intervals import Intervals, difference
from owl_temporal.timeline.tables import concat, keys_of
from owl_temporal.timeline.ticks import ALL_TIME, Span

_ANY = "#any"


class OpenPossibilities(Possibilities):
    has_models = True

    def _explore(self) -> None:
        """A hypothesis can lead the evaluation to a negated pattern with new values, which need hypotheses too."""
        model, plan = self.prepared.model, self.pattern.plan
        self._negative = {id(match): match for match in negative_matches(plan)}
        self._contexts: dict[int, tuple[pl.DataFrame, Span]] = {}
        self._constants = pl.Series(sorted(_individuals_in(plan)), dtype=model.facts.codes)
        self._hypotheses: pl.DataFrame | None = None
        self._fresh = self._constants.clear()
        self._choices = Choices(self.conflicts.stated, self.conflicts.patterns, self.first_hypothesis)
        while True:
            self._has_news = False
            self._evaluate(self._hypotheses, is_minimal=False)
            if not self._has_news:
                return
            self._suppose()

    def _suppose(self) -> None:
        model, prepared = self.prepared.model, self.prepared
        timed = (*prepared.derivation.temporal_rules, *model.schema.reasoner.relevant(goal_of(model)).timed)
        found = Hypotheses(model, prepared.existentials, timed, self._constants, max(self.budget, DEFAULT_BUDGET))
        for key, (context, span) in self._contexts.items():
            found.add(self._negative[key], context, span)
        self._fresh, self.inexact = pl.concat(found.fresh), found.inexact
        facts = numbered(found.facts, self.first_hypothesis)
        ticks = {fact: intervals or [] for fact, intervals in stated_in(facts).items()}
        conflicts = self._conflicts_of(facts, ticks) if ticks else []
        if not self.inexact:
            # What the sure facts rule out needs no solver.
            for conflict in (one for one in conflicts if one.size == 1):
                [fact] = conflict.timed
                ticks[fact] = difference(ticks[fact], [zones.extent(conflict.zone, len(conflict.zone) - 1)])
            ticks = {fact: intervals for fact, intervals in ticks.items() if intervals}
            conflicts = [one for one in conflicts if one.size > 1]
        stated = self.conflicts.stated | ticks
        conflicts = [one for one in conflicts if stated.keys() >= one.facts]
        self._hypotheses = at_ticks(facts, ticks)
        self._choices = Choices(stated, [*self.conflicts.patterns, *conflicts], self.first_hypothesis)

    def _conflicts_of(self, facts: pl.DataFrame, ticks: dict[int, Intervals]) -> list[Cause]:
        stated = self.conflicts.stated | ticks
        derivations = derivations_of(self._revision(self.conflicts.numbered, facts), max(stated) + 1)
        try:
            found = clashes(derivations, stated, None, Budget(self.budget + STEPS_FOR_EACH_FACT * len(stated)))
        except Spent as error:
            raise Spent(f"What the open world rules out is not all found, so every row is undecided. {error}") from None
        found = [cause for cause in found if max(cause.facts, default=-1) >= self.first_hypothesis]
        return sorted(found, key=lambda cause: (cause.timed, sorted(cause.timeless), cause.zone))

    def _revision(self, removed: pl.DataFrame, added: pl.DataFrame | None, tables: Algebra = PLAIN) -> Revision:
        return _Supposing(self.prepared.model, removed, added, tables, self._fresh, self._constants)

    def _evaluator(self, derivation: Derivation) -> ConditionalEvaluator:
        return _OpenEvaluator(derivation, self)

    def note(self, match: p.Match, table: pl.DataFrame, span: Span) -> None:
        """These rows have reached a match."""
        if id(match) in self._negative and table.height:
            context = table.select(*(name for name in keys_of(table) if not joins.is_key(name)), pl.lit(0).alias(_ANY))
            known = self._contexts.get(id(match), (context.clear(), span))[0]
            context = concat([known, context]).unique()
            self._has_news |= context.height > known.height
            self._contexts[id(match)] = context, span


class _Supposing(Revision):
    def __init__(
        self,
        whole: Model,
        removed: pl.DataFrame,
        added: pl.DataFrame | None,
        tables: Algebra,
        fresh: pl.Series,
        constants: pl.Series,
    ) -> None:
        super().__init__(whole, removed, added, tables)
        self._fresh, self._constants = (s.to_frame("?s").with_columns(ALL_TIME.columns()) for s in (fresh, constants))

    def individuals(self, fetches: list[Fetch]) -> pl.DataFrame:
        return concat([super().individuals(fetches), self._fresh])

    def _domain(self, fetches: list[Fetch]) -> pl.DataFrame:
        return concat([self.individuals(fetches), self._constants])


class _OpenEvaluator(ConditionalEvaluator):
    """Fresh individuals match only existential variables, and the inner nodes of a path."""

    def __init__(self, derivation: Derivation, world: OpenPossibilities) -> None:
        super().__init__(derivation, world.prepared.timing, world.prepared.query.base, world.budget)
        self._world = world
        paths = (part for part in s.walk(world.pattern.plan) if isinstance(part, p.Path))
        self._steps = {scan for path in paths for scan in scans_of(path.step)}

    def scan(self, scan: p.Scan) -> pl.DataFrame:
        table = super().scan(scan)
        return table if scan in self._steps else _without_fresh(table, set(keys_of(table)) - scan.open)

    def _only_named(self, table: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
        columns = list(columns)
        return _without_fresh(super()._only_named(table, columns), columns)

    def _match(self, step: p.Match, table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        context = possible(table)
        for values in (source for source in step.sources if isinstance(source, s.Values)):
            context = joins.join(PLAIN, context, self._source(values))
        self._world.note(step, context, span)
        return super()._match(step, table, seed, span)


def _without_fresh(table: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
    return table.filter(True, *(~is_fresh(pl.col(name).cast(pl.String)).fill_null(False) for name in columns))


def _individuals_in(plan: p.Pipeline) -> set[str]:
    triples = [scan.triple for scan in scans_of(plan)]
    terms = [t.subject for t in triples] + [t.object for t in triples if t.predicate != s.Constant(RDF.type)]
    return {term.term for term in terms if isinstance(term, s.Constant) and term.term[0] == "<"}
