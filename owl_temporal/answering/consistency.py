"""Refuses facts that contradict the ontology, with one conflict shown."""

import polars as pl

from owl_temporal.answering.model import EVERYTHING, NOTHINGS, Model
from owl_temporal.answering.rewriting import POSITIONS
from owl_temporal.errors import InconsistentError
from owl_temporal.reasoning.completion import X, having_term, is_named
from owl_temporal.reasoning.conflicts import conflict
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.rules import NOTHING, THING
from owl_temporal.terms import RDF, STANDARD_PREFIXES, shorten
from owl_temporal.timeline.tables import clip, concat
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span


def check_consistency(model: Model) -> None:
    if model.consistent_version == model.facts.version:
        return
    reasoner = model.schema.reasoner
    if NOTHING in reasoner.saturation.of(THING).concepts:
        raise InconsistentError(_explain(model, None, 0))
    wrong = model.stated(NOTHINGS).select(START, END, x="?s")
    if reasoner.consistency_goal:
        wrong = concat([wrong, contradictions(model.completion(reasoner.consistency_goal))])
    if wrong.height:
        named = having_term(wrong, X, is_named)
        first = (named if named.height else wrong).cast({X: pl.String}).sort(START, X).row(0, named=True)
        tick = first[START] if first[START] > -INFINITY else min(first[END], model.facts.record.span.start)
        raise InconsistentError(_explain(model, first[X], tick))
    model.consistent_version = model.facts.version


def _explain(model: Model, individual: str | None, tick: int) -> str:
    ontology, record = model.schema.ontology, model.facts.record
    stated = clip(model.stated(EVERYTHING, annotations=False), Span(tick, tick)).select(POSITIONS).unique()
    stated = stated.sort(pl.all().cast(pl.String)).with_columns(ALL_TIME.columns())
    facts, axioms = conflict(model.schema.reasoner, ontology.axioms, stated, individual)
    prefixes = STANDARD_PREFIXES | ontology.prefixes | dict(model.facts.prefixes)
    lines = [
        " ".join("a" if t == RDF.type else shorten(t, prefixes) for t in row) for row in facts.select(POSITIONS).rows()
    ]
    when = f" at {record.clock.show(tick)}" if record.has_times else ""
    head = (
        f"The facts contradict the ontology{when}, so they are inconsistent."
        if lines
        else "The ontology is inconsistent."
    )
    shown = [*(f"  fact:  {line}" for line in lines), *(f"  axiom: {ontology.show(axiom)}" for axiom in axioms)]
    return "\n".join([f"{head} One conflict:", *shown])
