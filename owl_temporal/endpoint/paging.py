"""All rows of a query. They are counted first, since a server may cut a result short without a word."""

import re

import polars as pl

from owl_temporal.endpoint.client import Client
from owl_temporal.errors import LimitError

PAGE = 250_000


def count(client: Client, query: str) -> int:
    found = client.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {query} }}")["?n"]
    if len(found) != 1 or not (number := re.match('"([0-9]+)"', found[0] or "")):
        raise LimitError(f"{client.name} does not count a query's rows, so it could have cut them short unseen.")
    return int(number[1])


def all_rows(client: Client, variables: list[str], pattern: str, extra: str = "", paged: bool = True) -> pl.DataFrame:
    """The distinct values of the variables. `extra` selects expressions over them.

    Pages are whole if they have as many distinct rows as were counted. Most servers keep one order unasked, so the
    sorting that would guarantee it is left for a second round.
    """
    names = " ".join(variables)
    query = f"SELECT DISTINCT {names} WHERE {{ {pattern} }}"
    for order in ("", f" ORDER BY {names}"):
        total = count(client, query)
        # Virtuoso sorts only so many rows for a LIMIT, unless the order stands in a subquery.
        whole = f"SELECT {names} {extra} WHERE {{ {query}{order} }}"
        pages = [client.select(f"{whole} LIMIT {PAGE}" if paged else whole)]
        while paged and pages[-1].height and (done := sum(map(len, pages))) < total:
            pages.append(client.select(f"{whole} LIMIT {PAGE} OFFSET {done}"))
        rows = pl.concat(pages) if len(pages) == 1 else pl.concat(pages).unique()
        if rows.height == total and (len(pages) == 1 or count(client, query) == total):
            return rows
    cause = (
        "and paging did not complete them. It cuts results short, or its facts are changing"
        if paged
        else "and cannot be asked in pages, since it labels blank nodes anew in each result. Raise its limit on rows"
    )
    raise LimitError(f"{client.name} counted {total:,} rows but gave {rows.height:,}, {cause}.")
