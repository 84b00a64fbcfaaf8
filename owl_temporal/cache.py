"""Compiled ontologies on disk, so that a large one is read once.

An entry is a zip of JSON, Arrow and arrays of integers, whose checksums show damage. Its name is a digest of the
ontology's files and of this package's code, so no entry is ever out of date.
An entry that cannot be used is made again. Beside it lie the concepts that runs have saturated.
"""

import contextlib
import hashlib
import json
import os
import sys
import tempfile
import uuid
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import polars as pl
from polars.exceptions import PolarsError

from owl_temporal import errors, files
from owl_temporal.digests import PACKAGE, Held, digest_of, digest_of_package, hold
from owl_temporal.errors import InputError
from owl_temporal.memory import without_collection
from owl_temporal.ontology.axioms import Kind, from_json
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.sides import Side
from owl_temporal.ontology.temporal import Distance, Operator, TemporalAxiom
from owl_temporal.reasoning.compilation import Compiled
from owl_temporal.reasoning.schema import Schema
from owl_temporal.reasoning.stored import Members, StoredRules, state_of
from owl_temporal.reasoning.subsumers import ABOVE, CONCEPT

FORMAT = 4
# Anything smaller is compiled about as fast as it is fetched.
SMALLEST = 2**20
_MOST_ENTRIES = 16
# In rows of a concept and one above it. Fewer are found about as fast as they are fetched.
_FEWEST_SUBSUMERS, _MOST_SUBSUMERS = 10_000, 8_000_000
_ARROW, _SATURATED = ".arrow", ".saturated"
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError, zipfile.BadZipFile, PolarsError)
_KEYS = "[0-9a-f]" * 64


def load_schema(sources: list[object], fetch_imports: bool, use_cache: bool) -> Schema:
    named = [source for source in sources if isinstance(source, str | os.PathLike)]
    paths = [files.located(source) for source in named]
    use_cache = use_cache and len(paths) == len(sources)
    held = {path: file for path, file in zip(paths, map(hold, named), strict=True) if file} if use_cache else {}
    with without_collection():
        if not (use_cache and (key := _key(paths, held))):
            return Schema.of(_load(sources, fetch_imports))
        entry = folder() / f"{key}.zip"
        try:
            return _fetch(entry, _read(entry), _again(paths, held, key))
        except _DAMAGE:
            warned = errors.warnings_given()
        held.clear()
        schema = Schema.of(_load(sources, fetch_imports))
        # What a file imports is not in the key, and a warning must come with every load.
        ontology = schema.ontology
        given = [path.resolve() for path in (*paths, PACKAGE / "vocab", PACKAGE.parent / "vocab")]
        is_given = all(any(map(Path(d.name).resolve().is_relative_to, given)) for d in ontology.documents)
        if is_given and not ontology.missing_imports and warned == errors.warnings_given() and key == _key(paths, {}):
            with contextlib.suppress(OSError):
                _store(entry, schema)
        return schema


def _load(sources: Iterable[object], fetch_imports: bool = False) -> Ontology:
    from owl_temporal.ontology.loading import load_ontology  # A fetched ontology needs none of the readers.

    with without_collection():
        return load_ontology(sources, fetch_imports)


def folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("OWL_TEMPORAL_CACHE") or Path(usual, "owl-temporal"))


def _key(paths: list[Path], held: dict[Path, Held]) -> str | None:
    digest = hashlib.sha256(f"{FORMAT} {sys.byteorder} {pl.__version__} {files.given_code_page()}".encode())
    try:
        found = [
            file
            for path in paths
            for file in (sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path])
        ]
        if not all(map(Path.is_file, found)) or sum(file.stat().st_size for file in found) < SMALLEST:
            return None
        for file in found:
            # A file's place resolves its relative IRIs.
            digest.update(os.fsencode(file.absolute()) + (held[file].digest if file in held else digest_of(file)))
        digest.update(digest_of_package())
    except (OSError, ValueError):
        return None
    return digest.hexdigest()


def _again(paths: list[Path], held: dict[Path, Held], key: str) -> Callable[[], Ontology]:
    """Few things need the axioms themselves. They are read as they would have been, or else from the files held."""
    places, encoding = [path.absolute() for path in paths], files.given_code_page()

    def again() -> Ontology:
        with files.code_page(encoding):
            for sources in (paths, places):  # The working folder may be another by now.
                if _key(sources, {}) == key:
                    return _load(sources)
            with contextlib.suppress(KeyError, InputError):
                return _load([files.read(place, held[path].content) for path, place in zip(paths, places, strict=True)])
        raise InputError(
            f"{errors.listed(list(map(str, paths)))} changed after the ontology was loaded. Load it again."
        )

    return again


