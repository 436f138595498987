"""AnnData's .h5ad files: samples are the observations, and `obs` is a sample sheet."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from squeezy._io.formats.column_types import pandas_types
from squeezy._io.formats.file import parsing, split_part
from squeezy._io.formats.matrix import BYTES_PER_CELL, Axis, Matrix
from squeezy._io.formats.table import Table, cell_text
from squeezy._io.formats.text import check_size
from squeezy._io.names import clean, is_identifier_heading
from squeezy._io.numbers import blank_codes
from squeezy._io.options import FileName, InputError, ReadOptions, listed, quoted
from squeezy._math.memory import require_memory


def is_hdf5(path: FileName) -> bool:
    file, _ = split_part(path)
    if not os.path.isfile(file):
        return False
    with open(file, "rb") as stream:
        return stream.read(4) == b"\x89HDF"


def h5ad_matrix(path: FileName, options: ReadOptions) -> Matrix:
    """The matrix X, or what is named as in data.h5ad::counts: a layer, or raw."""
    file, layer = split_part(path)
    name = os.path.basename(file)
    obs, var, matrix = _read(file, layer, "obs", "var", "X")
    if matrix.shape != (len(obs), len(var)):
        raise InputError(f"{name} is damaged: its matrix does not fit its obs and var tables.")
    n, p = matrix.shape
    require_memory(BYTES_PER_CELL * n * p, f"Reading the {n:,} x {p:,} matrix")
    values = np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)
    blank_codes(values, options)
    asked = {options.feature_id, options.match_on, options.sample_id}
    return Matrix(
        name,
        values,
        is_text=np.zeros(values.shape, bool),
        samples=_axis("rows", obs, "obs_names", asked),
        features=_axis("columns", var, "var_names", asked),
        is_oriented=True,
        sheet=_as_table(name, obs, "obs_names"),
    )


def h5ad_table(path: FileName, part: str) -> Table:
    """The table "obs" or "var", as text."""
    file, layer = split_part(path)
    (frame,) = _read(file, layer, part)
    return _as_table(os.path.basename(file), frame, f"{part}_names")


def _as_table(name: str, frame: pd.DataFrame, index_name: str) -> Table:
    table = Table.from_columns(name, _as_text(frame, index_name))
    return replace(table, types=pandas_types(frame))


def _axis(kind: str, frame: pd.DataFrame, index_name: str, asked: set[str | None]) -> Axis:
    """A column of numbers is no label, unless a flag or its heading says so."""
    numeric = frame.select_dtypes(["number", "bool"]).columns
    unused = [c for c in numeric if c not in asked and not is_identifier_heading(str(c))]
    labels = _as_text(frame.drop(columns=unused), index_name)
    return Axis(kind, labels, not_data=np.zeros(len(frame), bool))


def _as_text(frame: pd.DataFrame, index_name: str) -> dict[str, list[str]]:
    columns = {frame.index.name or index_name: frame.index, **dict(frame.items())}
    return {
        str(heading): ["" if pd.isna(value) else clean(cell_text(value)) for value in column]
        for heading, column in columns.items()
    }


def _read(file: str, layer: str | None, *parts: str) -> list[Any]:
    """Those of "obs", "var" and "X" that `parts` names, as they belong to the layer."""
    name = os.path.basename(file)
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise InputError(f"Reading {name} needs anndata. Run: pip install anndata") from None

    def stored_bytes(element: Any) -> int:
        if isinstance(element, h5py.Dataset):
            return math.prod(element.shape) * element.dtype.itemsize
        return sum(map(stored_bytes, element.values()))

    with parsing(name, ".h5ad file"), h5py.File(file, "r") as store:
        moved = {"X": f"layers/{layer}"} if layer else {}
        if layer in ("raw", ".raw") and moved["X"] not in store:
            moved = {"X": "raw/X", "var": "raw/var"}
        keys = [moved.get(part, part) for part in parts]
        for key in keys:
            if key not in store:
                raise InputError(
                    f"{name} has no {quoted(key)}. It must be an AnnData file; name one of "
                    f"its layers ({listed(store.get('layers', ()))}) or raw, as in {name}::raw."
                )
        size = sum(stored_bytes(store[key]) for key in keys)
        check_size(size, 4 * size, name)
        return [read_elem(store[key]) for key in keys]
