"""Workload 1 with a million facts: from a file, from a store and from an Oxigraph server."""

import subprocess
import time

import cohort
import generate
import servers
from harness import Bench, megabytes, say


def run(bench: Bench) -> None:
    classes, below_a, below_b = cohort.phenotypes()
    facts, cache = generate.facts(classes, bench.scaled(cohort.FACTS, least=1_000)), bench.empty_cache()
    csv, nquads, served = (bench.folder / name for name in ("facts.csv", "facts.nq", "served"))
    facts.write_csv(csv)
    generate.write_nquads(facts, nquads)
    expected = cohort.by_hand(csv, below_a, below_b)[0].rows
    ontology = ["--ontology", generate.hpo()]
    bench.command("query", "-e", "ASK {}", *ontology, cache=cache)

    def ask(name: str, *source: object) -> None:
        text = cohort.query(cohort.A, cohort.B)
        done = bench.command("query", "-e", text, *ontology, *map(str, source), "--format", "csv", cache=cache)
        bench.check(f"{name}, against DuckDB", done.rows, expected)
        bench.cost(f"{facts.height:,} facts, {name} to rows", done)

    for name, data in (("CSV", csv), ("N-Quads", nquads)):
        ask(f"{name} file", "--data", data)
        store = bench.folder / name
        loaded = bench.command("load", "--store", store, "--data", data, *ontology, cache=cache)
        bench.cost(f"{name} file into a store", loaded, store)
        ask(f"store of the {name} file", "--store", store)

    start = time.perf_counter()
    command = [servers.program("oxigraph", "`make bench`"), "load", "--location", served, "--file", nquads]
    subprocess.run(command, check=True, capture_output=True)
    say(f"oxigraph load: {time.perf_counter() - start:.1f} s, {megabytes(served):,.0f} MB")
    with servers.oxigraph(bench.folder, "--location", served) as server:
        ask("Oxigraph server", "--endpoint", server.url)