class _Fetched(Ontology):
    """An ontology whose axioms are read only if they are asked for."""

    def __init__(self, again: Callable[[], Ontology], **known: object) -> None:
        vars(self).update(known, missing_imports=[], _again=again)

    def __getattr__(self, name: str) -> Any:
        if name not in ("axioms", "documents"):
            raise AttributeError(name)
        whole = self._again()
        del vars(self)["_again"]
        vars(self).update(axioms=whole.axioms, documents=whole.documents)
        return getattr(whole, name)


def _store(entry: Path, schema: Schema) -> None:
    ontology, compiled = schema.ontology, schema.reasoner.compiled
    rules, members = state_of(compiled.rules, schema.temporal)
    content = {
        "format": FORMAT,
        "numbering": (numbering := uuid.uuid4().hex),
        "prefixes": ontology.prefixes,
        "datatypes": ontology.datatypes,
        "temporal": [list(vars(axiom).values()) for axiom in schema.temporal],
        "sides": schema.sides,
        "partial": compiled.partial,
        "rules": rules,
        **{name: sorted(getattr(compiled, name)) for name in ("down", "valued")},
    }
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    members["rules.json"] = json.dumps(content, separators=(",", ":"), check_circular=False).encode()
    _write(entry, members | {"assertions": schema.assertions, "kinds": schema.lexicon.kinds})
    schema.reasoner.saturation.subsumers.shelf = _Saturated(entry, numbering, len(compiled.rules.meanings))
    entries = sorted(entry.parent.glob(f"{_KEYS}.zip"), key=os.path.getmtime)
    kept = {path.stem for path in entries[-_MOST_ENTRIES:]}
    for path in (*entries, *entry.parent.glob(_KEYS + _SATURATED)):
        if path.stem not in kept:
            path.unlink()


def _fetch(entry: Path, members: dict[str, Any], again: Callable[[], Ontology]) -> Schema:
    content = json.loads(members["rules.json"])
    if content["format"] != FORMAT:
        raise ValueError(entry)
    temporal = [
        TemporalAxiom(name, Operator(operator), operand, Distance(*near), far and Distance(*far), *rest)
        for name, operator, operand, near, far, *rest in content["temporal"]
    ]
    rules = StoredRules(content["rules"], members, temporal)
    kinds = members["kinds"].partition_by("kind", as_dict=True)
    signature = defaultdict(set, {Kind(kind): set(rows["term"].to_list()) for (kind,), rows in kinds.items()})
    ontology = _Fetched(again, signature=signature, prefixes=content["prefixes"], datatypes=content["datatypes"])
    compiled = Compiled(
        rules, list(map(from_json, content["partial"])), frozenset(content["down"]), frozenset(content["valued"])
    )
    with contextlib.suppress(OSError):
        entry.touch()
    shelf = _Saturated(entry, content["numbering"], len(rules.meanings))
    sides = {name: Side(side) for name, side in content["sides"].items()}
    schema = Schema(ontology, temporal, sides, compiled, members["assertions"])
    schema.reasoner.saturation.subsumers.shelf = shelf
    return schema


class _Saturated:
    """Two compilations of one ontology can number its concepts differently, so the rows are filed under a `numbering`.

    Concepts from `size` on are numbered as they turn up in one run, and mean nothing in another.
    """

    def __init__(self, entry: Path, numbering: str, size: int) -> None:
        self._path, self._member, self._size = entry.with_suffix(_SATURATED), numbering, size
        self._known = 0

    def fetch(self) -> pl.DataFrame | None:
        with contextlib.suppress(*_DAMAGE):
            table: pl.DataFrame = _read(self._path)[self._member]
            self._known = table.height
            return table
        return None

    def keep(self, table: pl.DataFrame) -> None:
        # Writing takes longer as the table grows, so it waits for more.
        if table.height - self._known >= max(_FEWEST_SUBSUMERS, min(self._known, _MOST_SUBSUMERS) // 20):
            self._known = table.height
            oldest = table[CONCEPT].head(max(0, table.height - _MOST_SUBSUMERS))
            left_out = pl.concat([oldest, table.filter(pl.col(ABOVE) >= self._size)[CONCEPT]]).unique()
            with contextlib.suppress(OSError):
                _write(self._path, {self._member: table.filter(~pl.col(CONCEPT).is_in(left_out.implode()))})


def _write(path: Path, members: Members) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        with zipfile.ZipFile(written := Path(scratch, "entry"), "w") as archive:
            for name, content in members.items():
                if isinstance(content, bytes):
                    archive.writestr(name, content)
                else:
                    archive.writestr(name + _ARROW, content.write_ipc_stream(None, compression="lz4").getvalue())
        written.replace(path)


def _read(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        # No checksum covers the method, and each decompressor has an error of its own.
        if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
            raise ValueError(path)
        members = {name: archive.read(name) for name in archive.namelist()}
    return {
        name.removesuffix(_ARROW): pl.read_ipc_stream(content) if name.endswith(_ARROW) else content
        for name, content in members.items()
    }
