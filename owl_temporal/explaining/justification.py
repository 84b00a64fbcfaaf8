"""A justification: stated facts and axioms that entail a pattern without negation, with none to spare.

The engine is the judge. It is asked about ever smaller knowledge bases, after the facts are cut down to a neighbourhood
and the axioms to those which that sets off.
"""

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import polars as pl

from owl_temporal.answering.model import NOTHINGS, Model
from owl_temporal.answering.plan import Scan
from owl_temporal.errors import LimitError
from owl_temporal.explaining.criteria import Elements
from owl_temporal.explaining.probes import Prober, Scope
from owl_temporal.explaining.sources import Sources
from owl_temporal.explaining.spans import Spans, at, cover, hull, uncovered
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.ontology.axioms import Construct, Kind, declaration
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.rdf_vocabulary import DECLARATIONS
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.compilation import compile_axioms
from owl_temporal.reasoning.conflicts import Axiom, minimal
from owl_temporal.reasoning.locality import Locality
from owl_temporal.reasoning.schema import Schema
from owl_temporal.repairs.revision import matching
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.terms import OWL, RDF, RDFS, is_built_in, is_literal
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import END, START, Span, end, start

# The questions to the engine that making one justification minimal may take.
MOST_TRIALS = 400
_PARTS = 32
_SOMEONE, _ANOTHER = "<urn:owl-temporal:someone>", "<urn:owl-temporal:another>"
_HIERARCHIES = {RDFS.subClassOf, OWL.equivalentClass, RDFS.subPropertyOf, OWL.equivalentProperty}
_LOCALITIES: "weakref.WeakKeyDictionary[Schema, Locality]" = weakref.WeakKeyDictionary()
_s, _p, _o = map(pl.col, POSITIONS)


@dataclass(frozen=True)
class Justification:
    facts: pl.DataFrame  # An interval table of ?s, ?p and ?o.
    axioms: Sequence[Axiom] = ()
    is_minimal: bool = True


class _Excerpt(Model):
    """A few of the facts, on the record of all."""

    def __init__(self, schema: Schema, whole: Model, rows: pl.DataFrame) -> None:
        super().__init__(schema, whole.facts)
        self._whole, self._rows = whole, rows

    def stated(self, fetch: Fetch, annotations: bool = True) -> pl.DataFrame:
        return matching(self._rows, fetch)

    def _fetched(self, fetch: Fetch) -> pl.DataFrame:
        """Only GRAPH patterns come here, and they must not see what a revision took out."""
        return self._whole._fetched(fetch).join(self._rows, on=POSITIONS, how="semi")


class Justifier:
    def __init__(self, prober: Prober, sources: Sources) -> None:
        self.prober, self.model, self.sources = prober, prober.model, sources
        self._subsumption = cache(self._find_subsumption)
        self._relevant = cache(self._fetch_relevant)

    def justify(self, elements: Elements, scope: Scope, spans: Spans) -> Justification | None:
        """None where it does not hold at all these ticks."""
        if len(elements) == 1 and isinstance(triple := elements[0], s.Triple):
            constants, values = self.model.constants(Scan(triple)), scope.values
            terms = [c or values.get(getattr(t, "name", "")) for c, t in zip(constants, triple.terms, strict=True)]
            if all(terms) and (found := self._by_hierarchy(list(map(str, terms)), scope.graph, spans)):
                return found
            # A blank node of the data cannot be written into a pattern.
            filled = (s.Constant(v) if v and v[0] != "_" else t for v, t in zip(terms, triple.terms, strict=True))
            elements = (s.Triple(*filled),)
        search = _Search(self.prober, elements, scope, spans)
        if scope.graph:
            return search.run([self.sources.stated(None, None, None, scope.graph)])
        facts = self._relevant(tuple(self.prober.fetches(elements, scope)), search.reads_annotations)
        return search.run(_neighbourhoods(facts, search.constants))

    def _fetch_relevant(self, fetches: tuple[Fetch, ...], annotations: bool) -> pl.DataFrame:
        parts = [self.model.stated(fetch, annotations) for fetch in (NOTHINGS, *fetches)]
        return concat(parts).select(*POSITIONS, START, END)

    def _by_hierarchy(self, terms: list[str], graph: str | None, spans: Spans) -> Justification | None:
        """Most facts are stated, or follow from one that is. Then any number of them needs no search."""
        subject, predicate, object_ = terms
        if (facts := _covering(self.sources.stated(subject, predicate, object_, graph), spans)) is not None:
            return Justification(facts)
        if graph:
            return None
        reasoner, is_type = self.model.schema.reasoner, predicate == RDF.type
        if is_type:
            column, wanted, above = "?o", object_, reasoner.superclasses
            rows = self.sources.stated(subject, predicate, None)
        else:
            column, wanted, above = "?p", predicate, reasoner.superproperties
            rows = self.sources.stated(subject, None, object_).filter(_p != RDF.type)
        below = [name for name in rows[column].unique() if wanted in above(name)]
        rows = rows.filter(pl.col(column).is_in(pl.Series(below, dtype=self.model.facts.codes).implode()))
        if (facts := _covering(rows.sort(pl.col(column).cast(pl.String), START), spans)) is None:
            return None
        names = [name for name in facts[column].unique(maintain_order=True) if name != wanted]
        found = list(filter(None, (self._subsumption(name, wanted, is_type) for name in names)))
        axioms = list(dict.fromkeys(axiom for one in found for axiom in one.axioms))
        return Justification(facts, axioms, all(one.is_minimal for one in found)) if len(found) == len(names) else None

    def _find_subsumption(self, lower: str, higher: str, of_classes: bool) -> Justification | None:
        """For a made-up individual at one tick, so that it goes for all."""
        fact, goal = (
            (_SOMEONE, RDF.type, name) if of_classes else (_SOMEONE, name, _ANOTHER) for name in (lower, higher)
        )
        facts = pl.DataFrame([fact], dict.fromkeys(POSITIONS, self.model.facts.codes), orient="row")
        search = _Search(self.prober, (s.Triple(*map(s.Constant, goal)),), Scope(), at(0))
        return search.run([facts.with_columns(Span(0, 0).columns())], facts_are_needed=True)


