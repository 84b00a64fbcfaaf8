"""An explanation: its tree, and how it is written for people and as JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from owl_temporal.display import Displayed
from owl_temporal.explaining.printing import one_line

# An integer, or ISO 8601 where time is the calendar's.
Time = int | str
# Both ends count, and None is an open end.
Interval = tuple[Time | None, Time | None]

_SHOWN_INTERVALS = 4


@dataclass(frozen=True)
class Fact:
    """A stated triple, in Turtle without prefixes. The default graph and the ontology give no `graph` or `table`."""

    subject: str
    predicate: str
    object: str
    start: Time | None
    end: Time | None
    graph: str | None
    table: str | None


@dataclass(frozen=True)
class Step:
    """A part of the query with whether it `holds` at its `times`; or, as a leaf, a `fact` or an `axiom`."""

    kind: str  # "query", "pattern", "fact" or "axiom"
    text: str
    holds: bool = True
    times: tuple[Interval, ...] = ()
    reason: str = ""
    steps: tuple["Step", ...] = ()
    last_held: Time | None = None
    next_holds: Time | None = None
    fact: Fact | None = None
    axiom: str | None = None

    def walk(self) -> Iterator["Step"]:
        yield self
        for step in self.steps:
            yield from step.walk()


@dataclass(frozen=True)
class Explanation(Displayed):
    """Why a `row` is an answer at a `time`, or is not. `str()` gives the tree as text.

    `facts` and `axioms` are the leaves of the `tree`. The axioms are in OWL's functional syntax, with full IRIs.
    """

    holds: bool
    row: Mapping[str, str | None]
    time: Time | None
    verdict: str
    tree: Step
    facts: tuple[Fact, ...]
    axioms: tuple[str, ...]
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    grade: str | None = None  # Under repairs: "sure", "likely" or "possible".

    def to_dict(self) -> dict[str, Any]:
        return asdict(self, dict_factory=lambda items: {name: _as_lists(value) for name, value in items})

    def __str__(self) -> str:
        lines = [self.verdict, *(line for note in self.notes for line in note.split("\n")), ""]
        lines += (line for step in self.tree.steps for line in _lines(step, "", self.tree.times))
        lines += ["", "Labels:"] * bool(self.labels) + [f"  {name}  {label}" for name, label in self.labels.items()]
        return "\n".join(map(one_line, lines)).rstrip()


def _as_lists(value: object) -> object:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


def _lines(step: Step, indent: str, outer: tuple[Interval, ...]) -> Iterator[str]:
    if step.kind in ("fact", "axiom"):
        yield f"{indent}{step.kind + ':':6} {step.text}" + f"  ({step.reason})" * bool(step.reason)
        return
    yield f"{indent}{'holds' if step.holds else 'FAILS'}: {step.text}"
    said = [f"{_capital(when(step.times))}."] * bool(step.times and step.times != outer)
    said += [step.reason] * bool(step.reason)
    if said:
        yield f"{indent}       {' '.join(said)}"
    for inner in step.steps:
        yield from _lines(inner, indent + "    ", step.times)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def when(times: tuple[Interval, ...]) -> str:
    def text(first: Time | None, last: Time | None) -> str:
        if first is None:
            return "at all times" if last is None else f"until {last}"
        return f"from {first} on" if last is None else f"at {first}" if first == last else f"from {first} to {last}"

    more = len(times) - _SHOWN_INTERVALS
    return ", ".join(text(*interval) for interval in times[:_SHOWN_INTERVALS]) + f" and {more:,} more" * (more > 0)
