"""Writes a result."""

import errno
import os
import sys
from pathlib import Path

from owl_temporal.errors import InputError


def write(content: bytes, output: Path | None) -> None:
    """A file is replaced whole or not at all."""
    try:
        if output is None:
            _print(content)
        elif output.exists() and not output.is_file():
            output.write_bytes(content)
        else:
            _replace(output.resolve(), content)
    except BrokenPipeError:
        raise  # The reader has had enough, and Typer ends quietly.
    except OSError as error:
        raise InputError(f"Cannot write {output or 'the output'}: {error.strerror}.") from None


def _print(content: bytes) -> None:
    """Under PYTHONUNBUFFERED, a signal or a full disk cuts a write short with no error."""
    rest = memoryview(content)
    while rest:
        if not (written := sys.stdout.buffer.write(rest)):
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
        rest = rest[written:]
    sys.stdout.buffer.flush()


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.touch(path.stat().st_mode if path.exists() else 0o666)
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
