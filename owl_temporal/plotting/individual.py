"""What is stated and what is inferred of one individual, sorted into lanes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.rdf_vocabulary import ANNOTATION_PROPERTIES
from owl_temporal.plotting.lanes import KIND, LANE
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import OWL, RDF, SKOS, is_iri, is_literal
from owl_temporal.timeline.tables import clip, concat, join, merge, subtract
from owl_temporal.timeline.ticks import END, START, Span

STATED, INFERRED, DISPUTED = "stated", "inferred", "stated, but disputed"
MOST_LANES = 40
# Answers a SELECT as an interval table.
Ask = Callable[[s.Select], pl.DataFrame]

_KEYS = ["?p", "?c"]
_p, _o, _c = map(pl.col, ("?p", "?o", "?c"))


class Lane(NamedTuple):
    """A class of the individual; or a property, with a class of its value, with a named value, or with any."""

    link: str
    filler: str | None


def stated_of(model: Model, term: str) -> pl.DataFrame:
    return concat(_by_lane(model, _about(model, [term], None)))


def facts_of(
    model: Model, term: str, stated: pl.DataFrame, ask: Ask, named: set[str], span: Span
) -> tuple[pl.DataFrame, list[Lane], int]:
    """The intervals by LANE and KIND, the lanes shown, and the number of all. `named` are the query's terms."""
    holding, said = (
        merge(table.cast(dict.fromkeys(_KEYS, model.facts.codes)), _KEYS)
        for table in (_entailed(model, term, ask, named), stated)
    )
    kinds = {
        STATED: join(said, holding, _KEYS),
        INFERRED: subtract(holding, said, _KEYS),
        DISPUTED: subtract(clip(said, Span(span.start - 1, span.end + 1)), holding, _KEYS),
    }
    table = concat([rows.with_columns(pl.lit(kind).alias(KIND)) for kind, rows in kinds.items()])
    table = table.cast(dict.fromkeys(_KEYS, pl.String)).filter(_c.ne_missing(OWL.Thing))
    shown, total = _telling(model, clip(table, span), named)
    return _numbered(table, shown).select(LANE, KIND, START, END), shown, total


def _about(model: Model, subjects: list[str], predicates: list[str] | None) -> pl.DataFrame:
    # A query to the store cannot name a blank node.
    listed = None if any(term[0] == "_" for term in subjects) else subjects
    rows = model.stated(Fetch.of(listed, predicates, None), annotations=False).select(*POSITIONS, START, END)
    return rows.filter(pl.col("?s").cast(pl.String).is_in(subjects)).cast(dict.fromkeys(POSITIONS, pl.String))


def _by_lane(model: Model, rows: pl.DataFrame) -> list[pl.DataFrame]:
    """The classes; the links to values without a stated class; and the others, by those classes."""
    annotations = model.schema.ontology.signature[Kind.AnnotationProperty] | ANNOTATION_PROPERTIES
    rows = rows.filter(~_p.is_in([*annotations, SKOS.prefLabel, SKOS.altLabel])).select(_p, _o, START, END)
    types, links = rows.filter(_p == RDF.type), rows.filter(_p != RDF.type)
    values = links.filter(~is_literal(_o))["?o"].unique().to_list()
    classes = _about(model, values, [RDF.type]).select(pl.col("?s").alias("?o"), _o.alias("?c"), START, END)
    links, classes = (table.cast({"?o": model.facts.codes}) for table in (links, classes))
    value = _o.cast(pl.String)
    plain = subtract(links, classes.drop("?c"), ["?o"]).with_columns(pl.when(is_iri(value)).then(value).alias("?c"))
    parts = [types.rename({"?o": "?c"}), plain, join(links, classes, ["?o"])]
    return [part.select(*_KEYS, START, END) for part in parts]


def _entailed(model: Model, term: str, ask: Ask, named: set[str]) -> pl.DataFrame:
    subject, link, value, class_ = map(s.Variable, ("?s", "?p", "?o", "?c"))

    def rows(columns: tuple[s.Variable, ...], first: s.Triple, *rest: s.Triple) -> pl.DataFrame:
        start = (
            [replace(first, subject=s.Constant(term))] if term[0] == "<" else [s.Values((subject,), ((term,),)), first]
        )
        return ask(s.Select(s.Group((*start, *rest)), columns, True))

    direct = rows((link, value), s.Triple(subject, link, value))
    # A property that the query names may lead only to what the ontology says exists.
    properties = model.schema.ontology.signature[Kind.ObjectProperty] & named
    properties |= set(direct.filter(_p != RDF.type, ~is_literal(_o))["?p"])
    typed = s.Triple(value, s.Constant(RDF.type), class_)
    through = [
        rows((class_,), s.Triple(subject, s.Constant(name), value), typed).with_columns(pl.lit(name).alias("?p"))
        for name in sorted(properties)
    ]
    return concat([*_by_lane(model, direct)[:2], *through])


def _numbered(table: pl.DataFrame, lanes: list[Lane]) -> pl.DataFrame:
    numbers = pl.DataFrame(lanes, dict.fromkeys(_KEYS, pl.String), orient="row").with_row_index(LANE)
    return table.join(numbers, on=_KEYS, nulls_equal=True)


def _telling(model: Model, table: pl.DataFrame, named: set[str]) -> tuple[list[Lane], int]:
    """A lane that only repeats those below it in the hierarchy is left out, unless the query names it."""
    reasoner = model.schema.reasoner
    classes = cache(lambda name: {name} | (reasoner.superclasses(name) if name in model.schema.classes else set()))
    properties = cache(lambda name: {name} | (reasoner.superproperties(name) if name != RDF.type else set()))
    found = table.group_by(_KEYS).agg(pl.col(START).min(), inferred=(pl.col(KIND) == INFERRED).all())
    found = found.sort("inferred", START, *_KEYS)
    lanes = [Lane(*keys) for keys in found.select(_KEYS).rows()]
    numbers = {lane: number for number, lane in enumerate(lanes)}
    above = {
        lane: {Lane(link, filler) for link in properties(lane.link) for filler in classes(lane.filler)} & numbers.keys()
        for lane in lanes
    }
    # Of equivalent lanes, the first speaks for the others.
    pairs = [
        (number, numbers[higher])
        for lane, number in numbers.items()
        for higher in above[lane]
        if lane not in above[higher] or number < numbers[higher]
    ]
    own = _numbered(table, lanes).select(LANE, START, END)
    below = own.join(pl.DataFrame(pairs, {LANE: pl.UInt32, "higher": pl.UInt32}, orient="row"), on=LANE)
    adding = set(subtract(own, below.select(pl.col("higher").alias(LANE), START, END), [LANE])[LANE])
    asked = {lane for lane in lanes if {lane.link, lane.filler or lane.link} <= named}
    kept = [
        lane
        for lane, is_inferred in zip(lanes, found["inferred"], strict=True)
        if not is_inferred or numbers[lane] in adding or lane in asked
    ]
    # Where not all fit, those that bear on the query do.
    shown = sorted(kept, key=lambda lane: asked.isdisjoint(above[lane]))[:MOST_LANES]
    links = {lane.link for lane in shown}

    def family(link: str) -> str:
        return min(properties(link) & links, key=lambda name: (len(properties(name)), name))

    return sorted(shown, key=lambda lane: (lane.link == RDF.type, family(lane.link), numbers[lane])), len(kept)
