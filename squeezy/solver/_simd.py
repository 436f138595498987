"""Dot product and update of a matrix row in explicit vector instructions.

Rows hold about a hundred numbers, too few for the compiler's own vectoriser, whose set-up and
remainder loops then cost more than the work. Here rows are padded with zeros to whole vectors,
which LLVM splits into whatever width the processor has.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from squeezy.solver._compile import FAST_MATH

LANES = 16
# Numba's stubs do not know that callers leave out an intrinsic's first argument.
intrinsic: Any = extending.intrinsic


def padded_zeros(n_rows: int, length: int, dtype: type) -> np.ndarray:
    """Zero rows of at least ``length`` entries: whole vectors that start on a cache line."""
    width = -(-length // LANES) * LANES
    flat: np.ndarray = np.zeros(n_rows * width + LANES, dtype)
    start = -flat.ctypes.data % 64 // flat.itemsize
    return flat[start : start + n_rows * width].reshape(n_rows, width)


class _Rows:
    """Emits the instructions of a loop over a padded vector and rows of a matrix, of one dtype."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.builder = builder
        self._matrix, vector = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 1)
        )
        self._width = builder.extract_value(self._matrix.shape, 1)
        self._type = ir.VectorType(context.get_value_type(signature.args[0].dtype), LANES)
        self.vector = builder.bitcast(vector.data, self._type.as_pointer())

    def row(self, index: Any) -> Any:
        start = self.builder.gep(self._matrix.data, [self.builder.mul(index, self._width)])
        return self.builder.bitcast(start, self._type.as_pointer())

    def loop(self) -> Any:
        count = self.builder.udiv(self._width, self._width.type(LANES))
        return cgutils.for_range(self.builder, count)

    def load(self, pointer: Any, loop: Any) -> Any:
        return self.builder.load(self.builder.gep(pointer, [loop.index]), align=4)

    def _multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self.builder.fadd(c, self.builder.fmul(a, b, flags=FAST_MATH), flags=FAST_MATH)

    def _shuffle(self, vector: Any, positions: Iterable[int]) -> Any:
        chosen = list(positions)
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
        return self.builder.shuffle_vector(vector, vector, mask)

    def add_to_vector(self, factor: Any, row: Any, loop: Any) -> Any:
        first = self.builder.insert_element(self._type(None), factor, ir.IntType(32)(0))
        factors = self._shuffle(first, [0] * LANES)
        updated = self._multiply_add(factors, self.load(row, loop), self.load(self.vector, loop))
        self.builder.store(updated, self.builder.gep(self.vector, [loop.index]), align=4)
        return updated

    def accumulator(self) -> Any:
        return cgutils.alloca_once_value(self.builder, self._type(None))

    def accumulate(self, total: Any, a: Any, b: Any) -> None:
        self.builder.store(self._multiply_add(a, b, self.builder.load(total)), total)

    def sum(self, total: Any) -> Any:
        partial = self.builder.load(total)
        while (half := partial.type.count // 2) > 0:
            low, high = (self._shuffle(partial, range(k, k + half)) for k in (0, half))
            partial = self.builder.fadd(low, high)
        return self.builder.extract_element(partial, ir.IntType(32)(0))


@intrinsic
def dot_row(typing_context: Any, matrix: Any, vector: Any, row: Any) -> Any:
    """``matrix[row] @ vector``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        emit = _Rows(context, builder, signature, args)
        source, total = emit.row(args[2]), emit.accumulator()
        with emit.loop() as loop:
            emit.accumulate(total, emit.load(source, loop), emit.load(emit.vector, loop))
        return emit.sum(total)

    return matrix.dtype(matrix, vector, types.intp), generate


@intrinsic
def add_row(typing_context: Any, matrix: Any, vector: Any, row: Any, factor: Any) -> Any:
    """``vector += factor * matrix[row]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        emit = _Rows(context, builder, signature, args)
        source = emit.row(args[2])
        with emit.loop() as loop:
            emit.add_to_vector(args[3], source, loop)
        return context.get_dummy_value()

    return types.none(matrix, vector, types.intp, matrix.dtype), generate


@intrinsic
def add_row_then_dots(
    typing_context: Any, matrix: Any, vector: Any, row: Any, factor: Any, a: Any, b: Any
) -> Any:
    """``add_row``, then ``(matrix[a] @ vector, matrix[a] @ matrix[b])``, in one pass."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        emit = _Rows(context, builder, signature, args)
        source, left, right = (emit.row(args[k]) for k in (2, 4, 5))
        totals = emit.accumulator(), emit.accumulator()
        with emit.loop() as loop:
            entries = emit.load(left, loop)
            emit.accumulate(totals[1], entries, emit.load(right, loop))
            emit.accumulate(totals[0], entries, emit.add_to_vector(args[3], source, loop))
        return context.make_tuple(builder, signature.return_type, map(emit.sum, totals))

    pair = types.UniTuple(matrix.dtype, 2)
    return pair(matrix, vector, types.intp, matrix.dtype, types.intp, types.intp), generate
