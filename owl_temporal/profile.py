"""What an ontology is, and what reasoning it gets."""

from dataclasses import dataclass
from typing import Any

from owl_temporal.errors import counted
from owl_temporal.ontology.profiles import Violation, violations
from owl_temporal.reasoning.schema import Schema


@dataclass(frozen=True)
class Profile:
    """The verdicts of the W3C specification. Each violation has a `profile`, an `axiom` and a `reason`."""

    el: bool
    ql: bool
    violations: list[Violation]
    reasoning: str

    def __str__(self) -> str:
        lines = []
        for name in ("el", "ql"):
            found = [violation for violation in self.violations if violation.profile == name]
            lines.append(f"OWL 2 {name.upper()}: " + (f"no, {counted(len(found), 'violation')}" if found else "yes"))
            lines += [f"  {violation.axiom}\n    {violation.reason}" for violation in found]
        return "\n".join([*lines, f"Reasoning: {self.reasoning}"])


def profile_of(schema: Schema) -> Profile:
    found = violations(schema.ontology)
    reasoning = "complete: every axiom is used in full."
    if schema.reasoner.partial:
        reasoning = f"sound, but it does not use {schema.partial_summary()}."
    if schema.ontology.missing_imports:
        reasoning += (
            f" The axioms of {counted(len(schema.ontology.missing_imports), 'missing import')} are not counted."
        )
    broken = {violation.profile for violation in found}
    return Profile("el" not in broken, "ql" not in broken, found, reasoning)


def as_json(profile: Profile) -> dict[str, Any]:
    return vars(profile) | {"violations": [violation._asdict() for violation in profile.violations], "temporal": {}}
