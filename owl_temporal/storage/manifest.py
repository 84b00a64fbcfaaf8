"""The one file that says what a store holds. A load counts from the moment at which it replaces this file."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from owl_temporal.errors import InputError
from owl_temporal.facts.record import TimeOptions, Untimed
from owl_temporal.files import located
from owl_temporal.timeline.clock import Unit

FORMAT, VERSION = "owl-temporal store", 1
NAME, DRAFT = "store.json", "store.json.new"


@dataclass(frozen=True)
class Source:
    """A file, a frame or an export. `digest` stands for its facts. Only tables have `rows`, and the two after that."""

    name: str
    path: str | None
    digest: str
    rows: int | None = None
    left_out: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Load:
    """`files` has the SHA-256 of each of its files of columns."""

    sources: list[Source]
    files: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    """`unit` is None until there are times, or it is set. Blank nodes are numbered on from the two counts."""

    unit: str | None = None
    unit_is_set: bool = False
    time_properties: list[str] = field(default_factory=list)
    untimed_graphs: Untimed = "error"
    has_ontology: bool = False
    prefixes: dict[str, str] = field(default_factory=dict)
    files_read: int = 0
    tables_read: int = 0
    loads: list[Load] = field(default_factory=list)

    def times(self, given: TimeOptions, folder: Path) -> TimeOptions:
        """The store's options, with those that are given now."""
        if self.unit_is_set and given.unit not in (None, self.unit):
            raise InputError(f"The store {folder} has the unit {self.unit}, not {given.unit}. Leave out --unit.")
        return TimeOptions(
            Unit(self.unit) if self.unit and self.unit_is_set else given.unit,
            (*self.time_properties, *given.properties),
            self.untimed_graphs if given.untimed == "error" else given.untimed,
        )


def folder_of(store: object) -> Path:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store) or "\0" in os.fspath(store):
        raise InputError(f"A store is the path of a folder, not {store!r}.")
    return located(store)


def damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The store {folder} is damaged: {cause}. Restore it from a copy, or load into a new folder.")


def read_manifest(folder: Path) -> Manifest | None:
    try:
        content = json.loads((folder / NAME).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"Cannot read {folder / NAME}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise damaged(folder, f"{NAME} is not JSON") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{folder} is no store: its {NAME} belongs to something else.")
    if isinstance(version := content.pop("version", None), int) and version > VERSION:
        raise InputError(
            f"The store {folder} has the format version {version}, which is newer than the version {VERSION} that "
            "this release reads. Upgrade owl-temporal."
        )
    try:
        if version == VERSION and content.pop("checksum") == _checksum(content):
            loads = [Load([Source(**source) for source in load["sources"]], load["files"]) for load in content["loads"]]
            return replace(Manifest(**content), loads=loads)
    except (LookupError, TypeError):
        pass
    raise damaged(folder, f"{NAME} has been changed")


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = asdict(manifest)
    stamped = {"format": FORMAT, "version": VERSION, **content, "checksum": _checksum(content)}
    (folder / DRAFT).write_text(json.dumps(stamped, indent=1) + "\n", encoding="ascii")
    sync(folder / DRAFT)
    sync(folder)
    (folder / DRAFT).replace(folder / NAME)
    sync(folder)


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def sync(path: Path) -> None:
    """Have a file, or a folder's list of names, outlast a power cut."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
