"""Finds one conflict: a minimal set of facts and axioms that cannot hold together."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import polars as pl

from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.signature import entities
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.rules import NOTHING, THING
from owl_temporal.terms import OWL, RDF, is_literal
from owl_temporal.timeline.clock import Clock

T = TypeVar("T")
Axiom = Construct | TemporalAxiom

_WITHOUT_RULES = (Kind.Declaration, Kind.AnnotationAssertion, Kind.ObjectPropertyAssertion, Kind.DataPropertyAssertion)


def has_rules(axiom: Construct) -> bool:
    return axiom.kind not in _WITHOUT_RULES and not (
        axiom.kind is Kind.ClassAssertion and isinstance(axiom.parts[0], str)
    )


def is_contradictory(reasoner: Reasoner, triples: pl.DataFrame, clock: Clock) -> bool:
    if reasoner.consistency_goal is None:
        return bool(triples.filter(pl.col("?p") == RDF.type, pl.col("?o") == OWL.Nothing).height)
    if NOTHING in reasoner.saturation.of(THING).concepts:
        return True
    return not contradictions(reasoner.history(reasoner.consistency_goal, triples, clock)).is_empty()


def conflict(
    reasoner: Reasoner, axioms: list[Construct], triples: pl.DataFrame, individual: str | None, clock: Clock
) -> tuple[pl.DataFrame, list[Axiom]]:
    """`triples` is an interval table in which something is wrong with the individual."""
    near = _near(reasoner, triples, individual, clock)
    facts = near[minimal(range(near.height), lambda rows: is_contradictory(reasoner, near[list(rows)], clock))]
    axioms = list(filter(has_rules, axioms))
    # A fresh saturation shows which classes these facts touch. Few axioms are about those alone.
    fresh = Reasoner.of(axioms, reasoner.temporal)
    is_contradictory(fresh, facts, clock)
    touched = fresh.class_names(c for context in fresh.saturation.contexts.values() for c in context.concepts)

    def is_about_touched(axiom: Construct) -> bool:
        classes = {name for kind, name in entities(axiom) if kind is Kind.Class}
        return classes <= touched or (axiom.kind is Kind.DisjointClasses and len(classes & touched) > 1)

    def suffice(some: Sequence[Axiom]) -> bool:
        temporal = [axiom for axiom in some if isinstance(axiom, TemporalAxiom)]
        return is_contradictory(Reasoner.of((a for a in some if isinstance(a, Construct)), temporal), facts, clock)

    likely: list[Axiom] = [*filter(is_about_touched, axioms), *reasoner.temporal]
    return facts, minimal(likely if suffice(likely) else [*axioms, *reasoner.temporal], suffice)


def _near(reasoner: Reasoner, triples: pl.DataFrame, individual: str | None, clock: Clock) -> pl.DataFrame:
    """The smallest neighbourhood of the individual that is contradictory."""
    subject, object_ = pl.col("?s"), pl.col("?o")
    reached = pl.Series([individual], dtype=triples.schema["?s"])
    near = triples.clear()
    while not is_contradictory(reasoner, near, clock):
        wider = triples.filter(subject.is_in(reached.implode()) | object_.is_in(reached.implode()))
        if wider.height == near.height:
            return triples
        near = wider
        objects = near.filter(pl.col("?p") != RDF.type, ~is_literal(object_.cast(pl.String)))["?o"]
        reached = pl.concat([near["?s"], objects]).unique()
    return near


def minimal(items: Sequence[T], suffice: Callable[[Sequence[T]], bool], kept: Sequence[T] = ()) -> list[T]:
    """Junker's QuickXplain: a minimal part of the items that suffices together with those kept."""
    if suffice(kept):
        return []
    if len(items) <= 1:
        return list(items)
    first, second = items[: len(items) // 2], items[len(items) // 2 :]
    of_second = minimal(second, suffice, [*kept, *first])
    return [*minimal(first, suffice, [*kept, *of_second]), *of_second]
