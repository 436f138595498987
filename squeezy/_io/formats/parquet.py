"""Parquet files. An index that pandas stored comes first, as in a CSV file."""

import io

import pandas as pd

from squeezy._io.formats.column_types import PLAIN, pandas_types
from squeezy._io.formats.file import parsing
from squeezy._io.formats.table import Document, Table, TypedColumn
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
            labels = index.get_level_values(level).to_numpy()
            columns.append(TypedColumn(str(heading or ""), labels))
    types = pandas_types(frame)
    for heading, column in frame.items():
        column_type = types.get(str(heading), PLAIN)
        columns.append(TypedColumn(str(heading), column.to_numpy(), column_type))
    return Document(Table.from_arrays(name, columns))
