"""Adds facts to a store, all or nothing: new files are written beside the old, and then the manifest is replaced."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import filelock

from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, listed
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import TableOptions
from owl_temporal.facts.record import TimeOptions
from owl_temporal.files import located
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.storage.graphs import graphs_of, write_graphs
from owl_temporal.storage.intake import Intake
from owl_temporal.storage.manifest import DRAFT, NAME, Load, Manifest, folder_of, read_manifest, write_manifest
from owl_temporal.storage.opening import StoredFacts, read_segments, times_for
from owl_temporal.storage.segments import Segment, path_of, write_segment

LOCK = "store.lock"


class Loading:
    """`read` gives the facts as they would be, for the caller to check. Nothing is written before `commit`."""

    def __init__(self, folder: Path, given: TimeOptions) -> None:
        self.folder = folder
        self._old = self._new = read_manifest(folder) or Manifest()
        self._segments: list[Segment] = []
        self.times = times_for(folder, self._old, given)
        if self._old.untimed_graphs not in ("error", self.times.untimed):
            raise InputError(f"The store {folder} was loaded with --untimed-graphs {self._old.untimed_graphs}.")

    def read(self, sources: list[object], lexicon: Lexicon, tables: TableOptions) -> Facts:
        old, codes = self._old, new_codes()
        if not sources:
            raise InputError("Give the data to add to the store. To ask a store, use TemporalKB.open.")
        for source in (located(source) for source in sources if isinstance(source, str | Path)):
            if source.is_dir() and self.folder.resolve().is_relative_to(source.resolve()):
                raise InputError(f"The store {self.folder} lies in the data folder {source}. Keep them apart.")
        self._segments = read_segments(self.folder, old, codes)
        intake = Intake(old, codes, lexicon, replace(tables, unit=self.times.unit))
        intake.read(sources)
        if intake.sources:
            self._segments.append(intake.segment(self._segments))
            self._new = replace(
                old,
                has_ontology=old.has_ontology or bool(lexicon.ontology.names),
                prefixes=intake.prefixes | old.prefixes,
                files_read=intake.files_read,
                tables_read=old.tables_read + len(intake.batches),
                loads=[*old.loads, Load(intake.sources, {})],
            )
        return StoredFacts(self._new, self._segments, codes, intake.locate)

    def commit(self, facts: Facts) -> None:
        old, options, record = self._old, facts.options, facts.record
        unit = record.clock.unit.value if record.has_times or options.unit else None
        if not options.unit and old.unit not in (None, unit):
            raise InputError(
                f"These facts would change the unit of {self.folder} from {old.unit} to {unit}, and with it the "
                f"answers. Choose with --unit {old.unit} or --unit {unit}."
            )
        new = replace(
            self._new,
            unit=unit,
            unit_is_set=options.unit is not None,
            time_properties=list(options.properties),
            untimed_graphs=options.untimed,
        )
        try:
            self._write(new)
        except (OSError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            outcome = "It is as it was" if read_manifest(self.folder) in (None, old) else "The facts may not last"
            raise InputError(f"Cannot write the store {self.folder}: {cause}. {outcome}.") from None
        finally:
            with suppress(OSError):
                _tidy(self.folder)

    def _write(self, new: Manifest) -> None:
        folder, number = self.folder, len(new.loads)
        if not self._old.loads:
            # From here on, other files in a folder without a manifest are never ours to remove.
            write_manifest(folder, self._old)
        if number > len(self._old.loads):
            _tidy(folder)
            files = write_segment(folder, number, self._segments[-1])
            write_graphs(folder, self._segments)
            new = replace(new, loads=[*new.loads[:-1], replace(new.loads[-1], files=files)])
        if new != self._old:
            write_manifest(folder, new)


@contextmanager
def loading(store: object, given: TimeOptions) -> Iterator[Loading]:
    """The system frees the lock when its process ends, however that happens."""
    folder = folder_of(store)
    with ExitStack() as stack:
        try:
            if read_manifest(folder) is None:
                _make_room(folder)
            stack.enter_context(filelock.FileLock(folder / LOCK, timeout=0))
        except filelock.Timeout:
            raise InputError(f"The store {folder} is locked: another load is writing it. Wait for that one.") from None
        except OSError as error:
            raise InputError(f"Cannot write the store {folder}: {error.strerror}.") from None
        yield Loading(folder, given)


def _make_room(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a store is a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in folder.iterdir() if not path.name.startswith(".")} - {LOCK, DRAFT, "lost+found"}
    if names and NAME not in names:
        raise InputError(f"{folder} is no store, and holds {listed(sorted(names))}. Give a new or an empty folder.")


def _tidy(folder: Path) -> None:
    """Remove what the manifest does not name: the last load's graphs, or the files of a load that did not finish."""
    if (manifest := read_manifest(folder)) is None:
        return
    loads = len(manifest.loads)
    for path in folder.iterdir():
        if re.fullmatch("graphs-[0-9]+", path.name) and path != graphs_of(folder, loads):
            shutil.rmtree(path)
    for path in (folder / DRAFT, *(path_of(folder, loads + 1, kind) for kind in ("terms", *Segment._fields))):
        path.unlink(missing_ok=True)
