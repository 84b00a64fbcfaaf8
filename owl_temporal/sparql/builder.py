"""Builds the syntax tree from Lark's parse tree, with one method for each rule of the grammar."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyoxigraph
from lark import Token, Transformer, v_args
from lark.tree import Meta

from owl_temporal.errors import InputError, QuerySyntaxError, counted
from owl_temporal.sparql import paths
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.functions import ARITY
from owl_temporal.sparql.scopes import occurrences, selected
from owl_temporal.terms import RDF, STANDARD_PREFIXES, literal, resolve_iri

_ESCAPES = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
_AHEAD = {"NEXT", "WEAK NEXT", "EVENTUALLY", "ALWAYS", "UNTIL"}
_MAX_DIGITS = 100

_placed = v_args(inline=True, meta=True)


@dataclass(frozen=True)
class _Nested:
    """`[ … ]` or `( … )`: the node that stands for it, and the patterns inside."""

    node: s.Term
    patterns: list[s.Pattern]


_Property = tuple[paths.Path, tuple[s.Term | _Nested, ...]]
_WrittenWindow = tuple[s.Distance, s.Distance | Token, int]


@v_args(inline=True)
class _Terms(Transformer[Token, Any]):
    """The prologue and RDF terms."""

    def __init__(self, source: s.Source, base: str, hints: Mapping[str, str], declared: Mapping[str, str]) -> None:
        super().__init__(visit_tokens=False)
        self._source = source
        self._base = base
        self._hints = hints
        self._prefixes = dict(declared)
        self._blanks = itertools.count(1)

    def _error(self, at: Token, cause: str) -> QuerySyntaxError:
        return self._source.error(at.start_pos or 0, cause)

    def _fresh(self, position: int = 0) -> s.Variable:
        return s.Variable(f"_:.{next(self._blanks)}", position)

    def _integer(self, token: Token) -> int:
        if len(token) > _MAX_DIGITS:
            raise self._error(token, "This number is too long.")
        return int(token)

    def _unescape(self, token: Token, text: str) -> str:
        def character(match: re.Match[str]) -> str:
            if match[1] in _ESCAPES:
                return _ESCAPES[match[1]]
            code = int(match[1][1:], 16) if len(match[1]) > 1 else -1
            if code < 0 or 0xD800 <= code <= 0xDFFF or code > 0x10FFFF:
                raise self._error(token, f"{match[0]} is no valid escape. Write \\\\ for a backslash.")
            return chr(code)

        return re.sub(r"(?s)\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.)", character, text)

    def _string(self, token: Token) -> str:
        quotes = 3 if len(token) >= 6 and token[:3] in ('"""', "'''") else 1
        return self._unescape(token, token[quotes:-quotes])

    def _resolve(self, token: Token) -> str:
        try:
            return resolve_iri(self._unescape(token, token[1:-1]), self._base)[1:-1]
        except ValueError:
            raise self._error(token, "This is no valid IRI.") from None

    def base(self, iri: Token) -> None:
        self._base = self._resolve(iri)

    def prefix(self, name: Token, iri: Token) -> None:
        if name.index(":") != len(name) - 1:
            raise self._error(name, "A prefix ends with its first colon.")
        self._prefixes[name[:-1]] = self._resolve(iri)

    def iri(self, token: Token) -> s.Constant:
        if token.type == "IRIREF":
            return s.Constant(f"<{self._resolve(token)}>")
        prefix, local = token.split(":", 1)
        namespace = self._prefixes.get(prefix, STANDARD_PREFIXES.get(prefix))
        if namespace is None:
            cure = f"Add: PREFIX {prefix}: <{self._hints.get(prefix, '…')}>"
            raise self._error(token, f"The prefix {prefix}: is not declared. {cure}")
        try:
            return s.Constant(str(pyoxigraph.NamedNode(namespace + local.replace("\\", ""))))
        except ValueError as error:
            raise self._error(token, f"This name gives no valid IRI: {error}.") from None

    def var(self, token: Token) -> s.Variable:
        try:
            pyoxigraph.Variable(token[1:])
        except ValueError:
            raise self._error(token, "This is no valid name for a variable.") from None
        return s.Variable("?" + token[1:], token.start_pos or 0)

    @_placed
    def blank(self, meta: Meta, label: Token | None = None) -> s.Variable:
        return s.Variable(str(label), meta.start_pos) if label else self._fresh(meta.start_pos)

    def literal(self, token: Token, suffix: Token | s.Constant | None) -> s.Constant:
        if isinstance(suffix, s.Constant):
            if suffix.term == RDF.langString:
                raise self._error(token, "A string with a language is written with @ and its tag.")
            return s.Constant(literal(self._string(token), datatype=suffix.term))
        if suffix:
            try:
                pyoxigraph.Literal("", language=suffix[1:])
            except ValueError:
                raise self._error(suffix, "This is no valid language tag.") from None
        return s.Constant(literal(self._string(token), language=suffix and suffix[1:]))

    def number(self, token: Token) -> s.Constant:
        return s.Constant(str(token).lower())

    boolean = number

    def nil(self) -> s.Constant:
        return s.Constant(RDF.nil)

    def type(self) -> s.Constant:
        return s.Constant(RDF.type)


