"""Reads Manchester syntax, which py-horned-owl turns into functional syntax."""

import re
from typing import Any

from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import MAX_DEPTH, Document, Kind, make
from owl_temporal.ontology.functional import read_functional
from owl_temporal.ontology.signature import entities
from owl_temporal.terms import STANDARD_PREFIXES

_QUOTED = re.compile(r'"(?:[^"\\]++|\\.)*+"|<[^<>\s]*>|#[^\n]*', re.DOTALL)


def read_manchester(file: File, blank_prefix: str) -> Document:
    import pyhornedowl

    text = file.text.replace("\r\n", "\n")
    _check_depth(file, text)
    # The syntax declares these by itself, and the library does not.
    missing = (item for item in STANDARD_PREFIXES.items() if not re.search(rf"Prefix:\s+{item[0]}:", text))
    added = "".join(f"Prefix: {name}: <{iri}> " for name, iri in missing) + "\n"
    try:
        ontology = pyhornedowl.open_ontology_from_string(added + text + "\n", "omn")
        converted = ontology.save_to_string("ofn")
    except ValueError as error:
        raise _explain(file, str(error), added) from None
    document = read_functional(File(f"{file.name} (as functional syntax)", converted.encode(), file.base), blank_prefix)
    data_properties = {name for axiom in document.axioms for kind, name in entities(axiom) if kind is Kind.DataProperty}
    document.axioms = [_over_data(axiom, data_properties) for axiom in document.axioms]
    return document


def _over_data(part: Any, data_properties: set[str]) -> Any:
    """`p min 1` reads alike for both kinds of property, and the library takes it for an object property's."""
    if isinstance(part, str):
        return part
    is_data = part.kind.endswith("Cardinality") and part.parts[1] in data_properties
    kind = Kind(part.kind.replace("Object", "Data")) if is_data else part.kind
    return make(kind, *(_over_data(inner, data_properties) for inner in part.parts))


def _check_depth(file: File, text: str) -> None:
    """The library's parser recurses, and a stack overflow would end the process."""
    depth = 0
    for bracket in re.findall(r"[()]", _QUOTED.sub("", text)):
        depth += 1 if bracket == "(" else -1
        if depth > MAX_DEPTH:
            raise LimitError(f"{file.name} is nested deeper than the limit of {MAX_DEPTH}.")


def _explain(file: File, message: str, added: str) -> InputError:
    reason = re.search(r'Error\("(.*?)",', message)
    cause = f"not valid {file.syntax}" + (f": {reason[1]}" if reason else "")
    if place := re.search(r"line_col: \w+\(\((\d+), (\d+)\)", message):
        return file.error(int(place[1]) - added.count("\n"), int(place[2]), cause)
    if place := re.search(r"Byte\w+\((\d+)", message):
        before = file.content.replace(b"\r\n", b"\n")[: int(place[1]) - len(added)]
        return file.error(before.count(b"\n") + 1, len(before) - before.rfind(b"\n"), cause)
    return InputError(f"{file.name}: {cause if reason else f'{cause}: {message[:300]}'}")