def _covering(facts: pl.DataFrame, spans: Spans) -> pl.DataFrame | None:
    chosen = cover(facts.select(START, END).with_row_index(), spans)
    return None if uncovered(chosen, spans) else facts[[number for (number,) in chosen]]


def _neighbourhoods(facts: pl.DataFrame, centres: set[str]) -> Iterator[pl.DataFrame]:
    """Ever more of the facts. Links are first followed forwards, since very many lead to a drug or a ward."""
    reached = pl.Series(sorted(centres), dtype=facts.schema["?s"])
    size = -1
    for backwards in (False, True):
        level = 0
        while True:
            level += 1
            is_link = (_p != RDF.type) & _o.is_in(reached.implode())
            near = facts.filter(_s.is_in(reached.implode()) | (is_link if backwards else False))
            objects = near.filter(_p != RDF.type).select(_o.unique()).filter(~is_literal(_o.cast(pl.String)))
            wider = pl.concat([reached, near["?s"], objects["?o"]]).unique()
            is_closed, reached = len(wider) == len(reached), wider
            # A long path is tried at few of its lengths.
            if near.height > size and (is_closed or level.bit_count() == 1):
                size = near.height
                yield near
            if is_closed:
                break
    if facts.height > size:
        yield facts


class _Search:
    """For one pattern at some ticks."""

    def __init__(self, prober: Prober, elements: Elements, scope: Scope, spans: Spans) -> None:
        self.prober, self.model, self.elements, self.spans = prober, prober.model, elements, spans
        self.scope, self.has_axioms = replace(scope, graph=None), not scope.graph
        triples = [part for part in s.walk(s.Group(elements)) if isinstance(part, s.Triple)]
        parts = [part for part in s.walk(s.Group(elements)) if isinstance(part, s.Constant)]
        self.constants = {part.term for part in parts}.union(filter(None, map(scope.values.get, mentioned(*elements))))
        signature = self.model.schema.ontology.signature
        reasoned = (signature[Kind.ObjectProperty], signature[Kind.DataProperty], {RDF.type}, _HIERARCHIES)
        self.reads_annotations = any(
            not any(getattr(triple.predicate, "term", None) in names for names in reasoned) for triple in triples
        )
        # Triples about the ontology itself follow from no fact, and so set its axioms off themselves.
        self._of_schema = not self.constants.isdisjoint({*_HIERARCHIES, *DECLARATIONS})
        kinds = list(signature) if self._of_schema else [Kind.NamedIndividual]
        self._declarations = [declaration(k, name) for k in kinds for name in sorted(self.constants & signature[k])]
        # The classes and properties that must be reached, which is quicker to see than an entailment.
        required = [element for element in elements if isinstance(element, s.Triple) and not self._of_schema]
        ends = (t.object if t.predicate == s.Constant(RDF.type) else t.predicate for t in required)
        self._goals = {end.term for end in ends if isinstance(end, s.Constant) and not is_built_in(end.term)}
        self._schema = lru_cache(2)(self._compile)
        self._trials = 0

    def run(self, neighbourhoods: Iterable[pl.DataFrame], facts_are_needed: bool = False) -> Justification | None:
        schema = self.model.schema
        if self.has_axioms and schema not in _LOCALITIES:
            _LOCALITIES[schema] = Locality([*schema.ontology.axioms, *schema.temporal])
        locality = _LOCALITIES[schema] if self.has_axioms else Locality([])
        for facts in neighbourhoods:
            self._trials = 0
            module = [*locality.module(self._names(facts))[0], *self._declarations]
            # Temporal axioms make each trial slow, so they are the first to go.
            plain, temporal = _by_kind(module)
            suffice = self._judge(facts)
            if suffice(plain) or suffice(module):
                temporal = minimal(temporal, suffice, plain)
                if not facts_are_needed:
                    facts = self._fewest_facts([*plain, *temporal], facts)
                names = self._names(facts)
                plain, _ = _by_kind(self._set_off([*plain, *temporal], names)[0])
                plain = minimal(plain, self._judge(facts, [*plain, *temporal]), temporal)
                return Justification(facts, self._set_off([*plain, *temporal], names)[0], self._trials <= MOST_TRIALS)
        return None

    def _names(self, facts: pl.DataFrame) -> set[str]:
        names = {*facts["?p"].unique(), *facts.filter(_p == RDF.type)["?o"].unique()}
        return names | self.constants if self._of_schema else names

    def _set_off(self, axioms: Sequence[Axiom], names: set[str]) -> tuple[list[Axiom], bool]:
        """The axioms that facts with these names set off, and whether they reach all the goals."""
        module, signature = Locality(axioms).module(names)
        return [*module, *(axiom for axiom in self._declarations if axiom in axioms)], self._goals <= signature

    def _judge(self, facts: pl.DataFrame, enough: Sequence[Axiom] | None = None) -> Callable[[Sequence[Axiom]], bool]:
        """Says whether some axioms suffice for these facts. Many differ only in axioms that are not set off."""
        names, verdicts = self._names(facts), {} if enough is None else {frozenset(enough): True}

        def suffice(axioms: Sequence[Axiom]) -> bool:
            module, reaches = self._set_off(axioms, names)
            if (key := frozenset(module)) not in verdicts:
                verdicts[key] = reaches and self._entails(module, facts)
            return verdicts[key]

        return suffice

    def _entails(self, axioms: Sequence[Axiom], facts: pl.DataFrame) -> bool:
        self._trials += 1
        if self._trials > MOST_TRIALS:
            return False
        excerpt = _Excerpt(self._schema(tuple(axioms)), self.model, facts)
        try:
            return Prober(self.prober.query, excerpt).holds(self.elements, self.scope, self.spans)
        except LimitError:
            # What cannot be decided without some facts or axioms keeps them.
            return False

    def _compile(self, axioms: tuple[Axiom, ...]) -> Schema:
        temporal = [axiom for axiom in axioms if isinstance(axiom, TemporalAxiom)]
        plain = [axiom for axiom in axioms if isinstance(axiom, Construct)]
        no_assertions = self.model.schema.assertions.clear()
        return Schema(Ontology([], plain), temporal, {}, compile_axioms(plain, temporal), no_assertions)

    def _fewest_facts(self, axioms: Sequence[Axiom], facts: pl.DataFrame) -> pl.DataFrame:
        """Those nearest in time are kept where there is a choice. Many facts are dropped a part at a time."""
        first, last = hull(self.spans)
        distance = pl.max_horizontal(start.cast(pl.Int128) - last, first - end.cast(pl.Int128), 0)
        facts = facts.unique().sort(distance, pl.col(POSITIONS).cast(pl.String), START, END)
        length, nothing, locality = facts.height, facts.clear(), Locality(axioms)

        def suffice(parts: Sequence[pl.DataFrame]) -> bool:
            some = pl.concat([nothing, *parts], rechunk=True)
            module, signature = locality.module(self._names(some))
            return self._goals <= signature and self._entails([*module, *self._declarations], some)

        while True:
            length = max(1, min(length // 2, facts.height // _PARTS))
            facts = pl.concat([nothing, *minimal(list(facts.iter_slices(length)), suffice)], rechunk=True)
            if length == 1 or self._trials > MOST_TRIALS:
                return facts


def _by_kind(axioms: Sequence[Axiom]) -> tuple[list[Axiom], list[Axiom]]:
    """Those without time, and the temporal ones."""
    return [a for a in axioms if isinstance(a, Construct)], [a for a in axioms if isinstance(a, TemporalAxiom)]
