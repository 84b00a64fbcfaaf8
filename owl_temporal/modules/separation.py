"""Some facts that set two ontologies apart, and the query that shows it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.terms import OT, OWL, RDF, RDFS


class Separation(NamedTuple):
    """Only one ontology entails `statement`. With the `added` axioms and the `facts`, it alone matches the pattern
    `asked`; or it alone is inconsistent, if nothing is asked. Facts hold at `ticks`, and are asked about `at`."""

    statement: str
    facts: Sequence[Triple]
    asked: Sequence[Triple] = ()
    added: Sequence[Construct] = ()
    ticks: Sequence[int] = (0,)
    at: int = 0

    def trig(self, is_timed: bool) -> str:
        if not (is_timed and self.facts):
            return "".join(f"{_written(fact)} .\n" for fact in self.facts)
        times = ", ".join(map(str, dict.fromkeys(self.ticks)))
        return f"<urn:example:g> {OT.at} {times} .\n<urn:example:g> {{ {' . '.join(map(_written, self.facts))} }}\n"

    def query(self, is_timed: bool) -> str:
        pattern = " . ".join(map(_written, self.asked or self.facts))
        return f"ASK {{ {pattern} }}" + f" AT {self.at}" * (is_timed and bool(self.facts))


def _written(triple: Triple) -> str:
    return " ".join("a" if term == RDF.type else term for term in triple)


class NotConjunctive(Exception):
    pass


def triples_of(assertion: Construct, fresh: Iterator[str] | None = None) -> list[Triple]:
    """An assertion as facts or as a pattern. `fresh` names what its existentials ask for. Raises NotConjunctive."""
    match assertion:
        case Construct(Kind.ClassAssertion, (expression, individual)):
            return list(_members(expression, individual, fresh or variables()))
        case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion, (role, subject, object_)):
            return [link(role, subject, object_)]
    raise NotConjunctive


def link(role: Part, subject: str, object_: str) -> Triple:
    return (subject, role, object_) if isinstance(role, str) else link(role.parts[0], object_, subject)


def _members(expression: Part, member: str, fresh: Iterator[str]) -> Iterator[Triple]:
    pending = [(expression, member)]
    while pending:
        part, subject = pending.pop()
        match part:
            case str(name):
                yield from [(subject, RDF.type, name)] * (name != OWL.Thing or part is expression)
            case Construct(Kind.ObjectIntersectionOf, parts):
                pending += zip(reversed(parts), itertools.repeat(subject))
            case Construct(Kind.ObjectSomeValuesFrom, (role, filler)):
                pending.append((filler, other := next(fresh)))
                yield from [link(role, subject, other)] * (role != OWL.topObjectProperty)
            case Construct(Kind.DataSomeValuesFrom, (role, range_)) if range_ == RDFS.Literal:
                if (other := next(fresh))[0] != "?":
                    raise NotConjunctive
                yield subject, role, other
            case Construct(Kind.ObjectHasValue | Kind.DataHasValue, (role, value)):
                yield link(role, subject, value)
            case Construct(Kind.ObjectHasSelf, (role,)):
                yield link(role, subject, subject)
            case _:
                raise NotConjunctive


def variables() -> Iterator[str]:
    return (f"?x{number}" for number in itertools.count(1))


def individuals() -> Iterator[str]:
    return (f"<urn:example:x{number}>" for number in itertools.count(1))
