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
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import IO

from owl_temporal.errors import InputError, LimitError, warn

MAX_DECOMPRESSED = 8 * 2**30
MAX_RATIO = 300
ANY_RATIO_UP_TO = 64 * 2**20
GZIP = b"\x1f\x8b"
PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_PROGRESS_FROM = 4 * 2**20
_MEASURE_FROM = 256 * 2**20

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY = {
    _ZIP: "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    PARQUET: "a Parquet table, which can only be data (--data)",
}
_CODE_PAGE = ContextVar[str | None]("code page", default=None)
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
    (
        rf"\s*<!(?i:doctype html)|{_XML_PROLOG}<(?i:html|head|body)[\s>]",
        "a web page. Download the raw file rather than the page that shows it",
    ),
    (rf"{_XML_PROLOG}<(?:\w+:)?Ontology[\s/>](?![^>]*\srdf:about)", Syntax.OWL_XML),
    (rf"\s*<[?!]|{_XML_PROLOG}<[\w.:-]+\s", Syntax.RDF_XML),
    (r'\s*(?:\[\s*)?\{\s*"', Syntax.JSON_LD),
    (rf"{_COMMENTS}(?:Prefix|Ontology)\s*\(", Syntax.FUNCTIONAL),
    (rf"{_COMMENTS}(?:Prefix|Ontology):\s", Syntax.MANCHESTER),
    (
        rf"{_COMMENTS}(?:(?:format-version|data-version|ontology|idspace|default-namespace):|\[(?:Term|Typedef)\])",
        Syntax.OBO,
    ),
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

    def place(self, offset: int) -> tuple[int, int]:
        """The line and the column of a byte."""
        start = self.content.rfind(b"\n", 0, offset) + 1
        return self.content.count(b"\n", 0, start) + 1, len(self.content[start:offset].decode(errors="replace")) + 1

    def past_limit(self, line: int, column: int, cause: str) -> LimitError:
        return LimitError(str(self.error(line, column, cause)))

    def too_deep(self, line: int, column: int, limit: int) -> LimitError:
        return self.past_limit(line, column, f"nested deeper than the limit of {limit:,}")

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


def located(path: str | os.PathLike[str]) -> Path:
    """With the home folder for `~`. Path.expanduser raises for a name like `~old.csv`."""
    return Path(os.path.expanduser(path))


def is_zip(path: Path) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as stream:
        return stream.read(len(_ZIP)) == _ZIP


def read_source(path: str | os.PathLike[str], content: bytes | None = None) -> File:
    """An ontology or data. An empty one is valid, but is more often what a failed export left."""
    file = read(path, content)
    if not file.content or file.content.isspace():
        warn(f"{file.name} is empty.")
    return file


def read(path: str | os.PathLike[str], content: bytes | None = None) -> File:
    """`content` is given where the bytes have been read already."""
    content = read_bytes(path) if content is None else content
    return from_bytes(content, str(Path(path)), located(path).absolute().as_uri())


def read_bytes(path: str | os.PathLike[str], most: int = -1) -> bytes:
    path = Path(path)
    if re.match(r"(https?|ftp):/", str(path)):
        raise InputError(f"{path} is a web address, and nothing is fetched. Download the file and give its path.")
    try:
        with located(path).open("rb") as stream:
            return stream.read(most)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def from_bytes(content: bytes, name: str, base: str) -> File:
    content = _to_utf8(unpacked(content, name), name)
    return File(name, content if b"\n" in content else content.replace(b"\r", b"\n"), base)


def unpacked(content: bytes, name: str) -> bytes:
    if not content.startswith(GZIP):
        return content
    output = io.BytesIO()
    for chunk in gzip_chunks(content, name):
        if output.tell() < _MEASURE_FROM <= output.tell() + len(chunk):
            # A dry run, so that a file past a limit is refused before it fills the memory.
            sum(map(len, gzip_chunks(content, name)))
        output.write(chunk)
    return output.getvalue()


def gzip_chunks(content: bytes, name: str) -> Iterator[bytes]:
    packed, size = io.BytesIO(content), 0
    try:
        with gzip.open(packed) as stream:
            while chunk := stream.read(2**22):
                if not size and chunk.startswith(GZIP):
                    raise LimitError(f"{name} is gzipped more than once, and the limit is one layer. Unpack it first.")
                size += len(chunk)
                check_unpacked(size, packed.tell(), name)
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}.") from None


def check_unpacked(size: int, packed: int, name: str) -> None:
    if size > max(ANY_RATIO_UP_TO, MAX_RATIO * packed):
        limit = f"{MAX_RATIO} times its size"
    elif size > MAX_DECOMPRESSED:
        limit = f"{MAX_DECOMPRESSED // 2**30} GiB"
    else:
        return
    raise LimitError(f"{name} unpacks to more than the limit of {limit}. If you trust it, unpack it first.")


def _to_utf8(content: bytes, name: str) -> bytes:
    """Follow what the file marks. Otherwise it is UTF-8 if it can be."""
    for sign, meaning in _BINARY.items():
        if content.startswith(sign):
            raise InputError(f"{name} is {meaning}.")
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
        place = f"{name}, line {content.count(10, 0, error.start) + 1}"
        if encoding:
            raise InputError(f"{place}: the byte 0x{content[error.start]:02X} is not {encoding} text.") from None
        return _from_code_page(content, error.start, place)
    except UnicodeError:  # From Python's codecs that are no character sets, like punycode.
        raise InputError(f"{name}, line 1: the file is not {encoding} text.") from None
    return content


def _from_code_page(content: bytes, position: int, place: str) -> bytes:
    """Windows-1252 is tried unasked, and only where the bytes look like a few accents in Western text."""
    given = _CODE_PAGE.get()
    try:
        text = content.decode(given or "cp1252")
    except UnicodeDecodeError:
        text = None
    if given and text is not None:
        return text.encode()
    if given or text is None or re.search(rb"[\x80-\xff]{4}|[\xc2-\xdf][\x80-\xbf]|\xe2[\x80-\xbf]{2}|\0", content):
        cause = f"the byte 0x{content[position]:02X} is not UTF-8{f' or {given}' if given else ''} text"
        raise InputError(f"{place}: {cause}. Save the file as UTF-8, or name its code page, like --encoding cp1251.")
    word = re.split(r"\W", text[:position][-30:])[-1] + text[position] + re.split(r"\W", text[position + 1 :][:30])[0]
    warn(
        f'{place}: the text is not UTF-8, so it is read as Windows-1252, as in "{word}". '
        "If that is wrong, give --encoding."
    )
    return text.encode()


def given_code_page() -> str | None:
    return _CODE_PAGE.get()


@contextmanager
def code_page(encoding: str | None) -> Iterator[None]:
    """The encoding of the files that are read meanwhile, if they mark none and are not UTF-8."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is no known encoding. Give one like cp1252, cp1251 or shift_jis.") from None
    token = _CODE_PAGE.set(encoding or _CODE_PAGE.get())
    try:
        yield
    finally:
        _CODE_PAGE.reset(token)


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
