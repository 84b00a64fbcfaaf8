"""The file and line to blame. They are found by reading again, since they are rarely needed."""

import re
from pathlib import Path

from owl_temporal import files
from owl_temporal.errors import InputError
from owl_temporal.ontology.axioms import Document, leaves
from owl_temporal.ontology.loading import Ontology
from owl_temporal.terms import local_name


def locate(ontology: Ontology, *terms: str) -> str:
    """The start of a message: the first place at which these terms stand together, or one after the other."""
    for document in ontology.documents:
        statements = (*document.triples, *map(leaves, document.axioms))
        if any(set(statement).issuperset(terms) for statement in statements):
            return f"{document.name}{_line(document, terms)}: "
    return ""


def _line(document: Document, terms: tuple[str, ...]) -> str:
    try:
        lines = files.read(Path(document.name)).content.split(b"\n") if Path(document.name).is_file() else []
    except (InputError, OSError):
        return ""
    names = [re.compile(rb"[:#/]%b(?![\w-])" % re.escape(local_name(t).encode())) for t in terms if t[0] == "<"]
    found = [[number for number, line in enumerate(lines, 1) if name.search(line)] for name in names]
    if not (found and all(found)):
        return ""
    together = set(found[0]).intersection(*found)
    return f", line {min(together or [number for number in found[-1] if number >= found[0][0]] or found[-1])}"
