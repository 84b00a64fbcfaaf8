"""The rows that a query gains and loses under another ontology."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from owl_temporal.answering import formats
from owl_temporal.answering.answer import Answer
from owl_temporal.errors import counted
from owl_temporal.sparql.syntax import Form

# No variable has such a name.
_COPY = " copy"


@dataclass(frozen=True)
class Change:
    gained: Answer
    lost: Answer
    kept: int
    labels: pl.DataFrame

    @classmethod
    def between(cls, old: Answer, new: Answer, labels: pl.DataFrame) -> "Change":
        if old.form is Form.ASK:
            old, new = (replace(answer, rows=pl.DataFrame(), height=int(answer.holds)) for answer in (old, new))
        gained = _without(new, old)
        return cls(gained, _without(old, new), new.height - gained.height, labels)

    @property
    def is_empty(self) -> bool:
        return not (self.gained.height or self.lost.height)

    def as_json(self) -> dict[str, Any]:
        """Each in the format of `query`."""
        return {
            f"rows_{word}": json.loads(formats.serialize(getattr(self, word), "json")) for word in ("gained", "lost")
        }

    def as_table(self, format_: str) -> bytes:
        """With a first column that says "gained" or "lost"."""
        name = "change" + "_" * max((len(c) - 5 for c in self.gained.rows.columns if c.startswith("change")), default=0)
        parts = (
            pl.DataFrame({name: [f'"{word}"'] * answer.height}, {name: pl.String}).hstack(answer.rows)
            for word, answer in (("gained", self.gained), ("lost", self.lost))
        )
        rows = pl.concat(parts)
        return formats.serialize(Answer(Form.SELECT, rows, rows.height, {}), format_)

    def sections(self) -> Iterator[list[str]]:
        if self.gained.form is Form.ASK:
            change = "stays the same" if self.is_empty else f"becomes {'true' if self.gained.holds else 'false'}"
            yield [f"The answer {change}."]
            return
        gained = counted(self.gained.height, "row")
        yield [f"The answer gains {gained}, loses {self.lost.height:,} and keeps {self.kept:,}."]
        for word, answer in (("gained", self.gained), ("lost", self.lost)):
            if answer.height:
                yield [f"Rows {word}:", *(f"  {line}" for line in formats.table(answer, self.labels).split("\n")[:-2])]


def _without(answer: Answer, other: Answer) -> Answer:
    """As bags, so a row that comes more often than before counts too."""
    if not answer.rows.width:
        return replace(answer, height=max(answer.height - other.height, 0))
    columns = answer.rows.columns
    ours, theirs = (a.rows.with_columns(pl.int_range(pl.len()).over(columns).alias(_COPY)) for a in (answer, other))
    rows = ours.join(theirs, on=ours.columns, how="anti", nulls_equal=True, maintain_order="left").drop(_COPY)
    return replace(answer, rows=rows, height=rows.height)