@v_args(inline=True)
class _Expressions(_Terms):
    def expression(self, *operands: s.Expression) -> s.Expression:
        return s.Operation("||", operands)

    def conjunction(self, *operands: s.Expression) -> s.Expression:
        return s.Operation("&&", operands)

    def arithmetic(self, left: s.Expression, symbol: Token, right: s.Expression) -> s.Expression:
        return s.Operation(str(symbol), (left, right))

    comparison = arithmetic

    def signed_sum(self, left: s.Expression, right: s.Expression) -> s.Expression:
        return s.Operation("+", (left, right))

    def membership(self, value: s.Expression, negated: Token | None, *members: s.Expression) -> s.Expression:
        return s.Operation("NOT IN" if negated else "IN", (value, *members))

    def unary(self, symbol: Token, operand: s.Expression) -> s.Expression:
        return s.Operation(str(symbol), (operand,))

    @_placed
    def call(self, meta: Meta, name: Token | s.Constant, distinct: Token | None, *arguments: s.Expression) -> s.Call:
        if distinct:
            raise self._error(distinct, "DISTINCT stands only in an aggregate.")
        if isinstance(name, s.Constant):
            return s.Call(name.term, arguments, meta.start_pos)
        function = name.upper()
        least, most = ARITY[function]
        if not least <= len(arguments) <= most:
            raise self._error(name, f"{function} cannot take {counted(len(arguments), 'argument')}.")
        if function == "BOUND" and not isinstance(arguments[0], s.Variable):
            raise self._error(name, "BOUND takes a variable.")
        return s.Call(function, arguments, meta.start_pos)

    def aggregate(
        self, name: Token, distinct: Token | None, argument: s.Expression | Token, sign: Token | None, text: Token
    ) -> s.Aggregate:
        function = name.upper()
        if isinstance(argument, Token) and function != "COUNT":
            raise self._error(argument, "Only COUNT takes *.")
        if sign and (function, sign) != ("GROUP_CONCAT", "="):
            raise self._error(sign, 'Only GROUP_CONCAT takes a separator, as in SEPARATOR = ", ".')
        value = None if isinstance(argument, Token) else argument
        return s.Aggregate(function, value, bool(distinct), self._string(text) if sign else " ", name.start_pos or 0)

    def exists(self, negated: Token | None, pattern: s.Group) -> s.Expression:
        return s.Operation("!", (s.Exists(pattern),)) if negated else s.Exists(pattern)

    def binding(self, expression: s.Expression, variable: s.Variable) -> s.Bind:
        return s.Bind(expression, variable)


@v_args(inline=True)
class _Triples(_Expressions):
    _last_path = -1

    def path(self, *branches: paths.Path) -> paths.Path:
        return paths.Alternative(branches)

    def path_sequence(self, *steps: paths.Path) -> paths.Path:
        return paths.Sequence(steps)

    def path_inverse(self, path: paths.Path) -> paths.Path:
        return paths.Inverse(path)

    excluded_inverse = path_inverse

    def path_repeat(self, path: paths.Path, repeat: Token) -> paths.Path:
        return paths.Repeat(path, str(repeat))

    def path_negated(self, *links: Any) -> paths.Path:
        forward = paths.Other(tuple(link for link in links if isinstance(link, s.Constant)))
        backward = paths.Other(tuple(link.path for link in links if not isinstance(link, s.Constant)))
        if not backward.excluded:
            return forward
        return paths.Alternative((forward, paths.Inverse(backward))) if forward.excluded else paths.Inverse(backward)

    @_placed
    def property(self, meta: Meta, path: paths.Path, *objects: s.Term | _Nested) -> _Property:
        if not isinstance(path, s.Term):
            self._last_path = meta.start_pos
        return path, objects

    def properties(self, *properties: _Property) -> tuple[_Property, ...]:
        return properties

    def same_subject(self, subject: s.Term | _Nested, properties: tuple[_Property, ...] | None) -> list[s.Pattern]:
        node, patterns = (subject.node, list(subject.patterns)) if isinstance(subject, _Nested) else (subject, [])
        for path, objects in properties or ():
            for object_ in objects:
                nested = object_ if isinstance(object_, _Nested) else _Nested(object_, [])
                patterns += paths.translate(node, path, nested.node, self._fresh) + nested.patterns
        return patterns

    @_placed
    def blank_properties(self, meta: Meta, properties: tuple[_Property, ...]) -> _Nested:
        node = self._fresh(meta.start_pos)
        return _Nested(node, self.same_subject(node, properties))

    def collection(self, *members: s.Term | _Nested) -> _Nested:
        rest = _Nested(s.Constant(RDF.nil), [])
        for member in reversed(members):
            cell = self._fresh()
            links = (s.Constant(RDF.first), (member,)), (s.Constant(RDF.rest), (rest,))
            rest = _Nested(cell, self.same_subject(cell, links))
        return rest

    def triples(self, *blocks: list[s.Pattern]) -> list[s.Pattern]:
        return [pattern for block in blocks for pattern in block]


