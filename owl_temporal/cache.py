"""Compiled ontologies on disk, so that a large one is read once.

An entry is a zip of JSON and Arrow, whose checksums show damage. Its name is a digest of the ontology's files and of
this package's code, so no entry is ever out of date. An entry that cannot be used is made again.
"""

import contextlib
import hashlib
import json
import os
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from owl_temporal import errors, files
from owl_temporal.errors import InputError
from owl_temporal.memory import without_collection
from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.loading import Ontology, load_ontology
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.sides import Side
from owl_temporal.ontology.temporal import Distance, Operator, TemporalAxiom
from owl_temporal.reasoning.compilation import Compiled
from owl_temporal.reasoning.rules import AtMost, Generator, Key, Rules
from owl_temporal.reasoning.schema import Schema
from owl_temporal.reasoning.timed import Timed

FORMAT = 1
# Anything smaller is compiled about as fast as it is fetched.
SMALLEST = 2**20
_MOST_ENTRIES = 16
_PACKAGE = Path(__file__).parent


def load_schema(sources: list[object], fetch_imports: bool, use_cache: bool) -> Schema:
    def read() -> Ontology:
        with without_collection():
            return load_ontology(sources, fetch_imports)

    paths = [Path(source).expanduser() for source in sources if isinstance(source, str | os.PathLike)]
    if not (use_cache and len(paths) == len(sources) and (key := _key(paths))):
        with without_collection():
            return Schema.of(read())
    entry = folder() / f"{key}.zip"
    with without_collection():
        try:
            return _fetch(entry, _again(paths, key, read))
        except (
            OSError,
            EOFError,
            ValueError,
            LookupError,
            TypeError,
            RuntimeError,
            zipfile.BadZipFile,
            pl.exceptions.PolarsError,
        ):
            warned = errors.warnings_given()
        schema = Schema.of(read())
        # What a file imports is not in the key, and a warning must come with every load.
        ontology = schema.ontology
        given = [path.resolve() for path in (*paths, _PACKAGE / "vocab", _PACKAGE.parent / "vocab")]
        is_given = all(any(map(Path(d.name).resolve().is_relative_to, given)) for d in ontology.documents)
        if is_given and not ontology.missing_imports and warned == errors.warnings_given() and key == _key(paths):
            with contextlib.suppress(OSError):
                _store(entry, schema)
        return schema


def folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("OWL_TEMPORAL_CACHE") or Path(usual, "owl-temporal"))


def _key(paths: list[Path]) -> str | None:
    digest = hashlib.sha256(f"{FORMAT} {pl.__version__} {files.given_code_page()}".encode())
    try:
        found = [
            file
            for path in paths
            for file in (sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path])
        ]
        if not all(map(Path.is_file, found)) or sum(file.stat().st_size for file in found) < SMALLEST:
            return None
        for file in [*found, *sorted(_PACKAGE.rglob("*.py"))]:
            with file.open("rb") as stream:
                # A file's place resolves its relative IRIs.
                digest.update(os.fsencode(file.absolute()) + hashlib.file_digest(stream, "sha256").digest())
    except (OSError, ValueError):
        return None
    return digest.hexdigest()


def _again(paths: list[Path], key: str, read: Callable[[], Ontology]) -> Callable[[], Ontology]:
    """Few things need the axioms themselves. For those, files are held in memory, and folders are read again."""
    held = [(path, files.read_bytes(path)) for path in paths if path.is_file() and not zipfile.is_zipfile(path)]

    def again() -> Ontology:
        if len(held) == len(paths):
            with without_collection():
                return load_ontology([files.read(path, content) for path, content in held])
        if _key(paths) != key:
            raise InputError(
                f"{errors.listed(list(map(str, paths)))} changed after the ontology was loaded. Load it again."
            )
        return read()

    return again


class _Fetched(Ontology):
    """An ontology whose axioms are read only if they are asked for."""

    def __init__(self, again: Callable[[], Ontology], **known: object) -> None:
        vars(self).update(known, missing_imports=[], _again=again)

    def __getattr__(self, name: str) -> Any:
        if name not in ("axioms", "documents"):
            raise AttributeError(name)
        whole = vars(self).pop("_again")()
        vars(self).update(axioms=whole.axioms, documents=whole.documents)
        return getattr(whole, name)


