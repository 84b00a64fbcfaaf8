"""The facts of a store, as its columns give them."""

from collections import Counter
from pathlib import Path

import polars as pl

from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, warn
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import Batch
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fact_tables import MIDNIGHTS
from owl_temporal.facts.record import Locate, TimeOptions
from owl_temporal.facts.store import QuadColumns
from owl_temporal.storage.manifest import Manifest, folder_of, read_manifest
from owl_temporal.storage.segments import Segment, read_segment
from owl_temporal.timeline.clock import SECONDS, Unit


class StoredFacts(Facts):
    read_only = "The facts of a store change only by a load: TemporalKB.load(data=…, store=…)."

    def __init__(self, manifest: Manifest, segments: list[Segment], codes: pl.DataType, locate: Locate) -> None:
        batches = []
        for load, segment in zip(manifest.loads, segments, strict=True):
            first = 0
            for source in load.sources:
                if source.rows is not None:
                    rows = segment.rows.slice(first, source.rows)
                    batches.append(Batch(source.name, rows, Counter(source.left_out), source.notes))
                    first += source.rows
        columns = Columns(codes)
        columns.add(*batches)
        for batch in batches:
            batch.rows = batch.rows.clear()
        store = QuadColumns(codes, (segment.quads for segment in segments))
        self._hold(store, columns, manifest.prefixes, batches, locate)


def read_segments(folder: Path, manifest: Manifest, codes: pl.DataType) -> list[Segment]:
    return [read_segment(folder, number, load, codes) for number, load in enumerate(manifest.loads, 1)]


def times_for(folder: Path, manifest: Manifest, given: TimeOptions) -> TimeOptions:
    times = manifest.times(given, folder)
    for source in (source for load in manifest.loads for source in load.sources if MIDNIGHTS in source.notes):
        if times.unit in SECONDS and times.unit is not Unit.DAY:
            raise InputError(
                f"The store {folder} holds the times of {source.name} as dates, since all were midnight. "
                f"For the unit {times.unit}, load it into a new store with --unit {times.unit}."
            )
    return times


def open_store(store: object, given: TimeOptions, has_ontology: bool) -> tuple[Facts, TimeOptions]:
    manifest = read_manifest(folder := folder_of(store))
    if manifest is None or not manifest.loads:
        cause = "no load into it has finished" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is no store: {cause}. Make one with `owl-temporal load --store DIR --data PATH`.")
    times, codes = times_for(folder, manifest, given), new_codes()
    if manifest.has_ontology and not has_ontology:
        warn(f"{folder} was loaded with an ontology, but a store keeps only facts. To reason, give --ontology again.")
    return StoredFacts(manifest, read_segments(folder, manifest, codes), codes, lambda *_: f"{folder}: "), times
