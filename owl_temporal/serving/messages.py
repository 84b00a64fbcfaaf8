"""What the server and its workers say to each other. Both are processes of ours, joined by pipes."""

import pickle
import struct
from dataclasses import dataclass

LENGTH = struct.Struct("!Q")
TEXT = "text/plain"


@dataclass(frozen=True)
class Question:
    text: str
    accept: str
    base: str
    world: str = "minimal"
    repairs: str | None = None


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    media_type: str = TEXT
    warnings: tuple[str, ...] = ()

    @classmethod
    def refusal(cls, status: int, cause: object) -> "Reply":
        return cls(status, f"{cause}\n".encode(errors="replace"))


def framed(message: object) -> bytes:
    content = pickle.dumps(message)
    return LENGTH.pack(len(content)) + content
