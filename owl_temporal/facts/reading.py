"""Loads the sources of facts: RDF into the store, and tables and clinical exports into columns."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO, Protocol

import polars as pl
from pyoxigraph import RdfFormat

from owl_temporal import files, rdf, sheets
from owl_temporal.clinical import read_export
from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.batch import FIRST, LAST, Batch, TableOptions
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fact_tables import is_fact_table, no_fact_table, read_fact_table, roles_of
from owl_temporal.facts.times import graph_name, time_literal
from owl_temporal.files import RDF_SYNTAXES, File, Syntax
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.terms import CLIN, OT, local_name

_TABLES = {".csv", ".tsv", ".tab", ".parquet", ".xlsx", ".xls"}
_SUFFIXES = {".trig", ".nq", ".nquads", ".ttl", ".nt", ".n3", ".rdf", ".owl", ".xml", ".jsonld", *_TABLES}
_STARTS_AS_RDF = re.compile(
    rb"(?:\s|#[^\n]*\n)*+(?:@?(?i:prefix|base)\s+[\w.-]*:?\s*<|(?:<[^>\s]*>|_:\S+)\s*(?:<[^>\s]*>|a\s|\{))"
)
_LIKE_A_TIME = re.compile(
    r"(^|/)[0-9]+/|(?<![0-9])(19|20)[0-9]{2}[-_.][0-9]{1,2}|[0-9]{1,2}[-_.][0-9]{1,2}[-_.][0-9]{2,4}"
)
_CLINICAL_PREFIXES = {"clin": CLIN.namespace, "sct": "http://snomed.info/id/"}
_NOTES = re.compile(r"(?i)readme|licen[cs]e|notice")
# Without these a file has no blank node, and can go straight into the store.
_BLANK_SIGNS = (b"_:", b"[", b"(", b"<<", b"{|", b"~", b"--ltr", b"--rtl")


class Target(Protocol):
    """Where RDF goes. See OxigraphStore."""

    def load(self, stream: IO[bytes], format_: RdfFormat, base: str) -> None: ...

    def insert(self, nquads: bytes | IO[bytes]) -> None: ...


class Reader:
    """`batches` says how each table or export was read. Its rows are in the columns."""

    def __init__(self, store: Target, columns: Columns, lexicon: Lexicon, options: TableOptions) -> None:
        self.store, self.columns, self.lexicon, self.options = store, columns, lexicon, options
        self.prefixes: dict[str, str] = {}
        self.batches: list[Batch] = []
        self._paths: dict[Path, Path] = {}
        # Blank nodes are labelled by the number of their file or table, which may follow others that were read before.
        self.files_before = self.tables_before = 0

    @property
    def _file_blanks(self) -> str:
        return f"d{self.files_before + len(self._paths)}b"

    @property
    def _table_blanks(self) -> str:
        return f"t{self.tables_before + len(self.batches)}b"

    def read(self, sources: Iterable[object]) -> None:
        for number, source in enumerate(sources, 1):
            if isinstance(source, str | os.PathLike):
                path = Path(source)
                if os.path.isdir(files.located(path)):
                    self._read_folder(files.located(path))
                elif self._read_export(path, [path]):
                    self.read_file(path)
            elif sheets.is_frame(source):
                self.read_table(sheets.from_frame(source, "The frame" if number == 1 else f"Frame {number}"))
            elif converted := rdf.from_rdflib(source, "The data"):
                self._read_dataset(*converted)
            else:
                raise InputError(f"Data is a path, an rdflib Dataset or a data frame, not {type(source).__name__}.")

    def _read_dataset(self, nquads: bytes, prefixes: dict[str, str]) -> None:
        try:
            self.store.insert(nquads)
        except SyntaxError as error:
            raise InputError(f"The data holds a term that is not RDF: {error.msg}") from None
        self.prefixes = prefixes | self.prefixes

    def _read_export(self, source: Path, paths: list[Path]) -> list[Path]:
        """Read the clinical export among these files, if there is one, and give the other files."""
        paths = [path for path in paths if path.resolve() not in self._paths]
        # A stream can be read only once, and whoever names columns means a fact table.
        regular = [
            path for path in paths if path.is_file() and not {"subject", "object"} <= self.options.columns.keys()
        ]
        found = read_export(str(source), regular, self._table_blanks, self.options) if regular else None
        if found is None:
            return paths
        self._keep(found[0])
        self._paths |= {path.resolve(): path for path in sorted(found[1])}
        self.prefixes = _CLINICAL_PREFIXES | self.prefixes
        return [path for path in paths if path not in found[1]]

    def read_table(self, sheet: sheets.Sheet, time: str | None = None) -> bool:
        """Say whether it has only timeless facts."""
        batch = read_fact_table(sheet, self.lexicon, self._table_blanks, self.options, self.columns.codes, time)
        self._keep(batch)
        return batch.rows[FIRST].null_count() == batch.rows[LAST].null_count() == batch.rows.height > 0

    def _keep(self, batch: Batch) -> None:
        self.columns.add(batch)
        self.batches.append(replace(batch, rows=batch.rows.clear()))

    def _read_folder(self, folder: Path) -> None:
        found = [
            path
            for path in sorted(folder.rglob("*"))
            if not path.is_dir()
            and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
        ]
        paths = self._read_export(folder, found)
        readable = [path for path in paths if _unzipped(path).suffix.lower() in _SUFFIXES]
        if len(paths) == len(found) and not readable:
            raise InputError(f"The folder {folder} has no RDF file, table or clinical export.")
        if len(paths) < len(found):
            readable = [path for path in readable if not _is_other_table(path, self.options)]
        if others := sorted(path.name for path in set(paths) - set(readable) if not _NOTES.match(path.name)):
            warn(f"{folder}: left out {counted(len(others), 'file')} without facts in a known form: {listed(others)}.")
        for path in readable:
            stem = _unzipped(path).stem
            if re.fullmatch(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]", stem):
                raise InputError(f"{path} could be named by a date or by a tick. Write a date as 2024-03-01.")
            try:
                time = time_literal(int(stem) if re.fullmatch(r"-?[0-9]+", stem) else stem)
            except InputError:
                if re.match(r"[0-9]{4}-[0-9]+(-[0-9]+)?$", stem):
                    raise InputError(f"{path} is named like a date, but {stem} is none.") from None
                time = None
            doubtful = time or _LIKE_A_TIME.search(path.relative_to(folder).as_posix())
            if self.read_file(path, time, inspect=bool(doubtful)) and doubtful:
                warn_of_timeless(path)

    def read_file(self, path: Path, time: str | None = None, inspect: bool = False) -> bool:
        """With `inspect`, say whether the file has timeless facts."""
        self._paths[path.resolve()] = path
        content = files.unpacked(files.read_bytes(path), str(path))
        if content.startswith(files.PARQUET):
            return self.read_table(sheets.from_parquet(content, str(path)), time)
        file = files.read_source(path, content)
        del content
        if sheet := self._as_sheet(file, path):
            return self.read_table(sheet, time)
        if file.syntax not in RDF_SYNTAXES:
            raise InputError(f"{file.name} is in {file.syntax}, so it is an ontology. Give it as one (--ontology).")
        if not inspect and file.syntax is Syntax.TURTLE and not any(sign in file.content for sign in _BLANK_SIGNS):
            self._load_directly(file)
            return False
        lines, prefixes = rdf.to_lines(file)
        self.prefixes = prefixes | self.prefixes
        to_edit = lines.str.contains("" if inspect else "_:", literal=True)
        quads = rdf.quads_of(lines.filter(to_edit), self._file_blanks)
        if time and quads["graph"].is_null().all():
            graph = graph_name(time, time)
            quads = quads.with_columns(graph=pl.lit(graph))
            self.store.insert(f"{graph} {OT.at} {time} .\n".encode())
        content = rdf.joined(lines.filter(~to_edit)) + rdf.nquads_of(quads)
        with files.streamed(content, f"Storing {file.name}") as stream:
            self.store.insert(stream)
        timeless = quads.filter(pl.col("graph").is_null(), ~pl.col("subject").is_in(quads["graph"].implode()))
        return inspect and not timeless.is_empty()

    def _as_sheet(self, file: File, path: Path) -> sheets.Sheet | None:
        if file.syntax is not Syntax.TURTLE or _STARTS_AS_RDF.match(file.content):
            return None
        if header := sheets.find_header(file, lambda names: is_fact_table(names, self.options)):
            return sheets.read_sheet(
                file, header, roles_of(set(map(sheets.normal, header.names)), self.options).values()
            )
        if (is_named_as_table(path) or self.options.columns) and file.content.strip():
            widest = sheets.find_header(file, lambda names: len(names - {""}) > 1)
            raise no_fact_table(file.name, widest.names if widest else [])
        return None

    def _load_directly(self, file: File) -> None:
        rdf.consume(file, lambda stream, format_: self.store.load(stream, format_, file.base))
        self.prefixes = rdf.prefixes_of(file) | self.prefixes

    def locate(self, graph: str, value: str | None = None) -> str:
        """The file and line to blame, as the start of a message. Found by reading again, since it is rarely needed."""
        for number, path in enumerate(self._paths.values(), self.files_before + 1):
            try:
                file = files.read(path)
                here = graph.startswith(f"_:d{number}b") or graph.encode() in rdf.to_nquads(file)[0]
            except InputError:
                continue
            if here:
                local = rb":" + re.escape(local_name(graph).encode()) + rb"(?![\w.-]*\w)"
                name = re.compile(re.escape(graph.encode()) + b"|" + local)
                lines = [(n, line) for n, line in enumerate(file.content.split(b"\n"), 1) if name.search(line)]
                if value and value.encode() in file.content:
                    exact = [(n, line) for n, line in lines if value.encode() in line]
                    lines = exact or lines
                return f"{file.name}, line {lines[0][0]}: " if lines and graph[0] == "<" else f"{file.name}: "
        return ""


def warn_of_timeless(path: Path) -> None:
    warn(
        f"{path} is named like a time, but has triples that hold at all times. Only a file without named "
        "graphs, named like 2024-03-01.ttl or 17.ttl, takes its time from its name."
    )


def is_named_as_table(path: Path) -> bool:
    return _unzipped(path).suffix.lower() in _TABLES


def _is_other_table(path: Path, options: TableOptions) -> bool:
    if _unzipped(path).suffix.lower() not in _TABLES - {".parquet"}:
        return False
    try:
        return sheets.find_header(files.read(path), lambda names: is_fact_table(names, options)) is None
    except InputError:
        return True


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