@v_args(inline=True)
class _Patterns(_Triples):
    def group(self, *parts: Any) -> s.Group:
        if parts and isinstance(parts[0], s.Query):
            select = parts[0].select
            if select.time:
                raise self._source.error(select.position, "A subquery holds at each tick, and takes no time clause.")
            return s.Group((select,))
        return s.Group(tuple(element for part in parts for element in (part if isinstance(part, list) else [part])))

    def union(self, *branches: s.Group) -> s.Union:
        return s.Union(branches)

    def optional(self, body: s.Group) -> s.Optional:
        return s.Optional(body)

    def minus(self, body: s.Group) -> s.Minus:
        return s.Minus(body)

    def graph(self, name: s.Term, body: s.Group) -> s.Graph:
        return s.Graph(name, body)

    def filter(self, condition: s.Expression) -> s.Filter:
        return s.Filter(condition)

    def bind(self, binding: s.Bind) -> s.Bind:
        return binding

    def columns(self, *variables: s.Variable) -> tuple[s.Variable, ...]:
        return variables

    def row(self, *cells: s.Constant | Token) -> tuple[str | None, ...]:
        return tuple(cell.term if isinstance(cell, s.Constant) else None for cell in cells)

    def values(self, keyword: Token, variables: tuple[s.Variable, ...], *rows: tuple[str | None, ...]) -> s.Values:
        if len(set(variables)) < len(variables):
            raise self._error(keyword, "VALUES names a variable twice.")
        for number, row in enumerate(rows, 1):
            if len(row) != len(variables):
                sizes = f"{counted(len(row), 'value')} for {counted(len(variables), 'variable')}"
                raise self._error(keyword, f"Row {number} of VALUES has {sizes}.")
        return s.Values(variables, rows)

    def values_column(self, keyword: Token, variable: s.Variable, *cells: s.Constant | Token) -> s.Values:
        return self.values(keyword, (variable,), *map(self.row, cells))

    def distance(self, amount: Token, unit: Token | None) -> s.Distance:
        if not amount.isdigit():
            raise self._error(amount, "A window is written in whole numbers without a sign.")
        return s.Distance(self._integer(amount), unit.lower().removesuffix("s") if unit else None)

    @_placed
    def window(self, meta: Meta, near: s.Distance, far: s.Distance | Token) -> _WrittenWindow:
        return near, far, meta.start_pos

    def _window(self, keyword: Token, written: _WrittenWindow | None) -> s.Window:
        ahead = keyword.upper() in _AHEAD
        record = s.Edge.LAST if ahead else s.Edge.FIRST
        if written is None:
            return s.Window(s.Distance(0), record, ahead, keyword.start_pos or 0)
        near, far, position = written
        if isinstance(far, Token):
            if far.upper() not in (record, s.Edge.OPEN):
                raise self._error(far, f"{keyword.upper()} looks {'ahead' if ahead else 'back'}, towards {record}.")
            return s.Window(near, s.Edge(far.upper()), ahead, position)
        near = replace(near, unit=near.unit or far.unit)
        if near.unit == far.unit and near.amount > far.amount:
            raise self._source.error(position, "A window [a, b] needs a ≤ b.")
        return s.Window(near, far, ahead, position)

    def at_least(self, _: Token, times: Token) -> int:
        return self._integer(times)

    def operator(self, keyword: Token, window: _WrittenWindow | None, *rest: Any) -> s.Operator:
        times = rest[0] if len(rest) == 2 and rest[0] is not None else 1
        return s.Operator(s.Keyword(keyword.upper()), rest[-1], self._window(keyword, window), times)

    def plain_operator(self, keyword: Token, body: s.Group) -> s.Operator:
        return s.Operator(s.Keyword(keyword.upper()), body)

    def weak_operator(self, _: Token, keyword: Token, body: s.Group) -> s.Operator:
        return s.Operator(s.Keyword("WEAK " + keyword.upper()), body)

    def until(self, holding: s.Group, keyword: Token, window: _WrittenWindow | None, goal: s.Group) -> s.Until:
        return s.Until(holding, goal, self._window(keyword, window))

    def service(self, keyword: Token, *_: object) -> None:
        cause = "is refused: nothing is fetched, and a query sees the facts that were loaded."
        raise InputError(str(self._error(keyword, f"{keyword.upper()} {cause}")))

    dataset = service


