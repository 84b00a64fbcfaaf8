"""Facts as RDF: all of them with their times, or what is entailed at one time."""

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal import rdf
from owl_temporal.answering.answer import TRIPLE_COLUMNS, Prepared
from owl_temporal.answering.model import Model
from owl_temporal.checking.cleaning import Cut, cleaned
from owl_temporal.errors import warn
from owl_temporal.facts.base import Facts
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.times import time_literal
from owl_temporal.repairs.conflicts import conflicts_of
from owl_temporal.sparql.parser import parse
from owl_temporal.terms import OT, STANDARD_PREFIXES, TIME, is_literal

FORMATS = {
    "trig": RdfFormat.TRIG,
    "nquads": RdfFormat.N_QUADS,
    "turtle": RdfFormat.TURTLE,
    "ntriples": RdfFormat.N_TRIPLES,
}
_s, _p, _o, _graph = map(pl.col, (*POSITIONS, GRAPH))


def timed_facts(facts: Facts) -> pl.DataFrame:
    """They need none of the options that they were loaded with, but for the unit."""
    record, options = facts.record, facts.options
    quads = facts.quads()
    graphs = record.statements.graphs["graph"]
    own_name = pl.when(is_literal(_o)).then(pl.lit(OT.at)).otherwise(pl.lit(TIME.hasTime))
    says_time = _p.is_in(options.properties) & _s.is_in(graphs.implode()) & (_graph.is_null() | (_graph == _s))
    quads = quads.with_columns(pl.when(says_time).then(own_name).otherwise(_p).alias("?p"))
    untimed = _graph.is_in(
        graphs.filter(~graphs.is_in(record.statements.times["graph"].implode())).implode()
    ).fill_null(False)
    if options.untimed == "ignore":
        quads = quads.filter(~untimed)
    if options.unit and options.unit is not record.natural_unit:
        warn(f"Times are written as they were read. Load them with --unit {options.unit} to get the same answers.")
    return quads.with_columns(pl.when(~untimed).then(_graph))


def snapshot(model: Model, time: object) -> pl.DataFrame:
    """What is entailed of the named individuals, without the ontology's annotations."""
    term = time_literal(time, model.facts.record.clock.calendar)
    query = parse(f"CONSTRUCT {{ ?s ?p ?o }} WHERE {{ ?s ?p ?o }} AT {term}", "--at", None, {})
    triples = Prepared(query, model).answer().rows.rename(dict(zip(TRIPLE_COLUMNS, POSITIONS, strict=True)))
    annotations = model.schema.assertions.filter("annotation")
    return triples.join(annotations, on=POSITIONS, how="anti").with_columns(pl.lit(None, pl.String).alias(GRAPH))


def without_conflicts(model: Model, time: object, budget: int | None) -> tuple[pl.DataFrame, str]:
    """The facts that are in no conflict, or their snapshot at a time, and a sentence on what was left out."""
    conflicts = conflicts_of(model, budget)
    cut = Cut.of(model.facts, conflicts.disputed)
    if time is None:
        return cleaned(model.facts, timed_facts(model.facts), cut), str(cut)
    return snapshot(conflicts.safe, time), str(cut)


def serialize(quads: pl.DataFrame, format_: str, prefixes: dict[str, str]) -> bytes:
    parsed = rdf.parse_terms(quads.unique().sort(GRAPH, *POSITIONS))
    used = {name: iri for name, iri in (STANDARD_PREFIXES | prefixes).items() if _is_used(name, iri, quads)}
    return pyoxigraph.serialize(parsed, format=FORMATS[format_], prefixes=used) or b""


def _is_used(name: str, iri: str, quads: pl.DataFrame) -> bool:
    try:
        list(pyoxigraph.parse(f"PREFIX {name}: {pyoxigraph.NamedNode(iri)}", RdfFormat.TURTLE))
    except (SyntaxError, ValueError):
        return False
    return any(quads.select(pl.all().str.contains(f"<{iri}", literal=True).any()).row(0))
