"""Parquet files. An index that pandas stored comes first, as in a CSV file."""

import io

import pandas as pd

from squeezy._io.formats.file import parsing
from squeezy._io.formats.table import Document, Table
from squeezy._io.formats.text import check_size
from squeezy._io.options import InputError, ReadLog, quoted


def read_parquet(content: bytes, name: str, part: str | None, log: ReadLog) -> Document:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"Reading {name} needs pyarrow. Run: pip install pyarrow") from None
    if part is not None:
        raise InputError(f"{name} holds one table, so it has no part {quoted(part)}.")
    with parsing(name, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        n_cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(8 * n_cells, 100 * n_cells, name)
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True)
    columns = []
    index = frame.index
    only_counts_rows = index.equals(pd.RangeIndex(len(index))) and not index.name
    if not only_counts_rows:
        for level, heading in enumerate(index.names):
            columns.append((str(heading or ""), index.get_level_values(level).to_numpy()))
    columns += [(str(heading), column.to_numpy()) for heading, column in frame.items()]
    return Document(Table.from_arrays(name, columns))
