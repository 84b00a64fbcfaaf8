"""`watch` on a stream of a million ticks, beside one three times as long. `query` gives the right rows.

A much shorter stream would show little: it is a few reads, and ends before the allocator has reached its level.
"""

from pathlib import Path

import polars as pl
from harness import Bench, Process

BASE = "http://example.org/"
PREFIXES = f"""PREFIX : <{BASE}> PREFIX ot: <https://w3id.org/owl-temporal#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
ONTOLOGY = """:Hot rdfs:subClassOf :Fault . :Leak rdfs:subClassOf :Fault . :Serviced a owl:Class .
:Leak rdfs:subClassOf :Suspect . :Suspect ot:behaviour ot:Persistent ."""
QUERY = """SELECT ?machine ?t {
  ?machine a :Fault, :Suspect
  ONCE [1, *] AT LEAST 3 { ?machine a :Hot }
  NOT { ONCE [0, 500] { ?machine a :Serviced } }
} AT ?t"""
MACHINES = 200


def _write(path: Path, ticks: int) -> Path:
    time = pl.col("time")
    kind = (time.hash(1) % 5).replace_strict({0: "Serviced", 1: "Leak"}, default="Hot")
    rows = pl.select(time=pl.int_range(ticks)).with_columns(
        subject=pl.format("m{}", time.hash(0) % MACHINES), object=kind
    )
    if path.suffix == ".csv":
        rows.write_csv(path)
    else:
        lines = pl.format(":g{} ot:at {} . :g{} {} :{} a :{} }}", time, time, time, pl.lit("{"), "subject", "object")
        path.write_text(PREFIXES + "\n".join(rows.select(lines).to_series()) + "\n")
    return path


def run(bench: Bench) -> None:
    (ontology := bench.folder / "machines.ttl").write_text(PREFIXES + ONTOLOGY)
    options = ("-e", PREFIXES + QUERY, "--ontology", ontology, "--base", BASE, "--format", "csv")
    ticks = bench.scaled(1_000_000, 8000)

    def watch(path: Path) -> Process:
        with path.open("rb") as stream:
            return bench.command("watch", *options, stdin=stream)

    for form in ("csv", "trig"):
        short = watch(path := _write(bench.folder / f"short.{form}", ticks))
        batch = bench.command("query", *options, "--data", path)
        bench.check(f"{form}, against query", short.rows, batch.rows)
        long = watch(_write(bench.folder / f"long.{form}", 3 * ticks))
        measure, ratio = f"watch: {3 * ticks:,} ticks as {form}", long.gigabytes / short.gigabytes
        peers = f"{short.gigabytes:.3f} GB (a third; query takes {batch.gigabytes:.3f} GB for that)"
        figures = f"{long.gigabytes:.3f} GB", peers, f"{ratio:.2f}× the memory", "≤ 1.1× the memory"
        bench.lines.append((f"{measure}, peak memory", *figures, ratio <= 1.1))
        bench.within(measure, long.seconds, f"a third; query takes {batch.seconds:.1f} s for that", short.seconds, 3.3)
