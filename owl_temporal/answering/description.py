"""A plan as people and programs read it."""

from dataclasses import dataclass
from typing import Any

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.model import NOTHINGS
from owl_temporal.answering.planner import ANY_TRIPLE
from owl_temporal.errors import InputError
from owl_temporal.facts.statements import times_fetch
from owl_temporal.facts.store import GRAPHS_QUERY
from owl_temporal.reasoning.datalog import datalog
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.printing import expression_text, term_text, window_text
from owl_temporal.terms import RDF, STANDARD_PREFIXES, shorten

Node = dict[str, Any]


@dataclass(frozen=True)
class Rewriting:
    """The plain SPARQL queries that answer a query, and the plan that Python evaluates over their rows.

    Each node of `plan` has an `operator`, a `detail`, its `inputs`, and under `sparql` the indexes of the
    queries that it reads.
    """

    sparql: list[str]
    plan: Node

    def __str__(self) -> str:
        queries = (f"# Query {number}\n{text}\n" for number, text in enumerate(self.sparql, 1))
        return "\n".join([*queries, "# Plan", *_lines(self.plan, "# ")])


def _lines(node: Node, indent: str) -> list[str]:
    reads = ", ".join(str(index + 1) for index in node["sparql"])
    line = f"{indent}{node['operator']} {node['detail']}".rstrip() + (f"  (query {reads})" if reads else "")
    return [line, *(line for inner in node["inputs"] for line in _lines(inner, indent + "  "))]


def describe(prepared: Prepared) -> Rewriting:
    describer = _Describer(prepared)
    times = [GRAPHS_QUERY, times_fetch(prepared.model.facts.options.properties).sparql]
    steps = describer.nodes(prepared.plan)
    if prepared.query.form is s.Form.DESCRIBE:
        steps += describer.nodes(p.Scan(ANY_TRIPLE))
    if summary := prepared.derivation.summary():
        steps.append(_node("completion", summary, describer.rules()))
    goal = prepared.model.schema.reasoner.consistency_goal
    checked = dict.fromkeys([NOTHINGS, *(prepared.model.fetches_for(goal) if goal else ())])
    steps.append(_node("consistency", sparql=describer.numbers([fetch.sparql for fetch in checked])))
    clock = prepared.model.facts.record.clock
    record = _node("graph times", f"with the unit {clock.unit}", sparql=describer.numbers(times))
    return Rewriting(list(describer.queries), _node(prepared.query.form.value, "", [*steps, record]))


def as_datalog(prepared: Prepared) -> str:
    """A program whose predicate `answer` has the certain answers to an atomic query."""
    model, query = prepared.model, prepared.query
    match query.select.where.elements:
        case (s.Triple(s.Variable(), s.Constant(RDF.type), s.Constant(name)),) if name[0] == "<":
            prefixes = STANDARD_PREFIXES | model.schema.ontology.prefixes | dict(query.prefixes)
        case _:
            raise InputError("Only an atomic query has a Datalog rewriting: one pattern, like { ?x a :Patient }.")
    clock, reasoner = model.facts.record.clock, model.schema.reasoner
    model.schema.set_clock(clock)
    goal = Goal(frozenset([reasoner.rules.concept(name)]))
    rules = datalog(reasoner, goal, clock, lambda term: shorten(term, prefixes))
    head = (
        f"% Datalog with successor, in which T+1 is one {clock.unit} later. It assumes that the facts are consistent."
    )
    return "\n".join([head, f"answer(X, T) :- {shorten(name, prefixes)}(X, T).", *rules])


def _node(operator: str, detail: str = "", inputs: list[Node] | None = None, sparql: list[int] | None = None) -> Node:
    return {"operator": operator, "detail": detail, "sparql": sparql or [], "inputs": inputs or []}


