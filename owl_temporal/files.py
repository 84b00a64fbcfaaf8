"""The one place that reads users' files: compression, encodings, and telling the format from the content."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import IO

from owl_temporal.errors import InputError, LimitError, warn

MAX_DECOMPRESSED = 8 * 2**30
_PROGRESS_FROM = 4 * 2**20

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.-]+)["']""")


class Syntax(StrEnum):
    TURTLE = "Turtle, TriG, N-Triples or N-Quads"
    RDF_XML = "RDF/XML"
    JSON_LD = "JSON-LD"
    OWL_XML = "OWL/XML"
    FUNCTIONAL = "OWL functional syntax"
    MANCHESTER = "Manchester syntax"
    OBO = "OBO"


RDF_SYNTAXES = (Syntax.TURTLE, Syntax.RDF_XML, Syntax.JSON_LD)

_XML_PROLOG = r"(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>|\s)*+"
_COMMENTS = r"(?:\s|[#!][^\n]*\n)*+"
_SIGNS: list[tuple[str, Syntax | str]] = [
    (r"version https://git-lfs", "a Git LFS pointer, not the file itself. Run `git lfs pull`"),
    (r"PK\x03\x04", "a zip archive. Unpack it"),
    (
        rf"\s*<!(?i:doctype html)|{_XML_PROLOG}<(?i:html|head|body)[\s>]",
        "a web page. Download the raw file rather than the page that shows it",
    ),
    (rf"{_XML_PROLOG}<(?:\w+:)?Ontology[\s/>](?![^>]*\srdf:about)", Syntax.OWL_XML),
    (rf"\s*<[?!]|{_XML_PROLOG}<[\w.:-]+\s", Syntax.RDF_XML),
    (r'\s*(?:\[\s*)?\{\s*"', Syntax.JSON_LD),
    (rf"{_COMMENTS}(?:Prefix|Ontology)\s*\(", Syntax.FUNCTIONAL),
    (rf"{_COMMENTS}(?:Prefix|Ontology):\s", Syntax.MANCHESTER),
    (rf"{_COMMENTS}(?:(?:format-version|data-version|ontology):|\[(?:Term|Typedef)\])", Syntax.OBO),
]


@dataclass(frozen=True)
class File:
    """A file's content in UTF-8. `name` is for messages, and `base` resolves relative IRIs."""

    name: str
    content: bytes
    base: str

    @property
    def text(self) -> str:
        return self.content.decode()

    @cached_property
    def syntax(self) -> Syntax:
        head = self.content[: 2**20].decode(errors="ignore")
        for sign, meaning in _SIGNS:
            if re.match(sign, head, re.DOTALL):
                if isinstance(meaning, Syntax):
                    return meaning
                raise InputError(f"{self.name} is {meaning}.")
        return Syntax.TURTLE

    def error(self, line: int, column: int, cause: str) -> InputError:
        lines = self.content.split(b"\n", line)
        first = max(column - 81, 0)
        shown = lines[min(line, len(lines)) - 1].decode(errors="replace")[first : column + 80]
        shown = "".join(character if character.isprintable() else " " for character in shown).rstrip()
        pointer = " " * (column - 1 - first) + "^"
        return InputError(f"{self.name}, line {line}, column {column}: {cause}\n  {shown}\n  {pointer}")


def read_source(path: str | os.PathLike[str]) -> File:
    """An ontology or data. An empty one is valid, but is more often what a failed export left."""
    file = read(path)
    if not file.content or file.content.isspace():
        warn(f"{file.name} is empty.")
    return file


def read(path: str | os.PathLike[str]) -> File:
    path = Path(path)
    if re.match(r"(https?|ftp):/", str(path)):
        raise InputError(f"{path} is a web address, and nothing is fetched. Download the file and give its path.")
    try:
        return from_bytes(path.expanduser().read_bytes(), str(path), path.expanduser().absolute().as_uri())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def from_bytes(content: bytes, name: str, base: str) -> File:
    if content.startswith(b"\x1f\x8b"):
        content = _decompress(content, name)
    content = _to_utf8(content, name)
    return File(name, content if b"\n" in content else content.replace(b"\r", b"\n"), base)


def _decompress(content: bytes, name: str) -> bytes:
    output = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(2**24):
                output.write(chunk)
                if output.tell() > MAX_DECOMPRESSED:
                    raise LimitError(f"{name} unpacks to more than the limit of {MAX_DECOMPRESSED // 2**30} GiB.")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}.") from None
    return output.getvalue()


def _to_utf8(content: bytes, name: str) -> bytes:
    """Follow what the file marks. An unmarked code page is not guessed, since a wrong guess changes names."""
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if not encoding and len(content) >= 2 and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if not encoding and (declared := _XML_ENCODING.match(content)) and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    try:
        if encoding:
            return content.decode(encoding).encode()
        content = content.removeprefix(codecs.BOM_UTF8)
        if not content.isascii():
            content.decode()
    except LookupError:
        raise InputError(f"{name}, line 1: the encoding {encoding} is not known.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = f"the byte 0x{content[error.start]:02X} is not {encoding or 'UTF-8'} text"
        raise InputError(f"{name}, line {line}: {cause}. Save the file as UTF-8.") from None
    return content


@contextmanager
def streamed(content: bytes, description: str) -> Iterator[IO[bytes]]:
    """The content as a stream, whose reading shows as a progress bar if it is long and a terminal is watching."""
    if len(content) < _PROGRESS_FROM or not (sys.stderr and sys.stderr.isatty()):
        yield io.BytesIO(content)
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import wrap_file

    console = Console(stderr=True)
    with wrap_file(
        io.BytesIO(content), len(content), description=escape(description), console=console, transient=True
    ) as stream:
        yield stream
