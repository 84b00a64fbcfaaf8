"""What the ontology and the facts entail for a triple pattern, as an interval table."""

from collections.abc import Callable, Iterable

import polars as pl

from owl_temporal.answering.plan import Scan
from owl_temporal.answering.rewriting import POSITIONS, Fetch
from owl_temporal.facts.base import Facts
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.rdf_vocabulary import DECLARATIONS
from owl_temporal.reasoning.hierarchy import Hierarchy
from owl_temporal.reasoning.schema import Schema
from owl_temporal.sparql.syntax import Constant, Variable
from owl_temporal.terms import OWL, RDF, RDFS, is_literal
from owl_temporal.timeline.tables import concat, merge
from owl_temporal.timeline.ticks import ALL_TIME, END, START

EVERYTHING = Fetch.of(None, None, None)
_s, _p, _o = map(pl.col, POSITIONS)
_Constants = tuple[str | None, ...]


class Model:
    def __init__(self, schema: Schema, facts: Facts) -> None:
        self.schema = schema
        self.facts = facts

    def fetches(self, scan: Scan) -> list[Fetch]:
        subject, predicate, object_ = constants = self._constants(scan)
        subjects, predicates, objects = (None if term is None else [term] for term in constants)
        if scan.graph:
            return [Fetch.of(subjects, predicates, objects, named_graphs_only=True)]
        if predicate is None:
            classes = self.schema.classes.below(object_) if object_ else None
            found = [Fetch.of(subjects, None, classes)]
        elif predicate == RDF.type:
            found = [Fetch.of(subjects, predicates, self.schema.classes.below(object_) if object_ else None)]
        else:
            found = [Fetch.of(subjects, self.schema.properties.below(predicate), objects)]
        if self._universal_classes(predicate, object_):
            found += [Fetch.of(subjects, None, None), Fetch.of(None, None, subjects)] if subject else [EVERYTHING]
        return found

    def match(self, scan: Scan) -> pl.DataFrame:
        constants = self._constants(scan)
        main, *for_individuals = self.fetches(scan)
        if scan.graph:
            rows = self._fetched(main).rename({"?graph": scan.graph})
        else:
            parts = [self._entailed(main, constants), *self._about_schema(constants)]
            if for_individuals:
                classes = self._frame({"?o": sorted(self._universal_classes(*constants[1:]))})
                parts.append(
                    self._individuals(for_individuals)
                    .join(classes, how="cross")
                    .with_columns(self._term(RDF.type, "?p"))
                )
            rows = concat(parts)
        columns: dict[str, str] = {}
        for position, term, constant in zip(POSITIONS, scan.triple.terms, constants, strict=True):
            if not isinstance(term, Variable):
                rows = rows.filter(pl.col(position) == constant)
            elif columns.setdefault(term.name, position) != position:
                rows = rows.filter(pl.col(position) == pl.col(columns[term.name]))
        return merge(rows.select(*([scan.graph] if scan.graph else []), START, END, **columns))

    @staticmethod
    def _constants(scan: Scan) -> _Constants:
        terms = [term.term if isinstance(term, Constant) else None for term in scan.triple.terms]
        spelling = canonical(filter(None, terms))
        return tuple(term and spelling.get(term, term) for term in terms)

    def _term(self, term: str, name: str) -> pl.Expr:
        return pl.lit(term).cast(self.facts.codes).alias(name)

    def _frame(self, columns: dict[str, list[str]]) -> pl.DataFrame:
        return pl.DataFrame(columns, dict.fromkeys(columns, self.facts.codes))

    def _fetched(self, fetch: Fetch) -> pl.DataFrame:
        return self.facts.fetch(fetch.sparql).with_columns(self._term(t, name) for name, t in fetch.constants.items())

    def stated(self, fetch: Fetch, annotations: bool = True) -> pl.DataFrame:
        """The facts of the data and of the ontology. A graph's time shows only where its property is named."""
        rows = self._fetched(fetch).drop("?graph")
        if fetch.predicates is None or (fetch.predicates == (RDF.type,) and fetch.objects is None):
            rows = rows.filter(~self.facts.record.statements.says_time(*(c.cast(pl.String) for c in (_s, _p, _o))))
        own = self.schema.assertions.filter(
            pl.lit(annotations) | ~pl.col("annotation"),
            *(pl.col(position).is_in(terms) for position, terms in fetch.allowed.items() if terms is not None),
        )
        return concat([rows, own.select(pl.col(POSITIONS).cast(self.facts.codes)).with_columns(ALL_TIME.columns())])

    def _entailed(self, fetch: Fetch, constants: _Constants) -> pl.DataFrame:
        """A ⊑ B, A(x) ⊢ B(x)  and  r ⊑ s, r(x, y) ⊢ s(x, y)"""
        _, predicate, object_ = constants
        rows = self.stated(fetch)
        types, links = rows.filter(_p == RDF.type), rows.filter(_p != RDF.type)
        if object_:
            types = types.with_columns(self._term(object_, "?o"))
        else:
            types = self._raised(types, "?o", lambda name: self.schema.classes.above(name) - {OWL.Thing} | {name})
        if predicate:
            links = links.with_columns(self._term(predicate, "?p"))
        else:
            links = self._raised(links, "?p", self.schema.properties.above)
        return concat([types, links])

    def _raised(self, rows: pl.DataFrame, column: str, above: Callable[[str], Iterable[str]]) -> pl.DataFrame:
        pairs = [(name, higher) for name in rows[column].unique() for higher in above(name)]
        table = pl.DataFrame(pairs, dict.fromkeys((column, "above"), self.facts.codes), orient="row")
        return rows.join(table, on=column).drop(column).rename({"above": column})

    def _universal_classes(self, predicate: str | None, object_: str | None) -> set[str]:
        """The classes that every individual has, among those that a pattern can match."""
        if predicate not in (None, RDF.type):
            return set()
        classes = self.schema.classes.above(OWL.Thing)
        return classes & {object_} if object_ else classes - {OWL.Thing}

    def _individuals(self, fetches: list[Fetch]) -> pl.DataFrame:
        rows = concat([self.stated(fetch, annotations=False) for fetch in fetches])
        declared = self._frame({"?s": list(self.schema.ontology.signature[Kind.NamedIndividual])})
        objects = rows.filter(_p != RDF.type).select(_o.unique().alias("?s")).filter(~is_literal(_s.cast(pl.String)))
        return concat([rows.select("?s"), objects, declared]).unique().with_columns(ALL_TIME.columns())

    def _about_schema(self, constants: _Constants) -> list[pl.DataFrame]:
        """Declarations and the entailed hierarchies, for the patterns that name them."""
        _, predicate, object_ = constants
        signature = self.schema.ontology.signature
        if predicate == RDF.type and object_ in DECLARATIONS:
            pairs = [(name, object_) for name in signature[DECLARATIONS[object_]]]
        elif predicate in (RDFS.subClassOf, OWL.equivalentClass):
            pairs = _related(self.schema.classes, signature[Kind.Class] - {OWL.Thing, OWL.Nothing}, constants)
        elif predicate in (RDFS.subPropertyOf, OWL.equivalentProperty):
            names = signature[Kind.ObjectProperty] | signature[Kind.DataProperty]
            pairs = _related(self.schema.properties, names, constants)
        else:
            return []
        table = pl.DataFrame(pairs, dict.fromkeys(("?s", "?o"), self.facts.codes), orient="row")
        return [table.with_columns(self._term(predicate, "?p"), *ALL_TIME.columns())]


def _related(hierarchy: Hierarchy, names: set[str], constants: _Constants) -> list[tuple[str, str]]:
    subject, predicate, object_ = constants
    if object_ == OWL.Thing and predicate == RDFS.subClassOf:
        return [(name, OWL.Thing) for name in names]
    if object_:
        pairs = [(name, object_) for name in hierarchy.below(object_) & names]
    else:
        pairs = [
            (name, higher)
            for name in ({subject} & names if subject else names)
            for higher in hierarchy.above(name) & names
        ]
    if predicate in (OWL.equivalentClass, OWL.equivalentProperty):
        return [(name, higher) for name, higher in pairs if name in hierarchy.above(higher)]
    return pairs
