"""Hypotheses: the facts that a model would have to add for a negated pattern to hold.

If any model refutes a row, then so does the least model of the facts and some hypotheses. Take for each negated
conjunctive query that holds in the first model its triples, with fresh individuals for its existential variables. The
least model of those maps into the first, so it satisfies no more of the queries that are not negated.
"""

import itertools
from collections.abc import Iterator, Sequence

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.errors import LimitError
from owl_temporal.facts.fetch import EVERYTHING, POSITIONS, Fetch
from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.ontology.rdf_vocabulary import DECLARATIONS
from owl_temporal.ontology.temporal import Operator
from owl_temporal.reasoning.rules import LITERAL, THING
from owl_temporal.reasoning.timed import Timed
from owl_temporal.repairs.polarity import outside_the_open_world
from owl_temporal.repairs.revision import TIMELESS
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.terms import FRESH, FRESH_VALUE, OWL, RDF, RDFS, is_literal
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import END, START, Span

_SCHEMA = {RDFS.subClassOf, RDFS.subPropertyOf, OWL.equivalentClass, OWL.equivalentProperty}
_MOST_COPIES = 64
_ONE_WAY = ({Operator.SOMETIME, Operator.ONCE}, {Operator.SOMETIME, Operator.EVENTUALLY})
_NO_LITERAL = make(Kind.DataComplementOf, RDFS.Literal)
_ROW = "#row"


