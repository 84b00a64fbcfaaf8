"""What `check` finds, and how it reads."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import Naming
from owl_temporal.checking.conflicts import ShownConflict, Time, short, when
from owl_temporal.display import SHOWN, Displayed
from owl_temporal.errors import counted, listed
from owl_temporal.explaining.printing import one_line
from owl_temporal.terms import local_name

_JSON_NAMES = {"start": "from", "end": "to"}


class Violation(NamedTuple):
    """A result of SHACL over one maximal interval. Terms are in Turtle with full IRIs, and the path is in SPARQL."""

    focus: str
    path: str | None
    value: str | None
    shape: str
    constraint: str
    severity: str
    message: str
    start: Time
    end: Time


@dataclass(frozen=True)
class Report(Displayed):
    """True when all is well. `str` gives it as text, and `as_json` as plain values.

    `ontology_conflict` has the axioms of an ontology that is inconsistent by itself. `vocabulary` has the violations
    of the vocabulary's shapes, and `violations` those of the given shapes from `start` to `end`, or None where none
    were checked. `idle_shapes` have targets that no node ever meets.
    """

    conflicts: list[ShownConflict]
    ontology_conflict: list[str]
    vocabulary: list[Violation]
    violations: list[Violation] | None
    idle_shapes: list[str]
    start: Time
    end: Time
    unit: str
    _prefixes: dict[str, str] = field(repr=False, compare=False)
    _naming: Naming = field(default_factory=Naming, repr=False, compare=False)

    @property
    def consistent(self) -> bool:
        return not (self.conflicts or self.ontology_conflict)

    def __bool__(self) -> bool:
        return self.consistent and not (self.vocabulary or self.violations)

    def as_json(self) -> dict[str, Any]:
        shapes = self.violations is not None and {
            "from": self.start,
            "to": self.end,
            "facts": "in no conflict" if self.conflicts else "all",
            "violations": list(map(_plain, self.violations)),
            "idle": self.idle_shapes,
        }
        return {
            "ok": bool(self),
            "consistent": self.consistent,
            "unit": self.unit,
            "ontology_conflict": self.ontology_conflict,
            "conflicts": [
                {"facts": list(map(_plain, c.facts)), "distances": list(map(_plain, c.distances)), "axioms": c.axioms}
                for c in self.conflicts
            ],
            "vocabulary": list(map(_plain, self.vocabulary)),
            "shapes": shapes or None,
        }

    def __str__(self) -> str:
        vocabulary = [f"Vocabulary: {_verdict(self.vocabulary)}", *self._table(self.vocabulary)]
        lines = [*self._consistency(), *vocabulary, *self._shapes()]
        # Users' text can neither steer a terminal nor pose as a line of the report.
        return "\n".join(map(one_line, lines))

    def _labelled(self, model: Model) -> "Report":
        """With the labels that a notebook shows."""
        conflicts, violations = self.conflicts[:SHOWN], [*self.vocabulary[:SHOWN], *(self.violations or ())[:SHOWN]]
        terms = [term for conflict in conflicts for fact in conflict.facts for term in fact[:3]]
        terms += [term for v in violations for term in (v.focus, v.value, v.shape) if term]
        texts = [*self.ontology_conflict, *(axiom for conflict in conflicts for axiom in conflict.axioms)]
        texts += [violation.path for violation in violations if violation.path]
        return replace(self, _naming=Naming.of(model, terms, texts, self._prefixes))

    def _consistency(self) -> list[str]:
        if self.ontology_conflict:
            head = "Consistent: no, the ontology contradicts itself, so no facts and no shapes were checked"
            return [head, *(f"  axiom:  {axiom}" for axiom in self.ontology_conflict)]
        lines = ["Consistent: " + (f"no, {counted(len(self.conflicts), 'conflict')}" if self.conflicts else "yes")]
        for number, conflict in enumerate(self.conflicts, 1):
            lines += [f"  Conflict {number}", *(f"    {line}" for line in conflict.lines(self._prefixes, self.unit))]
        return lines

    def _shapes(self) -> list[str]:
        if self.violations is None:
            return []
        span = "" if self.start is None else f" {when(self.start, self.end)}"
        facts = ", on the facts that are in no conflict" * bool(self.conflicts)
        lines = [f"Shapes{span}{facts}: {_verdict(self.violations)}", *self._table(self.violations)]
        if self.idle_shapes:
            lines.append(f"  No node is ever a target of {listed(list(map(self._short, self.idle_shapes)), 10)}.")
        return lines

    def _short(self, term: str | None) -> str:
        return short(term or "", self._prefixes)

    def _table(self, violations: list[Violation]) -> list[str]:
        columns = {
            "focus": [self._short(v.focus) for v in violations],
            "from": ["" if v.start is None else str(v.start) for v in violations],
            "to": ["" if v.end is None else str(v.end) for v in violations],
            "path": [re.sub("<[^>]*>", lambda iri: self._short(iri[0]), v.path or "") for v in violations],
            "value": [self._short(v.value) for v in violations],
            "shape": [self._short(v.shape) for v in violations],
            "severity": [local_name(v.severity) for v in violations],
            "message": [v.message for v in violations],
        }
        padded = []
        for name, cells in columns.items():
            if any(cells):
                width = max(map(len, [name, *cells]))
                padded.append([cell.ljust(width) for cell in (name, "─" * width, *cells)])
        return [f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)]


def _verdict(violations: list[Violation]) -> str:
    return counted(len(violations), "violation") if violations else "no violation"


def _plain(row: NamedTuple) -> dict[str, Any]:
    return {_JSON_NAMES.get(name, name): value for name, value in row._asdict().items()}
