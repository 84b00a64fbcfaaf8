"""The columns of one load: a list of terms, and the quads and the tables' rows as places in that list.

They are written once and never changed, so a reader needs no lock.
"""

import hashlib
import io
from pathlib import Path
from typing import NamedTuple

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.storage.manifest import Load, damaged, sync

COLUMNS_FOLDER = "columns"


class Segment(NamedTuple):
    quads: pl.DataFrame
    rows: pl.DataFrame


def path_of(folder: Path, number: int, kind: str) -> Path:
    return folder / COLUMNS_FOLDER / f"{number}-{kind}.parquet"


def write_segment(folder: Path, number: int, segment: Segment) -> dict[str, str]:
    """Gives the checksums."""
    terms = pl.concat(column.unique() for table in segment for column in table).unique().drop_nulls()
    terms = terms.gather(terms.to_physical().arg_sort())
    codes = terms.to_physical()
    places = pl.zeros(codes[-1] + 1 if len(codes) else 0, pl.UInt32, eager=True)
    places = places.scatter(codes, pl.int_range(len(codes), dtype=pl.UInt32, eager=True))
    tables = {"terms": terms.cast(pl.String).to_frame("term")}
    for kind, table in segment._asdict().items():
        tables[kind] = pl.DataFrame([places.gather(column.to_physical()).alias(column.name) for column in table])
    (folder / COLUMNS_FOLDER).mkdir(exist_ok=True)
    checksums = {}
    for kind, table in tables.items():
        table.write_parquet(content := io.BytesIO(), compression="zstd", statistics=False)
        (path := path_of(folder, number, kind)).write_bytes(content.getbuffer())
        sync(path)
        checksums[kind] = hashlib.sha256(content.getbuffer()).hexdigest()
    sync(folder / COLUMNS_FOLDER)
    return checksums


def read_segment(folder: Path, number: int, load: Load, codes: pl.DataType) -> Segment:
    def read(kind: str) -> pl.DataFrame:
        path = path_of(folder, number, kind)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise damaged(folder, f"{path.relative_to(folder)} is missing") from None
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        if hashlib.sha256(content).hexdigest() != load.files.get(kind):
            raise damaged(folder, f"{path.relative_to(folder)} is not as it was written")
        return pl.read_parquet(content)

    terms = read("terms")["term"].cast(codes).rechunk()
    return Segment(
        *(pl.DataFrame([terms.gather(column).alias(column.name) for column in read(kind)]) for kind in Segment._fields)
    )
