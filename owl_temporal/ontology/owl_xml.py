"""Reads OWL/XML (OWL 2 XML Serialization), whose elements are the constructs themselves."""

from dataclasses import dataclass, field
from xml.parsers import expat

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import MAX_DEPTH, Document, Kind, Part, axioms_of, make
from owl_temporal.ontology.names import Names, pass_over, typed_literal
from owl_temporal.ontology.signature import AXIOMS, ENTITIES, is_well_formed
from owl_temporal.rdf import check_xml
from owl_temporal.terms import STANDARD_PREFIXES

_XML = "http://www.w3.org/XML/1998/namespace "
_KINDS = {kind.value: kind for kind in Kind}


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    column: int
    parts: list[Part] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    text: str = ""


def read_owl_xml(file: File, blank_prefix: str) -> Document:
    check_xml(file)
    return _Reader(file, blank_prefix).read()


class _Reader:
    def __init__(self, file: File, blank_prefix: str) -> None:
        self.file = file
        self.document = Document(file.name, prefixes=dict(STANDARD_PREFIXES))
        self.names = Names(file.base, self.document.prefixes, blank_prefix)
        self.parser = expat.ParserCreate("utf-8", " ")
        self.open: list[_Element] = []

    def read(self) -> Document:
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.ExternalEntityRefHandler = lambda *_: 0  # Makes it an error, where expat would skip it.
        try:
            self.parser.Parse(self.file.content.lstrip(), True)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise self.file.error(error.lineno, error.offset + 1, cause) from None
        return self.document

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        position = self.parser.CurrentLineNumber, self.parser.CurrentColumnNumber + 1
        if not self.open:
            self.names.base = attributes.get(_XML + "base") or attributes.get("ontologyIRI") or self.names.base
            self.document.iris = [f"<{attributes[key]}>" for key in ("ontologyIRI", "versionIRI") if key in attributes]
        if len(self.open) > MAX_DEPTH:
            raise self.file.too_deep(*position, MAX_DEPTH)
        self.open.append(_Element(name.rpartition(" ")[2], attributes, *position))

    def _text(self, text: str) -> None:
        self.open[-1].text += text

    def _end(self, _: str) -> None:
        element = self.open.pop()
        if not self.open or any(outer.tag == "DLSafeRule" for outer in self.open):
            return
        try:
            parts = self._parts(element, self.open[-1])
        except KeyError as error:
            raise self.file.error(element.line, element.column, f"{element.tag} lacks its {error}") from None
        except InputError as error:
            raise self.file.error(element.line, element.column, str(error)) from None
        self.open[-1].parts += parts
        self.open[-1].tags += [element.tag] * len(parts)

    def _parts(self, element: _Element, parent: _Element) -> list[Part]:
        tag, attributes, names = element.tag, element.attributes, self.names
        match tag:
            case "Prefix":
                self.document.prefixes[attributes["name"]] = attributes["IRI"]
            case "Import":
                self.document.imports.append(names.full(element.text.strip()))
            case "Annotation":
                pass_over(next(iter(element.parts), None))
                if len(self.open) == 1 and self.document.iris and len(element.parts) == 2:
                    name, value = element.parts
                    self.document.axioms.append(make(Kind.AnnotationAssertion, name, self.document.iris[0], value))
            case "DLSafeRule":
                self.document.axioms.append(make(Kind.DLSafeRule, f'"{self.file.name}, line {element.line}"'))
            case "IRI":
                return [names.full(element.text.strip())]
            case "AbbreviatedIRI":
                return [names.prefixed(element.text.strip())]
            case "AnonymousIndividual":
                return [names.blank(attributes["nodeID"])]
            case "Literal":
                datatype = names.full(attributes["datatypeIRI"]) if "datatypeIRI" in attributes else None
                return [typed_literal(element.text, datatype, attributes.get(_XML + "lang"))]
            case "FacetRestriction":
                return [names.full(attributes["facet"]), *element.parts]
            case _ if tag not in _KINDS:
                raise InputError(f"OWL/XML has no element {tag}")
            case _ if _KINDS[tag] in ENTITIES.values():
                short = attributes.get("abbreviatedIRI")
                entity = names.prefixed(short) if short else names.full(attributes["IRI"])
                return [make(_KINDS[tag], entity) if parent.tag == "Declaration" else entity]
            case _:
                return self._construct(_KINDS[tag], element)
        return []

    def _construct(self, kind: Kind, element: _Element) -> list[Part]:
        parts = element.parts
        if kind.endswith("Cardinality"):
            number = element.attributes["cardinality"].strip()
            parts = [number.lstrip("0") or "0" if number.isascii() and number.isdecimal() else "?", *parts]
        elif kind is Kind.HasKey:
            keys = list(zip(element.tags[1:], parts[1:], strict=True))
            brackets = ([key for tag, key in keys if (tag == "DataProperty") == data] for data in (False, True))
            parts = [*parts[:1], *(make(Kind.Properties, *bracket) for bracket in brackets)]
        construct = make(kind, *parts)
        if not is_well_formed(construct) or (kind in AXIOMS) != (len(self.open) == 1):
            raise InputError(f"{kind} cannot stand here, or has the wrong parts")
        if kind not in AXIOMS:
            return [construct]
        self.document.axioms += axioms_of(kind, *parts)
        return []
