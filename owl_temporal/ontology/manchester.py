"""Reads the OWL 2 Manchester syntax.

py-horned-owl's reader refuses valid text (`B that r some C`, `r min 1 and B`) and misreads some without a word
(`1.5f`, `integer`, a union of datatypes), so it is not used.
"""

import re
from collections.abc import Callable
from typing import TypeVar

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import MAX_DEPTH, Construct, Document, Kind, Part, axioms_of, declaration, make
from owl_temporal.ontology.datatypes import DATATYPE_MAP
from owl_temporal.ontology.names import MisplacedAnnotation, Names, pass_over, typed_literal
from owl_temporal.ontology.signature import entities
from owl_temporal.terms import RDF, STANDARD_PREFIXES, XSD, is_built_in, literal

T = TypeVar("T")

# By frame, the axiom that each section makes of the frame's subject and an item. `*` is Object or Data.
_OF_PROPERTIES = {
    "Domain:": "*PropertyDomain", "Range:": "*PropertyRange", "SubPropertyOf:": "Sub*PropertyOf",
    "EquivalentTo:": "Equivalent*Properties", "DisjointWith:": "Disjoint*Properties", "Characteristics:": "",
}  # fmt: skip
_SECTIONS = {
    "Class:": {
        "SubClassOf:": "SubClassOf", "EquivalentTo:": "EquivalentClasses", "DisjointWith:": "DisjointClasses",
        "DisjointUnionOf:": "", "HasKey:": "",
    },
    "ObjectProperty:": _OF_PROPERTIES | {"InverseOf:": "InverseObjectProperties", "SubPropertyChain:": ""},
    "DataProperty:": _OF_PROPERTIES,
    "AnnotationProperty:": {
        "Domain:": "AnnotationPropertyDomain", "Range:": "AnnotationPropertyRange",
        "SubPropertyOf:": "SubAnnotationPropertyOf",
    },
    "Datatype:": {"EquivalentTo:": "DatatypeDefinition"},
    "Individual:": {"SameAs:": "SameIndividual", "DifferentFrom:": "DifferentIndividuals", "Types:": "", "Facts:": ""},
}  # fmt: skip
_LISTS = {
    "EquivalentClasses:", "DisjointClasses:", "EquivalentProperties:", "DisjointProperties:", "SameIndividual:",
    "DifferentIndividuals:",
}  # fmt: skip
_FRAMES = {*_SECTIONS, *_LISTS, "Rule:"}
_KEYWORDS = _FRAMES.union(*_SECTIONS.values(), ["Prefix:", "Ontology:", "Import:", "Annotations:"])
_CHARACTERISTICS = "Functional InverseFunctional Reflexive Irreflexive Symmetric Asymmetric Transitive".split()
_RESTRICTIONS = {
    "some": "SomeValuesFrom", "only": "AllValuesFrom", "value": "HasValue", "Self": "HasSelf",
    "min": "MinCardinality", "max": "MaxCardinality", "exactly": "ExactCardinality",
}  # fmt: skip
_RESERVED = {*_KEYWORDS, "and", "or", "not", "that"}
_FACETS = {"<=": XSD.maxInclusive, "<": XSD.maxExclusive, ">=": XSD.minInclusive, ">": XSD.minExclusive}
_FACETS |= {name: getattr(XSD, name) for name in ("length", "minLength", "maxLength", "pattern")}
_FACETS["langRange"] = RDF.langRange
_SHORT_DATATYPES = {name: getattr(XSD, name) for name in ("integer", "decimal", "float", "string")}
_BARE = {
    XSD.integer: r"([+-]?[0-9]+)",
    XSD.decimal: r"([+-]?[0-9]+\.[0-9]+)",
    XSD.float: r"([+-]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)[fF]",
    XSD.boolean: "(true|false)",
}
# In `[<3,>1]` there is no IRI.
_IRI = r'<(?![=+-]|\.?\d)[^<>\s"]*>'
_NAME = re.compile(rf"{_IRI}|[\w:].*")
_TOKEN = re.compile(
    rf'#[^\n\r]*|{"|".join(sorted(_KEYWORDS))}|{_IRI}|"(?:[^"\\]++|\\.)*+"|[<>]=|\^\^'
    r'|(?:[^\s()\[\]{},<>"#^\\]|\\.)+|\S',
    re.DOTALL,
)


