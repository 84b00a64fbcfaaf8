"""Paths and constraints as text. pySHACL's own messages change from run to run, and with the data around a node."""

from collections.abc import Callable

import rdflib
from rdflib import RDF, SH
from rdflib.term import Node

Spell = Callable[[Node], str]

_MARKS = {SH.zeroOrMorePath: "*", SH.oneOrMorePath: "+", SH.zeroOrOnePath: "?"}
_DEEPEST = 6


def path_text(graph: rdflib.Graph, path: Node, spell: Spell, is_inner: bool = False) -> str:
    """As a property path of SPARQL."""
    if not isinstance(path, rdflib.BNode):
        return spell(path)
    if (path, RDF.first, None) in graph:
        text = "/".join(path_text(graph, step, spell, True) for step in graph.items(path))
    elif (inner := graph.value(path, SH.inversePath)) is not None:
        text = "^" + path_text(graph, inner, spell, True)
    elif (inner := graph.value(path, SH.alternativePath)) is not None:
        text = "|".join(path_text(graph, step, spell, True) for step in graph.items(inner))
    else:
        steps = ((step, mark) for kind, mark in _MARKS.items() for step in graph.objects(path, kind))
        text = "".join(path_text(graph, step, spell, True) + mark for step, mark in steps)
    return f"({text})" if is_inner else text


def constraint_text(graph: rdflib.Graph, shape: Node, component: Node, spell: Spell) -> str | None:
    """A constraint of SHACL Core as its shape states it."""
    name = str(component).removeprefix(str(SH)).removesuffix("ConstraintComponent")
    parameters = [rdflib.URIRef(str(SH) + name[0].lower() + name[1:])] if str(component).startswith(str(SH)) else []
    parameters += [SH.qualifiedValueShape] * name.startswith("Qualified")
    said: list[tuple[Node, Node]] = [(p, o) for p in parameters for o in graph.objects(shape, p)]
    return _statements(graph, said, spell, 0) or None


def _statements(graph: rdflib.Graph, said: list[tuple[Node, Node]], spell: Spell, depth: int) -> str:
    return " ; ".join(sorted(f"{spell(p)} {_turtle(graph, o, spell, depth)}" for p, o in said))


def _turtle(graph: rdflib.Graph, node: Node, spell: Spell, depth: int) -> str:
    if not isinstance(node, rdflib.BNode):
        return spell(node)
    if depth == _DEEPEST:
        return "[ … ]"
    if (node, RDF.first, None) in graph:
        return f"( {' '.join(_turtle(graph, item, spell, depth + 1) for item in graph.items(node))} )"
    return f"[ {_statements(graph, list(graph.predicate_objects(node)), spell, depth + 1)} ]"
