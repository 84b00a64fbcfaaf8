"""MeTeoR at its best: rules written by hand in strata, each run on only the predicates that it names."""

import contextlib
import io
import re
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl
from harness import apart, say


class Stratum(NamedTuple):
    rules: list[str]
    is_recursive: bool = False


class Materialised(NamedTuple):
    load: float
    reasoning: float
    rows: pl.DataFrame


def write_facts(table: pl.DataFrame, atom: pl.Expr, first: pl.Expr, last: pl.Expr, path: Path) -> None:
    """Tick t is the interval [t, t+1)."""
    table.select(pl.format("{}@[{},{})", atom, first, last + 1)).write_csv(
        path, include_header=False, quote_style="never"
    )


def materialise(facts: Path, strata: Sequence[Stratum]) -> Materialised:
    """The rows of the predicate `Answer`, each with its `first` and `last` tick."""
    done = apart(_materialise, facts, strata)
    say(f"MeTeoR: load {done.load:.2f} s, reasoning {done.reasoning:.2f} s")
    return done


def _materialise(facts: Path, strata: Sequence[Stratum]) -> Materialised:
    import meteor

    start = time.perf_counter()
    data = meteor.dataset(facts.read_text().splitlines())
    loaded = time.perf_counter()
    for rules, is_recursive in strata:
        # Each round indexes and merges all that it is given, needed or not.
        named = set(re.findall(r"(\w+)\(", " ".join(rules)))
        part = defaultdict(data.default_factory, {name: data[name] for name in named & data.keys()})
        if is_recursive:
            with contextlib.redirect_stdout(io.StringIO()):
                if not meteor.materialize(part, meteor.load_program(rules), mode="seminaive", K=1_000):
                    raise RuntimeError("MeTeoR reached no fixpoint.")
        else:
            meteor.saturate(part, rules, 1)
        data.update(part)
    reasoning = time.perf_counter() - loaded
    rows = [
        {f"term{n}": term.name for n, term in enumerate(terms)}
        | {"first": int(span.left_value), "last": int(span.right_value) - 1}
        for terms, spans in data["Answer"].items()
        for span in spans
    ]
    return Materialised(loaded - start, reasoning, pl.DataFrame(rows))
