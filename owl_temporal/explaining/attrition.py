"""How many subjects remain after each criterion of a query, as cohort studies report it."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import Naming
from owl_temporal.display import Displayed
from owl_temporal.errors import InputError, warnings_held
from owl_temporal.explaining.criteria import Elements, criteria, variables
from owl_temporal.explaining.printing import Printer, one_line
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import (
    Names,
    bindable,
    certain,
    in_one_tick,
    in_operators,
    mentioned,
    modifier_expressions,
    needed,
    outside_operators,
    selected,
)

if TYPE_CHECKING:
    import altair

_Numbers = frozenset[int]


@dataclass(frozen=True)
class Criterion:
    """One row of the table. A count is None where nothing binds the subject, so that there is nobody to count."""

    number: int  # Its place in the query, from 1.
    criterion: str
    remaining: int | None  # With this criterion and those above it.
    removed: int | None  # How many fewer that is than in the row above.
    removed_alone: int | None  # How many more would meet all the criteria without this one.
    note: str


@dataclass(frozen=True)
class Attrition(Displayed):
    """The distinct values of `subject` that remain after each criterion. `str()` gives a table."""

    subject: str
    criteria: tuple[Criterion, ...]
    _naming: Naming = field(default_factory=Naming, repr=False, compare=False)

    def plot(self) -> "altair.VConcatChart":
        """An Altair chart with a bar for each criterion."""
        from owl_temporal.plotting.attrition import picture

        return picture(self)

    def _labelled(self, model: Model, query: s.Query) -> "Attrition":
        """With the labels that a notebook and a picture show."""
        return replace(self, _naming=Naming.of(model, (), [row.criterion for row in self.criteria], query.prefixes))

    def to_dict(self) -> dict[str, Any]:
        return {"subject": self.subject, "criteria": list(map(asdict, self.criteria))}

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text).writerows([[part.name for part in fields(Criterion)], *map(astuple, self.criteria)])
        return text.getvalue()

    def serialize(self, format_: str) -> bytes:
        if format_ == "json":
            return f"{json.dumps(self.to_dict(), indent=2, ensure_ascii=False)}\n".encode()
        if format_ not in ("table", "csv"):
            raise InputError(f"Attrition is written as a table, csv or json, not as {format_}.")
        return (self.to_csv() if format_ == "csv" else f"{self}\n").encode()

    def __str__(self) -> str:
        header = ["#", "remaining", "removed", "removed alone"]
        counts = [(row.number, row.remaining, row.removed, row.removed_alone) for row in self.criteria]
        cells = [["-" if count is None else f"{count:,}" for count in row] for row in counts]
        widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
        rows = [header, ["─" * width for width in widths], *cells]
        texts = ["criterion", "─" * 9, *(row.criterion for row in self.criteria)]
        lines = ["  ".join([*map(str.rjust, row, widths), text]) for row, text in zip(rows, texts, strict=True)]
        lines += (f"{row.number}: {row.note}" for row in self.criteria if row.note)
        lines += [
            f"remaining: the distinct ?{self.subject} that meet this criterion and those above it.",
            "removed alone: how many more would meet all the criteria without this one.",
        ]
        return "\n".join(map(one_line, lines))


def attrition(query: s.Query, answer: Callable[[s.Query], Answer]) -> Attrition:
    """`answer` decides the semantics. It is asked the query, and at most two variants of it for each criterion."""
    cohort = Cohort(query)
    whole, column = answer(query), cohort.subject.name[1:]
    printer = Printer(whole.prefixes)

    def subjects(found: Answer) -> int:
        return found.rows[column].drop_nulls().n_unique()

    @cache
    def count(numbers: _Numbers) -> int | None:
        if numbers == cohort.all and not cohort.is_cut:
            return subjects(whole)
        variant = cohort.query_of(numbers)
        with warnings_held():  # The query itself has given them.
            return subjects(answer(variant)) if variant else None

    rows: list[Criterion] = []
    for number, applied in cohort.in_order():
        without = cohort.standing(cohort.all - {number}, cohort.all - {number})
        notes = []
        if later := [other for other in applied if other > number]:
            notes.append(
                f"It needs variables that are bound later, so it is counted with those up to {max(later) + 1}."
            )
        if count(without) is None:
            notes.append(f"Without it, nothing binds {cohort.subject.name}.")
        elif dependent := cohort.all - without - {number}:
            notes.append(f"Leaving it out also leaves out what needs its variables: {_numbers(dependent)}.")
        removed = _difference(rows[-1].remaining if rows else None, count(applied))
        alone = _difference(count(without), count(cohort.all))
        text = printer.elements(cohort.parts[number])
        rows.append(Criterion(number + 1, text, count(applied), removed, alone, " ".join(notes)))
    if cohort.is_cut:
        removed = _difference(count(cohort.all), subjects(whole))
        note = "The other rows are counted without it."
        rows.append(Criterion(len(rows) + 1, printer.modifiers(query.select), subjects(whole), removed, removed, note))
    return Attrition(column, tuple(rows))


def _difference(more: int | None, fewer: int | None) -> int | None:
    return None if more is None or fewer is None else more - fewer


def _numbers(numbers: Iterable[int]) -> str:
    return ", ".join(str(number + 1) for number in sorted(numbers))


class Cohort:
    """A query's criteria by number, and the queries that have only some of them."""

    def __init__(self, query: s.Query) -> None:
        self.query, select = query, query.select
        where = select.where
        while len(where.elements) == 1 and isinstance(where.elements[0], s.Group):
            where = where.elements[0]
        self.elements = where.elements
        self.parts: list[Elements] = [*criteria(where.elements), *([(select.values,)] if select.values else [])]
        self.all = frozenset(range(len(self.parts)))
        self.is_cut = bool(select.having or select.offset or select.limit is not None)
        self._binds = [bindable(*part) for part in self.parts]
        self._certain = [certain(s.Group(part)) for part in self.parts]
        self._needs = [self._needed_by(number) for number in range(len(self.parts))]
        if query.form is not s.Form.SELECT or not selected(select):
            raise InputError("The cohort is the first selected variable, so this needs a SELECT query with one.")
        self.subject = selected(select)[0]
        if not any(self.subject.name in names for names in self._binds):
            raise query.source.error(
                self.subject.position,
                f"The cohort is the first selected variable, but the pattern does not bind {self.subject.name}. "
                "Select the subject first.",
            )
        self._selected = mentioned(*selected(select), *modifier_expressions(select), *select.group_by)
        self._through_time = outside_operators(where) - in_one_tick(where)

    def _needed_by(self, number: int) -> Names:
        """The variables that other criteria must have bound for this one to mean what it does in the query."""
        others = frozenset().union(*self._binds[:number], *self._binds[number + 1 :])
        earlier = frozenset().union(*self._binds[:number])
        names: set[str] = set()
        for element in self.parts[number]:
            if isinstance(element, s.Filter):
                names |= mentioned(element) & others
            elif isinstance(element, s.Bind):
                names |= mentioned(element.expression) & earlier | in_operators(element) & others
            else:
                names |= needed(element) & others
        return frozenset(names)

    def standing(self, numbers: _Numbers, among: _Numbers) -> _Numbers:
        """Those left once all are dropped that need a variable which is missing, or which more of `among` can bind."""

        def is_bound(name: str) -> bool:
            binders = {number for number in among if name in self._binds[number]}
            return any(name in self._certain[number] for number in numbers) or set() < binders <= numbers

        while unmet := {number for number in numbers if not all(map(is_bound, self._needs[number]))}:
            numbers, among = numbers - unmet, among - unmet if numbers == among else among
        return numbers

    def in_order(self) -> Iterator[tuple[int, _Numbers]]:
        """Each criterion as soon as it can be applied, with all that are applied by then."""
        applied: _Numbers = frozenset()
        for last in range(len(self.parts)):
            due = self.standing(frozenset(range(last + 1)), self.all)
            while waiting := sorted(due - applied):
                alone = ([n] for n in waiting if n in self.standing(applied | {n}, self.all))
                together = next(alone, waiting)
                applied = applied.union(together)
                yield from ((number, applied) for number in together)

    def query_of(self, numbers: _Numbers) -> s.Query | None:
        """None where nothing binds the subject."""
        select = self.query.select
        kept = {id(element) for number in numbers for element in self.parts[number]}
        where = s.Group(tuple(element for element in self.elements if id(element) in kept))
        values = select.values if id(select.values) in kept else None
        bound = frozenset().union(*(self._binds[number] for number in numbers))
        if self.subject.name not in bound:
            return None
        # A variable that stood for one individual at all times must go on doing so, though it is now used only once.
        loosened = self._through_time & bindable(where) - outside_operators(where) - self._selected
        uses = (s.Operation("||", (s.Call("BOUND", (v,)), s.Constant("true"))) for v in variables(loosened))
        where = s.Group((*where.elements, *map(s.Filter, uses)))
        projection = (self.subject, *variables(self._selected & bound - {self.subject.name}))
        return replace(self.query, select=s.Select(where, projection, True, select.time, values=values))
