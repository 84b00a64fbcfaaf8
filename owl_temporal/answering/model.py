"""What the ontology and the facts entail for a triple pattern, as an interval table."""

from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

import polars as pl

from owl_temporal.answering.plan import Scan
from owl_temporal.facts.base import Facts
from owl_temporal.facts.fetch import EVERYTHING, POSITIONS, Fetch
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.rdf_vocabulary import DECLARATIONS
from owl_temporal.reasoning.history import History
from owl_temporal.reasoning.reasoner import individuals_of
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.schema import Schema
from owl_temporal.sparql.syntax import Constant, Variable
from owl_temporal.terms import OWL, RDF, RDFS
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import ALL_TIME, timing

if TYPE_CHECKING:
    from owl_temporal.answering.answer import Answer, Prepared

_s, _p, _o = map(pl.col, POSITIONS)
_Constants = tuple[str | None, ...]


NOTHINGS = Fetch.of(None, [RDF.type], [OWL.Nothing])
_MOST_LISTED = 5000
_KEPT_HISTORIES, _KEPT_TABLES = 4, 32


class Model:
    tables: Algebra = PLAIN
    in_parts: "Callable[[Prepared], Answer] | None" = None  # How a cluster answers.

    def __init__(self, schema: Schema, facts: Facts) -> None:
        self.schema = schema
        self.facts = facts
        self.consistent_version: int | None = None
        self.conflicts: object = None  # Where `repairs` keeps them.
        self._kept: dict[Hashable, pl.DataFrame] = {}
        self._history = lru_cache(_KEPT_HISTORIES)(lambda goal, only_goal, _: self._follow(goal, only_goal))

    def fetches(self, scan: Scan, derived: bool = False) -> list[Fetch]:
        """What the store is asked where hierarchies are enough; or, beside a completion, for annotations."""
        subject, predicate, object_ = constants = self.constants(scan)
        subjects, predicates, objects = (None if term is None else [term] for term in constants)
        if scan.graph:
            return [Fetch.of(subjects, predicates, objects, named_graphs_only=True)]
        reasoner = self.schema.reasoner
        classes = None
        if object_ and predicate in (None, RDF.type) and object_[0] == "<" and not derived:
            goal = Goal(frozenset([reasoner.rules.concept(object_)]))
            classes = reasoner.class_names(reasoner.relevant(goal).concepts)
        if derived:
            found = []
        elif predicate in (None, RDF.type):
            found = [Fetch.of(subjects, predicates, classes or objects)]
        else:
            roles = reasoner.rules.roles
            found = [Fetch.of(subjects, set(map(roles.name, roles.below(roles.number(predicate)))), objects)]
        if self._universal_classes(predicate, object_):
            found += [Fetch.of(subjects, None, None), Fetch.of(None, None, subjects)] if subject else [EVERYTHING]
        return found

    def fetches_for(self, goal: Goal) -> list[Fetch]:
        """The facts that a completion starts from."""
        reasoner = self.schema.reasoner
        relevant = reasoner.relevant(goal)
        if relevant.everything or reasoner.needs_individuals(relevant):
            return [EVERYTHING]
        classes = reasoner.class_names(relevant.concepts, _MOST_LISTED + 1)
        properties = {name for name in map(reasoner.rules.roles.name, relevant.sources) if name[0] == "<"}
        types = Fetch.of(None, [RDF.type], classes if len(classes) <= _MOST_LISTED else None)
        return [types] * bool(classes) + [Fetch.of(None, properties, None)] * bool(properties) or [NOTHINGS]

    def history(self, goal: Goal, only_goal: bool = False) -> History:
        return self._history(goal, only_goal, self.facts.version)

    def _follow(self, goal: Goal, only_goal: bool) -> History:
        return History(self.schema.reasoner, goal, *self.premises(goal), self.facts.record.clock, only_goal)

    def premises(self, goal: Goal) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The seeds and the links that a completion starts from."""
        fetches = self.fetches_for(goal)
        triples = concat([self.stated(fetch, annotations=False) for fetch in fetches])
        self.schema.set_clock(self.facts.record.clock)
        return self.schema.reasoner.premises(goal, triples, self._domain(fetches) if EVERYTHING in fetches else None)

    def _domain(self, fetches: list[Fetch]) -> pl.DataFrame:
        """Those to whom an axiom about everything applies."""
        return self.individuals(fetches)

    def kept(self, key: Hashable, find: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        """A pattern's table, which the next query is likely to ask for again."""
        key = key, self.facts.version
        table = self._kept[key] = self._kept.pop(key) if key in self._kept else find()
        if len(self._kept) > _KEPT_TABLES:
            del self._kept[next(iter(self._kept))]
        return table

    def match(self, scan: Scan, derived: pl.DataFrame | None = None) -> pl.DataFrame:
        """`derived` are the entailed triples, where a completion had to find them."""
        constants = self.constants(scan)
        fetches = self.fetches(scan, derived is not None)
        if scan.graph:
            rows = self._fetched(fetches[0]).rename({"?graph": scan.graph})
        else:
            if derived is None:
                parts = [self._entailed(fetches.pop(0), constants)]
            else:
                parts = [derived, self.asserted(Fetch.of(None, [constants[1]] if constants[1] else None, None))]
            if fetches:
                classes = self._frame({"?o": sorted(self._universal_classes(*constants[1:]))})
                parts.append(
                    self.individuals(fetches).join(classes, how="cross").with_columns(self.term(RDF.type, "?p"))
                )
            rows = concat([*parts, *self._about_schema(constants)])
        columns: dict[str, str] = {}
        for position, term, constant in zip(POSITIONS, scan.triple.terms, constants, strict=True):
            if not isinstance(term, Variable):
                rows = rows.filter(pl.col(position) == constant)
            elif columns.setdefault(term.name, position) != position:
                rows = rows.filter(pl.col(position) == pl.col(columns[term.name]))
        return self.tables.merge(rows.select(*([scan.graph] if scan.graph else []), timing, **columns))

    @staticmethod
    def constants(scan: Scan) -> _Constants:
        terms = [term.term if isinstance(term, Constant) else None for term in scan.triple.terms]
        spelling = canonical(filter(None, terms))
        return tuple(term and spelling.get(term, term) for term in terms)

    def term(self, term: str, name: str) -> pl.Expr:
        return pl.lit(term).cast(self.facts.codes).alias(name)

    def _frame(self, columns: dict[str, list[str]]) -> pl.DataFrame:
        return pl.DataFrame(columns, dict.fromkeys(columns, self.facts.codes))

    def _fetched(self, fetch: Fetch) -> pl.DataFrame:
        return self.facts.fetch(fetch).with_columns(self.term(t, name) for name, t in fetch.constants.items())

    def stated(self, fetch: Fetch, annotations: bool = True) -> pl.DataFrame:
        """The facts of the data and of the ontology. A graph's time shows only where its property is named."""
        rows = self._fetched(fetch).drop("?graph")
        if fetch.predicates is None or (fetch.predicates == (RDF.type,) and fetch.objects is None):
            rows = rows.filter(~self.facts.record.statements.says_time(*(c.cast(pl.String) for c in (_s, _p, _o))))
        return concat([rows, self.asserted(fetch, annotations)])

    def asserted(self, fetch: Fetch, annotations: bool = True) -> pl.DataFrame:
        own = self.schema.assertions.filter(
            pl.lit(annotations) | ~pl.col("annotation"),
            fetch.allows(pl.String()),
        )
        return own.select(pl.col(POSITIONS).cast(self.facts.codes)).with_columns(ALL_TIME.columns())

    def _entailed(self, fetch: Fetch, constants: _Constants) -> pl.DataFrame:
        """A ⊑ B, A(x) ⊢ B(x)  and  r ⊑ s, r(x, y) ⊢ s(x, y)"""
        _, predicate, object_ = constants
        rows = self.stated(fetch)
        types, links = rows.filter(_p == RDF.type), rows.filter(_p != RDF.type)
        if object_:
            types = types.with_columns(self.term(object_, "?o"))
        else:
            types = self._raised(
                types, "?o", lambda name: self.schema.reasoner.superclasses(name) - {OWL.Thing} | {name}
            )
        if predicate:
            links = links.with_columns(self.term(predicate, "?p"))
        else:
            links = self._raised(links, "?p", self.schema.reasoner.superproperties)
        return concat([types, links])

    def _raised(self, rows: pl.DataFrame, column: str, above: Callable[[str], Iterable[str]]) -> pl.DataFrame:
        pairs = [(name, higher) for name in rows[column].unique() for higher in above(name)]
        table = pl.DataFrame(pairs, dict.fromkeys((column, "above"), self.facts.codes), orient="row")
        return rows.join(table, on=column).drop(column).rename({"above": column})

    def _universal_classes(self, predicate: str | None, object_: str | None) -> set[str]:
        """The classes that every individual has, among those that a pattern can match."""
        if predicate not in (None, RDF.type):
            return set()
        classes = self.schema.reasoner.superclasses(OWL.Thing)
        return classes & {object_} if object_ else classes - {OWL.Thing}

    def individuals(self, fetches: list[Fetch]) -> pl.DataFrame:
        rows = concat([self.stated(fetch, annotations=False) for fetch in fetches])
        declared = self._frame({"?s": list(self.schema.ontology.signature[Kind.NamedIndividual])})
        return concat([individuals_of(rows), declared.with_columns(ALL_TIME.columns())]).unique()

    def _about_schema(self, constants: _Constants) -> list[pl.DataFrame]:
        """Declarations and the entailed hierarchies, for the patterns that name them."""
        _, predicate, object_ = constants
        signature = self.schema.ontology.signature
        if predicate == RDF.type and object_ in DECLARATIONS:
            pairs = [(name, object_) for name in signature[DECLARATIONS[object_]]]
        elif predicate in (RDFS.subClassOf, OWL.equivalentClass):
            names = self.schema.classes
            is_one_way = constants[0] and predicate == RDFS.subClassOf
            known = self.schema.set_clock(self.facts.record.clock).superclasses(
                names & {constants[0]} if is_one_way else {*names, OWL.Thing}
            )
            everything = names | {OWL.Thing, OWL.Nothing}

            def above(name: str) -> set[str]:
                return set(known[name]) if name in known and OWL.Nothing not in known[name] else everything

            pairs = _related(above, names, constants)
        elif predicate in (RDFS.subPropertyOf, OWL.equivalentProperty):
            names = signature[Kind.ObjectProperty] | signature[Kind.DataProperty]
            pairs = _related(self.schema.reasoner.superproperties, names, constants)
        else:
            return []
        table = pl.DataFrame(pairs, dict.fromkeys(("?s", "?o"), self.facts.codes), orient="row")
        return [table.with_columns(self.term(predicate, "?p"), *ALL_TIME.columns())]


def _related(above: Callable[[str], set[str]], names: set[str], constants: _Constants) -> list[tuple[str, str]]:
    subject, predicate, object_ = constants
    lower = {subject} & names if subject else names
    if object_:
        pairs = [(name, object_) for name in lower if object_ in above(name)]
    else:
        pairs = [(name, higher) for name in lower for higher in above(name) & names]
    if predicate in (OWL.equivalentClass, OWL.equivalentProperty):
        return [(name, higher) for name, higher in pairs if name in above(higher)]
    return pairs
