"""What an ontology is, and what reasoning it gets."""

from dataclasses import dataclass, field
from typing import Any

from owl_temporal.answering.naming import Naming
from owl_temporal.display import SHOWN, Displayed
from owl_temporal.errors import counted
from owl_temporal.ontology.fragments import Complexity, Exclusion
from owl_temporal.ontology.profiles import Violation, violations
from owl_temporal.reasoning.schema import Schema

_SHOWN_OF_CYCLE = 10


@dataclass(frozen=True)
class Profile(Displayed):
    """The verdicts of the W3C specification. Each violation has a `profile`, an `axiom` and a `reason`.

    `temporal` has the `data` and `combined` complexity of each temporal logic that the ontology lies in. For each of
    the others, `temporal_violations` has the `fragment`, an `axiom`, a `reason` and the axioms of a `cycle`, if any.
    """

    el: bool
    ql: bool
    violations: list[Violation]
    reasoning: str
    temporal_axioms: int
    temporal: dict[str, Complexity]
    temporal_violations: list[Exclusion]
    _naming: Naming = field(default_factory=Naming, repr=False, compare=False)

    def __str__(self) -> str:
        lines = []
        for name in ("el", "ql"):
            found = [violation for violation in self.violations if violation.profile == name]
            lines.append(f"OWL 2 {name.upper()}: " + (f"no, {counted(len(found), 'violation')}" if found else "yes"))
            lines += [f"  {violation.axiom}\n    {violation.reason}" for violation in found]
        return "\n".join([*lines, *self._temporal_lines(), f"Reasoning: {self.reasoning}"])

    def _temporal_lines(self) -> list[str]:
        if not self.temporal_axioms:
            return ["Temporal axioms: none"]
        lines = [f"Temporal axioms: {self.temporal_axioms:,}"]
        for name, (data, combined, depth) in self.temporal.items():
            verdict = "yes" if depth is None else f"yes, of depth {depth}"
            lines.append(f"  {name}: {verdict} (data: {data}; combined: {combined})")
        for (reason, *axioms), names in self._exclusions().items():
            lines += [f"  {', '.join(names)}: no. {reason}", *(f"    {axiom}" for axiom in axioms[:_SHOWN_OF_CYCLE])]
            if len(axioms) > _SHOWN_OF_CYCLE:
                lines.append(f"    and {len(axioms) - _SHOWN_OF_CYCLE:,} more")
        return lines

    def _exclusions(self) -> dict[tuple[str, ...], list[str]]:
        """The fragments by reason and axioms, since one axiom often keeps an ontology out of several."""
        grouped: dict[tuple[str, ...], list[str]] = {}
        for name, axiom, reason, cycle in self.temporal_violations:
            grouped.setdefault((reason, *(cycle or [axiom])), []).append(name)
        return grouped


def profile_of(schema: Schema) -> Profile:
    found = violations(schema.ontology)
    reasoning = "complete: every axiom is used in full."
    if schema.reasoner.partial:
        reasoning = f"sound, but it does not use {schema.partial_summary()}."
    if schema.ontology.missing_imports:
        reasoning += (
            f" The axioms of {counted(len(schema.ontology.missing_imports), 'missing import')} are not counted."
        )
    temporal = schema.fragments
    broken = {violation.profile for violation in found}
    shown = [v for name in broken for v in [v for v in found if v.profile == name][:SHOWN]]
    texts = [text for v in shown for text in v[1:]] + [
        text for e in temporal[1] for text in (*e[1:3], *e.cycle[:SHOWN])
    ]
    naming = Naming.in_ontology(schema, texts)
    return Profile("el" not in broken, "ql" not in broken, found, reasoning, len(schema.temporal), *temporal, naming)


def as_json(profile: Profile) -> dict[str, Any]:
    return {name: value for name, value in vars(profile).items() if name != "_naming"} | {
        "violations": [violation._asdict() for violation in profile.violations],
        "temporal": {
            name: {key: value for key, value in complexity._asdict().items() if value is not None}
            for name, complexity in profile.temporal.items()
        },
        "temporal_violations": [exclusion._asdict() for exclusion in profile.temporal_violations],
    }