@v_args(inline=True)
class Builder(_Patterns):
    """Query forms and their modifiers."""

    def start(self, *parts: Any) -> s.Query:
        query: s.Query = parts[-1]
        return replace(query, prefixes=self._prefixes, base=self._base)

    @_placed
    def time(self, meta: Meta, value: s.Constant | Token) -> s.Time:
        return s.Time(s.Edge(value.upper()) if isinstance(value, Token) else value, meta.start_pos)

    def at(self, _: Token, time: s.Time) -> s.At:
        return s.At(time)

    def at_any(self, _: Token) -> s.AtAny:
        return s.AtAny()

    def at_each(self, _: Token, variable: s.Variable) -> s.AtEach:
        return s.AtEach(variable)

    def during(self, keyword: Token, *ends: s.Time | Token) -> s.During:
        return s.During(*(s.Time(s.Edge.OPEN, keyword.start_pos or 0) if isinstance(e, Token) else e for e in ends))

    def group_by(self, *parts: object) -> tuple[object, ...]:
        return parts

    having = order_by = group_by

    def order_key(self, *parts: Any) -> s.OrderKey:
        return s.OrderKey(parts[-1], len(parts) == 2 and parts[0].upper() == "DESC")

    def limit(self, number: Token) -> tuple[str, int]:
        return "limit", self._integer(number)

    def offset(self, number: Token) -> tuple[str, int]:
        return "offset", self._integer(number)

    def slice(self, *parts: tuple[str, int]) -> dict[str, int]:
        return dict(parts)

    def modifiers(self, *parts: Any) -> s.Select:
        time, group_by, having, order_by, slice_, values = parts
        return s.Select(
            s.Group(), None, False, time, group_by or (), having or (), order_by or (), values=values, **slice_ or {}
        )

    def where(self, group: s.Group) -> s.Group:
        return group

    def projection(self, modifier: Token | None, *items: Any) -> dict[str, Any]:
        return {"distinct": bool(modifier), "projection": None if isinstance(items[0], Token) else items}

    @_placed
    def select(self, meta: Meta, projection: dict[str, Any], where: s.Group, modifiers: s.Select) -> s.Query:
        select = replace(modifiers, where=where, position=meta.start_pos, **projection)
        return s.Query(s.Form.SELECT, select, self._source)

    def ask(self, where: s.Group, modifiers: s.Select) -> s.Query:
        return s.Query(s.Form.ASK, replace(modifiers, where=where, projection=()), self._source)

    @_placed
    def template(self, meta: Meta, patterns: list[s.Pattern] | None = None) -> tuple[s.Pattern, ...]:
        if self._last_path > meta.start_pos:
            raise self._source.error(meta.start_pos, "A template holds triples, and no property paths.")
        return tuple(patterns or ())

    def construct(self, template: tuple[s.Triple, ...], where: s.Group, modifiers: s.Select) -> s.Query:
        used = tuple(dict.fromkeys(v for v in occurrences(s.Group(template)) if v.name.startswith("?")))
        return s.Query(s.Form.CONSTRUCT, replace(modifiers, where=where, projection=used), self._source, template)

    def construct_where(self, template: tuple[s.Triple, ...], modifiers: s.Select) -> s.Query:
        return self.construct(template, s.Group(template), modifiers)

    def described(self, *terms: s.Term | Token) -> tuple[s.Term | Token, ...]:
        return terms

    def describe(self, terms: tuple[s.Term | Token, ...], *rest: Any) -> s.Query:
        select = replace(rest[-1], where=rest[0] if len(rest) == 2 else s.Group())
        used = selected(select) if isinstance(terms[0], Token) else (t for t in terms if isinstance(t, s.Variable))
        constants = tuple(term for term in terms if isinstance(term, s.Constant))
        select = replace(select, projection=tuple(dict.fromkeys(used)))
        return s.Query(s.Form.DESCRIBE, select, self._source, described=constants)
