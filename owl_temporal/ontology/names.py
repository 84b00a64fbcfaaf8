"""Names and literals in OWL's own syntaxes, turned into terms that are safe to put in a query."""

from collections.abc import Mapping

import pyoxigraph

from owl_temporal.errors import InputError
from owl_temporal.terms import OT, RDF, literal, local_name, resolve_iri


class MisplacedAnnotation(InputError):
    def __init__(self, name: str) -> None:
        cause = "annotates an axiom or the ontology, where it means nothing. Put it on a named class or property."
        super().__init__(f"ot:{local_name(name)} {cause}")


def pass_over(annotation_property: object) -> None:
    """Annotations of axioms are dropped on reading. An editor makes it easy to put a distance there."""
    if isinstance(annotation_property, str) and annotation_property in OT:
        raise MisplacedAnnotation(annotation_property)


class Names:
    def __init__(self, base: str, prefixes: Mapping[str, str], blank_prefix: str) -> None:
        self.base = base
        self._prefixes = prefixes
        self._blank_prefix = blank_prefix
        self._blanks: dict[str, str] = {}
        self._iris: dict[str, str] = {}

    def full(self, iri: str) -> str:
        if iri not in self._iris:
            try:
                self._iris[iri] = resolve_iri(iri, self.base)
            except ValueError:
                raise InputError(f"<{iri}> is no valid IRI") from None
        return self._iris[iri]

    def prefixed(self, name: str) -> str:
        prefix, _, local = name.partition(":") if ":" in name else ("", "", name)
        if prefix not in self._prefixes:
            raise InputError(f"the prefix {prefix}: is not declared")
        return self.full(self._prefixes[prefix] + local.replace("\\", ""))

    def blank(self, label: str) -> str:
        return self._blanks.setdefault(label, f"_:{self._blank_prefix}{len(self._blanks) + 1}")


def typed_literal(text: str, datatype: str | None, language: str | None) -> str:
    if datatype == RDF.PlainLiteral:
        datatype = None
        if not language and "@" in text:
            text, _, language = text.rpartition("@")
    if language or datatype == RDF.langString:
        try:
            pyoxigraph.Literal("", language=language or "")
        except ValueError:
            raise InputError(f"@{language or ''} is no valid language tag") from None
    return literal(text, datatype, language)
