"""Synthea, OMOP and FHIR exports, read into one clinical model."""

from pathlib import Path

from owl_temporal.facts.batch import Batch, TableOptions


def read_export(
    name: str, paths: list[Path], blank_prefix: str, options: TableOptions
) -> tuple[Batch, set[Path]] | None:
    """The facts of the export that these files are, and the files that belong to it. None if they are none."""
    return None
