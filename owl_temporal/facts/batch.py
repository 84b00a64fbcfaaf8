"""Facts that come as columns: what the readers of tables and clinical exports are given, and what they give."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote

import polars as pl

from owl_temporal.timeline.clock import Unit

# Terms, then the literals of the first and the last time. A null time is an open end.
SUBJECT, PREDICATE, OBJECT, FIRST, LAST = COLUMNS = ("?s", "?p", "?o", "first", "last")
_UNSAFE = r"[^A-Za-z0-9\xc0-\x{1fff}\x{3040}-\x{d7ff}._~!$&'()*+,;=:@/-]"


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    base: str | None = None
    date_format: str | None = None
    unit: Unit | None = None


@dataclass
class Batch:
    """Literals are in the store's spelling, and no row ends before it starts.

    `left_out` counts rows by a reason that reads after "left out 3 rows: ". `notes` say how the source was read.
    """

    name: str
    rows: pl.DataFrame
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def iris_under(namespace: str, names: pl.Series) -> pl.Series:
    """Any text as the end of an IRI, with what an IRI cannot hold percent-encoded."""
    characters = names.filter(names.str.contains(_UNSAFE)).str.extract_all(_UNSAFE).explode().unique()
    escapes = {character: quote(character, safe="") for character in characters.drop_nulls()}
    return f"<{namespace}" + (names.str.replace_many(escapes) if escapes else names) + ">"
