"""Reads a SNOMED CT RF2 snapshot: the active rows of its OWL reference sets, with labels from its descriptions."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from owl_temporal import files
from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import Construct, Document, Kind, declaration
from owl_temporal.ontology.functional import Reader
from owl_temporal.ontology.signature import entities
from owl_temporal.rdf import joined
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
            _check_size(archive, members, path)
            for member in members:
                name = f"{path}: {member.filename}"
                file = files.from_bytes(_content(archive, member), name, path.absolute().as_uri())
                yield PurePosixPath(member.filename).name, file
    except (OSError, RuntimeError, EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot read the zip archive {path}: {error}.") from None


def _check_size(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], path: Path) -> None:
    """The limits are for the whole archive, or many members, or gzipped ones, would multiply them."""
    size, packed = sum(member.file_size for member in members), path.stat().st_size
    files.check_unpacked(size, min(packed, sum(member.compress_size for member in members)), str(path))
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile sets no bound on what the other methods unpack to.
            raise InputError(f"{path}: {member.filename} is packed by another method than Deflate. Unpack it first.")
        with archive.open(member) as stream:
            is_gzipped = stream.read(len(files.GZIP)) == files.GZIP
        if is_gzipped:
            for chunk in files.gzip_chunks(_content(archive, member), f"{path}: {member.filename}"):
                size += len(chunk)
                files.check_unpacked(size, packed, str(path))


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Asked for everything, zipfile would unpack it all before it saw that the stated size is false."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _active(file: File, *columns: str) -> pl.DataFrame:
    """One row for each line of the file. `active` is true only for the latest state of a component, if active."""
    lines = pl.Series([file.text]).str.split("\n").explode().str.strip_chars_end("\r")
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
