"""Digests of files. Reading and hashing let other threads run, so a command has them done while it imports Polars."""

import contextlib
import hashlib
import os
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

from owl_temporal.files import is_zip, located

PACKAGE = Path(__file__).parent


class Held(NamedTuple):
    content: bytes
    digest: bytes


class ReadAhead:
    """A path whose file another thread has begun to read."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._found: list[Held | None] = []
        self._thread = threading.Thread(target=lambda: self._found.append(hold(path)), daemon=True)
        self._thread.start()

    def __fspath__(self) -> str:
        return self._path

    def take(self) -> Held | None:
        self._thread.join()
        return self._found.pop() if self._found else None


def hold(source: str | os.PathLike[str]) -> Held | None:
    """None for a folder, a zip, a stream and a file that cannot be read, all of which are left to their readers."""
    if isinstance(source, ReadAhead):
        return source.take()
    with contextlib.suppress(OSError, ValueError, MemoryError):
        if (path := located(source)).is_file() and not is_zip(path):
            return Held(content := path.read_bytes(), hashlib.sha256(content).digest())
    return None


@cache
def digest_of_package() -> bytes:
    digest = hashlib.sha256()
    for folder, _, names in sorted(os.walk(PACKAGE)):
        for path in (os.path.join(folder, name) for name in sorted(names) if name.endswith(".py")):
            with open(path, "rb", buffering=0) as stream:
                digest.update(os.fsencode(path) + stream.read())
    return digest.digest()


def digest_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()
