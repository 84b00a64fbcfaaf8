"""Where in a plan more facts can mean fewer rows."""

from collections.abc import Iterator

from owl_temporal.answering import plan as p
from owl_temporal.answering.unnamed import negated
from owl_temporal.errors import LimitError
from owl_temporal.sparql import syntax as s

_EDGES = (s.Keyword.STARTS, s.Keyword.ENDS)
_NAMES = {p.How.OPTIONAL: "OPTIONAL", p.How.MINUS: "MINUS", p.How.EXISTS: "EXISTS within an expression"}


def is_monotone(plan: p.Plan, unnamed: frozenset[str]) -> bool:
    """`unnamed` are the variables that can match an unnamed individual, which a new fact may make redundant."""
    for part in s.walk(plan):
        match part:
            case p.Nested(how) if how is not p.How.JOIN:
                return False
            case p.Temporal(keyword) if keyword in _EDGES:
                return False
            case p.Filter(condition) if negated(condition) & unnamed:
                return False
            case p.Extend(bindings) if any(negated(bind.expression) & unnamed for bind in bindings):
                return False
            case p.GroupBy() | p.Arrange() | p.CountNamed():
                return False
    return True


def negative_matches(node: object, signs: frozenset[bool] = frozenset([True])) -> Iterator[p.Match]:
    """Those under an odd number of negations. STARTS and ENDS use their body both ways."""
    match node:
        case p.Nested(how) if how in _NAMES:
            raise outside_the_open_world(_NAMES[how])
        case p.GroupBy() | p.Arrange() | p.CountNamed():
            raise outside_the_open_world("a subquery that counts, groups or slices")
        case p.Nested(p.How.NOT):
            signs = frozenset(not sign for sign in signs)
        case p.Temporal(keyword) if keyword in _EDGES:
            signs = frozenset([True, False])
        case p.Match(sources) if False in signs:
            if any(isinstance(source, p.Path) and not source.graph for source in sources):
                raise outside_the_open_world("a path with *, + or ? under a negation")
            yield node
    if not isinstance(node, p.Match):
        for child in s.children(node):
            yield from negative_matches(child, signs)


def outside_the_open_world(what: str) -> LimitError:
    return LimitError(f"The open world does not cover {what}. Ask in the minimal world, or rewrite the query.")
