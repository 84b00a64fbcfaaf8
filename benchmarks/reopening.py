"""Workload 1 with ten million facts: loaded into a store once, and then asked from there."""

import cohort
import generate
from harness import Bench, megabytes, say

FACTS = 10_000_000


def run(bench: Bench) -> None:
    classes, below_a, below_b = cohort.phenotypes()
    size, data, store = bench.scaled(FACTS, least=1_000), bench.folder / "facts.csv", bench.folder / "store"
    generate.facts(classes, size).write_csv(data)
    inputs, cache = ["--store", store, "--ontology", generate.hpo()], bench.empty_cache()
    # The ontology is compiled first, which would otherwise count as loading and flatter the ratio.
    bench.command("query", "-e", "ASK {}", "--ontology", generate.hpo(), cache=cache)
    text = cohort.query(cohort.A, cohort.B)
    runs = {
        "load": bench.command("load", *inputs, "--data", data, cache=cache),
        "query on the store": bench.command("query", "-e", text, *inputs, "--format", "csv", cache=cache),
        "query on the file": bench.query(text, generate.hpo(), data, cache),
    }
    for name, done in runs.items():
        say(f"{name}: {done.seconds:.1f} s, {done.gigabytes:.2f} GB")
    for part in ("columns", "graphs-1"):
        say(f"{part}: {megabytes(store / part):,.0f} MB")
    load, asked, from_file = runs.values()
    bench.check("against DuckDB", asked.rows, cohort.by_hand(data, below_a, below_b)[0].rows)
    bench.within(f"{size:,} facts, store to rows, whole process", asked.seconds, "loading it", load.seconds, 0.1)
    bench.within("the same", asked.seconds, "CSV file to rows", from_file.seconds, 1)
