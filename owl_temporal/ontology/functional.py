"""Reads the OWL 2 functional-style syntax, in which SNOMED CT is published."""

import itertools
import re

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import MAX_DEPTH, Construct, Document, Kind, Part, axioms_of, make
from owl_temporal.ontology.names import Names, typed_literal
from owl_temporal.ontology.signature import AXIOMS, is_well_formed
from owl_temporal.terms import STANDARD_PREFIXES

_IRI, _STRING = r"<[^<>\s]*>", r'"(?:[^"\\]++|\\.)*+"'
_NAME = rf"(?:[A-Za-z][\w-]*+)?:[\w-]++|{_IRI}"
# Most of a large ontology is these three forms. Written in the usual way, each is one token.
_DECLARATION = rf"Declaration\(Class\((?:{_NAME})\)\)"
_ANNOTATION = rf'AnnotationAssertion\((?:{_NAME}) (?:{_NAME}) "[^"\\\r\n\t]*+"(?:@[a-z]{{2}})?\)'
_EXISTENTIAL = rf"ObjectSomeValuesFrom\((?:{_NAME}) (?:{_NAME})\)"
_WHOLE = ("Declaration(", "AnnotationAssertion(", "ObjectSomeValuesFrom(")
_TOKEN = re.compile(
    rf"[()]|{_EXISTENTIAL}|{_DECLARATION}|{_ANNOTATION}|"
    rf'[A-Za-z]+\s*\(|[()=]|{_IRI}|{_STRING}(?:\s*\^\^\s*(?:{_IRI}|[^\s()]+)|@[\w-]+)?|#[^\n\r]*|(?:[^\s()<>"=\\]|\\.)+|\S',
    re.DOTALL,
)
_KINDS: dict[str, Kind] = {kind.value: kind for kind in Kind if kind not in (Kind.Properties, Kind.MalformedTriple)}
_KINDS[""] = Kind.Properties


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
        terms = self._known
        try:
            for number, token in enumerate(_TOKEN.findall(text)):
                if token in terms and open_[-1][0] != "Prefix":
                    open_[-1][1].append(terms[token])
                elif token == ")":
                    if len(open_) == 1:
                        raise InputError("this bracket closes nothing")
                    name, parts, number = open_.pop()  # An error belongs to the opening.
                    self._close(name, parts)
                elif token[0] == "#":
                    continue
                elif token[-1] == "(":
                    open_.append((token[:-1].rstrip(), [], number))
                    if len(open_) > MAX_DEPTH:
                        raise self.file.too_deep(*self._place(number), MAX_DEPTH)
                elif token.startswith(_WHOLE):
                    self._whole(token)
                elif open_[-1][0] == "Prefix" or (
                    open_[-1][0] == "Ontology" and token.count("#") > 1 and token[0] == "<"
                ):
                    # Published ontologies have names with two fragments, and no query ever holds such a name.
                    open_[-1][1].append(token)
                else:
                    open_[-1][1].append(terms.setdefault(token, self._term(token)))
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

    def _whole(self, token: str) -> None:
        known, (outer, siblings, _) = self._known, self.open[-1]
        name, _, inside = token[:-1].partition("(")
        words = [inside[len("Class(") : -1]] if name == "Declaration" else inside.split(" ", 2)
        first, *rest = [known.get(word) or known.setdefault(word, self._term(word)) for word in words[:2]]
        if name == "ObjectSomeValuesFrom" and outer not in ("Ontology", "file"):
            siblings.append(known.setdefault(token, Construct(Kind.ObjectSomeValuesFrom, (first, *rest))))
        elif outer != "Ontology" or name == "ObjectSomeValuesFrom":
            raise InputError(f"{name} cannot stand here, or has the wrong parts")
        elif rest:
            self.document.axioms.append(Construct(Kind.AnnotationAssertion, (first, *rest, words[2])))
        else:
            self.document.axioms.append(Construct(Kind.Declaration, (Construct(Kind.Class, (first,)),)))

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

    def _close(self, name: str, parts: list[Part]) -> None:
        document, (outer, siblings, _) = self.document, self.open[-1]
        kind = _KINDS.get(name)
        if kind is Kind.DLSafeRule:
            document.axioms.append(make(kind, f'"rule {len(document.axioms) + 1} of {self.file.name}"'))
        elif kind is not None and outer != "file" and not self._in_rule():
            construct = make(kind, *parts)
            if not is_well_formed(construct) or (kind in AXIOMS) != (outer == "Ontology"):
                raise InputError(f"{name} cannot stand here, or has the wrong parts")
            if kind in AXIOMS:
                document.axioms += axioms_of(kind, *parts)
            else:
                siblings.append(construct)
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
                if outer == "Ontology" and siblings and str(siblings[0]).count("#") <= 1:
                    self.document.axioms.append(make(Kind.AnnotationAssertion, parts[0], siblings[0], parts[1]))
            case _ if not self._in_rule():
                known = name in _KINDS or name in ("Prefix", "Ontology", "Import", "Annotation")
                raise InputError(
                    f"{name} cannot stand here, or has the wrong parts" if known else f"OWL 2 has no {name}"
                )
