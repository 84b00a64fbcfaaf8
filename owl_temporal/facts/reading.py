"""Loads RDF files, folders and rdflib datasets into the store."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import polars as pl
from pyoxigraph import RdfFormat

from owl_temporal import files, rdf
from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.store import OxigraphStore
from owl_temporal.facts.times import graph_name, time_literal
from owl_temporal.files import RDF_SYNTAXES, File, Syntax
from owl_temporal.terms import OT, local_name

_SUFFIXES = {".trig", ".nq", ".nquads", ".ttl", ".nt", ".n3", ".rdf", ".owl", ".xml", ".jsonld"}
_TABLES = {".csv", ".tsv", ".parquet", ".xlsx", ".ndjson"}
_LIKE_A_TIME = re.compile(
    r"(^|/)[0-9]+/|(?<![0-9])(19|20)[0-9]{2}[-_.][0-9]{1,2}|[0-9]{1,2}[-_.][0-9]{1,2}[-_.][0-9]{2,4}"
)
_NOTES = re.compile(r"(?i)readme|licen[cs]e|notice")
# Without these a file has no blank node, and can go straight into the store.
_BLANK_SIGNS = (b"_:", b"[", b"(", b"<<", b"{|", b"~", b"--ltr", b"--rtl")


class Reader:
    def __init__(self, store: OxigraphStore) -> None:
        self.store = store
        self.prefixes: dict[str, str] = {}
        self._paths: dict[Path, Path] = {}

    def read(self, sources: Iterable[object]) -> None:
        for source in sources:
            if isinstance(source, str | os.PathLike):
                path = Path(source)
                self._read_folder(path) if os.path.isdir(path.expanduser()) else self._read_file(path)
            elif converted := rdf.from_rdflib(source, "The data"):
                try:
                    self.store.insert(converted[0])
                except SyntaxError as error:
                    raise InputError(f"The data holds a term that is not RDF: {error.msg}") from None
                self.prefixes = converted[1] | self.prefixes
            else:
                raise InputError(f"Data is a path or an rdflib Dataset, not {type(source).__name__}.")

    def _read_folder(self, folder: Path) -> None:
        folder = folder.expanduser()
        paths = [
            path
            for path in sorted(folder.rglob("*"))
            if not path.is_dir() and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        readable = [path for path in paths if _unzipped(path).suffix.lower() in _SUFFIXES]
        if not readable:
            raise InputError(f"The folder {folder} has no RDF file ({', '.join(sorted(_SUFFIXES))}).")
        if others := sorted(path.name for path in set(paths) - set(readable) if not _NOTES.match(path.name)):
            warn(f"{folder}: left out {counted(len(others), 'file')} not named as RDF: {listed(others)}.")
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
            if self._read_file(path, time, inspect=bool(doubtful)) and doubtful:
                warn(
                    f"{path} is named like a time, but has triples that hold at all times. Only a file without named "
                    "graphs, named like 2024-03-01.ttl or 17.ttl, takes its time from its name."
                )

    def _read_file(self, path: Path, time: str | None = None, inspect: bool = False) -> bool:
        """With `inspect`, say whether the file has timeless facts."""
        if _unzipped(path).suffix.lower() in _TABLES:
            raise InputError(f"{path} is named as a table, and facts are read from RDF such as TriG or N-Quads.")
        file = files.read_source(path)
        if path.resolve() in self._paths:
            return False
        self._paths[path.resolve()] = path
        if file.syntax not in RDF_SYNTAXES:
            raise InputError(f"{file.name} is in {file.syntax}, so it is an ontology. Give it as one (--ontology).")
        if not inspect and file.syntax is Syntax.TURTLE and not any(sign in file.content for sign in _BLANK_SIGNS):
            self._load_directly(file)
            return False
        nquads, prefixes = rdf.to_nquads(file)
        self.prefixes = prefixes | self.prefixes
        lines = rdf.lines_of(nquads)
        to_edit = lines.str.contains("" if inspect else "_:", literal=True)
        quads = rdf.quads_of(lines.filter(to_edit), f"d{len(self._paths)}b")
        if time and quads["graph"].is_null().all():
            graph = graph_name(time, time)
            quads = quads.with_columns(graph=pl.lit(graph))
            self.store.insert(f"{graph} {OT.at} {time} .\n".encode())
        content = rdf.joined(lines.filter(~to_edit)) + rdf.nquads_of(quads)
        with files.streamed(content, f"Storing {file.name}") as stream:
            self.store.insert(stream)
        timeless = quads.filter(pl.col("graph").is_null(), ~pl.col("subject").is_in(quads["graph"].implode()))
        return inspect and not timeless.is_empty()

    def _load_directly(self, file: File) -> None:
        def load(stream: IO[bytes], format_: RdfFormat) -> None:
            self.store.graphs.load(stream, format_, base_iri=file.base)

        rdf.consume(file, load)
        self.prefixes = rdf.prefixes_of(file) | self.prefixes

    def locate(self, graph: str, value: str | None = None) -> str:
        """The file and line to blame, as the start of a message. Found by reading again, since it is rarely needed."""
        for number, path in enumerate(self._paths.values(), 1):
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


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
