"""From the values and the time that a user gives to terms and a tick."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Number

import polars as pl
import pyoxigraph

from owl_temporal.answering.formats import labels
from owl_temporal.answering.model import Model
from owl_temporal.answering.timing import Timing
from owl_temporal.errors import InputError, LimitError, counted, listed
from owl_temporal.explaining.printing import Printer
from owl_temporal.explaining.probes import Prober, Scope
from owl_temporal.explaining.questions import Question
from owl_temporal.facts.fetch import EVERYTHING, Fetch
from owl_temporal.facts.store import canonical
from owl_temporal.facts.times import time_literal
from owl_temporal.ontology.lexicon import loosely
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import bindable, certain, skeleton
from owl_temporal.terms import OWL, RDF, STANDARD_PREFIXES, XSD, expand, is_iri, is_literal, literal, value_of
from owl_temporal.timeline.ticks import ALL_TIME, Span

_NAMED = re.compile(r"(?s)[?$]?(\w+)=(.*)")
_BARE = re.compile(r"[+-]?([0-9]+|[0-9]*\.[0-9]+|([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+)|true|false")
_QUOTED = re.compile(r'(?s)"(.*)"(?:@([a-zA-Z]+(?:-[a-zA-Z0-9]+)*)|\^\^(\S+))?')
_IRI = re.compile(r"<.*>|[a-zA-Z][a-zA-Z0-9+.-]*://\S*|(urn|mailto|tag):\S*")
_term = pl.col("term")


def resolve(query: s.Query, model: Model, values: object, at: object = None) -> tuple[dict[str, str | None], int]:
    """The row as terms by the names of its variables, which have no `?`, and its tick. None is unbound.

    `values` is one value, several in the order of the columns or as `name=value`, or a mapping. Without `at`, the
    tick is the row's own, or the latest at which it is an answer, or LAST; in any case one that the query asks about.
    """
    if query.form is s.Form.DESCRIBE and not query.select.where.elements:
        raise InputError("This DESCRIBE has no pattern to explain. Write the triple in question as an ASK query.")
    question = Question(query, model)
    given = _by_column(question, values)
    terms = _Terms(question)
    row = {name: terms.of(value, name) for name, value in given.items() if name not in question.times}
    if not row and question.columns:
        raise InputError(f"Give the row to explain (--answer). Its columns are {', '.join(question.columns)}.")
    own = (given[name] for name in sorted(question.times) if given.get(name) not in (None, ""))
    time = next(own, None) if at is None else at
    span = question.span if time is None else span_of(time, model)
    return {name[1:]: term for name, term in row.items()}, question.best_tick(row, span, as_asked=time is None)


def individual_of(model: Model, value: object, prefixes: Mapping[str, str]) -> str:
    """The term for an individual, given as in a row. The data or the ontology must have it."""
    subject = s.Variable("?individual")
    where = s.Group((s.Triple(subject, s.Constant(RDF.type), s.Constant(OWL.Thing)),))
    query = s.Query(s.Form.SELECT, s.Select(where, (subject,)), s.Source(""), prefixes=prefixes)
    term = _Terms(Question(query, model)).of(value, subject.name)
    if not term or term[0] not in "<_":
        raise InputError(f"An individual is given by its IRI, its name or its label, not as {value!r}.")
    if term[0] == "<" and not is_known(term, model):
        raise InputError(f"Neither the ontology nor the data has {term}.")
    return term


def _by_column(question: Question, values: object) -> dict[str, object]:
    header = question.header
    named: list[tuple[str, object]] = []
    unnamed: list[object] = []
    if isinstance(values, Mapping):
        named = [("?" + str(name).lstrip("?$"), value) for name, value in values.items()]
    else:
        is_many = isinstance(values, Iterable) and not isinstance(values, str | bytes)
        for value in values if is_many else [values] * (values is not None):  # type: ignore[attr-defined]
            if type(value) is str and (parts := _NAMED.fullmatch(value)):
                named.append(("?" + parts[1], parts[2]))
            else:
                unnamed.append(value)
    columns = f"The columns are {', '.join(header)}." if header else "The query has no columns."
    for number, (name, _) in enumerate(named):
        if name not in header:
            raise InputError(f"The query does not select {name}. {columns}")
        if name in dict(named[:number]):
            raise InputError(f"{name} is given two values.")
    free = [name for name in header if name not in dict(named)]
    if len(unnamed) > len(free):
        size = counted(len(named) + len(unnamed), "value")
        raise InputError(f"The row has {size}, which is too many. {columns} Put a value with spaces in quotes.")
    # The times can be left out, wherever their columns stand.
    without_times = [name for name in free if name not in question.times]
    given = dict(named) | dict(
        zip(without_times if len(unnamed) <= len(without_times) else free, unnamed, strict=False)
    )
    return {name: given[name] for name in header if name in given}


def span_of(time: object, model: Model, name: str = "the time to explain") -> Span:
    record = model.facts.record
    if isinstance(time, str) and time.strip().upper() in (s.Edge.FIRST, s.Edge.LAST):
        value: s.Constant | s.Edge = s.Edge(time.strip().upper())
    else:
        try:
            value = s.Constant(time_literal(_checked(time) if isinstance(time, str) else time, record.clock.calendar))
        except InputError:
            example = "a date like 2024-03-01" if record.clock.calendar else "an integer"
            raise InputError(f"{time!r} is not a time. Give {example}, FIRST or LAST.") from None
    timing = Timing(record, s.Source(str(time), name), model.facts.options.unit is not None)
    return timing.span(s.At(s.Time(value)))


def _checked(text: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{text!a} is not valid Unicode text.")
    return text


class _Terms:
    def __init__(self, question: Question) -> None:
        self.question, self.model = question, question.loaded
        self.prefixes = STANDARD_PREFIXES | question.prefixes

    def of(self, value: object, column: str) -> str | None:
        if value is None or (type(value) is str and value in ("", "UNDEF")):
            return None
        term = self._from_text(_checked(value), column) if type(value) is str else _from_python(value)
        try:
            return canonical([term]).get(term, term)
        except (SyntaxError, UnicodeError):
            raise InputError(f"The value {value!a} for {column} is no valid RDF term.") from None

    def _from_text(self, text: str, column: str) -> str:
        if parts := _QUOTED.fullmatch(text):
            return literal(parts[1], parts[3] and expand(parts[3], self.prefixes), parts[2])
        if re.fullmatch(r"_:[\w.-]+", text):
            return text
        if _IRI.fullmatch(text) or (re.fullmatch(r"\S*:\S*", text) and text.partition(":")[0] in self.prefixes):
            return expand(text, self.prefixes)
        is_individual = self._is_individual(column)
        taken = pl.Series(dtype=pl.String) if is_individual else self._values_of(column)
        for found in self._readings(text, taken):
            if len(found) > 1:
                names = listed([Printer(self.prefixes).term(term) for term in sorted(found)], 5)
                raise InputError(f"The value {text!r} for {column} could be {names}. Write it as one of these.")
            if found:
                return found.pop()
        if not is_individual:
            return _as_literal(text, taken)
        raise InputError(f"The value {text!r} for {column} is not the name or the label of anything that was loaded.")

    def _is_individual(self, column: str) -> bool:
        """Whether the variable stands somewhere where no literal can."""
        triples = (part for part in s.walk(self.question.query.select.where) if isinstance(part, s.Triple))
        return any(
            s.Variable(column) in (triple.terms if triple.predicate == s.Constant(RDF.type) else triple.terms[:2])
            for triple in triples
        )

    def _values_of(self, column: str) -> pl.Series:
        """At least those that the column has at some time."""
        question, pattern = self.question, s.Group(self.question.elements)
        if column not in bindable(pattern):
            return question.listed({}, None)[column].unique()
        elements = (skeleton(pattern),) if column in certain(pattern) else question.elements
        try:
            table = Prober(question.query, self.model).table(elements, Scope(), ALL_TIME, frozenset([column]))
            return table[column].unique().cast(pl.String)
        except LimitError:
            return pl.Series(dtype=pl.String)

    @cached_property
    def _labels(self) -> pl.DataFrame:
        return labels(self.model)

    def _readings(self, text: str, taken: pl.Series) -> Iterator[set[str]]:
        """The terms that a word can mean, the likelier and cheaper to find first."""
        yield _spelt(text, taken)
        if _as_literal(text, taken) != literal(text) and taken.to_frame("term").select(is_literal(_term).any()).item():
            return
        yield self._under_prefixes(text)
        labelled = set(self._labels.filter(label=text)["term"])
        yield labelled.intersection(taken) or labelled
        stated = self.model.stated(EVERYTHING, annotations=False)
        terms = [stated[position].unique().cast(pl.String) for position in ("?s", "?p", "?o")]
        known = pl.concat(
            [
                *terms,
                self.model.facts.record.graphs["graph"],
                pl.Series(list(self.model.schema.ontology.names), dtype=pl.String),
            ]
        )
        yield {term for term in _spelt(text, known) if term[0] == "<"}
        yield set(self._labels.filter(loosely(pl.col("label")) == loosely(pl.lit(text)))["term"])

    def _under_prefixes(self, text: str) -> set[str]:
        names = set()
        for namespace in self.question.prefixes.values():
            try:
                names.add(str(pyoxigraph.NamedNode(namespace + text)))
            except ValueError:
                continue
        return {name for name in names if is_known(name, self.model)}


def is_known(name: str, model: Model) -> bool:
    """Whether the ontology or the data has an IRI."""
    places = (Fetch.of(*([name] if i == position else None for i in range(3))) for position in (0, 2, 1))
    is_graph = name in model.facts.record.graphs["graph"]
    return name in model.schema.ontology.names or is_graph or any(model.stated(fetch).height for fetch in places)


def _spelt(text: str, terms: pl.Series) -> set[str]:
    """The literals with this lexical form, and the IRIs with this local name."""
    is_local = is_iri(_term) & (_term.str.extract(r"([^<#/:]+)>$") == text)
    found = terms.to_frame("term").filter(is_local | (is_literal(_term) & (value_of(_term) == text)))
    return set(found["term"])


def _as_literal(text: str, taken: pl.Series) -> str:
    if _BARE.fullmatch(text):
        return text
    has_dates = taken.str.ends_with(XSD.date).any()
    return literal(text, XSD.date if has_dates and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text) else None)


def _from_python(value: object) -> str:
    import rdflib

    if isinstance(value, rdflib.BNode):
        return f"_:{value}"
    if isinstance(value, rdflib.URIRef) or hasattr(value, "iri"):
        return expand(f"<{getattr(value, 'iri', value)}>", {})
    if not isinstance(value, str | Number | datetime.date):
        raise InputError(f"A value of a row is text, a number, a date or an RDF term, not {type(value).__name__}.")
    term = rdflib.Literal(value)
    return literal(str(term), term.datatype and f"<{term.datatype}>", term.language)
