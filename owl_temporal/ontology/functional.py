"""Reads the OWL 2 functional-style syntax, in which SNOMED CT is published."""

import itertools
import re
from typing import Any

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import (
    MAX_DEPTH,
    Construct,
    Document,
    Kind,
    Part,
    axioms_of,
    construct,
    declaration,
    make,
)
from owl_temporal.ontology.names import Names, pass_over, typed_literal
from owl_temporal.ontology.signature import AXIOMS, is_well_formed
from owl_temporal.terms import STANDARD_PREFIXES

_IRI, _STRING = r"<[^<>\s]*>", r'"(?:[^"\\]++|\\.)*+"'
_LITERAL = rf"{_STRING}(?:\s*\^\^\s*(?:{_IRI}|[^\s()]+)|@[\w-]+)?"
_PLAIN = rf'[A-Za-z]+\s*\(|[()=]|{_IRI}|{_LITERAL}|#[^\n\r]*|(?:[^\s()<>"=\\]|\\.)+|\S'
# Most of a large ontology has a few forms. Written in the usual way, each is one token, which needs no further check.
_NAME = r"(?:(?:[A-Za-z][A-Za-z0-9_-]*+)?+:[A-Za-z0-9_-]++|<[^<>\s()]*+>)"
_DECLARATION = rf"Declaration\(Class\({_NAME}\)\)"
_ANNOTATION = rf'AnnotationAssertion\({_NAME} {_NAME} "[^"\\\r\n\t]*+"(?:@[a-z]{{2}})?\)'
_SOME = rf"ObjectSomeValuesFrom\({_NAME} {_NAME}\)"
# An existential, or one of SNOMED CT's role groups.
_GROUP = rf"ObjectSomeValuesFrom\({_NAME} (?:{_NAME}|{_SOME}|ObjectIntersectionOf\({_SOME}(?: {_SOME})++\))\)"
_TOKEN = re.compile(rf"(\)|{_GROUP}|{_DECLARATION}|{_ANNOTATION}|{_NAME}(?=[ )])|{_PLAIN})\s*+", re.DOTALL)
_WHOLE = ("Declaration(", "AnnotationAssertion(", "ObjectSomeValuesFrom(")
_FRAMES = frozenset(["file", "Prefix", "Ontology"])
_KINDS: dict[str, Kind] = {kind.value: kind for kind in Kind if kind not in (Kind.Properties, Kind.MalformedTriple)}
_KINDS[""] = Kind.Properties
# Looking up a member of an enumeration is slow.
_CLASS, _ANNOTATING, _EXISTENTIAL = Kind.Class, Kind.AnnotationAssertion, Kind.ObjectSomeValuesFrom


def read_functional(file: File, blank_prefix: str) -> Document:
    document = Document(file.name, prefixes=dict(STANDARD_PREFIXES))
    Reader(file, document, blank_prefix).read()
    return document


