"""Deals the facts out to parts. A part owns the individuals whose hash is its number, and copies their neighbours."""

import operator
from typing import NamedTuple

import polars as pl

from owl_temporal.cluster.neighbourhoods import Neighbourhood
from owl_temporal.cluster.packets import Packet, height, packed, unpacked
from owl_temporal.cluster.pieces import Piece, selected
from owl_temporal.cluster.workers import Future, Workers
from owl_temporal.facts.columns import with_ticks
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.facts.record import Record
from owl_temporal.terms import is_literal
from owl_temporal.timeline.ticks import END, START, end, start

PART = 2_000_000  # The facts that a part is meant to own.
MOST_IN_PART = 8_000_000
MOST_ROUNDS = 100
# A fact is filed under the `node` that needs it, and names the `next` one that it leads to.
_NODE, _NEXT, _HOME = "node", "next", "home"
_s, _p, _o = map(pl.col, POSITIONS)


class TooWide(Exception):
    """The message says why the parts cannot answer alone."""


class Part(NamedTuple):
    facts: tuple[Packet, ...]
    seen: Packet  # The individuals of other parts that were asked for.
    wanted: tuple[Packet, ...]  # Those to ask for next, by their home.


def home_of(term: pl.Expr, parts: int) -> pl.Expr:
    return term.cast(pl.String).hash(0) % parts


def deal(workers: Workers, pieces: list[Future], record: Future, near: Neighbourhood, parts: int) -> list[Future]:
    shared = workers.share(near)

    def by_receiver(senders: list[Future]) -> list[list[Future]]:
        return [[workers.submit(operator.getitem, sender, number) for sender in senders] for number in range(parts)]

    filed = by_receiver([workers.submit(_filed, piece, record, shared, parts) for piece in pieces])
    homes = [workers.submit(_home, shared, *packets) for packets in filed]
    found = [workers.submit(_start, home, shared, number, parts) for number, home in enumerate(homes)]
    del filed
    for _ in range(MOST_ROUNDS):
        sizes = workers.gather(workers.submit(_sizes, part) for part in found)
        if (largest := max(facts for facts, _ in sizes)) > MOST_IN_PART:
            raise TooWide(f"the links that it follows bring {largest:,} facts into one part")
        if not any(wanted for _, wanted in sizes):
            return found
        asked = by_receiver([workers.submit(_wanted, part) for part in found])
        replies = by_receiver([workers.submit(_replies, home, *some) for home, some in zip(homes, asked, strict=True)])
        found = [workers.submit(_grown, part, n, *replies[n]) for n, part in enumerate(found)]
    raise TooWide(f"it follows chains of more than {MOST_ROUNDS} links")


def _split(table: pl.DataFrame, parts: int) -> tuple[Packet, ...]:
    groups = table.with_columns(home_of(pl.col(_NODE), parts).alias(_HOME)).partition_by(
        _HOME, as_dict=True, include_key=False
    )
    nothing = packed(table.clear())
    return tuple(packed(groups[number,]) if (number,) in groups else nothing for number in range(parts))


def _filed(piece: Piece, record: Record, near: Neighbourhood, parts: int) -> tuple[Packet, ...]:
    timed = [
        record.timed(selected(piece, False, near.fetches)),
        with_ticks(selected(piece, True, near.fetches), record.covers),
    ]
    facts = pl.concat([table.select(*POSITIONS, START, END) for table in timed])
    # A literal has no facts of its own, but links can lead back from it.
    leads_on = _p.is_in(list(near.forwards)) & (pl.lit(bool(near.backwards)) | ~is_literal(_o))
    nowhere = pl.lit(None, pl.String)
    tables = [
        facts.with_columns(node=_s, next=pl.when(leads_on).then(_o)),
        facts.filter(_p.is_in(list(near.backwards))).with_columns(node=_o, next=_s),
        _covering(facts.filter(_p.is_in(list(near.ranged)))).with_columns(node=_o, next=nowhere),
    ]
    if near.lists_individuals:
        links = facts.filter(~is_literal(_o), ~record.statements.says_time(_s, _p, _o))
        tables.append(links.unique(["?p", "?o"]).with_columns(node=_o, next=nowhere))
    return _split(pl.concat(tables), parts)


def _covering(links: pl.DataFrame) -> pl.DataFrame:
    """Enough links that each object has one of each property whenever it has any."""
    reached = end.cum_max().shift().over("?p", "?o")
    return links.sort(start, end, descending=[False, True]).filter((end > reached).fill_null(True))


def _home(near: Neighbourhood, *packets: Packet) -> Packet:
    facts = unpacked(packets)
    is_ranged = _p.is_in(list(near.ranged)) & (pl.col(_NODE) != _s)
    return packed(pl.concat([facts.filter(~is_ranged), _covering(facts.filter(is_ranged))]))


def _start(home: Packet, near: Neighbourhood, number: int, parts: int) -> Part:
    nodes = pl.concat([_leads([home]), pl.DataFrame({_NODE: list(near.roots)}, {_NODE: pl.String})]).unique()
    return _wanting((home,), nodes.clear(), nodes, number, parts)


def _leads(packets: list[Packet]) -> pl.DataFrame:
    return pl.concat(p.scan().select(node=pl.col(_NEXT).drop_nulls().unique()) for p in packets).unique().collect()


def _wanting(facts: tuple[Packet, ...], seen: pl.DataFrame, nodes: pl.DataFrame, number: int, parts: int) -> Part:
    new = nodes.filter(home_of(pl.col(_NODE), parts) != number).join(seen, on=_NODE, how="anti")
    return Part(facts, packed(pl.concat([seen, new])), _split(new, parts))


def _sizes(part: Part) -> tuple[int, int]:
    return height(*part.facts), height(*part.wanted)


def _wanted(part: Part) -> tuple[Packet, ...]:
    return part.wanted


def _replies(home: Packet, *requests: Packet) -> tuple[Packet, ...]:
    facts = unpacked([home]).join(unpacked(requests).unique(), on=_NODE, how="semi")
    return tuple(packed(facts.join(unpacked([nodes]), on=_NODE, how="semi")) for nodes in requests)


def _grown(part: Part, number: int, *replies: Packet) -> Part:
    facts = (*part.facts, *(reply for reply in replies if reply.height))
    if height(*facts) > MOST_IN_PART:
        return part._replace(facts=facts)
    return _wanting(facts, unpacked([part.seen]), _leads(list(replies)), number, len(replies))


def facts_of(part: Part, codes: pl.DataType) -> pl.DataFrame:
    tables = (packet.scan().select(pl.col(POSITIONS).cast(codes), START, END).collect() for packet in part.facts)
    return pl.concat(tables, rechunk=True)
