"""Times that the default graph gives through OWL-Time's instants and intervals, turned into direct statements."""

import polars as pl

from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.statements import _DURATIONS, _ENDS, _POSITIONS
from owl_temporal.terms import OT, PROV, RDF, TIME, is_literal

# The role of a statement that stands for several triples. It is no triple of the input.
GIVEN = "given role"
_NUMBER, _ROOT, _NODE = "number", "root", "node"
_s, _p, _o = map(pl.col, POSITIONS)
_number, _root = pl.col(_NUMBER), pl.col(_ROOT)


class Instants:
    """It holds such triples back, since only later ones show whether they are about a graph or are facts."""

    def __init__(self, properties: tuple[str, ...]) -> None:
        self._is_link = _p.is_in([OT.at, TIME.hasTime, PROV.generatedAtTime, *properties]) & ~is_literal(_o)
        self._held = pl.DataFrame(schema=dict.fromkeys(POSITIONS, pl.String) | {_NUMBER: pl.Int64})
        self._count = 0

    def resolved(self, quads: pl.DataFrame) -> pl.DataFrame:
        """Each statement stands in the place of the last of its triples."""
        is_typed = (_p == RDF.type) & _o.str.starts_with("<" + TIME.namespace)
        is_part = pl.col(GRAPH).is_null() & (self._is_link | is_typed | _p.is_in([*_ENDS, *_POSITIONS, *_DURATIONS]))
        quads = quads.with_columns(pl.lit(None, pl.String).alias(GIVEN))
        if not quads.select(is_part.any()).item():
            return quads
        since, self._count = self._count, self._count + quads.height
        quads = quads.with_columns(pl.int_range(since, self._count).alias(_NUMBER))
        self._held = pl.concat([self._held, quads.filter(is_part).select(self._held.columns)])
        entities, instants = self._nodes()
        durations = self._about(entities, _DURATIONS).with_columns(pl.lit("duration").alias(GIVEN))
        found = pl.concat([self._about(instants, _POSITIONS), durations], how="diagonal").filter(_number >= since)
        found = found.select(_root.alias("?s"), pl.col("link").alias("?p"), "?o", GIVEN, _NUMBER)
        return pl.concat([quads.filter(~is_part), found], how="diagonal").sort(_NUMBER, "?s", GIVEN).drop(_NUMBER)

    def without_position(self, graphs: pl.Series) -> list[str]:
        if self._held.is_empty():
            return []
        instants = self._nodes()[1].filter(_root.is_in(graphs.implode()))
        return sorted(instants.join(self._about(instants, _POSITIONS), on=_NODE, how="anti")[_ROOT])

    def release(self, graphs: pl.Series | None) -> pl.DataFrame:
        """Gives up the triples that only these graphs need, or with None all that are left."""
        if self._held.is_empty() or graphs is None:
            return self._held.select(POSITIONS)
        nodes = pl.concat([part.select(_ROOT, _NODE) for part in self._nodes()])
        free = nodes.filter(_root.is_in(graphs.implode()).all().over(_NODE))[_NODE]
        goes = pl.when(self._is_link).then(_s.is_in(graphs.implode())).otherwise(_s.is_in(free.implode()))
        gone, self._held = self._held.filter(goes), self._held.filter(~goes)
        return gone.select(POSITIONS)

    def _nodes(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """What gives each `root` its time, and the instants of those. A graph may be an interval itself."""
        links = self._held.filter(self._is_link).select(_NUMBER, root="?s", link="?p", node="?o")
        own = self._held.filter(_p.is_in([*_ENDS, *_POSITIONS])).group_by("?s").agg(_number.min())
        own = own.select(_NUMBER, root="?s", link=pl.lit(TIME.hasTime), node="?s")
        entities = pl.concat([links, own.join(self._held, left_on=_NODE, right_on="?o", how="anti")])
        ends = self._about(entities, list(_ENDS))
        instants = entities.join(ends, on=_NODE, how="anti").with_columns(pl.lit("at").alias(GIVEN))
        ends = ends.select(_NUMBER, _ROOT, "link", _o.alias(_NODE), _p.replace(_ENDS).alias(GIVEN))
        return entities, pl.concat([instants, ends])

    def _about(self, nodes: pl.DataFrame, properties: list[str]) -> pl.DataFrame:
        found = nodes.join(self._held.filter(_p.is_in(properties)), left_on=_NODE, right_on="?s")
        return found.with_columns(pl.max_horizontal(_NUMBER, f"{_NUMBER}_right")).drop(f"{_NUMBER}_right")
