"""SPARQL expressions. Oxigraph evaluates each once for every distinct combination of its variables' values."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from owl_temporal.answering.planner import is_volatile
from owl_temporal.answering.unnamed import only_named
from owl_temporal.errors import warn
from owl_temporal.facts.store import compute
from owl_temporal.sparql.printing import expression_text
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.sparql.syntax import Bind, Call, Constant, Expression, Group, Operation, Term, Variable, walk
from owl_temporal.terms import UNNAMED, VALUE, XSD, is_blank, is_literal, literal, quoted
from owl_temporal.timeline.ticks import END, START, check_size

_ROW = "@solution"
_MOST_VALUES = 10_000_000
_VERDICT = Variable("_:verdict")
# A value that is only said to exist is a literal of a datatype that nothing compares with.
_UNKNOWN, _OPAQUE = f"{UNNAMED}.*{VALUE}", "<urn:owl-temporal:unknown>"


def values_clause(rows: pl.DataFrame) -> str:
    """The rows as a pattern that binds ?v0, ?v1, …. VALUES admits no blank nodes, so they travel as their labels."""
    check_size(rows.height, _MOST_VALUES)
    names, rebuilt = [], []
    cells: list[pl.Expr] = []
    for number, column in enumerate(rows.cast(pl.String).iter_columns()):
        term = pl.col(column.name).cast(pl.String)
        if column.str.starts_with("_:").any():
            names += [f"?term{number}", f"?label{number}"]
            cells += [pl.when(~is_blank(term)).then(term), pl.when(is_blank(term)).then(quoted(term.str.slice(2)))]
            rebuilt.append(f"BIND(COALESCE(?term{number}, BNODE(?label{number})) AS ?v{number})")
        else:
            names.append(f"?v{number}")
            cells.append(term)
    lines = pl.concat_str(pl.lit("("), *(cell.fill_null("UNDEF") for cell in cells), pl.lit(")"), separator=" ")
    body = rows.select(lines.str.join("\n")).item() if rows.height else ""
    return f"VALUES ({' '.join(names)}) {{ {body} }} {' '.join(rebuilt)}"


class Expressions:
    def __init__(self, codes: pl.DataType, base: str | None) -> None:
        self.codes = codes
        self.base = base
        self._steps = itertools.count(1)

    def filter(self, table: pl.DataFrame, condition: Expression) -> pl.DataFrame:
        if (quick := self._without_store(table, condition)) is not None:
            return table.filter(quick)
        verdict = Call("IF", (condition, Constant("true"), Constant("false")))
        judged = self.extend(table, [Bind(verdict, _VERDICT)])
        names = mentioned(condition)
        if judged.height and judged[_VERDICT.name].is_null().all():
            known = only_named(table.select(names & set(table.columns)).drop_nulls(), names & set(table.columns))
            if unknown := sorted(name for name in names - set(table.columns) if name[0] == "?"):
                warn(f"FILTER {expression_text(condition)} lets no row pass, since nothing binds {unknown[0]} there.")
            elif names and names <= set(table.columns) and known.height:
                example = ", ".join(f"{n} = {t}" for n, t in sorted(known.row(0, named=True).items()))
                warn(
                    f"FILTER {expression_text(condition)} is an error on every row, so none passes. One has {example}."
                )
        return judged.filter(pl.col(_VERDICT.name) == "true").drop(_VERDICT.name)

    @staticmethod
    def _without_store(table: pl.DataFrame, condition: Expression) -> pl.Expr | None:
        """Comparing individuals needs only their codes, and is often asked of every pair of them."""
        match condition:
            case Operation("=" | "!=" as symbol, (Variable(one), Variable(other))) if {one, other} <= set(
                table.columns
            ):
                terms = pl.col(one, other).unique().cast(pl.String)
                if not any(table.select((is_literal(terms) | terms.str.ends_with(VALUE)).any()).row(0)):
                    return pl.col(one) == pl.col(other) if symbol == "=" else pl.col(one) != pl.col(other)
        return None

    def extend(self, table: pl.DataFrame, bindings: Sequence[Bind]) -> pl.DataFrame:
        """Where the variable has a value from outside, the row stays only if the two agree."""
        inputs = sorted(mentioned(*(bind.expression for bind in bindings)).intersection(table.columns))
        if any(map(is_volatile, bindings)):
            table = table.sort(pl.exclude(START, END).cast(pl.String), START, END).with_row_index(_ROW)
            solutions = table.select(_ROW, *inputs)
        elif inputs:
            solutions = table.select(inputs).unique().with_row_index(_ROW)
            table = table.join(solutions, on=inputs, nulls_equal=True)
        else:
            solutions = pl.DataFrame().select(pl.lit(0, pl.UInt32).alias(_ROW))
            table = table.with_columns(pl.lit(0, pl.UInt32).alias(_ROW))
        results = self._evaluate(solutions, bindings)
        for bind, result in zip(bindings, results, strict=True):
            name = bind.variable.name
            value = result.gather(table[_ROW]).alias(name)
            if name in table.columns:
                agrees = (table[name] == value).fill_null(True)
                table = table.with_columns(pl.coalesce(name, value)).filter(agrees)
            else:
                table = table.with_columns(value)
        return table.drop(_ROW)

    def _evaluate(self, solutions: pl.DataFrame, bindings: Sequence[Bind]) -> list[pl.Series]:
        names = {name: f"?v{number}" for number, name in enumerate(solutions.columns)}
        step = next(self._steps)

        def spell(term: Term) -> str:
            return term.term if isinstance(term, Constant) else names.get(term.name, "?unbound")

        texts = [part.term for part in walk(Group(tuple(bindings))) if isinstance(part, Constant)]
        columns_with_times = (c.cast(pl.String).str.ends_with(XSD.dateTime).any() for c in solutions.iter_columns())
        if any(text.endswith(XSD.dateTime) for text in texts) or any(columns_with_times):
            bindings = [replace(bind, expression=_in_utc(bind.expression)) for bind in bindings]
        lines = []
        for number, bind in enumerate(bindings):
            lines.append(f"BIND({expression_text(_fresh_blanks(bind.expression, step), spell)} AS ?r{number})")
            names[bind.variable.name] = f"?r{number}"
        columns = [f"?r{number}" for number in range(len(bindings))]
        given = solutions.select(pl.all().cast(pl.String).str.replace(f"^({_UNKNOWN})$", f'"$1"^^{_OPAQUE}'))
        query = f"SELECT ?v0 {' '.join(columns)} {{ {values_clause(given)} {' '.join(lines)} }}"
        found = compute(query, self.base).sort(pl.col("?v0").cast(pl.UInt32))
        return found.select(
            pl.col(columns).str.replace(f'^"({_UNKNOWN})"\\^\\^{_OPAQUE}$', "$1").cast(self.codes)
        ).get_columns()


def _fresh_blanks(expression: Expression, step: int) -> Expression:
    """Oxigraph's BNODE("a") is the same node in every solution, and SPARQL's is not."""
    match expression:
        case Operation(operands=parts):
            return replace(expression, operands=tuple(_fresh_blanks(part, step) for part in parts))
        case Call("BNODE", (name,)):
            solution = (Constant(literal(f"n{step}x")), Call("STR", (Variable(_ROW),)), Constant(literal("x")))
            return Call("BNODE", (Call("CONCAT", (*solution, Call("MD5", (_fresh_blanks(name, step),)))),))
        case Call(arguments=parts):
            return replace(expression, arguments=tuple(_fresh_blanks(part, step) for part in parts))
    return expression


def _in_utc(expression: Expression) -> Expression:
    """No zone means UTC. Oxigraph would call such a time neither before nor after a nearby one that has a zone."""

    def zoned(term: Expression) -> Expression:
        if not isinstance(term, Term):
            return _in_utc(term)
        has_no_zone = Operation("=", (Call("TZ", (term,)), Constant('""')))
        is_instant = Operation("=", (Call("DATATYPE", (term,)), Constant(XSD.dateTime)))
        in_utc = Call(XSD.dateTime, (Call("CONCAT", (Call("STR", (term,)), Constant('"Z"'))),))
        return Call("COALESCE", (Call("IF", (Operation("&&", (is_instant, has_no_zone)), in_utc, term)), term))

    match expression:
        case Operation(operands=parts):
            return replace(expression, operands=tuple(map(zoned, parts)))
        case Call(arguments=parts):
            return replace(expression, arguments=tuple(map(_in_utc, parts)))
    return expression
