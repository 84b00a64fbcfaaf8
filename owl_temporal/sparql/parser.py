"""From a query's text to its syntax tree, or to a message that points at the mistake."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path

from lark import Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.exceptions import VisitError

from owl_temporal.errors import LimitError, QuerySyntaxError
from owl_temporal.sparql.builder import Builder
from owl_temporal.sparql.checks import check
from owl_temporal.sparql.functions import ARITY
from owl_temporal.sparql.grammar import grammar
from owl_temporal.sparql.syntax import Operation, Pattern, Query, Source, walk

MAX_DEPTH = 120
MAX_PATTERNS = 5000
MAX_CONDITIONS = 10_000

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


def parse(
    text: str,
    name: str | None = None,
    base: str | None = None,
    hints: Mapping[str, str] | None = None,
    declared: Mapping[str, str] | None = None,
) -> Query:
    """The query may use the `declared` prefixes. `hints` are those to suggest where it uses any other."""
    source = Source(text.removeprefix("\ufeff").replace("\r\n", "\n"), name)
    if lone := re.search("[\ud800-\udfff]", source.text):
        raise source.error(lone.start(), "This is not valid Unicode text.")
    try:
        tree = grammar().parse(source.text)
        _check_depth(tree, source)
        query: Query = Builder(source, base or Path.cwd().as_uri() + "/", hints or {}, declared or {}).transform(tree)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        raise _explain(source, error) from None
    except VisitError as error:
        raise error.orig_exc from None
    _check_length(query)
    check(query)
    return query


def _check_depth(tree: Tree[Token], source: Source) -> None:
    """Later stages recurse, and so does the store's own parser."""
    level: list[object] = [tree]
    for _ in range(MAX_DEPTH):
        parents = [node for node in level if isinstance(node, Tree) and node.children]
        level = [child for node in parents for child in node.children]
    if level:
        cause = f"The query is nested too deeply: the limit is {MAX_DEPTH} levels of its grammar."
        if any(node.data in ("arithmetic", "signed_sum") for node in parents):
            cause += " Each +, -, * or / of a chain is a level, so group a long one with parentheses."
        raise LimitError(str(source.error(getattr(parents[0].meta, "start_pos", 0), cause)))


def _check_length(query: Query) -> None:
    """The time to plan grows faster than the length, here for patterns and in the store for conditions."""
    nodes, name = list(walk(query.select)), query.source.name or "The query"
    if sum(isinstance(node, Pattern) for node in nodes) > MAX_PATTERNS:
        raise LimitError(f"{name} has more patterns than the limit of {MAX_PATTERNS:,}. List alternatives with VALUES.")
    chains = (node for node in nodes if isinstance(node, Operation) and node.symbol in ("||", "&&"))
    if sum(len(chain.operands) - 1 for chain in chains) > MAX_CONDITIONS:
        raise LimitError(f"{name} has more || and && than the limit of {MAX_CONDITIONS:,}. List alternatives with IN.")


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
    if re.match(r"(?i)AT\s+LEAST\b", rest):
        return source.error(
            position, "AT LEAST follows the window of ONCE or EVENTUALLY: ONCE [0, 30] AT LEAST 2 { … }."
        )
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
    pattern = grammar().get_terminal(terminal).pattern
    if pattern.type != "str":
        return terminal.lower().replace("_", " ")
    return pattern.value if pattern.value.isupper() else repr(pattern.value)
