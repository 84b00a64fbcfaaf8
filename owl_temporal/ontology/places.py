"""The file and line to blame. They are found by reading again, since they are rarely needed."""

import bisect
import re
from pathlib import Path

from owl_temporal import files
from owl_temporal.errors import OwlTemporalError
from owl_temporal.files import Syntax
from owl_temporal.ontology.axioms import Document, leaves
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.signature import AXIOMS
from owl_temporal.terms import OT, is_built_in, local_name

_AXIOM = "|".join(sorted(AXIOMS))
_FRAME = r"Class|\w+Property|Individual|Datatype|\w+Classes|\w+Properties"
# Where a statement starts, with its subject as the group. For RDF/XML, INDENT is that of the outermost elements.
_STATEMENTS = {
    Syntax.TURTLE: r"(?:\A|(?<=\.)[ \t\r]*(?:#.*)?\n)\s*(?=(\S+))",
    Syntax.RDF_XML: r"^INDENT<\w(?:[^>]*?rdf:(?:about|ID)=([^\s>]+))?",
    Syntax.JSON_LD: r'\{\s*"@id"\s*:\s*("[^"]*")\s*,',
    Syntax.OWL_XML: rf"<(?:AnnotationAssertion>\s*<[^>]*>|(?:{_AXIOM})>)\s*(?=(.*))",
    Syntax.FUNCTIONAL: rf"\b(?:AnnotationAssertion\s*\(\s*\S+|(?:{_AXIOM})\s*\()\s*(?=(\S+))",
    Syntax.MANCHESTER: rf"^[ \t]*(?:{_FRAME}):\s+(\S+)",
    Syntax.OBO: r"^\[\w+\]\s*(?:id:\s*(\S+))?",
}
_COMMENT = re.compile(r"^[ \t]*[#!].*", re.MULTILINE)
_TEMPORAL = re.compile(r"(?:\bot:|owl-temporal#)\w")


def locate(ontology: Ontology, *terms: str) -> str:
    """The start of a message: the line of the last term, in a statement that has the others and is about the first."""
    wanted, fits = set(terms), []
    for document in ontology.documents:
        triples = document.triples.rows()
        shared = [wanted.intersection(said) for said in (*triples, *map(leaves, document.axioms))]
        if wanted in shared:
            return f"{document.name}{_line(document, terms)}: "
        # In RDF, an axiom with an expression is spread over several triples.
        if terms[-1] in (mentioned := set().union(*shared)):
            is_annotated = any(triple[0] == terms[-1] and triple[1] in OT for triple in triples)
            fits.append(((len(mentioned), not is_annotated), document))
    if not fits:
        return ""
    document = max(fits, key=lambda fit: fit[0])[1]
    return f"{document.name}{_line(document, terms)}: "


def _line(document: Document, terms: tuple[str, ...]) -> str:
    named = [term for term in terms if term[0] == "<" and (not is_built_in(term) or term in (terms[0], terms[-1]))]
    try:
        if not (named and Path(document.name).is_file()):
            return ""
        file = files.read(Path(document.name))
    except (OwlTemporalError, OSError):
        return ""
    text = _COMMENT.sub("", file.text)
    outermost = re.search(r"^([ \t]*)<[^>]*rdf:(?:about|ID)=", text, re.MULTILINE)
    start = _STATEMENTS[file.syntax].replace("INDENT", outermost[1] if outermost else "")
    subjects = {0: "", len(text): ""} | {match.start(): match[1] or "" for match in re.finditer(start, text, re.M)}
    starts = sorted(subjects)
    # OBO writes GO_1 as GO:1.
    names = [re.compile(rf"(?<![\w-]){re.escape(local_name(t)).replace('_', '[_:]')}(?![\w-])") for t in named]
    is_annotation = any(term in OT for term in terms)

    def fit(place: int) -> tuple[int, bool, bool]:
        number = bisect.bisect(starts, place) - 1
        first, last = starts[number], starts[number + 1]
        line = text[text.rfind("\n", first, place) + 1 or first : place]
        return (
            sum(bool(name.search(text, first, last)) for name in names),
            bool(names[0].search(subjects[first])) and (is_annotation or not _TEMPORAL.search(line)),
            is_annotation == bool(_TEMPORAL.search(text, first, last)),
        )

    places = [match.end() for match in names[-1].finditer(text)]
    if not places:
        return ""
    return f", line {text.count(chr(10), 0, max(places, key=fit)) + 1}"