class Hypotheses:
    """`timed` are the temporal rules that bear on the query or on consistency. `inexact` names the reason, if there
    is one, why a model might exist that no choice of these hypotheses stands for."""

    def __init__(
        self, model: Model, existentials: Existentials, timed: Sequence[Timed], constants: pl.Series, most: int
    ) -> None:
        self._model, self._existentials, self._timed = model, existentials, timed
        self._constants, self._most = constants, most
        self._rules, self._numbers = model.schema.reasoner.rules, itertools.count()
        self._parts = [model.asserted(EVERYTHING).clear()]
        self.fresh = [self._parts[0]["?s"]]
        self.inexact: str | None = None

    @property
    def facts(self) -> pl.DataFrame:
        facts = concat(self._parts).with_columns(pl.lit(False).alias(TIMELESS))
        return facts.filter(~is_literal(pl.col("?s").cast(pl.String)))

    def add(self, match: p.Match, context: pl.DataFrame, span: Span) -> None:
        """`context` has the values that some of the variables can have when the match begins."""
        scans = [source for source in match.sources if isinstance(source, p.Scan) and not source.graph]
        existential = frozenset().union(*(scan.open for scan in scans))
        if existential & {*context.columns, *match.keep.columns}:
            raise outside_the_open_world("an unselected variable that joins several parts of a negated pattern")
        for triples in _connected([scan.triple for scan in scans], existential):
            rows = self._named(triples, sorted(mentioned(*triples) - existential), context)
            fresh = sorted(mentioned(*triples) & existential)
            rows = self._with_fresh(rows, triples, fresh, span) if fresh else rows.with_columns(span.columns())
            for triple in triples:
                terms = zip(POSITIONS, triple.terms, self._model.constants(p.Scan(triple)), strict=True)
                cells = (
                    pl.col(term.name).alias(name) if isinstance(term, s.Variable) else self._model.term(str(text), name)
                    for name, term, text in terms
                )
                self._parts.append(part := rows.select(*cells, START, END))
                if part["?p"].is_in(_SCHEMA).any() or part["?o"].is_in(list(DECLARATIONS)).any():
                    raise outside_the_open_world("a negated pattern about the ontology itself")

    def _named(self, triples: list[s.Triple], names: list[str], context: pl.DataFrame) -> pl.DataFrame:
        """A named variable that has no value yet ranges over the individuals."""
        rows = context.select(pl.lit(0).alias(_ROW), *(name for name in names if name in context.columns))
        rows = rows.head(context.height).unique()
        for name in names:
            known = rows.drop_nulls(name) if name in rows.columns else rows.clear()
            lacking = rows.filter(pl.col(name).is_null()).drop(name) if name in rows.columns else rows
            if lacking.height:
                self._require_individual(name, triples)
                individuals = pl.concat([self._model.individuals([EVERYTHING])["?s"], self._constants]).unique()
                self._check_size(lacking.height * len(individuals))
                lacking = lacking.join(individuals.to_frame(name), how="cross")
            rows = concat([pl.DataFrame(schema={name: self._model.facts.codes}), known, lacking]).unique()
        return rows

    def _require_individual(self, name: str, triples: list[s.Triple]) -> None:
        for triple in triples:
            predicate = triple.predicate
            if name in mentioned(predicate) or (name in mentioned(triple.object) and predicate == s.Constant(RDF.type)):
                raise outside_the_open_world(f"a negated pattern in which {name} stands for any class or property")
            if name in mentioned(triple.object) and not self._links_individuals(predicate):
                raise outside_the_open_world(f"a negated pattern in which {name} can be any literal")

    def _links_individuals(self, predicate: s.Term) -> bool:
        if not isinstance(predicate, s.Constant):
            return False
        if predicate.term in self._model.schema.ontology.signature[Kind.ObjectProperty]:
            return True
        values = self._model.stated(Fetch.of(None, [predicate.term], None)).select(pl.col("?o").unique())
        return values.height > 0 and not values.select(is_literal(pl.col("?o").cast(pl.String)).any()).item()

    def _with_fresh(self, rows: pl.DataFrame, triples: list[s.Triple], fresh: list[str], span: Span) -> pl.DataFrame:
        rules, outwards, among, values = self._rules, set[int](), set[int](), set[str]()
        for triple in triples:
            if isinstance(triple.predicate, s.Variable) or (
                triple.predicate.term == RDF.type and mentioned(triple.object).intersection(fresh)
            ):
                raise outside_the_open_world("a negated pattern with a variable for a class or a property")
            if triple.predicate.term != RDF.type:
                role = rules.roles.number(triple.predicate.term)
                ends = [bool(mentioned(end).intersection(fresh)) for end in (triple.subject, triple.object)]
                outwards |= set() if all(ends) else rules.roles.above(role if ends[0] else role ^ 1)
                among |= {higher & ~1 for higher in rules.roles.above(role)}
                if role in rules.data_roles and ends[1]:
                    self._require_any_value(role, triples)
                    values |= mentioned(triple.object)
        limited = {rule.role & ~1 for rule in rules.at_most} | {role & ~1 for key in rules.keys for role in key.roles}
        if among & limited:
            self.inexact = "an unselected variable under a negation, on a property that is functional or in a key"
        if self._can_last(outwards):
            rows = rows.with_columns(span.columns())
        elif span.end - span.start < _MOST_COPIES:
            self._check_size(rows.height * (span.end - span.start + 1))
            ticks = pl.select(pl.int_range(span.start, span.end + 1).alias(START))
            rows = rows.join(ticks, how="cross").with_columns(pl.col(START).alias(END))
        else:
            rows = rows.with_columns(span.columns())
            self.inexact = "an unselected variable under a negation, with these temporal axioms over so long a span"
        rows = rows.sort(pl.all().cast(pl.String))
        for name in fresh:
            names = f"{FRESH}{next(self._numbers)}-" + pl.int_range(pl.len()).cast(pl.String)
            names = '"' + names + FRESH_VALUE if name in values else names
            rows = rows.with_columns(names.cast(self._model.facts.codes).alias(name))
            self.fresh += [] if name in values else [rows[name]]
        return rows

    def _require_any_value(self, role: int, triples: list[s.Triple]) -> None:
        """A fresh value is in no data range. That is right if the axioms only say that values lie in one."""
        rules = self._rules
        roles = {rules.roles.number(t.predicate.term) for t in triples if isinstance(t.predicate, s.Constant)}
        above = frozenset().union(*(rules.roles.above(one) for one in {role} | roles & rules.data_roles))
        ranges = [
            range_
            for concept, range_ in rules.data_ranges.items()
            if any(used in above for used, _ in rules.existentials_by_filler.get(concept, ()))
        ]
        limits = [r for r in ranges if isinstance(r, Construct) and r.kind is Kind.DataComplementOf]
        if len(limits) < len(ranges) or len(set(limits) - {_NO_LITERAL}) > 1:
            name = rules.roles.name(role)
            raise outside_the_open_world(
                f"a negated pattern about any value of {name}, whose values the axioms tell apart"
            )

    def _can_last(self, outwards: set[int]) -> bool:
        """Whether one fresh individual can serve at all ticks, where a model may have another at each.

        Its classes must not depend on those of a named individual. A behaviour then gives it none that its own triples
        do not give it at once. What it keeps between two uses must follow from one of them, or else be out of sight.
        """
        rules, timed = self._rules, self._timed
        if not timed:
            return True
        reads = (
            role for c, uses in rules.existentials_by_filler.items() if c not in (THING, LITERAL) for role, _ in uses
        )
        chained = (role for *roles, _ in rules.chains for role in roles)
        if not all(rule.axiom.is_behaviour for rule in timed) or not outwards.isdisjoint([*reads, *chained]):
            return False
        operators = {rule.axiom.operator for rule in timed}
        is_hidden = not any(rule.of_roles for rule in timed) and not self._existentials.needs_roots and bool(outwards)
        return is_hidden or any(operators <= way for way in _ONE_WAY)

    def _check_size(self, rows: int) -> None:
        if rows > self._most:
            raise LimitError(
                f"In the open world, a negated pattern has {rows:,} ways to hold, past the budget of {self._most:,}. "
                "Every row is undecided. Raise it with --budget, or bind the pattern's variables outside it."
            )


def _connected(triples: list[s.Triple], existential: frozenset[str]) -> Iterator[list[s.Triple]]:
    def linked(triple: s.Triple) -> Iterator[s.Triple]:
        return (other for other in triples if mentioned(triple) & mentioned(other) & existential)

    for group in dict.fromkeys(frozenset(reachable([triple], linked)) for triple in triples):
        yield [triple for triple in triples if triple in group]
