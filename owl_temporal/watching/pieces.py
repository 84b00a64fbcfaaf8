"""A stream of bytes as pieces of whole lines in UTF-8. A piece is all that has come, so a slow reader catches up."""

import codecs
import gzip
import io
import os
import queue
import re
import threading
import zlib
from collections.abc import Iterable, Iterator

from owl_temporal import files
from owl_temporal.errors import InputError, LimitError, OwlTemporalError
from owl_temporal.watching.notices import Notices

_READ, _READS_IN_PIECE = 2**16, 16
_LONGEST_LINE = 2**26
_WIDE = {
    b"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    b"\xff\xfe|\xfe\xff": "utf-16",
    b"\0": "utf-16-be",
    b".\0": "utf-16-le",
}


def moved(message: object, lines: int) -> str:
    """A message about a piece, with the lines of the whole."""
    return re.sub(r"(?<=, line )[0-9]+", lambda n: str(int(n[0]) + lines), str(message), count=1)


def chunks_of(descriptor: int, name: str) -> Iterator[bytes]:
    """A thread reads ahead, since not every system can ask a pipe whether it has more."""
    ready = queue.Queue[bytes | InputError](_READS_IN_PIECE)

    def read() -> None:
        try:
            with open(os.dup(descriptor), "rb") as packed:
                stream: io.BufferedIOBase = packed
                if packed.peek(2).startswith(files.GZIP):
                    stream = gzip.GzipFile(fileobj=_Eager(packed))  # type: ignore[call-overload]
                while chunk := stream.read1(_READ):
                    ready.put(chunk)
            ready.put(b"")
        except (OSError, EOFError, zlib.error) as error:
            ready.put(InputError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}."))

    threading.Thread(target=read, daemon=True).start()
    while True:
        found = [ready.get(), *(ready.get() for _ in range(ready.qsize()))]
        if content := b"".join(chunk for chunk in found if isinstance(chunk, bytes)):
            yield content
        if isinstance(found[-1], InputError):
            raise found[-1]
        if not found[-1]:
            return


class _Eager:
    """Gives what has come, rather than wait for a full buffer."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self.read = stream.read1


def pieces_of(chunks: Iterable[bytes], name: str, notices: Notices) -> Iterator[bytes]:
    lines = 0
    for piece in _whole_lines(_narrowed(iter(chunks), name), name):
        # Only the start of the input can have a signature, so a later piece is read behind a line of its own.
        lead = b"\n" * bool(lines)
        shift = lines - len(lead)
        try:
            with notices.once(lambda message, shift=shift: moved(message, shift)):  # type: ignore[misc]
                file = files.from_bytes(lead + piece, name, "")
        except OwlTemporalError as error:
            raise type(error)(moved(error, shift)) from None
        lines += piece.count(b"\n")
        yield file.content[len(lead) :]


def _narrowed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """In UTF-16 and UTF-32, a byte does not show where a line ends."""
    head = b""
    while len(head) < 4 and (chunk := next(chunks, b"")):
        head += chunk
    encoding = next((encoding for sign, encoding in _WIDE.items() if re.match(sign, head, re.DOTALL)), None)
    if not encoding:
        yield head
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(head).encode()
        yield from (decoder.decode(chunk).encode() for chunk in chunks)
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{name} starts as {encoding} text, but does not go on so.") from None


def _whole_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    rest, ends_with_return = b"", None
    for chunk in chunks:
        rest += chunk
        if ends_with_return is None and (b"\n" in rest or b"\r" in rest[:-1]):
            ends_with_return = b"\n" not in rest
        if ends_with_return:
            rest = rest.replace(b"\r", b"\n")
        if cut := rest.rfind(b"\n") + 1:
            yield rest[:cut]
            rest = rest[cut:]
        if len(rest) > _LONGEST_LINE:
            raise LimitError(f"{name} has a line past the limit of {_LONGEST_LINE // 2**20} MiB.")
    if rest:
        yield rest
