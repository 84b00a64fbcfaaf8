"""Tables as they lie on workers and pass between them: packed, so that Dask can weigh, move and spill them."""

import io
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl


class Packet(NamedTuple):
    height: int
    content: bytes

    def scan(self) -> pl.LazyFrame:
        return pl.scan_parquet(self.content)


def packed(table: pl.DataFrame) -> Packet:
    """Codes mean nothing in another process, so terms go as text."""
    table = table.with_columns(
        pl.col(name).cast(pl.String) for name, kind in table.schema.items() if isinstance(kind, pl.Categorical)
    )
    table.write_parquet(content := io.BytesIO(), compression="lz4", statistics=False)
    return Packet(table.height, content.getvalue())


def unpacked(packets: Iterable[Packet]) -> pl.DataFrame:
    return pl.concat([pl.read_parquet(packet.content) for packet in packets], how="diagonal_relaxed")


def height(*packets: Packet) -> int:
    return sum(packet.height for packet in packets)
