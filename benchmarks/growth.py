"""Workload 1 from CSV, with ten times the facts and the subjects."""

import cohort
import generate
from harness import Bench, say


def run(bench: Bench) -> None:
    classes, below_a, below_b = cohort.phenotypes()
    small, data, cache = bench.scaled(cohort.FACTS, least=1_000), bench.folder / "facts.csv", bench.empty_cache()
    seconds = {}
    # The first run only fills the cache: compiling the ontology is a fixed cost, which would flatter the ratio.
    for size in (1_000, small, 10 * small):
        generate.facts(classes, size).write_csv(data)
        done = bench.query(cohort.query(cohort.A, cohort.B), generate.hpo(), data, cache)
        say(f"{size:,} facts: {done.seconds:.2f} s, {done.gigabytes:.2f} GB")
        bench.check("against DuckDB", done.rows, cohort.by_hand(data, below_a, below_b)[0].rows)
        seconds[size] = done.seconds
    measure = f"{10 * small:,} facts, CSV file to rows, ontology cached"
    bench.within(measure, seconds[10 * small], f"ours on {small:,}", seconds[small], 12)
