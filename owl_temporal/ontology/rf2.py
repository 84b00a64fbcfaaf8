"""Reads a SNOMED CT RF2 snapshot: the active rows of its OWL reference sets, with labels from its descriptions."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from owl_temporal import files
from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import MAX_DECOMPRESSED, File
from owl_temporal.ontology.axioms import Construct, Document, Kind, declaration
from owl_temporal.ontology.functional import Reader
from owl_temporal.ontology.signature import entities
from owl_temporal.rdf import joined, lines_of
from owl_temporal.terms import RDFS, SKOS, STANDARD_PREFIXES, quoted

_SCT = "http://snomed.info/id/"
_OWL_FILE = re.compile(r"x?(sct|der)2_sRefset_\w*OWL\w*Snapshot.*\.txt(\.gz)?$", re.IGNORECASE)
_DESCRIPTION_FILE = re.compile(r"x?sct2_Description_\w*Snapshot.*\.txt(\.gz)?$", re.IGNORECASE)
_FULLY_SPECIFIED_NAME = "900000000000003001"


def read_rf2(path: Path, blank_prefix: str) -> Document:
    found = list(_snapshot_files(path))
    expressions = [(file, _active(file, "owlExpression")) for name, file in found if _OWL_FILE.match(name)]
    if not expressions:
        raise InputError(
            f"{path} is no RF2 snapshot with OWL axioms: it has no file like sct2_sRefset_OWLExpressionSnapshot_….txt. "
            "For any other ontology, give the file itself."
        )
    document = Document(str(path), prefixes={**STANDARD_PREFIXES, "": _SCT, "sct": _SCT})
    expression = pl.col("owlExpression")
    is_header = expression.str.contains(r"^\s*(Prefix|Ontology)\s*\(")
    for headers in (True, False):
        for file, rows in expressions:
            # Rows left out stay as empty lines, so that a message gives the file's own line.
            text = joined(
                rows.select(pl.when("active", is_header == headers).then(expression).otherwise(pl.lit(" "))).to_series()
            )
            Reader(File(file.name, text, file.base), document, blank_prefix, bare=not headers).read()
    used = sorted({entity for axiom in document.axioms for entity in entities(axiom) if entity[1].startswith(_SCT, 1)})
    document.axioms += [declaration(*entity) for entity in used]
    for name, file in found:
        if _DESCRIPTION_FILE.match(name):
            document.axioms += _labels(file, [entity for _, entity in used])
    document.axioms.append(declaration(Kind.AnnotationProperty, SKOS.altLabel))
    document.prefixes.pop("", None)
    return document


def _snapshot_files(path: Path) -> Iterator[tuple[str, File]]:
    def wanted(name: str) -> bool:
        return bool(_OWL_FILE.match(name) or _DESCRIPTION_FILE.match(name))

    if path.is_dir():
        yield from ((inner.name, files.read(inner)) for inner in sorted(path.rglob("*")) if wanted(inner.name))
        return
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if wanted(PurePosixPath(member.filename).name)]
            if sum(member.file_size for member in members) > MAX_DECOMPRESSED:
                raise LimitError(f"{path} unpacks to more than the limit of {MAX_DECOMPRESSED // 2**30} GiB.")
            for member in members:
                file = files.from_bytes(archive.read(member), f"{path}: {member.filename}", path.absolute().as_uri())
                yield PurePosixPath(member.filename).name, file
    except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot read the zip archive {path}: {error}.") from None


def _active(file: File, *columns: str) -> pl.DataFrame:
    """One row for each line of the file. `active` is true only for the latest state of a component, if active."""
    lines = lines_of(file.content + b"\n").str.strip_chars_end("\r")
    is_row = (lines.str.strip_chars() != "") & ~lines.str.starts_with("#")
    cells = lines.str.split("\t")
    header = cells.filter(is_row).head(1).explode().to_list()
    names = ["id", "effectiveTime", "active", *columns]
    if missing := [name for name in names if name not in header]:
        raise InputError(f"{file.name}: the header lacks the column {missing[0]}.")
    is_row &= is_row.cum_sum() > 1
    table = pl.DataFrame({name: cells.list.get(header.index(name), null_on_oob=True) for name in names})
    for number in (is_row & ((cells.list.len() != len(header)) | ~table["active"].is_in(["0", "1"]))).arg_true()[:1]:
        raise file.error(number + 1, 1, f"a row needs {len(header)} cells, with 0 or 1 under active")
    time = pl.col("effectiveTime").replace("", "unpublished")
    return table.with_columns(active=(is_row & (table["active"] == "1")) & (time == time.max().over("id")))


def _labels(file: File, concepts: list[str]) -> list[Construct]:
    rows = _active(file, "conceptId", "languageCode", "typeId", "term").filter("active")
    language = pl.col("languageCode").str.to_lowercase().str.extract(r"^([a-z]{2,3})$")
    labels = rows.select(
        property=pl.when(typeId=_FULLY_SPECIFIED_NAME).then(pl.lit(RDFS.label)).otherwise(pl.lit(SKOS.altLabel)),
        concept=f"<{_SCT}" + pl.col("conceptId") + ">",
        text=pl.concat_str(quoted(pl.col("term")), language, separator="@", ignore_nulls=True),
    )
    return [Construct(Kind.AnnotationAssertion, row) for row in labels.filter(pl.col("concept").is_in(concepts)).rows()]
