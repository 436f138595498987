"""Dot product and update of a matrix row in explicit vector instructions.

Rows hold about a hundred numbers, too few for the compiler's own vectoriser, whose set-up and
remainder loops then cost more than the work. Here rows are padded with zeros to whole vectors,
which LLVM splits into whatever width the processor has.

Numba's disk cache watches only a kernel's own file: after editing a function that kernels in other
files call, delete this package's ``__pycache__``.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
_FAST = ("reassoc", "contract", "nsz")

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=set(_FAST))
# Called from kernels only, so it needs neither a Python wrapper nor a cache file.
subroutine = njit(
    error_model="numpy", fastmath=set(_FAST), no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def padded_zeros(n_rows: int, length: int, dtype: type) -> np.ndarray:
    """Zero rows of at least ``length`` entries: whole vectors that start on a cache line."""
    width = -(-length // LANES) * LANES
    flat: np.ndarray = np.zeros(n_rows * width + LANES, dtype)
    start = -flat.ctypes.data % 64 // flat.itemsize
    return flat[start : start + n_rows * width].reshape(n_rows, width)


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any, Any, Any]:
    """Read (matrix, row, vector) as: vector type, two vector pointers and a vector count."""
    matrix = context.make_array(signature.args[0])(context, builder, args[0])
    vector = context.make_array(signature.args[2])(context, builder, args[2])
    width = builder.extract_value(matrix.shape, 1)
    lanes = ir.VectorType(context.get_value_type(signature.args[0].dtype), LANES)
    row = builder.gep(matrix.data, [builder.mul(args[1], width)])
    return (
        lanes,
        builder.bitcast(row, lanes.as_pointer()),
        builder.bitcast(vector.data, lanes.as_pointer()),
        builder.udiv(width, width.type(LANES)),
    )


def _shuffle(builder: Any, vector: Any, positions: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(vector, vector, mask)


@intrinsic
def dot_row(typing_context: Any, matrix: Any, row: Any, vector: Any) -> Any:
    """``matrix[row] @ vector``, for padded C-ordered arrays of one dtype."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes, left, right, count = _vectors(context, builder, signature, args)
        total = cgutils.alloca_once_value(builder, ir.Constant(lanes, None))
        with cgutils.for_range(builder, count) as loop:
            a, b = (builder.load(builder.gep(x, [loop.index]), align=4) for x in (left, right))
            product = builder.fmul(a, b, flags=_FAST)
            builder.store(builder.fadd(builder.load(total), product, flags=_FAST), total)
        partial = builder.load(total)
        while (half := partial.type.count // 2) > 0:
            low = _shuffle(builder, partial, list(range(half)))
            high = _shuffle(builder, partial, list(range(half, 2 * half)))
            partial = builder.fadd(low, high)
        return builder.extract_element(partial, ir.IntType(32)(0))

    return matrix.dtype(matrix, types.intp, vector), generate


@intrinsic
def add_row(typing_context: Any, matrix: Any, row: Any, vector: Any, factor: Any) -> Any:
    """``vector += factor * matrix[row]``, for padded C-ordered arrays of one dtype."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes, source, target, count = _vectors(context, builder, signature, args)
        first = builder.insert_element(ir.Constant(lanes, None), args[3], ir.IntType(32)(0))
        factors = _shuffle(builder, first, [0] * LANES)
        with cgutils.for_range(builder, count) as loop:
            place = builder.gep(target, [loop.index])
            entries = builder.load(builder.gep(source, [loop.index]), align=4)
            step = builder.fmul(factors, entries, flags=_FAST)
            updated = builder.fadd(builder.load(place, align=4), step, flags=_FAST)
            builder.store(updated, place, align=4)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, vector, matrix.dtype), generate
