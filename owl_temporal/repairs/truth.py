"""The ticks at which formulas hold in one repair or model. Those of one kind and depth are evaluated together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import polars as pl

from owl_temporal.graphs import reachable
from owl_temporal.repairs import formulas as f
from owl_temporal.timeline.algebra import PLAIN
from owl_temporal.timeline.closure import FROM, TO
from owl_temporal.timeline.intervals import to_span
from owl_temporal.timeline.tables import concat, count, join, merge, subtract
from owl_temporal.timeline.ticks import ALL_TIME, END, IF, START, Span

_OWN, _PART, _LEAST, _MANY, _STEPS = "formula", "part", "least", "many", "steps"
_Alike = list[tuple[int, Any]]  # Formulas of one kind, each after its number.


def truth(
    formulas: f.Formulas, wanted: Iterable[int], atoms: Callable[[list[int]], pl.DataFrame], span: Span
) -> pl.DataFrame:
    """An interval table with the formulas' numbers as conditions. `atoms` gives the like for facts and derived atoms.

    It is right where a formula looks at no tick outside the span.
    """
    depths: dict[int, int] = {}
    groups: dict[tuple[int, Hashable], _Alike] = defaultdict(list)
    # A formula has a higher number than its parts.
    for number in sorted(reachable(wanted, formulas.parts)):
        depths[number] = depth = 1 + max(map(depths.__getitem__, formulas.parts(number)), default=0)
        if (formula := formulas[number]) is not None:
            groups[depth, _kind(formula)].append((number, formula))
    known = _Known(formulas, atoms([number for number in depths if number < f.FIRST_FORMULA]), span)
    for key in sorted(groups, key=lambda key: key[0]):
        known.add(groups[key])
    return known.table.rename({_OWN: IF})


def _kind(formula: f.Formula) -> Hashable:
    match formula:
        case f.Some(window, _, value, times):
            return f.Some, window, value, times
        case f.Until(window, ahead):
            return f.Until, window, ahead
        case f.Path(repeats=repeats):
            return f.Path, repeats
    return type(formula).__name__


def _frame(rows: Iterable[tuple[int | None, ...]], *columns: str) -> pl.DataFrame:
    schema = {name: pl.Int64 if name in (START, END) else pl.UInt32 for name in columns}
    return pl.DataFrame(list(rows), schema, orient="row")


class _Known:
    def __init__(self, formulas: f.Formulas, atoms: pl.DataFrame, span: Span) -> None:
        self._formulas, self._span = formulas, span
        self.table = merge(atoms.rename({IF: _OWN}), [_OWN])

    def add(self, alike: _Alike) -> None:
        self.table = concat([self.table, merge(self._holding(alike), [_OWN])])

    def _holding(self, alike: _Alike) -> pl.DataFrame:
        def part(name: str, value: bool = True) -> pl.DataFrame:
            """When one part of each formula has this value."""
            parts = _frame(((number, getattr(formula, name)) for number, formula in alike), _OWN, _PART)
            found = self._while(parts)
            return found if value else subtract(parts.drop(_PART).with_columns(ALL_TIME.columns()), found, [_OWN])

        match alike[0][1]:
            case f.AtLeast():
                parts = _frame(((n, one.number, p) for n, one in alike for p in one.parts), _OWN, _LEAST, _PART)
                return count(self._while(parts), [_OWN, _LEAST], _MANY).filter(pl.col(_MANY) >= pl.col(_LEAST))
            case f.Not():
                return part("part", False)
            case f.Signal():
                rows = ((n, *to_span(a, b), condition) for n, one in alike for a, b, condition in one.pieces)
                pieces = _frame(rows, _OWN, START, END, _PART)
                doubtful = join(pieces, self.table.rename({_OWN: _PART}), [_PART])
                return concat([pieces.filter(pl.col(_PART).is_null()), doubtful])
            case f.Some(window, _, value, times):
                return PLAIN.some(part("signal", value), window, self._span, times)
            case f.Until(window, ahead):
                return PLAIN.until(part("holding"), part("goal"), [_OWN], window, self._span, ahead)
            case f.Path(repeats=repeats):
                return self._paths(alike, repeats)
        return self.table.clear()

    def _while(self, table: pl.DataFrame) -> pl.DataFrame:
        """Each row while its `part` holds."""
        return table.join(self.table.rename({_OWN: _PART}), on=_PART).drop(_PART)

    def _paths(self, alike: _Alike, repeats: bool) -> pl.DataFrame:
        paths = _frame(((n, path.steps, path.source, path.target) for n, path in alike), _OWN, _STEPS, FROM, TO)
        graphs = ((number, self._formulas[number]) for number in paths[_STEPS].unique())
        rows = (
            (number, one, *step)
            for number, graph in graphs
            if isinstance(graph, f.Steps)
            for one, steps in graph.onward.items()
            for step in steps
        )
        found = self._while(_frame(rows, _STEPS, FROM, TO, _PART))
        if repeats:
            found = PLAIN.closure(found, paths.select(_STEPS, FROM).unique().with_columns(ALL_TIME.columns()), "+")
        return paths.join(found, on=[_STEPS, FROM, TO])
