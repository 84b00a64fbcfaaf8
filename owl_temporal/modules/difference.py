"""The report of `diff`."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from owl_temporal.answering.result import TemporalResult
from owl_temporal.display import Displayed
from owl_temporal.errors import counted, listed, printable
from owl_temporal.modules.cohorts import Change
from owl_temporal.terms import local_name, shorten

_IRI = re.compile(r'"(?:[^"\\]|\\.)*"|(<[^<>\s]*>)')
_MOST_NAMES = 30


@dataclass(frozen=True)
class Witness:
    """Over `facts` (TriG), and with the `added` axioms, `query` has the outcomes `old` and `new`: "true", "false" or
    "inconsistent". It shows a `statement` that is entailed `only_in` the "old" ontology or the "new"."""

    only_in: str
    statement: str
    facts: str
    query: str
    old: str
    new: str
    added: list[str]
    unit: str | None


@dataclass(frozen=True, repr=False)
class Difference(Displayed):
    """How two ontologies differ over a signature. A verdict is None where it is undecided, and `notes` say why."""

    inseparable: bool | None
    old_entails_new: bool | None
    new_entails_old: bool | None
    strong: bool
    signature: list[str]
    witnesses: list[Witness]
    subsumptions_gained: list[tuple[str, str]]
    subsumptions_lost: list[tuple[str, str]]
    temporal_gained: list[str]
    temporal_lost: list[str]
    names_added: list[str]
    names_removed: list[str]
    notes: list[str]
    _change: Change | None = None
    _prefixes: Mapping[str, str] = field(default_factory=dict)
    _labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def rows_gained(self) -> TemporalResult | None:
        """None unless there is a query and data."""
        return TemporalResult(self._change.gained) if self._change else None

    @property
    def rows_lost(self) -> TemporalResult | None:
        return TemporalResult(self._change.lost) if self._change else None

    def as_json(self) -> dict[str, Any]:
        found = {name: value for name, value in vars(self).items() if name[0] != "_"}
        found["witnesses"] = list(map(asdict, self.witnesses))
        return found | (self._change.as_json() if self._change else {})

    def __repr__(self) -> str:
        return printable("\n\n".join("\n".join(lines) for lines in self._sections()))

    def _sections(self) -> Iterator[list[str]]:
        if self._change:
            yield from self._change.sections()
        yield [self._verdict(), *self.notes]
        for word, names in (("old", self.names_removed), ("new", self.names_added)):
            if names:
                shown = listed(
                    [self._short(f"<{name}>") for name in names[:_MOST_NAMES]] + names[_MOST_NAMES:], _MOST_NAMES
                )
                yield [
                    f"{counted(len(names), 'name')} only in the {word} ontology:",
                    *_wrapped(shown, 2),
                ]
        for word, axioms in (("old", self.temporal_lost), ("new", self.temporal_gained)):
            if axioms:
                yield [f"Temporal axioms only in the {word} ontology:", *(f"  {axiom}" for axiom in axioms)]
        for word, pairs in (("old", self.subsumptions_lost), ("new", self.subsumptions_gained)):
            if witnesses := [witness for witness in self.witnesses if witness.only_in == word]:
                head = f"Only the {word} ontology entails {counted(len(witnesses), 'statement')}:"
                yield [head, *(line for group in _alike(witnesses) for line in self._lines(*group))]
            if pairs:
                lines = (
                    f"  {self._short(f'<{low}>')} ⊑ {self._short(f'<{high}>')}" for low, high in pairs[:_MOST_NAMES]
                )
                rest = [f"  and {len(pairs) - _MOST_NAMES:,} more, which JSON lists"] * (len(pairs) > _MOST_NAMES)
                yield [
                    f"{counted(len(pairs), 'subsumption')} {'lost' if word == 'old' else 'gained'} in all:",
                    *lines,
                    *rest,
                ]

    def _verdict(self) -> str:
        over, manner = f"over {counted(len(self.signature), 'name')}", "strongly " * self.strong
        if self.inseparable:
            return f"The ontologies are {manner}inseparable {over}: all conjunctive queries get the same answers."
        if self.inseparable is None:
            return f"It is undecided whether the ontologies are {manner}inseparable {over}."
        kept = " The new one loses no answer." * bool(self.new_entails_old)
        return f"The ontologies differ {over}.{kept}" + " The new one gains no answer." * bool(self.old_entails_new)

    def _lines(self, witness: Witness, others: list[str]) -> Iterator[str]:
        yield f"  {self._short(witness.statement)}"
        yield from (f"      add:   {self._short(axiom, False)}" for axiom in witness.added)
        if witness.facts:
            unit = f"  (in {witness.unit}s)" if witness.unit else ""
            yield f"      facts: {self._short(' '.join(witness.facts.splitlines()), False)}{unit}"
        yield f"      query: {self._short(witness.query, False)}    old: {witness.old}, new: {witness.new}"
        if others:
            yield from _wrapped(f"likewise for {len(others):,} more: {', '.join(map(self._short, others))}", 6)

    def _short(self, text: str, labelled: bool = True) -> str:
        def spelt(match: re.Match[str]) -> str:
            if not (term := match[1]):
                return match[0]
            label = self._labels.get(term, "") if labelled else ""
            # A label that only repeats the name is in the way.
            is_new = re.sub(r"\W|_", "", label).lower() not in ("", re.sub(r"\W|_", "", local_name(term)).lower())
            return shorten(term, self._prefixes) + f" {json.dumps(label, ensure_ascii=False)}" * is_new

        return _IRI.sub(spelt, text)


def _alike(witnesses: list[Witness]) -> Iterator[tuple[Witness, list[str]]]:
    """Those that differ only in their first name are shown once, with the other names."""
    groups: dict[str, list[tuple[Witness, str]]] = {}
    for witness in witnesses:
        name = next(filter(None, _IRI.findall(witness.statement)), "<>")
        groups.setdefault(repr(witness).replace(name, "<>"), []).append((witness, name))
    for group in groups.values():
        if len(group) > 3:
            yield group[0][0], [name for _, name in group[1:]]
        else:
            yield from ((witness, []) for witness, _ in group)


def _wrapped(text: str, indent: int) -> list[str]:
    margin = " " * indent
    return [margin + line for line in textwrap.wrap(text, 118 - indent, break_long_words=False, break_on_hyphens=False)]