def _store(entry: Path, schema: Schema) -> None:
    ontology, compiled = schema.ontology, schema.reasoner.compiled
    rules = compiled.rules
    numbers = {axiom: number for number, axiom in enumerate(schema.temporal)}
    content = {
        "format": FORMAT,
        "signature": {kind: list(names) for kind, names in ontology.signature.items()},
        "prefixes": ontology.prefixes,
        "datatypes": ontology.datatypes,
        "temporal": [list(vars(axiom).values()) for axiom in schema.temporal],
        "sides": schema.sides,
        "partial": compiled.partial,
        "roles": rules.roles.state(),
        "names": [meaning if isinstance(meaning, str) else None for meaning in rules.meanings],
        "conjunctions": [
            (one, other, both) for one, partners in rules.conjunctions.items() for other, both in partners.items()
        ],
        "timed": [(*rule[:-1], numbers[rule.axiom]) for rule in rules.timed],
        **{name: sorted(getattr(compiled, name)) for name in ("down", "valued")},
        **{name: sorted(getattr(rules, name)) for name in _SETS},
        **{name: (list(getattr(rules, name)), list(getattr(rules, name).values())) for name in _TABLES},
        **{name: getattr(rules, name) for name in _LISTS},
    }
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        with zipfile.ZipFile(written := Path(scratch, "entry"), "w") as archive:
            archive.writestr("rules.json", json.dumps(content, separators=(",", ":"), check_circular=False))
            archive.writestr("assertions.arrow", schema.assertions.write_ipc(None, compression="lz4").getvalue())
        written.replace(entry)
    for old in sorted(entry.parent.glob("[0-9a-f]" * 64 + ".zip"), key=os.path.getmtime)[:-_MOST_ENTRIES]:
        old.unlink()


def _construct(part: Any) -> Any:
    return part if isinstance(part, str) else Construct(Kind(part[0]), tuple(map(_construct, part[1])))


# The fields of the rules, with how each value or row is made from its JSON.
_SETS = ("data_roles", "unnamed_values", "one_sided")
_TABLES: dict[str, Callable[[Any], Any] | None] = {
    "supers": None,
    "existentials_by_filler": None,
    "generators": Generator._make,
    "loops": None,
    "nominals": None,
    "data_ranges": _construct,
}
_LISTS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("chains", "composed_chains", "disjoint_roles"), tuple),
    "at_most": AtMost._make,
    "keys": lambda row: Key(row[0], tuple(row[1])),
}


def _fetch(entry: Path, again: Callable[[], Ontology]) -> Schema:
    with zipfile.ZipFile(entry) as archive:
        content, assertions = json.loads(archive.read("rules.json")), pl.read_ipc(archive.read("assertions.arrow"))
    if content["format"] != FORMAT:
        raise ValueError(entry)
    temporal = [
        TemporalAxiom(name, Operator(operator), operand, Distance(*near), far and Distance(*far), *rest)
        for name, operator, operand, near, far, *rest in content["temporal"]
    ]
    rules = Rules(Roles.from_state(content["roles"]), content["names"])
    rules.numbers = {name: number for number, name in enumerate(rules.meanings) if name}
    for name in _SETS:
        getattr(rules, name).update(content[name])
    for name, make in _TABLES.items():
        keys, values = content[name]
        getattr(rules, name).update(zip(keys, map(make, values) if make else values, strict=True))
    for name, make in _LISTS.items():
        getattr(rules, name).extend(map(make, content[name]))
    for one, other, both in content["conjunctions"]:
        rules.conjunctions[one][other] = both
    rules.timed = [Timed._make([*row[:-1], temporal[row[-1]]]) for row in content["timed"]]
    signature = defaultdict(set, {Kind(kind): set(names) for kind, names in content["signature"].items()})
    ontology = _Fetched(again, signature=signature, prefixes=content["prefixes"], datatypes=content["datatypes"])
    compiled = Compiled(
        rules, list(map(_construct, content["partial"])), frozenset(content["down"]), frozenset(content["valued"])
    )
    with contextlib.suppress(OSError):
        entry.touch()
    return Schema(
        ontology, temporal, {name: Side(side) for name, side in content["sides"].items()}, compiled, assertions
    )
