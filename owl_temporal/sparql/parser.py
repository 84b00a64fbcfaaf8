"""From a query's text to its syntax tree, or to a message that points at the mistake."""

import difflib
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken
from lark.exceptions import VisitError

from owl_temporal.errors import LimitError, QuerySyntaxError
from owl_temporal.sparql.builder import Builder
from owl_temporal.sparql.checks import check
from owl_temporal.sparql.functions import ARITY
from owl_temporal.sparql.syntax import Query, Source

MAX_DEPTH = 120

_UPDATE = re.compile(r"(INSERT|DELETE|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY|WITH)\b", re.IGNORECASE)
_CHAINED = re.compile(r"(UNTIL|SINCE|UNION)\b", re.IGNORECASE)
_DESCRIPTIONS = {
    "$END": "the end of the query",
    "VAR": "a variable",
    "IRIREF": "an IRI",
    "PNAME": "a prefixed name",
    "STRING": "a string",
    "INTEGER": "a number",
    "NUMBER": "a number",
    "SIGNED": "a number",
    "UNIT": "a unit such as DAYS",
    "EDGE": "FIRST, LAST",
    "STEP": "NEXT, PREVIOUS",
    "BOOLEAN": "true, false",
}


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    text = text.replace("<the names in functions.py>", "|".join(ARITY))
    return Lark(text, parser="lalr", propagate_positions=True)


def parse(text: str, name: str | None = None, base: str | None = None, hints: Mapping[str, str] | None = None) -> Query:
    """`hints` are prefixes to suggest where the query uses one that it does not declare."""
    source = Source(text.removeprefix("\ufeff").replace("\r\n", "\n"), name)
    if lone := re.search("[\ud800-\udfff]", source.text):
        raise source.error(lone.start(), "This is not valid Unicode text.")
    try:
        tree = _grammar().parse(source.text)
        _check_depth(tree)
        query: Query = Builder(source, base or Path.cwd().as_uri() + "/", hints or {}).transform(tree)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        raise _explain(source, error) from None
    except VisitError as error:
        raise error.orig_exc from None
    check(query)
    return query


def _check_depth(tree: object) -> None:
    """Later stages recurse, and so does the store's own parser."""
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in getattr(node, "children", ())]
    if level:
        raise LimitError(f"The query is nested too deeply: the limit is {MAX_DEPTH} levels of its grammar.")


def _explain(source: Source, error: UnexpectedCharacters | UnexpectedToken) -> QuerySyntaxError:
    token: Token | None = getattr(error, "token", None)
    at_end = token is not None and token.type == "$END"
    position = len(source.text.rstrip()) if at_end else error.pos_in_stream or 0
    rest = source.text[position:]
    accepted = (error.accepts or error.expected) if isinstance(error, UnexpectedToken) else error.allowed
    if _UPDATE.match(rest) and "ASK" in accepted:
        return source.error(position, "Updates are refused: a query only reads.")
    if _CHAINED.match(rest) and "OPTIONAL" in accepted:
        cause = "UNTIL, SINCE and UNION stand between two groups, and need braces to chain or to follow an operator."
        return source.error(position, cause)
    if (call := re.match(r"(\w+)\s*\(", rest)) and "FUNCTION" in accepted:
        nearest = "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(call[1].upper(), ARITY, 1))
        return source.error(position, f"SPARQL 1.1 has no function {call[1]} that can stand here.{nearest}")
    if re.match(r"-\d\d", rest) and re.search(r"\d{4}$", source.text[:position]):
        return source.error(position - 4, 'A date is written in quotes, as in "2024-06-01".')
    if re.match(r"(?i)(AT|DURING)\b", rest):
        return source.error(position, "One time clause stands right after the WHERE block, before GROUP BY.")
    word = re.match(r"[\w?$:]{1,40}|.", rest, re.DOTALL)
    found = f"Syntax error at {word[0]!r}" if word else "Syntax error: the query ends too early"
    if rest[:1] in ("'", '"') and "STRING" in accepted:
        return source.error(position, "This string is never closed.")
    expected = sorted({_describe(name) for name in accepted})
    return source.error(position, f"{found}. Expected {' or '.join(expected)}." if len(expected) <= 9 else f"{found}.")


def _describe(terminal: str) -> str:
    if terminal in _DESCRIPTIONS:
        return _DESCRIPTIONS[terminal]
    pattern = _grammar().get_terminal(terminal).pattern
    if pattern.type != "str":
        return terminal.lower().replace("_", " ")
    return pattern.value if pattern.value.isupper() else repr(pattern.value)
