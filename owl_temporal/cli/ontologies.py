"""The commands `profile` and `classify`."""

import json
from enum import StrEnum
from typing import Annotated

from typer import Argument, Exit, Option

from owl_temporal.cli import options as o

Files = Annotated[list[str], Argument(metavar="FILE...", help="Ontologies, which are merged.")]


class ProfileName(StrEnum):
    EL = "el"
    QL = "ql"


class HierarchyFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"


def profile(
    files: Files,
    require: Annotated[list[ProfileName] | None, Option(case_sensitive=False, help="Exit with 1 unless in it.")] = None,
    format_: Annotated[o.TextFormat, Option("--format")] = o.TextFormat.TEXT,
    fetch_imports: o.FetchImports = False,
    encoding: o.Encoding = None,
    strict: o.Strict = False,
    output: o.Output = None,
) -> None:
    """Say whether an ontology is in OWL 2 EL and QL, and what reasoning it gets."""
    from owl_temporal.errors import report
    from owl_temporal.files import code_page
    from owl_temporal.ontology.loading import load_ontology
    from owl_temporal.profile import as_json, profile_of
    from owl_temporal.reasoning.schema import Schema

    o.check_output(output, *files)
    with code_page(encoding):
        schema = Schema.of(load_ontology(files, fetch_imports))
    report(schema.doubts() if strict else schema.ontology.missing_imports, strict)
    found = profile_of(schema)
    shown = json.dumps(as_json(found), indent=2) if format_ is o.TextFormat.JSON else o.printable(found)
    o.write(f"{shown}\n".encode(), output)
    if not all(getattr(found, name) for name in require or ()):
        raise Exit(1)


def classify(
    files: Files,
    format_: Annotated[HierarchyFormat | None, Option("--format", help="[default: table, or csv for a .csv]")] = None,
    temporal: Annotated[bool, Option("--temporal", help="Add the behaviours and gaps that follow.")] = False,
    unit: o.UnitName = None,
    no_cache: o.NoCache = False,
    fetch_imports: o.FetchImports = False,
    encoding: o.Encoding = None,
    strict: o.Strict = False,
    output: o.Output = None,
) -> None:
    """Print the inferred class hierarchy, as its direct subsumptions."""
    import polars as pl

    from owl_temporal.answering import formats
    from owl_temporal.answering.answer import Answer
    from owl_temporal.answering.consistency import check_consistency
    from owl_temporal.facts.record import TimeOptions
    from owl_temporal.kb import TemporalKB
    from owl_temporal.reasoning.behaviours import behaviours
    from owl_temporal.reasoning.taxonomy import direct_subsumptions
    from owl_temporal.reasoning.timed import fitting_unit
    from owl_temporal.sparql.syntax import Form

    o.check_output(output, *files)
    model = TemporalKB.load(
        files, unit=unit, encoding=encoding, fetch_imports=fetch_imports, strict=strict, cache=not no_cache
    )._model
    schema, ontology = model.schema, model.schema.ontology
    if unit is None:
        model.facts.read_times(TimeOptions(fitting_unit(schema.temporal)))
    check_consistency(model)
    pairs = direct_subsumptions(schema.set_clock(model.facts.record.clock), schema.classes)
    pairs += sorted(behaviours(schema, model.facts.record.clock)) if temporal else []
    rows = pl.DataFrame(pairs, {"sub": pl.String, "super": pl.String}, orient="row")
    answer = Answer(Form.SELECT, rows, rows.height, ontology.prefixes)
    if format_ is HierarchyFormat.CSV or (format_ is None and output and output.suffix == ".csv"):
        o.write(formats.serialize(answer, "csv"), output)
    else:
        o.write(formats.table(answer, formats.labels(model)).encode(), output)
