"""What the workloads share: timing, comparing answers, and the table."""

import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import duckdb
import polars as pl

from owl_temporal import TemporalKB

T = TypeVar("T")
# The first query's window in days, then those of the next ones. None comes twice, so a kept answer is of no use.
WINDOWS = (180, 90, 365, 30, 270, 60)
RUNS = 3


class Skipped(Exception):
    """A peer or a data set is absent."""


class Timed(NamedTuple):
    seconds: float
    rows: pl.DataFrame


class Process(NamedTuple):
    seconds: float
    gigabytes: float
    output: bytes

    @property
    def rows(self) -> pl.DataFrame:
        return pl.read_csv(self.output, infer_schema=False)


@dataclass
class Bench:
    """One workload's run. It gathers lines of the table, and the failures that void them."""

    scale: float
    folder: Path
    lines: list[tuple[str, str, str, str, str, bool | None]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def scaled(self, size: int, least: int) -> int:
        return max(least, round(size * self.scale))

    def empty_cache(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="cache", dir=self.folder))

    def command(self, *arguments: str | Path, cache: Path | None = None, stdin: IO[bytes] | None = None) -> Process:
        """Runs `owl-temporal` as a whole process. Without `cache` the run is cold."""
        report, output = self.folder / "usage", self.folder / "output"
        launch = [sys.executable, "-S", Path(__file__).with_name("launch.py"), report]
        with output.open("wb") as file:
            subprocess.run(
                [*launch, sys.executable, "-m", "owl_temporal", *arguments],
                stdin=stdin,
                stdout=file,
                env=os.environ | {"OWL_TEMPORAL_CACHE": str(cache or self.empty_cache())},
                check=True,
            )
        seconds, peak = map(float, report.read_text().split())
        return Process(seconds, peak / 1e9, output.read_bytes())

    def query(self, text: str, ontology: Path, data: Path, cache: Path | None = None) -> Process:
        return self.command("query", "-e", text, "--ontology", ontology, "--data", data, "--format", "csv", cache=cache)

    def cold_and_again(self, text: str, ontology: Path, data: Path) -> tuple[list[Process], list[Process]]:
        """The query with an empty cache, and then once more. Both several times, since short runs are noisy."""
        cold, again = [], []
        for _ in range(RUNS):
            cache = self.empty_cache()
            cold.append(self.query(text, ontology, data, cache))
            again.append(self.query(text, ontology, data, cache))
        return cold, again

    def median(self, what: str, runs: Sequence[Process | Timed], theirs: pl.DataFrame) -> float:
        """Of the runs' times. The rows of each are checked."""
        for run in runs:
            self.check(what, run.rows, theirs)
        return statistics.median(run.seconds for run in runs)

    def session(self, queries: Sequence[str], ontology: Sequence[Path], data: Path) -> list[Timed]:
        """Loads once, with an empty cache, and times each query up to its data frame."""
        load, answers = apart(_session, queries, ontology, data, self.empty_cache())
        say(f"ours: load {load:.2f} s, queries {_listed(answers)}")
        return answers

    def check(self, what: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> None:
        """Columns count by position and cells as text. Two empty answers would show nothing, so they fail too."""
        names = [str(n) for n in range(ours.width)]
        left, right = (
            pl.DataFrame([c.cast(pl.String).alias(n) for n, c in zip(names, rows, strict=True)]).sort(names)
            for rows in (ours, theirs)
        )
        if left.height and left.equals(right):
            say(f"equal, {left.height:,} rows: {what}")
            return
        extra, missing = (a.join(b, names, "anti", nulls_equal=True) for a, b in ((left, right), (right, left)))
        self.failures.append(
            f"{what}: we have {left.height:,} rows and the peer {right.height:,}. "
            f"Only ours: {extra.head(3).rows()}. Only the peer's: {missing.head(3).rows()}."
        )
        say(f"MISMATCH {self.failures[-1]}")

    def faster(self, measure: str, ours: float, peer: str, theirs: float, times: float) -> None:
        ratio = theirs / ours
        figures = f"{ours:.3f} s", f"{theirs:.3f} s ({peer})", f"{ratio:.1f}× as fast"
        self.lines.append((measure, *figures, f"≥ {times:g}× as fast", ratio >= times))

    def within(self, measure: str, ours: float, peer: str, theirs: float, times: float) -> None:
        ratio = ours / theirs
        figures = f"{ours:.3f} s", f"{theirs:.3f} s ({peer})", f"{ratio:.2f}× the time"
        self.lines.append((measure, *figures, f"≤ {times:g}× the time", ratio <= times))

    def under(self, measure: str, ours: float, limit: float, unit: str) -> None:
        self.lines.append((measure, f"{ours:.2f} {unit}", "", "", f"≤ {limit:g} {unit}", ours <= limit))

    def cost(self, measure: str, done: Process, written: Path | None = None) -> None:
        """A figure without a target."""
        disk = f", {megabytes(written):,.0f} MB on disk" if written else ""
        self.lines.append((measure, f"{done.seconds:.1f} s, {done.gigabytes:.2f} GB{disk}", "", "", "", None))

    def next_query(self, workload: str, ours: list[Timed], theirs: list[Timed]) -> None:
        """Both have answered for each of `WINDOWS`."""
        say(f"DuckDB: queries {_listed(theirs)}")
        for days, our, their in zip(WINDOWS, ours, theirs, strict=True):
            self.check(f"{days} days, against DuckDB", our.rows, their.rows)
        our_time, their_time = (statistics.median(run.seconds for run in runs[1:]) for runs in (ours, theirs))
        self.within(f"{workload}: the next query, with another window", our_time, "DuckDB", their_time, 2)

    def unmeasured(self, measure: str, reason: str) -> None:
        say(f"{measure}: {reason}")
        self.lines.append((measure, reason, "", "", "", None))


def table(benches: Sequence[Bench]) -> str:
    rows = [("Measure", "Ours", "Peer", "Ratio", "Target", "Met"), ("---",) * 6]
    for bench in benches:
        verdicts = {True: "yes", False: "no", None: ""}
        rows += [(*cells, "FAILED" if bench.failures else verdicts[met]) for *cells, met in bench.lines]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*")) / 1e6


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def apart(function: Callable[..., T], *arguments: Any) -> T:
    """Calls it in a new process, so that nobody gains from another's warm-up or pays for another's heap."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed(answer: Callable[[], pl.DataFrame]) -> Timed:
    start = time.perf_counter()
    rows = answer()
    return Timed(time.perf_counter() - start, rows)


def sql_session(setup: str, queries: Sequence[str], data: Path, **tables: pl.DataFrame) -> list[Timed]:
    """Times DuckDB's queries up to their data frames. `setup` finds the data file in the view `file`, and is free."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.execute("SET enable_progress_bar = false")
        is_parquet = data.suffix == ".parquet"
        (
            database.read_parquet(str(data)) if is_parquet else database.read_csv(str(data), all_varchar=True)
        ).create_view("file")
        for name, rows in tables.items():
            database.from_arrow(rows.to_arrow()).create(name)
        database.execute(setup)
        return [timed(lambda query=query: database.sql(query).pl()) for query in queries]


def _session(queries: Sequence[str], ontology: Sequence[Path], data: Path, cache: Path) -> tuple[float, list[Timed]]:
    os.environ["OWL_TEMPORAL_CACHE"] = str(cache)
    # The clinical model has timeless facts on purpose.
    warnings.filterwarnings("ignore", ".*this row has no time")
    start = time.perf_counter()
    kb = TemporalKB.load(list(ontology), data)
    return time.perf_counter() - start, [timed(lambda query=query: kb.query(query).to_polars()) for query in queries]


def _listed(runs: Sequence[Timed]) -> str:
    return ", ".join(f"{run.seconds:.3f}" for run in runs) + " s"
