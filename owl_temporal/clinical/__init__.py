"""Synthea, OMOP and FHIR exports, read into one clinical model."""

from collections import defaultdict
from pathlib import Path
from types import ModuleType

from owl_temporal.clinical import fhir, omop, omop_tables, synthea
from owl_temporal.clinical.model import Records
from owl_temporal.clinical.tables import Source
from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.batch import Batch, TableOptions
from owl_temporal.sheets import normal

_Tables = dict[str, list[Source]]


def read_export(
    name: str, paths: list[Path], blank_prefix: str, options: TableOptions
) -> tuple[Batch, set[Path]] | None:
    """The facts of the export that these files are, and the files that belong to it. None if they are none."""
    sources = [source for source in map(Source, sorted(paths)) if not _is_fact_table(source, options)]
    of_omop = _tables(sources, omop_tables)
    of_synthea = _tables(_rest(sources, of_omop), synthea)
    resources = _resources(sources)
    if not (of_omop or of_synthea or resources):
        if len(paths) == 1 and sources and sources[0].has(["patient", "encounter", "code", "description"]):
            raise InputError(
                f"{paths[0]} looks like a Synthea table, but its name does not say which. Name it like conditions.csv, "
                "or read it as a fact table with --column."
            )
        return None
    records = Records(name, blank_prefix)
    for title, tables, layout, reader in (
        ("Synthea", of_synthea, synthea, synthea),
        ("OMOP", of_omop, omop_tables, omop),
    ):
        if tables:
            _describe(title, tables, layout, records)
            filled = {table: [source for source in found if source.top.strip()] for table, found in tables.items()}
            reader.read(filled, records, options.date_format)
    if resources:
        records.notes.append("read as a FHIR bulk export")
        fhir.read(resources, records)
        resources += filter(fhir.is_log, sources)
    batch = records.batch()
    if batch.rows.is_empty() and not batch.left_out:
        cure = " Give an OMOP vocabulary as an ontology (--ontology)." if omop_tables.VOCABULARY & set(of_omop) else ""
        warn(f"{name} has no rows that the clinical model uses.{cure}")
    tabled = [source for tables in (of_omop, of_synthea) for found in tables.values() for source in found]
    return batch, {source.path for source in (*tabled, *resources)}


def _is_fact_table(source: Source, options: TableOptions) -> bool:
    subject = normal(options.columns.get("subject", "subject"))
    return source.has([subject, normal(options.columns.get("object", "object"))])


def _rest(sources: list[Source], tables: _Tables) -> list[Source]:
    taken = {source for found in tables.values() for source in found}
    return [source for source in sources if source not in taken]


def _tables(sources: list[Source], layout: ModuleType) -> _Tables:
    """Once one table shows what the export is, the others count by name, so that a damaged one is not passed over."""
    tables: _Tables = defaultdict(list)
    for source in sources:
        if table := layout.table_of(source):
            tables[table].append(source)
    known = layout.READ | layout.CLINICAL | layout.OTHER
    for source in _rest(sources, tables) if tables else []:
        stem = source.stem.rsplit(".", 1)[-1].rstrip("0123456789_")
        if source.is_table and stem in known:
            tables[stem].append(source)
    paths = {source.path for found in tables.values() for source in found}
    for path in sorted(paths):
        if path.with_name(path.name + ".gz") in paths:
            raise InputError(
                f"{path} is there twice, also as {path.name}.gz, so its rows would count twice. Remove one."
            )
    return dict(tables)


def _resources(sources: list[Source]) -> list[Source]:
    found = set(filter(fhir.is_resources, sources))
    if not found:
        return []
    return [source for source in sources if source in found or (source.suffix == ".ndjson" and not fhir.is_log(source))]


def _describe(title: str, tables: _Tables, layout: ModuleType, records: Records) -> None:
    def names(wanted: set[str]) -> str:
        return listed([source.path.name for table in sorted(wanted & set(tables)) for source in tables[table]], 40)

    records.notes.append(f"read as {title} tables: {names(layout.READ) or 'none'}")
    if absent := sorted(layout.READ - set(tables)):
        records.notes.append(f"{title} tables that are absent: {', '.join(absent)}")
    if clinical := names(layout.CLINICAL):
        records.notes.append(f"clinical tables that the model has no place for are not read: {clinical}")
    if other := names(layout.OTHER - {"concept"}):
        records.notes.append(f"tables that hold no clinical facts are not read as data: {other}")
    for table in sorted(layout.READ & set(tables)):
        for source in tables[table]:
            if not source.top.strip():
                warn(f"{source.path} is empty.")
    for era, table in (("drug_era", "drug_exposure"), ("condition_era", "condition_occurrence")):
        if era in tables and table not in tables:
            warn(f"{records.name}: {era.upper()} is not read, and the {table.upper()} that it comes from is absent.")
