"""Workload 1 with fifty million facts in Parquet, on two Dask workers of 4 GB each."""

import logging
import resource
import time
from itertools import pairwise
from pathlib import Path

import cohort
import distributed
import generate
from harness import WINDOWS, Bench, apart, say

from owl_temporal import TemporalKB

FACTS, GIGABYTES = 50_000_000, 4


def run(bench: Bench) -> None:
    classes, below_a, below_b = cohort.phenotypes()
    size, data = bench.scaled(FACTS, least=1_000), bench.folder / "facts.parquet"
    apart(_write, classes, size, data)
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    limits = {"threads_per_worker": 1, "memory_limit": f"{GIGABYTES}GB", "env": {"POLARS_MAX_THREADS": "1"}}
    with distributed.LocalCluster(n_workers=2, **limits, **quiet) as cluster, distributed.Client(cluster) as client:
        started, times = set(client.nthreads()), [time.perf_counter()]
        kb = TemporalKB.load(generate.hpo(), data, cluster=client, cache=False)
        times.append(time.perf_counter())
        answers = []
        for days in WINDOWS[:2]:
            answers.append(kb.query(cohort.query(cohort.A, cohort.B, days)).to_polars())
            times.append(time.perf_counter())
        peaks = client.run(_peak)
    if peaks.keys() != started:
        bench.failures.append("a worker was restarted")
    load, first, second = (after - before for before, after in pairwise(times))
    say(f"load {load:.1f} s, first query {first:.1f} s, next query {second:.1f} s, client {_peak():.2f} GB")
    theirs = cohort.by_hand(data, below_a, below_b, WINDOWS[:2])
    for ours, peer in zip(answers, theirs, strict=True):
        bench.check("against DuckDB", ours, peer.rows)
    bench.under(f"{size:,} facts on two workers: the larger peak", max(peaks.values()), GIGABYTES, "GB")
    say(f"the next query takes {second / theirs[1].seconds:.1f} times DuckDB's {theirs[1].seconds:.1f} s")


def _write(classes: list[str], size: int, path: Path) -> None:
    generate.facts(classes, size).write_parquet(path)


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
