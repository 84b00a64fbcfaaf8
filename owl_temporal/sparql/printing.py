"""Expressions and windows as text."""

from collections.abc import Callable

from owl_temporal.sparql.syntax import (
    Aggregate,
    Call,
    Constant,
    Distance,
    Exists,
    Expression,
    Operation,
    Term,
    Variable,
    Window,
)
from owl_temporal.terms import literal

_LONGEST_CHAIN = 16


def term_text(term: Term) -> str:
    return term.name if isinstance(term, Variable) else term.term


def expression_text(expression: Expression, spell: Callable[[Term], str] = term_text) -> str:
    """Plain SPARQL, with every operation in parentheses so that no reader's precedence matters."""

    def text(part: Expression) -> str:
        match part:
            case Variable() | Constant():
                return spell(part)
            case Operation("IN" | "NOT IN" as symbol, (value, *members)):
                return f"({text(value)} {symbol} ({', '.join(map(text, members))}))"
            case Operation(symbol, (operand,)):
                return f"({symbol} {text(operand)})"
            case Operation("||" | "&&" as symbol, operands) if len(operands) > _LONGEST_CHAIN:
                # The store nests a flat chain one level for each operand.
                middle = len(operands) // 2
                return text(
                    Operation(symbol, (Operation(symbol, operands[:middle]), Operation(symbol, operands[middle:])))
                )
            case Operation(symbol, operands):
                return f"({f' {symbol} '.join(map(text, operands))})"
            case Call(function, arguments):
                return f"{function}({', '.join(map(text, arguments))})"
            case Aggregate(function, argument, distinct, separator):
                option = f"; SEPARATOR = {literal(separator)}" if separator != " " else ""
                return f"{function}({'DISTINCT ' if distinct else ''}{text(argument) if argument else '*'}{option})"
            case Exists():
                return "EXISTS {…}"

    return text(expression)


def window_text(window: Window) -> str:
    def text(distance: Distance) -> str:
        if not distance.unit or (not distance.amount and distance is window.near):
            return str(distance.amount)
        return f"{distance.amount} {distance.unit.upper()}{'' if distance.amount == 1 else 'S'}"

    return f"[{text(window.near)}, {text(window.far) if isinstance(window.far, Distance) else window.far}]"
