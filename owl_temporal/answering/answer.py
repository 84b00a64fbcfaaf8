"""Answers a query: plan it, evaluate the plan, and give the rows the query's form."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.modifiers import plan_query
from owl_temporal.answering.planner import ANY_TRIPLE
from owl_temporal.answering.sampling import Sampling
from owl_temporal.answering.spelling import check_names
from owl_temporal.answering.timing import Timing
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.facts.store import canonical
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import is_blank, is_iri, is_literal
from owl_temporal.timeline.closure import FROM, TO, closure
from owl_temporal.timeline.tables import clip, keys_of, throughout
from owl_temporal.timeline.ticks import ALL_TIME, Span

TRIPLE_COLUMNS = ("subject", "predicate", "object")


@dataclass(frozen=True)
class Answer:
    """`rows` hold terms as text: the selected columns, or the triples of a graph. ASK has only `holds`."""

    form: s.Form
    rows: pl.DataFrame
    height: int
    prefixes: dict[str, str]

    @property
    def holds(self) -> bool:
        return self.height > 0

    @property
    def is_graph(self) -> bool:
        return self.form in (s.Form.CONSTRUCT, s.Form.DESCRIBE)


class Prepared:
    """A query with its plan, and the triple patterns that the store is asked for."""

    def __init__(
        self, query: s.Query, model: Model, existentials: Existentials | None = None, graded: bool = False
    ) -> None:
        self.query = query
        self.model = model
        self.existentials = existentials or Existentials(model.schema.reasoner)
        self.plan = plan_query(query, model.facts.record.has_times, self.existentials, graded)
        self.scans = scans_of(self.plan)
        if any(isinstance(node, p.Graphs) for node in s.walk(self.plan)):
            model.facts.fill_graphs()
        if query.form is s.Form.DESCRIBE:
            self.scans.append(p.Scan(ANY_TRIPLE))
        self.derivation = Derivation(model, self.scans, self.existentials)
        self.timing = Timing(model.facts.record, query.source, model.facts.options.unit is not None)
        check_names(query, model)

    def answer(self) -> Answer:
        return self.model.in_parts(self) if self.model.in_parts else self.answer_here()

    def answer_here(self) -> Answer:
        check_consistency(self.model)
        return self._answer_from(self.derivation, self.plan)

    def _answer_from(self, derivation: Derivation, plan: p.Pipeline) -> Answer:
        evaluator, span = self.evaluator(derivation, plan)
        table = evaluator.evaluate(plan, throughout(ALL_TIME), span)
        return self.shaped(table, lambda: clip(evaluator.scan(p.Scan(ANY_TRIPLE)), span))

    def evaluator(self, derivation: Derivation, plan: p.Pipeline) -> tuple[Evaluator, Span]:
        """With the span that the time clause asks about."""
        query = self.query
        span, sampling = self.timing.span(query.select.time), None
        if rhythm := derivation.rhythm:
            sampling = Sampling(plan, query.select.time, span, self.timing, rhythm)
            derivation.ticks = sampling.ticks
        return Evaluator(derivation, self.timing, query.base, sampling), span

    def shaped(self, table: pl.DataFrame, triples: Callable[[], pl.DataFrame]) -> Answer:
        """`triples` gives all that hold at some tick of the span."""
        query, rows = self.query, table.select(keys_of(table)).cast(pl.String)
        if query.form is s.Form.CONSTRUCT:
            rows = _construct(query.template, table)
        elif query.form is s.Form.DESCRIBE:
            rows = _describe(query.described, rows, triples())
        else:
            rows = rows.rename(lambda name: name[1:])
        height = table.height if query.form in (s.Form.SELECT, s.Form.ASK) else rows.height
        return Answer(query.form, rows, height, self.prefixes)

    @property
    def prefixes(self) -> dict[str, str]:
        return self.model.schema.ontology.prefixes | dict(self.model.facts.prefixes) | dict(self.query.prefixes)


def scans_of(plan: object) -> list[p.Scan]:
    return list(dict.fromkeys(node for node in s.walk(plan, (p.Scan,)) if isinstance(node, p.Scan)))


def _graph(parts: list[pl.DataFrame]) -> pl.DataFrame:
    triples = pl.concat([pl.DataFrame(schema=dict.fromkeys(TRIPLE_COLUMNS, pl.String)), *parts]).drop_nulls()
    return triples.filter(~is_literal(pl.col("subject")), is_iri(pl.col("predicate"))).unique().sort(pl.all())


def _construct(template: tuple[s.Triple, ...], table: pl.DataFrame) -> pl.DataFrame:
    spelling = canonical(term.term for triple in template for term in triple.terms if isinstance(term, s.Constant))
    blanks: dict[str, int] = {}

    def column(term: s.Term) -> pl.Expr:
        if isinstance(term, s.Constant):
            return pl.lit(spelling.get(term.term, term.term))
        if term.name[0] == "?":
            return pl.col(term.name).cast(pl.String)
        return f"_:t{blanks.setdefault(term.name, len(blanks))}r" + pl.int_range(pl.len()).cast(pl.String)

    return _graph(
        [
            table.with_columns(**dict(zip(TRIPLE_COLUMNS, map(column, triple.terms), strict=True))).select(
                TRIPLE_COLUMNS
            )
            for triple in template
        ]
    )


def _describe(constants: tuple[s.Constant, ...], rows: pl.DataFrame, triples: pl.DataFrame) -> pl.DataFrame:
    """What is entailed of each resource at some tick of the span, and of the blank nodes that this leads to."""
    triples = triples.select(POSITIONS).unique().cast(pl.String)
    resources = pl.concat([pl.Series([constant.term for constant in constants], dtype=pl.String), *rows.iter_columns()])
    steps = triples.filter(is_blank(pl.col("?o"))).select(pl.col("?s").alias(FROM), pl.col("?o").alias(TO))
    starts = resources.unique().to_frame(FROM)
    reached = closure(steps.with_columns(ALL_TIME.columns()), starts.with_columns(ALL_TIME.columns()), "*")[TO]
    described = triples.filter(pl.col("?s").is_in(reached.implode()))
    return _graph([described.rename(dict(zip(POSITIONS, TRIPLE_COLUMNS, strict=True)))])
