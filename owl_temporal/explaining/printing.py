"""Patterns as the query text that a user might have written."""

import re
from collections.abc import Mapping, Sequence

from owl_temporal.errors import printable
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.printing import expression_text, window_text
from owl_temporal.sparql.scopes import mentioned, occurrences
from owl_temporal.terms import RDF, STANDARD_PREFIXES, shorten

_PLAIN_NAME = re.compile(r"[\w.-]*:(\w([\w.:-]*[\w:-])?)?")
_SHOWN_ROWS = 8
# The variables that an explanation adds to see which way a match took.
CHOICE = "_:choice"


def is_choice(element: object) -> bool:
    return isinstance(element, s.Values) and any(v.name.startswith(CHOICE) for v in element.variables)


def variable_text(name: str) -> str:
    """A blank node without a label is shown as a variable, which may stand anywhere."""
    return name.replace("_:.", "?_")


class Printer:
    """Variables with `values` are shown as those. `terms` gathers all that were shown."""

    def __init__(
        self, prefixes: Mapping[str, str], values: Mapping[str, str | None] = {}, terms: set[str] | None = None
    ) -> None:
        self.prefixes, self.values = STANDARD_PREFIXES | dict(prefixes), values
        self.terms = set() if terms is None else terms

    def given(self, values: Mapping[str, str | None]) -> "Printer":
        return Printer(self.prefixes, values, self.terms)

    def term(self, term: str) -> str:
        self.terms.add(term)
        if term[0] == '"' and term[-1] == ">":
            text, mark, datatype = term.rpartition("^^")
            return text + mark + shorten(datatype, self.prefixes)
        short = shorten(term, self.prefixes)
        return short if _PLAIN_NAME.fullmatch(short) else term

    def node(self, term: s.Term) -> str:
        if isinstance(term, s.Constant):
            return self.term(term.term)
        value = self.values.get(term.name)
        return self.term(value) if value else variable_text(term.name)

    def elements(self, elements: Sequence[s.Pattern]) -> str:
        elements = [element for element in elements if not is_choice(element)]
        inside = self._brackets(elements)
        folded = {id(link) for links in inside.values() for link in links}

        def rest(link: s.Triple | s.Closure) -> str:
            links = inside.get(link.object)
            end = (
                self.node(link.object) if links is None else f"[ {' ; '.join(map(rest, links))} ]".replace("[  ]", "[]")
            )
            return f"{self._verb(link)} {end}"

        texts = [
            f"{self.node(e.subject)} {rest(e)} ." if isinstance(e, s.Triple | s.Closure) else self._element(e)
            for e in elements
            if id(e) not in folded
        ]
        return " ".join(texts).removesuffix(" .")

    def _brackets(self, elements: Sequence[s.Pattern]) -> dict[s.Term, list[s.Triple | s.Closure]]:
        """The blank nodes that can be written as `[ … ]`, each with the links that go inside."""
        links = [element for element in elements if isinstance(element, s.Triple | s.Closure)]
        found: dict[s.Term, list[s.Triple | s.Closure]] = {}
        for number, link in enumerate(links):
            end = link.object
            if isinstance(end, s.Variable) and end.name.startswith("_:.") and not self.values.get(end.name):
                below = [other for other in links[number + 1 :] if other.subject == end]
                if sum(v == end for element in elements for v in occurrences(element)) == 1 + len(below):
                    found[end] = below
        return found

    def group(self, group: s.Group) -> str:
        return f"{{ {self.elements(group.elements)} }}".replace("{  }", "{ }")

    def _element(self, element: s.Pattern) -> str:
        match element:
            case s.Group():
                return self.group(element)
            case s.Union(branches):
                return " UNION ".join(map(self.group, branches))
            case s.Optional(body) | s.Minus(body):
                return f"{type(element).__name__.upper()} {self.group(body)}"
            case s.Graph(name, body):
                return f"GRAPH {self.node(name)} {self.group(body)}"
            case s.Filter(s.Exists() | s.Operation("!", (s.Exists(),)) as condition):
                return f"FILTER {self.expression(condition)}"
            case s.Filter(condition):
                return f"FILTER({self.expression(condition)})"
            case s.Bind():
                return f"BIND{self._selected(element)}"
            case s.Values():
                return self._values(element)
            case s.Operator(keyword, body, window, times):
                counted = f" AT LEAST {times}" if times != 1 else ""
                return f"{keyword}{_window(window)}{counted} {self.group(body)}"
            case s.Until(holding, goal, window):
                return f"{self.group(holding)} {element.keyword}{_window(window)} {self.group(goal)}"
        assert isinstance(element, s.Select)
        inner = self.given({})
        columns = "*" if element.projection is None else " ".join(map(inner._selected, element.projection))
        parts = [f"SELECT {'DISTINCT ' * element.distinct}{columns}", inner.group(element.where)]
        parts += [inner.modifiers(element), inner._values(element.values) if element.values else ""]
        return " ".join(filter(None, parts))

    def modifiers(self, select: s.Select) -> str:
        orders = (
            f"{'DESC' if key.descending else 'ASC'}({self.expression(key.expression)})" for key in select.order_by
        )
        clauses = {
            "GROUP BY": " ".join(map(self._selected, select.group_by)),
            "HAVING": " ".join(f"({self.expression(condition)})" for condition in select.having),
            "ORDER BY": " ".join(orders),
            "LIMIT": "" if select.limit is None else select.limit,
            "OFFSET": select.offset or "",
        }
        return " ".join(f"{keyword} {text}" for keyword, text in clauses.items() if text != "")

    def _selected(self, item: s.Expression | s.Bind) -> str:
        if isinstance(item, s.Bind):
            return f"({self.expression(item.expression)} AS {item.variable.name})"
        return item.name if isinstance(item, s.Variable) else f"({self.expression(item)})"

    def _values(self, values: s.Values) -> str:
        form = "{}" if len(values.variables) == 1 else "({})"
        shown = values.rows[:_SHOWN_ROWS]
        rows = [form.format(" ".join(self.term(cell) if cell else "UNDEF" for cell in row)) for row in shown]
        rows += ["…"] * (len(values.rows) > _SHOWN_ROWS)
        return f"VALUES {form.format(' '.join(v.name for v in values.variables))} {{ {' '.join(rows)} }}"

    def expression(self, expression: s.Expression) -> str:
        """Without the outermost parentheses."""
        spelt = self._spelt(expression)
        text = expression_text(spelt, lambda term: term.name if isinstance(term, s.Variable) else self.term(term.term))
        return text[1:-1] if isinstance(spelt, s.Operation) else text

    def _spelt(self, expression: s.Expression) -> s.Expression:
        """With its own text as the name of each variable and each EXISTS."""
        match expression:
            case s.Variable():
                return s.Variable(self.node(expression))
            case s.Exists(pattern):
                return s.Variable(f"EXISTS {self.group(pattern)}")
            case s.Operation("!", (s.Exists(pattern),)):
                return s.Variable(f"NOT EXISTS {self.group(pattern)}")
            case s.Operation(symbol, operands):
                return s.Operation(symbol, tuple(map(self._spelt, operands)))
            case s.Call(function, arguments) if function != "BOUND":
                return s.Call(shorten(function, self.prefixes), tuple(map(self._spelt, arguments)))
        return expression

    def _verb(self, link: s.Triple | s.Closure) -> str:
        if isinstance(link, s.Triple):
            is_type = (
                link.predicate == s.Constant(RDF.type)
                or self.values.get(getattr(link.predicate, "name", "")) == RDF.type
            )
            return "a" if is_type else self.node(link.predicate)
        path, _ = self._path(link.step.elements, s.STEP_FROM)
        is_one_link = len(link.step.elements) == 1 and isinstance(link.step.elements[0], s.Triple) and path[0] != "^"
        return f"{path if is_one_link else f'({path})'}{link.repeat}"

    def _path(self, elements: Sequence[s.Pattern], node: s.Term) -> tuple[str, s.Term]:
        """The path that was translated into these elements, and the node at its other end."""
        steps, pending = [], list(elements)
        while pending:
            element = next(e for e in pending if mentioned(node) <= mentioned(e))
            pending.remove(element)
            if isinstance(element, s.Union):
                branches = [self._path(branch.elements, node) for branch in element.branches]
                steps.append(f"({'|'.join(text for text, _ in branches)})")
                node = branches[0][1]
                continue
            match element:
                case s.Group((s.Triple() as link, s.Filter(s.Operation(operands=(_, *excluded))))):
                    ends, text = (link.subject, link.object), f"!({'|'.join(map(self.expression, excluded))})"
                case s.Triple() | s.Closure():
                    ends, text = (element.subject, element.object), self._verb(element)
            steps.append(text if ends[0] == node else f"^{text}")
            node = ends[ends[0] == node]
        return "/".join(steps), node


def _window(window: s.Window | None) -> str:
    is_default = window is None or (not window.near.amount and window.far in (s.Edge.FIRST, s.Edge.LAST))
    return "" if is_default or not window else f" {window_text(window)}"


def one_line(text: str) -> str:
    """Users' text must not be able to steer the terminal, or to pass for a line of its own."""
    return text if text.isprintable() else printable(text).replace("\n", " ")