def read_manchester(file: File, blank_prefix: str) -> Document:
    """`p some T` reads alike for data and for objects, so a use further down can call for a second reading."""
    known: set[tuple[Kind, str]] = set()
    while True:
        document = _Reader(file, blank_prefix, known).read()
        used = {entity for axiom in document.axioms for entity in entities(axiom)}
        new = {(kind, name) for kind, name in used - known if kind.startswith("Data") and not is_built_in(name)}
        if not new:
            return document
        known |= new


def _bare(token: str) -> str | None:
    matches = ((re.fullmatch(shape, token), datatype) for datatype, shape in _BARE.items())
    return next((literal(match[1], datatype) for match, datatype in matches if match), None)


class _Reader:
    def __init__(self, file: File, blank_prefix: str, known: set[tuple[Kind, str]]) -> None:
        self.file, self.known = file, known
        self.document = Document(file.name, prefixes=dict(STANDARD_PREFIXES))
        self.names = Names(file.base, self.document.prefixes, blank_prefix)
        text = file.text
        found = [match for match in _TOKEN.finditer(text) if match[0][0] != "#"]
        # The empty token ends the file.
        self.tokens = [*(match[0] for match in found), "", ""]
        self.starts = [*(match.start() for match in found), len(text.rstrip())]
        self.at = 0

    def read(self) -> Document:
        try:
            self._header()
            self._note_declarations()
            while self.next:
                self._frame()
        except MisplacedAnnotation as error:
            raise self.file.error(*self._place(), str(error)) from None
        except InputError as error:
            raise self.file.error(*self._place(), f"not valid Manchester syntax: {error}") from None
        return self.document

    def _place(self) -> tuple[int, int]:
        before = self.file.text[: self.starts[self.at]]
        return before.count("\n") + 1, len(before) - before.rfind("\n")

    @property
    def next(self) -> str:
        return self.tokens[self.at]

    def _take(self, *tokens: str) -> str | None:
        return self._passing(self.next) if self.next in tokens else None

    def _passing(self, result: T) -> T:
        """A token is passed only once it is understood, so that an error points at it."""
        self.at += 1
        return result

    def _expected(self, what: str) -> InputError:
        return InputError(f"expected {what}, not {repr(self.next[:40]) if self.next else 'the end of the file'}")

    def _need(self, *tokens: str) -> str:
        if self.next not in tokens:
            raise self._expected(" or ".join(f"`{token}`" for token in tokens))
        return self._passing(self.next)

    def _list(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self._take(separator):
            items.append(item())
        return items

    def _annotated(self, item: Callable[[], T]) -> list[T]:
        def after_annotations() -> T:
            self._skip_annotations()
            return item()

        return self._list(after_annotations)

    def _skip_annotations(self) -> None:
        """They nest without brackets, so the open lists are counted."""
        open_lists = 0
        while open_lists or self.next == "Annotations:":
            if self._take("Annotations:"):
                open_lists += 1
            else:
                self._annotation(is_kept=False)
                open_lists -= not self._take(",")

    def _annotation(self, is_kept: bool) -> tuple[str, str]:
        if not is_kept:
            pass_over(self._next_name())
        return self._name(), self._value()

    def _is_name(self) -> bool:
        return self.next not in _RESERVED and bool(_NAME.fullmatch(self.next))

    def _is_literal(self) -> bool:
        return (self.next.startswith('"') and len(self.next) > 1) or bool(_bare(self.next))

    def _name(self) -> str:
        return self._passing(self._next_name())

    def _next_name(self) -> str:
        if not self._is_name() or self.next.startswith("_:"):
            raise self._expected("a name")
        return self.names.full(self.next[1:-1]) if self.next[0] == "<" else self.names.prefixed(self.next)

    def _datatype(self) -> str:
        return self._passing(_SHORT_DATATYPES[self.next]) if self.next in _SHORT_DATATYPES else self._name()

    def _individual(self) -> str:
        return self._passing(self.names.blank(self.next)) if self.next.startswith("_:") else self._name()

    def _literal(self) -> str:
        if not self._is_literal():
            raise self._expected("a literal")
        if bare := _bare(self.next):
            return self._passing(bare)
        text = self._passing(re.sub(r'\\(["\\])', r"\1", self.next[1:-1]))
        if self.next.startswith("@") and len(self.next) > 1:
            return self._passing(typed_literal(text, None, self.next[1:]))
        return typed_literal(text, self._datatype() if self._take("^^") else None, None)

    def _value(self) -> str:
        return self._literal() if self._is_literal() else self._individual()

    def _property(self) -> Part:
        if not self._take("inverse"):
            return self._name()
        bracket, name = self._take("("), self._name()
        if bracket:
            self._need(")")
        return make(Kind.ObjectInverseOf, name)

    def _is_data(self, property_: Part) -> bool:
        return (Kind.DataProperty, property_) in self.known

    def _header(self) -> None:
        document = self.document
        while self._take("Prefix:"):
            prefix, iri = self.tokens[self.at : self.at + 2]
            if not (prefix.endswith(":") and re.fullmatch(_IRI, iri)):
                raise self._expected("a prefix and its IRI, such as `ex: <http://example.org/>`")
            document.prefixes[prefix[:-1]] = iri[1:-1]
            self.at += 2
        self._take("Ontology:")
        while self._is_name() and len(document.iris) < 2:
            document.iris.append(self._name())
        while keyword := self._take("Import:", "Annotations:"):
            if keyword == "Import:":
                document.imports.append(self._name())
            else:
                self._annotate(next(iter(document.iris), None))

    def _note_declarations(self) -> None:
        start = self.at
        while self.next:
            frame = self._passing(self.next)
            if frame in ("DataProperty:", "Datatype:"):
                self._skip_annotations()
                self.known.add((Kind(frame[:-1]), self._datatype() if frame == "Datatype:" else self._name()))
        self.at = start

    def _annotate(self, subject: Part | None) -> None:
        for name, value in self._annotated(lambda: self._annotation(is_kept=isinstance(subject, str))):
            if isinstance(subject, str):
                self._add(Kind.AnnotationAssertion, name, subject, value)

    def _add(self, kind: str, *parts: Part) -> None:
        self.document.axioms += axioms_of(Kind(kind), *parts)

    def _frame(self) -> None:
        if self.next not in _FRAMES:
            raise self._expected("a frame such as `Class:`, or a section that this frame can have")
        frame = self._passing(self.next)
        self._skip_annotations()
        if frame == "Rule:":
            self._add(Kind.DLSafeRule, literal(f"rule {len(self.document.axioms) + 1} of {self.file.name}"))
            while self.next and self.next not in _FRAMES:
                self.at += 1
        elif frame in _LISTS:
            parts = self._list(self._reader_of(frame))
            sort = "Data" if any(map(self._is_data, parts)) else "Object"
            self._add(frame[:-1].replace("Properties", sort + "Properties"), *parts)
        else:
            subject = self._datatype() if frame == "Datatype:" else self._reader_of(frame)()
            if isinstance(subject, str) and subject[0] == "<":
                kind = Kind.NamedIndividual if frame == "Individual:" else Kind(frame[:-1])
                self.document.axioms.append(declaration(kind, subject))
            while section := self._take("Annotations:", *_SECTIONS[frame]):
                self._section(frame, subject, section)

    def _reader_of(self, frame: str) -> Callable[[], Part]:
        """How to read the sort of thing that a frame is about."""
        if "Class" in frame:
            return self._expression
        if "Individual" in frame:
            return self._individual
        return self._name if frame in ("DataProperty:", "AnnotationProperty:") else self._property

    def _section(self, frame: str, subject: Part, section: str) -> None:
        sort = "Data" if frame.startswith("Data") else "Object"
        match section:
            case "Annotations:":
                self._annotate(subject)
            case "Characteristics:":
                for name in self._annotated(lambda: self._need(*_CHARACTERISTICS[: 1 if sort == "Data" else None])):
                    self._add(f"{name}{sort}Property", subject)
            case "SubPropertyChain:":
                for chain in self._annotated(lambda: self._list(self._property, "o")):
                    self._add(Kind.SubObjectPropertyOf, make(Kind.ObjectPropertyChain, *chain), subject)
            case "DisjointUnionOf:":
                self._add(Kind.DisjointUnion, subject, *self._annotated(self._expression))
            case "HasKey:":
                key = self._annotated(self._property)
                while self._is_name():
                    key += self._list(self._property)
                data = [part for part in key if self._is_data(part)]
                objects = [part for part in key if part not in data]
                self._add(Kind.HasKey, subject, make(Kind.Properties, *objects), make(Kind.Properties, *data))
            case "Types:":
                for type_ in self._annotated(self._expression):
                    self._add(Kind.ClassAssertion, type_, subject)
            case "Facts:":
                self.document.axioms += self._annotated(lambda: self._fact(subject))
            case _:
                item = self._reader_of(frame)
                if section in ("Domain:", "Range:") or frame == "Datatype:":
                    item = self._data_range if sort == "Data" and section != "Domain:" else self._expression
                for other in self._annotated(self._name if frame == "AnnotationProperty:" else item):
                    self._add(_SECTIONS[frame][section].replace("*", sort), subject, other)

    def _fact(self, subject: Part) -> Construct:
        negative, property_ = "Negative" if self._take("not") else "", self._property()
        is_data = isinstance(property_, str) and self._is_literal()
        kind = Kind(f"{negative}{'Data' if is_data else 'Object'}PropertyAssertion")
        return make(kind, property_, subject, self._literal() if is_data else self._individual())

    def _data_range(self) -> Part:
        return self._expression("Data")

    def _expression(self, sort: str = "Object", depth: int = 1) -> Part:
        """A class expression, or with the sort Data a data range."""

        def joined(name: str, parts: list[Part]) -> Part:
            return parts[0] if len(parts) == 1 else make(Kind(sort + name), *parts)

        alternatives = [[self._primary(sort, depth + 2)]]
        while word := self._take("and", "that", "or"):
            alternatives += [[]] if word == "or" else []
            alternatives[-1].append(self._primary(sort, depth + 2))
        return joined("UnionOf", [joined("IntersectionOf", parts) for parts in alternatives])

    def _primary(self, sort: str, depth: int) -> Part:
        if depth > MAX_DEPTH:
            raise self.file.too_deep(*self._place(), MAX_DEPTH)
        if self._take("not"):
            return make(Kind(sort + "ComplementOf"), self._primary(sort, depth + 1))
        if bracket := self._take("(", "{"):
            member = self._literal if sort == "Data" else self._individual
            inner = self._expression(sort, depth) if bracket == "(" else make(Kind(sort + "OneOf"), *self._list(member))
            self._need(")" if bracket == "(" else "}")
            return inner
        if sort == "Data":
            return self._faceted(self._datatype())
        name = self._property()
        return name if isinstance(name, str) and self.next not in _RESTRICTIONS else self._restriction(name, depth)

    def _faceted(self, datatype: str) -> Part:
        if not self._take("["):
            return datatype
        facets = self._list(lambda: (_FACETS[self._need(*_FACETS)], self._literal()))
        self._need("]")
        return make(Kind.DatatypeRestriction, datatype, *(part for facet in facets for part in facet))

    def _restriction(self, property_: Part, depth: int) -> Part:
        word, parts = self._need(*_RESTRICTIONS), [property_]
        if word == "Self":
            return make(Kind.ObjectHasSelf, property_)
        if is_counting := word in ("min", "max", "exactly"):
            if not re.fullmatch("[0-9]+", self.next):
                raise self._expected("a whole number")
            parts.insert(0, self._passing(self.next.lstrip("0") or "0"))
        is_data = isinstance(property_, str) and (self._is_data(property_) or self._data_follows(word))
        sort = "Data" if is_data else "Object"
        if word == "value":
            parts.append(self._literal() if is_data else self._individual())
        elif not is_counting or self._is_name() or self.next in ("not", "(", "{"):
            parts.append(self._primary(sort, depth + 1))
        return make(Kind(sort + _RESTRICTIONS[word]), *parts)

    def _data_follows(self, word: str) -> bool:
        """The filler tells the sort of a property that is not declared."""
        start = self.at
        while self._take("not", "("):
            pass
        if word == "value" or self._take("{"):
            found = self._is_literal()
        elif self._is_name() and self.next != "inverse":
            name = self._datatype()
            is_datatype = name in DATATYPE_MAP or name in XSD or (Kind.Datatype, name) in self.known
            found = (is_datatype or self.next == "[") and self.next not in _RESTRICTIONS
        else:
            found = False
        self.at = start
        return found
