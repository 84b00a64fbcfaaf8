"""Reads OBO (OBO Flat File Format 1.4, Syntax and Semantics, section 5).

py-horned-owl's reader passes over `transitive_over` and malformed lines without a word, so it is not used.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import quote

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.ontology.axioms import Construct, Document, Kind, Part, construct, declaration, make
from owl_temporal.ontology.functional import read_functional
from owl_temporal.ontology.names import Names, typed_literal
from owl_temporal.ontology.signature import signature_of
from owl_temporal.terms import OWL, RDFS, STANDARD_PREFIXES, XSD, Vocabulary, is_built_in, literal

_OBO = "http://purl.obolibrary.org/obo/"
_IN_OWL = Vocabulary("http://www.geneontology.org/formats/oboInOwl#")
_DEFINITION = f"<{_OBO}IAO_0000115>"

_TAG, _OPENING = re.compile(r"[\w-]+"), re.compile(r"\[(\w+)\]")
_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
# Possessive, since backtracking over the quotes after an unclosed brace takes exponential time.
_WORD = re.compile(rf"{_QUOTED}|\{{(?:{_QUOTED}|[^{{}}])*+\}}|!.*|(?:[^\s\\]|\\.)+")
_TRAILING = re.compile(r"(?<!\s)\s++(?:!.*|\{[\w:/#.-]++\s*+=.*\}\s*+(!.*)?$)")
# The usual spellings of the commonest clauses, which need not be split into words.
_ID = re.compile(r"([\w:./#-]++)(?: !.*)?")
_SIMPLE = re.compile(r'((?:[^\s"{!\\]++ ?|"[^\s"\\]*+" )++)(?:(?<= )!.*)?')
_SAYING = re.compile(r'"([^"\\]*+)" (?:\[|(EXACT|BROAD|NARROW|RELATED) )')
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}

_STANZAS = {"Term": Kind.Class, "Typedef": Kind.ObjectProperty, "Instance": Kind.NamedIndividual}
_BINARY = {
    ("Term", "is_a"): Kind.SubClassOf,
    ("Term", "equivalent_to"): Kind.EquivalentClasses,
    ("Term", "disjoint_from"): Kind.DisjointClasses,
    ("Typedef", "is_a"): Kind.SubObjectPropertyOf,
    ("Typedef", "equivalent_to"): Kind.EquivalentObjectProperties,
    ("Typedef", "disjoint_from"): Kind.DisjointObjectProperties,
    ("Typedef", "inverse_of"): Kind.InverseObjectProperties,
    ("Typedef", "domain"): Kind.ObjectPropertyDomain,
    ("Typedef", "range"): Kind.ObjectPropertyRange,
}
_CHARACTERISTICS = {
    f"is_{name}": Kind(name.title().replace("_", "") + "ObjectProperty")
    for name in [
        "transitive",
        "symmetric",
        "asymmetric",
        "reflexive",
        "irreflexive",
        "functional",
        "inverse_functional",
    ]
}
_TEXTS = {
    "name": RDFS.label,
    "comment": RDFS.comment,
    "namespace": _IN_OWL.hasOBONamespace,
    "alt_id": _IN_OWL.hasAlternativeId,
}
_REFERENCES = {"id": _IN_OWL.id, "xref": _IN_OWL.hasDbXref}
_SYNONYMS = {scope.upper(): getattr(_IN_OWL, f"has{scope}Synonym") for scope in ("Exact", "Broad", "Narrow", "Related")}
_ANNOTATING, _SUBCLASS = Kind.AnnotationAssertion, Kind.SubClassOf  # Looking up a member of an enumeration is slow.
_WITHOUT_LOGIC = set(
    """subset created_by creation_date replaced_by consider builtin is_anonymous is_cyclic is_anti_symmetric
    is_metadata_tag is_class_level expand_assertion_to expand_expression_to disjoint_over""".split()
)
_CARDINALITIES = {
    "cardinality": Kind.ObjectExactCardinality,
    "minCardinality": Kind.ObjectMinCardinality,
    "maxCardinality": Kind.ObjectMaxCardinality,
}
# Each header macro, and the number of names that follow its ID space.
_MACROS = {
    "treat-xrefs-as-equivalent": 0,
    "treat-xrefs-as-is_a": 0,
    "treat-xrefs-as-has-subclass": 0,
    "treat-xrefs-as-relationship": 1,
    "treat-xrefs-as-genus-differentia": 2,
    "treat-xrefs-as-reverse-genus-differentia": 2,
}


class _Clause(NamedTuple):
    tag: str
    value: str
    line: int

    @property
    def words(self) -> list[str]:
        if simple := _SIMPLE.fullmatch(self.value):
            return simple[1].split()
        return [word for word in _WORD.findall(self.value) if word[0] not in "{!"]

    @property
    def qualifiers(self) -> dict[str, str]:
        braces = "".join(word for word in _WORD.findall(self.value) if word[0] == "{") if "{" in self.value else ""
        return dict(re.findall(r'(\w+)\s*=\s*"?([^",}]*)', braces))


@dataclass
class _Stanza:
    type: str
    line: int
    clauses: list[_Clause] = field(default_factory=list)

    def all(self, tag: str) -> list[list[str]]:
        return [words for clause in self.clauses if clause.tag == tag and (words := clause.words)]


def _text(written: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), written) if "\\" in written else written


def read_obo(file: File, blank_prefix: str) -> Document:
    stanzas = [stanza := _Stanza("header", 1)]
    tags: dict[str, str] = {}  # Each is checked and kept once.
    for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
        written, colon, value = line.partition(":")
        if colon and (written in tags or _TAG.fullmatch(written)):
            clause = tags.setdefault(written, written), value.lstrip(), number
            stanza.clauses.append(tuple.__new__(_Clause, clause))
        elif line and (opening := _OPENING.match(line)) and opening[1] in _STANZAS:
            stanzas.append(stanza := _Stanza(opening[1], number))
        elif line and line[0] not in "!#":
            raise file.error(number, 1, "expected `tag: value`, [Term], [Typedef] or [Instance]")
    return _Translation(file, stanzas, blank_prefix).document


class _Translation:
    def __init__(self, file: File, stanzas: list[_Stanza], blank_prefix: str) -> None:
        header, *stanzas = stanzas
        self.spaces = STANDARD_PREFIXES | {words[0]: words[1] for words in header.all("idspace") if len(words) > 1}
        self.document = Document(file.name, prefixes={"obo": _OBO, "oboInOwl": _IN_OWL.namespace, **self.spaces})
        self.names = Names(file.base, {}, blank_prefix)
        self._iris: dict[str, str] = {}
        self.name = next((words[0] for words in header.all("ontology")), "TEMP")
        self.shorthands: dict[str, str] = {}
        self.metadata: set[str] = set()
        self.relations: set[str] = set()
        # By ID space. Every document has these two (section 4.4.1).
        self.macros: dict[str, list[tuple[str, list[str]]]] = {space: [("equivalent", [])] for space in ("BFO", "RO")}
        declared: set[tuple[Kind, str]] = set()
        line = 1
        try:
            for stanza in (stanza for stanza in stanzas if stanza.type == "Typedef"):
                line = stanza.line
                self._note_relation(stanza)
            for clause in (clause for clause in header.clauses if clause.tag.startswith("treat-xrefs-as-")):
                line = clause.line
                self._note_macro(clause)
            defined = {words[0] for s in stanzas if s.all("intersection_of") for words in s.all("id")}
            line, spaces = 1, tuple(self.macros)
            self.document.iris = [self._ontology(self.name)] if header.all("ontology") else []
            self.document.imports = [self._ontology(words[0]) for words in header.all("import")]
            for stanza in stanzas:
                line = stanza.line
                subject = self._iri(self._id(stanza))
                kind = Kind.AnnotationProperty if subject in self.metadata else _STANZAS[stanza.type]
                self.document.axioms.append(declaration(kind, subject))
                declared.add((kind, subject))
                operands: dict[str, list[Part]] = defaultdict(list)
                for clause in stanza.clauses:
                    line = clause.line
                    if axiom := self._usual(stanza.type, subject, clause):
                        self.document.axioms.append(axiom)
                    elif clause.tag not in _WITHOUT_LOGIC:
                        self.document.axioms += self._clause(stanza.type, subject, clause, operands)
                    if (
                        clause.tag == "xref"
                        and clause.value.startswith(spaces)
                        and clause.words
                        and subject not in self.metadata
                    ):
                        self.document.axioms += self._expanded(stanza, clause.words[0], defined)
                for tag, parts in operands.items():
                    whole = make(Kind.ObjectUnionOf if tag == "union_of" else Kind.ObjectIntersectionOf, *parts)
                    self.document.axioms.append(make(Kind.EquivalentClasses, subject, whole))
        except InputError as error:
            raise file.error(line, 1, str(error)) from None
        for clause in (clause for clause in header.clauses if clause.tag == "owl-axioms"):
            embedded = read_functional(
                File(f"{file.name}, owl-axioms", _text(clause.value).encode(), file.base), blank_prefix
            )
            self.document.axioms += embedded.axioms
        # OBO has no declarations of its own to miss.
        used = ((kind, name) for kind, names in signature_of(self.document.axioms).items() for name in names)
        self.document.axioms += [declaration(*e) for e in sorted(set(used) - declared) if not is_built_in(e[1])]

    @staticmethod
    def _id(stanza: _Stanza) -> str:
        if len(ids := stanza.all("id")) != 1:
            raise InputError("a stanza needs one id")
        return ids[0][0]

    def _note_relation(self, stanza: _Stanza) -> None:
        """A relation with a plain name, like part_of, stands for the one that it cross-references."""
        name = self._id(stanza)
        references = [words[0] for words in stanza.all("xref") if re.match(r"\w+:\w+$", words[0])]
        if ":" not in name and references:
            self.shorthands[name] = min(references, key=lambda reference: not reference.startswith(("BFO:", "RO:")))
        (self.metadata if ["true"] in stanza.all("is_metadata_tag") else self.relations).add(self._iri(name))

    def _note_macro(self, clause: _Clause) -> None:
        if clause.tag not in _MACROS:
            raise InputError(f"OBO has no macro {clause.tag}")
        if len(clause.words) != 1 + (number := _MACROS[clause.tag]):
            raise InputError(
                f"{clause.tag} takes an ID space{['', ' and a relation', ', a relation and a class'][number]}"
            )
        space, *names = clause.words
        macro = clause.tag.removeprefix("treat-xrefs-as-"), [self._iri(name) for name in names]
        self.macros.setdefault(space, []).append(macro)

    def _expanded(self, stanza: _Stanza, reference: str, defined: set[str]) -> Iterator[Construct]:
        """What the header's macros make of a cross-reference (section 4.4.2). A term's own definition stands."""
        space, colon, _ = reference.partition(":")
        for macro, names in self.macros.get(space, ()) if colon else ():
            ids = [self._id(stanza), reference]
            if macro in ("has-subclass", "reverse-genus-differentia"):
                ids.reverse()
            one, other = map(self._iri, ids)
            match stanza.type, macro:
                case "Term" | "Typedef", "equivalent" | "is_a" | "has-subclass":
                    if one != other:
                        tag = "equivalent_to" if macro == "equivalent" else "is_a"
                        yield make(_BINARY[stanza.type, tag], one, other)
                case _, "relationship" if stanza.type == "Typedef" or names[0] in self.metadata:
                    yield make(Kind.AnnotationAssertion, names[0], one, other)
                case "Term", "relationship":
                    yield make(Kind.SubClassOf, one, make(Kind.ObjectSomeValuesFrom, names[0], other))
                case "Instance", "relationship":
                    yield make(Kind.ObjectPropertyAssertion, names[0], one, other)
                case "Term", _:
                    if ids[0] not in defined:
                        both = make(Kind.ObjectIntersectionOf, other, make(Kind.ObjectSomeValuesFrom, *names))
                        yield make(Kind.EquivalentClasses, one, both)
                case _:
                    yield make(Kind.MalformedTriple, one, literal(f"treat-xrefs-as-{macro}"), other)

    def _ontology(self, name: str) -> str:
        return self.names.full(name if ":" in name or name.endswith((".obo", ".owl")) else f"{_OBO}{name}.owl")

    def _iri(self, name: str) -> str:
        name = self.shorthands.get(name, name)
        return self._iris.get(name) or self._iris.setdefault(name, self._spelt_out(_text(name)))

    def _spelt_out(self, name: str) -> str:
        prefix, colon, local = name.partition(":")
        if prefix in ("http", "https", "urn"):
            return self.names.full(name)
        if not colon:
            return self.names.full(f"{self.name if ':' in self.name else _OBO + self.name}#{quote(name)}")
        local = local if local.isascii() and local.isalnum() else quote(local, safe=":/%+,()")
        return self.names.full(self.spaces.get(prefix, f"{_OBO}{prefix}_") + local)

    def _usual(self, type_: str, subject: str, clause: _Clause) -> Construct | None:
        """The axiom of a text, and a short way to those of the commonest other clauses."""
        tag, value, _ = clause
        if tag in _TEXTS:
            value = _TRAILING.sub("", value) if "!" in value or "{" in value else value
            return construct((_ANNOTATING, (_TEXTS[tag], subject, literal(_text(value)))))
        if tag in ("def", "synonym") and (said := _SAYING.match(value)):
            name = _DEFINITION if tag == "def" else _SYNONYMS[said[2] or "RELATED"]
            return construct((_ANNOTATING, (name, subject, literal(said[1]))))
        if tag in ("id", "xref", "is_a") and (word := _ID.fullmatch(value)):
            if tag in _REFERENCES:
                return construct((_ANNOTATING, (_REFERENCES[tag], subject, f'"{word[1]}"')))
            if type_ == "Term" and subject not in self.metadata:
                return construct((_SUBCLASS, (subject, self._iri(word[1]))))
        return None

    def _clause(self, type_: str, subject: str, clause: _Clause, operands: dict[str, list[Part]]) -> list[Construct]:
        tag, words = clause.tag, clause.words

        def annotation(name: str, value: str) -> list[Construct]:
            return [construct((_ANNOTATING, (name, subject, value)))]

        def names(number: int) -> list[str]:
            if len(words) != number:
                raise InputError(f"{tag} takes {number} name{'s' * (number > 1)} here")
            return [self._iri(word) for word in words]

        match type_, tag, words:
            case _, "id" | "xref", [name, *_]:
                return annotation(_REFERENCES[tag], literal(_text(name)))
            case _, "def" | "synonym", [text, *rest] if text[0] == '"':
                synonym = _SYNONYMS.get(rest[0] if rest else "", _SYNONYMS["RELATED"])
                return annotation(_DEFINITION if tag == "def" else synonym, literal(_text(text[1:-1])))
            case _, "is_obsolete", _:
                return annotation(OWL.deprecated, literal("true", XSD.boolean)) if words == ["true"] else []
            case _, "property_value", [name, value, *datatype]:
                # This is how OBO 1.2 links instances. A relation cannot be an annotation property as well.
                relation = self._iri(name)
                is_fact = type_ == "Instance" and relation in self.relations
                if value[0] != '"' and not datatype:
                    kind = Kind.ObjectPropertyAssertion if is_fact else Kind.AnnotationAssertion
                    return [make(kind, relation, subject, self._iri(value))]
                text = _text(value[1:-1] if value[0] == '"' else value)
                value = typed_literal(text, self._iri(datatype[0]) if datatype else None, None)
                # A relation is an object property, so its axioms do not reach a literal.
                unused = [make(Kind.MalformedTriple, subject, relation, value)] if is_fact else []
                return annotation(relation, value) + unused
            case _ if subject in self.metadata and tag != "relationship":
                return []
            case _, "relationship", _ if type_ == "Typedef" or names(2)[0] in self.metadata:
                return annotation(*names(2))
            case "Instance", "relationship", _:
                return [make(Kind.ObjectPropertyAssertion, names(2)[0], subject, names(2)[1])]
            case "Instance", "instance_of", _:
                return [make(Kind.ClassAssertion, *names(1), subject)]
            case "Term", "relationship", _:
                return [make(Kind.SubClassOf, self._narrowed(subject, clause), self._restriction(clause, *names(2)))]
            case "Term", "intersection_of" | "union_of", _:
                operands[tag].append(self._restriction(clause, *names(2)) if len(words) == 2 else names(1)[0])
                return []
            case "Typedef", "transitive_over" | "holds_over_chain" | "equivalent_to_chain", _:
                chain = [subject, *names(1)] if tag == "transitive_over" else names(2)
                return [make(Kind.SubObjectPropertyOf, make(Kind.ObjectPropertyChain, *chain), subject)]
            case "Typedef", _, ["true" | "false" as value] if tag in _CHARACTERISTICS:
                return [make(_CHARACTERISTICS[tag], subject)] if value == "true" else []
            case _ if (type_, tag) in _BINARY:
                return [make(_BINARY[type_, tag], self._narrowed(subject, clause), *names(1))]
        return [make(Kind.MalformedTriple, subject, literal(tag), literal(clause.value))]

    def _narrowed(self, subject: str, clause: _Clause) -> Part:
        """With `gci_relation`, a clause is only about those with that relation."""
        qualifiers = clause.qualifiers
        if not {"gci_relation", "gci_filler"} <= qualifiers.keys():
            return subject
        context = make(
            Kind.ObjectSomeValuesFrom, self._iri(qualifiers["gci_relation"]), self._iri(qualifiers["gci_filler"])
        )
        return make(Kind.ObjectIntersectionOf, subject, context)

    @staticmethod
    def _restriction(clause: _Clause, relation: str, filler: str) -> Part:
        qualifiers = clause.qualifiers
        numbers = {
            name: qualifiers[name] for name in _CARDINALITIES if re.fullmatch("[0-9]+", qualifiers.get(name, ""))
        }
        parts = [
            make(_CARDINALITIES[name], number.lstrip("0") or "0", relation, filler) for name, number in numbers.items()
        ]
        if qualifiers.get("all_only") == "true":
            parts.append(make(Kind.ObjectAllValuesFrom, relation, filler))
        if not parts or qualifiers.get("all_some") == "true":
            parts.append(make(Kind.ObjectSomeValuesFrom, relation, filler))
        return parts[0] if len(parts) == 1 else make(Kind.ObjectIntersectionOf, *parts)