class Reader:
    """Adds what a text holds to a document. With `bare`, the text is axioms without `Ontology( )` around them."""

    def __init__(self, file: File, document: Document, blank_prefix: str, bare: bool = False) -> None:
        self.file = file
        self.document = document
        self.names = Names(file.base, document.prefixes, blank_prefix)
        self.open: list[tuple[str, list[Part], int]] = [("Ontology" if bare else "file", [], 0)]
        self._known: dict[str, Part] = {}

    def read(self) -> None:
        text, open_, number = self.file.text, self.open, 0
        known, (outer, siblings, _) = self._known, open_[-1]
        try:
            for number, token in enumerate(_TOKEN.findall(text)):
                if token == ")":
                    if len(open_) == 1:
                        raise InputError("this bracket closes nothing")
                    name, parts, number = open_.pop()  # An error belongs to the opening.
                    outer, siblings, _ = open_[-1]
                    self._close(name, parts, outer, siblings)
                elif token[-1] == "(" and token[0] != "#":
                    outer, siblings = token[:-1].rstrip(), []
                    open_.append((outer, siblings, number))
                    if len(open_) > MAX_DEPTH:
                        raise self.file.too_deep(*self._place(number), MAX_DEPTH)
                elif outer == "Ontology" and token.startswith(_WHOLE):
                    self.document.axioms.append(self._whole_axiom(token))
                elif outer not in _FRAMES and (part := known.get(token)):
                    siblings.append(part)
                elif token[0] != "#":
                    siblings.append(self._part(token, outer))
            if len(open_) > 1:
                name, _, number = open_[-1]
                raise InputError(f"{name}( is never closed; the file may be cut off")
            if open_[0][1]:
                raise InputError(f"{open_[0][1][0]} stands outside every axiom")
        except InputError as error:
            raise self.file.error(*self._place(number), str(error)) from None

    def _place(self, number: int) -> tuple[int, int]:
        text = self.file.text
        position = next(itertools.islice(_TOKEN.finditer(text), number, None)).start()
        return text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)

    def _part(self, token: str, outer: str) -> Part:
        if not token.startswith(_WHOLE):
            # Published ontologies have names with two fragments, and no query ever holds such a name.
            is_as_written = outer == "Prefix" or (outer == "Ontology" and token.count("#") > 1 and token[0] == "<")
            return token if is_as_written else self._name(token)
        if token[0] != "O" or outer == "file":
            raise InputError(f"{token.partition('(')[0]} cannot stand here, or has the wrong parts")
        return self._existential(token)

    def _name(self, token: str) -> Any:
        return self._known.get(token) or self._known.setdefault(token, self._term(token))

    def _whole_axiom(self, token: str) -> Construct:
        if token[0] == "D":
            return declaration(_CLASS, self._name(token[len("Declaration(Class(") : -2]))
        if token[0] == "O":
            raise InputError("ObjectSomeValuesFrom cannot stand here, or has the wrong parts")
        name, subject, value = token[len("AnnotationAssertion(") : -1].split(" ", 2)
        return construct((_ANNOTATING, (self._name(name), self._name(subject), value)))

    def _existential(self, token: str) -> Part:
        if known := self._known.get(token):
            return known
        name, _, rest = token[len("ObjectSomeValuesFrom(") : -1].partition(" ")
        role = self._name(name)
        if rest[-1] != ")":
            filler = self._name(rest)
        elif rest.startswith("ObjectSomeValuesFrom("):
            filler = self._existential(rest)
        else:
            members = rest[len("ObjectIntersectionOf(") : -2].split(") ")
            filler = make(Kind.ObjectIntersectionOf, *[self._existential(member + ")") for member in members])
        return self._known.setdefault(token, construct((_EXISTENTIAL, (role, filler))))

    def _term(self, token: str) -> str:
        if token[0] == '"' and len(token) > 1:
            text, _, suffix = token[1:].rpartition('"')
            text, suffix = re.sub(r'\\(["\\])', r"\1", text), suffix.strip()
            datatype = self._term(suffix[2:].strip()) if suffix.startswith("^^") else None
            return typed_literal(text, datatype, suffix[1:] if suffix.startswith("@") else None)
        if token[0] == "<" and len(token) > 1:
            return self.names.full(token[1:-1])
        if token.startswith("_:"):
            return self.names.blank(token)
        if token.isascii() and token.isdecimal():
            return token.lstrip("0") or "0"
        if ":" not in token:
            raise InputError(f"{token!r} is no name, literal or keyword with a bracket")
        return self.names.prefixed(token)

    def _close(self, name: str, parts: list[Part], outer: str, siblings: list[Part]) -> None:
        document, kind = self.document, _KINDS.get(name)
        if name == "DLSafeRule":
            document.axioms.append(make(Kind.DLSafeRule, f'"rule {len(document.axioms) + 1} of {self.file.name}"'))
        elif kind is not None and outer != "file" and not self._in_rule():
            made, is_axiom = make(kind, *parts), kind in AXIOMS
            if not is_well_formed(made) or is_axiom != (outer == "Ontology"):
                raise InputError(f"{name} cannot stand here, or has the wrong parts")
            if not is_axiom:
                siblings.append(made)
            elif len(parts) > 2:
                document.axioms += axioms_of(kind, *parts)
            else:
                document.axioms.append(made)
        else:
            self._close_frame(name, parts, outer, siblings)

    def _in_rule(self) -> bool:
        return len(self.open) > 2 and self.open[2][0] == "DLSafeRule"

    def _close_frame(self, name: str, parts: list[Part], outer: str, siblings: list[Part]) -> None:
        match name, parts, outer:
            case "Prefix", [str(prefix), "=", str(iri)], "file" if prefix.endswith(":") and iri[0] == "<":
                self.document.prefixes[prefix[:-1]] = iri[1:-1]
            case "Ontology", [] | [str()] | [str(), str()], "file":
                self.document.iris += map(str, parts)
            case "Import", [str(iri)], "Ontology":
                self.document.imports.append(iri)
            case "Annotation", [str(), str()], _:
                pass_over(parts[0])
                if outer == "Ontology" and siblings and str(siblings[0]).count("#") <= 1:
                    self.document.axioms.append(make(Kind.AnnotationAssertion, parts[0], siblings[0], parts[1]))
            case _ if not self._in_rule():
                known = name in _KINDS or name in ("Prefix", "Ontology", "Import", "Annotation")
                raise InputError(
                    f"{name} cannot stand here, or has the wrong parts" if known else f"OWL 2 has no {name}"
                )
