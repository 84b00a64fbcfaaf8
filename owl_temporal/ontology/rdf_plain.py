"""Class expressions of only named classes, existentials and intersections. They need none of the mapping's checks."""

from functools import cache

from owl_temporal.ontology.axioms import Kind, Part, construct, make
from owl_temporal.ontology.rdf_graph import Graph
from owl_temporal.terms import RDF

Measured = tuple[Part, int, int]  # An expression with its size and its depth.

# Far below the mapping's limits, which only it has to watch.
_LARGEST, _DEEPEST = 1_000, 30
_SOME, _INTERSECTION = Kind.ObjectSomeValuesFrom, Kind.ObjectIntersectionOf


class Plain(dict[str, Measured | None]):
    """Each node's expression, made when it is first looked up. None is for any node that the mapping must look at."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._depth = graph, 0
        self._is_link = cache(lambda name: name[0] == "<" and graph.property_kind(name) is not Kind.DataProperty)
        self._to_names: dict[tuple[str, ...], Measured | None] = {}

    def __missing__(self, node: str) -> Measured | None:
        found: Measured | None = None
        if node[0] == "<":
            found = None if self._graph.is_data_range(node) else (node, 0, 0)
        elif self._depth < _DEEPEST:
            self[node] = None  # For a node that leads back to itself.
            self._depth += 1
            if existential := self._graph.pieces.existentials.get(node):
                found = self._to_names.get(existential) or self._existential(*existential)
            elif intersection := self._graph.pieces.intersections.get(node):
                found = self._intersection(*intersection)
            self._depth -= 1
            if found and (found[1] > _LARGEST or found[2] > _DEEPEST):
                found = None
        self[node] = found
        return found

    def _existential(self, name: str, filler: str) -> Measured | None:
        if not (self._is_link(name) and (inner := self[filler])):
            return None
        found = construct((_SOME, (name, inner[0]))), inner[1] + 1, inner[2] + 1
        if filler[0] == "<":
            self._to_names[name, filler] = found
        return found

    def _intersection(self, cell: str) -> Measured | None:
        cells, members = self._graph.pieces.cells, list[Measured]()
        while cell != RDF.nil:
            if not ((link := cells.get(cell)) and (member := self[link[0]]) and len(members) < _LARGEST):
                return None
            members.append(member)
            cell = link[1]
        if len(members) < 2:
            return None
        parts, sizes, depths = zip(*members, strict=True)
        return make(_INTERSECTION, *parts), sum(sizes) + 1, max(depths) + 1
