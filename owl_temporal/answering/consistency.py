"""Refuses facts that contradict the ontology, with one conflict shown."""

import polars as pl

from owl_temporal.answering.model import NOTHINGS, Model
from owl_temporal.errors import InconsistentError
from owl_temporal.facts.fetch import EVERYTHING, POSITIONS
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.completion import X, having_term, is_named
from owl_temporal.reasoning.conflicts import conflict
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.rules import NOTHING, THING
from owl_temporal.terms import RDF, STANDARD_PREFIXES, shorten
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import clip, concat, merge
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span


def contradicted(model: Model) -> pl.DataFrame:
    """The individuals `x` at which something is wrong, and when. Where facts repeat, a few ticks stand for all."""
    reasoner = model.schema.reasoner
    if NOTHING in reasoner.above(THING):
        raise InconsistentError(_explain(model, None, 0))
    wrong = model.stated(NOTHINGS).select(START, END, x="?s")
    if reasoner.consistency_goal and model.consistent_version != model.facts.version:
        wrong = concat([wrong, contradictions(model.history(reasoner.consistency_goal))])
    return wrong


def check_consistency(model: Model) -> None:
    if model.consistent_version == model.facts.version:
        return
    if (wrong := contradicted(model)).height:
        named = having_term(wrong, X, is_named)
        first = (named if named.height else wrong).cast({X: pl.String}).sort(START, X).row(0, named=True)
        tick = first[START] if first[START] > -INFINITY else min(first[END], model.facts.record.span.start)
        raise InconsistentError(_explain(model, first[X], tick))
    model.consistent_version = model.facts.version


def _explain(model: Model, individual: str | None, tick: int) -> str:
    ontology, record, reasoner = model.schema.ontology, model.facts.record, model.schema.reasoner
    stated = merge(model.stated(EVERYTHING, annotations=False), POSITIONS)
    if not (reasoner.consistency_goal and reasoner.relevant(reasoner.consistency_goal).timed):
        stated = clip(stated, Span(tick, tick)).with_columns(ALL_TIME.columns())
    stated = stated.sort(pl.col(POSITIONS).cast(pl.String), START)
    facts, axioms = conflict(reasoner, ontology.axioms, stated, individual, record.clock)
    prefixes = STANDARD_PREFIXES | ontology.prefixes | dict(model.facts.prefixes)
    lines = [
        " ".join("a" if t == RDF.type else shorten(t, prefixes) for t in terms) + _when(Span(first, last), record.clock)
        for *terms, first, last in facts.select(*POSITIONS, START, END).rows()
    ]
    when = f" at {record.clock.show(tick)}" if record.has_times else ""
    head = (
        f"The facts contradict the ontology{when}, so they are inconsistent."
        if lines
        else "The ontology is inconsistent."
    )
    texts = (axiom.text if isinstance(axiom, TemporalAxiom) else ontology.show(axiom) for axiom in axioms)
    cure = ["`check` lists all conflicts, and --repairs iar, ar or brave answers despite them."] * bool(lines)
    return "\n".join(
        [f"{head} One conflict:", *(f"  fact:  {line}" for line in lines), *(f"  axiom: {t}" for t in texts), *cure]
    )


def _when(span: Span, clock: Clock) -> str:
    ends = {"at": span.start} if span.start == span.end else {"from": span.start, "to": span.end}
    return "".join(f" {word} {clock.show(tick)}" for word, tick in ends.items() if abs(tick) < INFINITY)