class _Describer:
    def __init__(self, prepared: Prepared) -> None:
        self.derivation = prepared.derivation
        self.prefixes = STANDARD_PREFIXES | dict(prepared.query.prefixes)
        self.queries: dict[str, int] = {}

    def numbers(self, texts: list[str]) -> list[int]:
        return [self.queries.setdefault(text, len(self.queries)) for text in texts]

    def _term(self, term: s.Term) -> str:
        return "a" if term == s.Constant(RDF.type) else _name(shorten(term_text(term), self.prefixes))

    def rules(self) -> list[Node]:
        texts = dict.fromkeys(rule.axiom.text for rule in self.derivation.temporal_rules)
        return [_node("temporal rule", text) for text in texts]

    def _all(self, *parts: p.Plan | p.Step | p.Source) -> list[Node]:
        return [node for part in parts for node in self.nodes(part)]

    def nodes(self, part: p.Plan | p.Step | p.Source) -> list[Node]:
        match part:
            case p.Pipeline(parts) | p.Match(parts):
                return self._all(*parts)
            case p.Keep() | p.CountNamed():
                return []
            case p.Scan(triple, graph):
                numbers = self.numbers([fetch.sparql for fetch in self.derivation.fetches(part)])
                return [
                    _node("asserted" if graph else "match", " ".join(map(self._term, triple.terms)), sparql=numbers)
                ]
            case p.Nested(p.How.JOIN, _, p.Temporal() | p.Until() | p.Union()):
                return self.nodes(part.plan)
            case p.Nested(how, _, plan, condition, mark):
                name = "group" if how is p.How.JOIN else how.upper()
                return [_node(name, f"as {_name(mark)}" if mark else "", self._all(plan, *condition))]
            case p.Union(branches):
                return [_node("UNION", "", [_node("group", "", self.nodes(branch)) for branch in branches])]
            case p.Temporal(keyword, body, window, at_least):
                detail = (window_text(window) if window else "") + (f" AT LEAST {at_least}" if at_least != 1 else "")
                return [_node(keyword.value, detail, self.nodes(body))]
            case p.Until(holding, _, goal, window):
                sides = [_node("left", "", self.nodes(holding)), _node("right", "", self.nodes(goal))]
                return [_node("UNTIL" if window.ahead else "SINCE", window_text(window), sides)]
            case p.Path(subject, step, repeat, object_, _, nodes, _):
                return [
                    _node("path", f"{self._term(subject)} (…){repeat} {self._term(object_)}", self._all(step, *nodes))
                ]
        return [_node(*self._leaf(part))]

    def _leaf(self, part: object) -> tuple[str, str]:
        match part:
            case p.Graphs(name):
                return "GRAPH", self._term(name)
            case s.Values(variables, rows):
                return "VALUES", f"{' '.join(map(self._term, variables))}, rows: {len(rows)}"
            case p.Filter(condition):
                return "FILTER", expression_text(condition, self._term)
            case p.Extend(bindings):
                texts = (f"{expression_text(b.expression, self._term)} AS {self._term(b.variable)}" for b in bindings)
                return "BIND", ", ".join(texts)
            case p.When(clause):
                return self._clause(clause)
            case p.GroupBy(keys, aggregations):
                calls = (
                    f"{a.function}({'DISTINCT ' * a.distinct}{'*' if a.star else _name(a.columns[0])})"
                    f" AS {_name(a.result)}"
                    for a in aggregations
                )
                return "GROUP BY", f"({' '.join(map(_name, keys))}) {', '.join(calls)}"
        assert isinstance(part, p.Arrange)
        order = " ".join(f"DESC({_name(name)})" if descending else _name(name) for name, descending in part.order)
        words = [*part.columns, order and f"ORDER BY {order}", part.offset and f"OFFSET {part.offset}"]
        words.append("" if part.limit is None else f"LIMIT {part.limit}")
        return "distinct rows" if part.distinct else "rows", " ".join(str(word) for word in words if word)

    def _clause(self, clause: s.TimeClause | None) -> tuple[str, str]:
        def text(time: s.Time) -> str:
            return time.value.value if isinstance(time.value, s.Edge) else time.value.term

        match clause:
            case s.At(time):
                return "AT", text(time)
            case s.AtEach(variable):
                return "AT", variable.name
            case s.During(first, last):
                return "DURING", f"[{text(first)}, {text(last)}]"
        return ("AT", "ANY") if clause else ("timeless", "")


def _name(column: str) -> str:
    """A hidden variable, as a blank node that could be written."""
    return column.replace("_:.", "_:b").replace(" ", "_") if column.startswith("_:") else column
