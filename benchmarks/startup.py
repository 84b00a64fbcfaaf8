"""The time that the command takes to do nothing."""

import statistics

from harness import Bench


def run(bench: Bench) -> None:
    bench.under("`owl-temporal --help`", statistics.median(bench.command("--help").seconds for _ in range(5)), 0.3, "s")
