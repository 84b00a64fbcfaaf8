"""The facts of a store as named graphs in Oxigraph. Each load makes a new database from the last one's files."""

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import pyoxigraph

from owl_temporal import rdf
from owl_temporal.facts.columns import in_graphs
from owl_temporal.facts.fetch import GRAPH
from owl_temporal.storage.intake import AT_ONCE
from owl_temporal.storage.manifest import sync
from owl_temporal.storage.segments import Segment


def graphs_of(folder: Path, loads: int) -> Path:
    return folder / f"graphs-{loads}"


def write_graphs(folder: Path, segments: list[Segment]) -> None:
    """Only the last segment is new."""
    target = graphs_of(folder, len(segments))
    try:
        shutil.copytree(graphs_of(folder, len(segments) - 1), target, copy_function=_share)
        if not (target / "CURRENT").exists():
            raise FileNotFoundError
        database, segments = pyoxigraph.Store(target), segments[-1:]
    except (OSError, RuntimeError):
        # There is none, or this Oxigraph cannot read it. The columns have all facts.
        shutil.rmtree(target, ignore_errors=True)
        database = pyoxigraph.Store(target)
    try:
        for quads in _slices(segments):
            database.bulk_extend(rdf.parse_terms(quads))
        database.flush()
    finally:
        del database  # Closes it.
    for path in (*target.iterdir(), target):
        sync(path)


def _slices(segments: list[Segment]) -> Iterable[pl.DataFrame]:
    """With a progress bar, if it is long and a terminal is watching."""
    slices = [part for segment in segments for table in segment for part in table.iter_slices(AT_ONCE)]
    quads = (part.cast(pl.String) if GRAPH in part.columns else in_graphs(part) for part in slices)
    if sum(map(len, slices)) <= AT_ONCE or not (sys.stderr and sys.stderr.isatty()):
        return quads
    from rich.console import Console
    from rich.progress import track

    return track(quads, "Writing the graphs", len(slices), console=Console(stderr=True), transient=True)


def _share(source: str, target: str) -> None:
    """RocksDB never changes a table file, so two databases can have one between them."""
    if source.endswith(".sst"):
        try:
            return os.link(source, target)
        except OSError:
            pass
    if not os.path.basename(source).startswith("LOG"):
        shutil.copyfile(source, target)
