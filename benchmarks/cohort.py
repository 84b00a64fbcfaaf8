"""Workload 1: "A, and B once in the last 180 days", for two large branches of the Human Phenotype Ontology."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import datalog
import generate
import polars as pl
from generate import BRANCHES, FIRST_DAY, OBO, PATIENT
from harness import WINDOWS, Bench, Timed, sql_session

FACTS = 1_000_000
A, B = (OBO + branch for branch in BRANCHES)

_SETUP = "CREATE TABLE facts AS SELECT subject, object AS code, time::DATE AS day FROM file"
_SQL = """
WITH a AS (SELECT subject, day FROM facts SEMI JOIN below_a USING (code)),
b AS (SELECT subject, day FROM facts SEMI JOIN below_b USING (code)),
hits AS (
    SELECT a.subject, a.day, a.day - dense_rank() OVER (PARTITION BY a.subject ORDER BY a.day)::INT AS run
    FROM a ASOF JOIN b ON a.subject = b.subject AND a.day >= b.day WHERE a.day - b.day <= {days}
)
SELECT subject, min(day), max(day) FROM hits GROUP BY subject, run ORDER BY ALL
"""


def query(a: str, b: str, days: int = WINDOWS[0]) -> str:
    return f"SELECT ?p {{ ?p a <{a}> ONCE [0, {days} DAYS] {{ ?p a <{b}> }} }}"


def by_hand(data: Path, below_a: list[str], below_b: list[str], windows: Sequence[int] = WINDOWS[:1]) -> list[Timed]:
    """DuckDB's answers, given the classes below A and below B."""
    tables = {"below_a": pl.DataFrame({"code": below_a}), "below_b": pl.DataFrame({"code": below_b})}
    return sql_session(_SETUP, [_SQL.format(days=days) for days in windows], data, **tables)


def members(codes: Iterable[str], parents: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """For each class, the codes at or below it."""
    below: dict[str, list[str]] = {}
    for code in codes:
        above, new = set(), {code}
        while new:
            above |= new
            new = {parent for name in new for parent in parents.get(name, ())} - above
        for name in above:
            below.setdefault(name, []).append(code)
    return below


def phenotypes() -> tuple[list[str], list[str], list[str]]:
    """All classes, those below A, and those below B."""
    parents = {OBO + name: [OBO + parent for parent in above] for name, above in generate.hpo_parents().items()}
    below = members(parents, parents)
    return list(parents), below[A], below[B]


def run(bench: Bench) -> None:
    classes, below_a, below_b = phenotypes()
    facts = generate.facts(classes, bench.scaled(FACTS, least=1_000))
    csv, nquads = bench.folder / "facts.csv", bench.folder / "facts.nq"
    facts.write_csv(csv)
    generate.write_nquads(facts, nquads)
    peer = _meteor(facts, below_a, below_b, bench.folder / "facts.txt")

    for name, data, times in (("N-Quads", nquads, 5), ("CSV", csv, 20)):
        cold, again = bench.cold_and_again(query(A, B), generate.hpo(), data)
        for state, runs in (("cold", cold), ("ontology cached", again)):
            measure = f"1: {name} file to rows, whole process, {state}"
            bench.faster(measure, bench.median(measure, runs, peer.rows), "MeTeoR", peer.load + peer.reasoning, times)
        bench.under(f"1: peak memory, {name}", max(done.gigabytes for done in cold + again), 1.5, "GB")

    ours = bench.session([query(A, B, days) for days in WINDOWS], [generate.hpo()], csv)
    bench.check("first query, against MeTeoR", ours[0].rows, peer.rows)
    bench.faster("1: first query on loaded facts", ours[0].seconds, "MeTeoR's reasoning", peer.reasoning, 25)
    bench.next_query("1", ours, by_hand(csv, below_a, below_b, WINDOWS))


def _meteor(facts: pl.DataFrame, below_a: list[str], below_b: list[str], path: Path) -> datalog.Materialised:
    """It is handed the hierarchy classified, and pruned to the classes that the query needs and the facts use."""
    day = (pl.col("time") - FIRST_DAY).dt.total_days()
    atom = pl.format("{}(p{})", pl.col("object").str.strip_prefix(OBO), pl.col("subject").str.strip_prefix(PATIENT))
    datalog.write_facts(facts, atom, day, day, path)
    used = set(facts["object"].unique())
    hierarchy = [
        f"{head}(X):-{code.removeprefix(OBO)}(X)"
        for head, below in (("A", below_a), ("B", below_b))
        for code in below
        if code in used
    ]
    strata = [hierarchy, [f"Recent(X):-Diamondminus[0,{WINDOWS[0]}]B(X)"], ["Answer(X):-A(X),Recent(X)"]]
    done = datalog.materialise(path, [datalog.Stratum(rules) for rules in strata])
    dates = {end: pl.lit(FIRST_DAY) + pl.duration(days=end) for end in ("first", "last")}
    return done._replace(rows=done.rows.select(patient=PATIENT + pl.col("term0").str.slice(1), **dates))
