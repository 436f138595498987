"""Dot product and update of a matrix row in explicit vector instructions.

Rows hold about a hundred numbers, too few for the compiler's own vectoriser, whose set-up and
remainder loops then cost more than the work. Here rows are padded with zeros to whole blocks of
LANES numbers, which LLVM splits into whatever width the processor has.

The three operations are numba intrinsics, which only compiled code can call. Each runs at compile
time, on the types of its arguments, and returns its signature and a function that emits its LLVM
instructions. Nothing is checked: the matrix must be C-contiguous with rows of whole blocks, and the
vector contiguous, as long as a row and of the same dtype.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from squeezy.solver._compile import FAST_MATH

LANES = 16  # numbers in a block
CACHE_LINE = 64  # bytes
# Numba's stubs do not know that callers leave out an intrinsic's first argument.
intrinsic: Any = extending.intrinsic


def padded_zeros(n_rows: int, length: int, dtype: type) -> np.ndarray:
    """Zero rows of at least `length` entries: whole blocks that start on a cache line."""
    n_blocks = (length + LANES - 1) // LANES
    width = n_blocks * LANES
    flat: np.ndarray = np.zeros(n_rows * width + LANES, dtype)
    bytes_to_skip = -flat.ctypes.data % CACHE_LINE
    start = bytes_to_skip // flat.itemsize
    return flat[start : start + n_rows * width].reshape(n_rows, width)


class _Emitter:
    """Emits a loop over the blocks of an intrinsic's first two arguments: a matrix and a vector.

    The methods take and return LLVM values, which stand for numbers that exist only at run time.
    `vector` points to the vector's first block.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        matrix_type, vector_type = signature.args[:2]
        self.builder = builder
        self._matrix = context.make_array(matrix_type)(context, builder, args[0])
        vector = context.make_array(vector_type)(context, builder, args[1])
        self._width = builder.extract_value(self._matrix.shape, 1)
        self._block_type = ir.VectorType(context.get_value_type(matrix_type.dtype), LANES)
        self.vector = builder.bitcast(vector.data, self._block_type.as_pointer())

    def row(self, index: Any) -> Any:
        """A pointer to the first block of ``matrix[index]``."""
        offset = self.builder.mul(index, self._width)
        start = self.builder.gep(self._matrix.data, [offset])  # `gep` adds to a pointer.
        return self.builder.bitcast(start, self._block_type.as_pointer())

    def loop(self) -> Any:
        """A context: what is emitted inside it runs once for each block of a row."""
        n_blocks = self.builder.udiv(self._width, self._width.type(LANES))
        return cgutils.for_range(self.builder, n_blocks)

    def load(self, pointer: Any, loop: Any) -> Any:
        """The loop's current block of a row, or of the vector."""
        address = self.builder.gep(pointer, [loop.index])
        return self.builder.load(address, align=4)

    def add_to_vector(self, factor: Any, row: Any, loop: Any) -> Any:
        """``vector += factor * row`` in the current block, whose new value is returned."""
        zeros = self._block_type(None)
        in_first_lane = self.builder.insert_element(zeros, factor, ir.IntType(32)(0))
        in_all_lanes = self._take_lanes(in_first_lane, [0] * LANES)
        row_block = self.load(row, loop)
        vector_block = self.load(self.vector, loop)
        updated = self._multiply_add(in_all_lanes, row_block, vector_block)
        address = self.builder.gep(self.vector, [loop.index])
        self.builder.store(updated, address, align=4)
        return updated

    def accumulator(self) -> Any:
        """A pointer to a new block of zeros, which holds a partial sum in each lane."""
        return cgutils.alloca_once_value(self.builder, self._block_type(None))

    def accumulate(self, total: Any, a: Any, b: Any) -> None:
        """``total += a * b``, lane by lane."""
        updated = self._multiply_add(a, b, self.builder.load(total))
        self.builder.store(updated, total)

    def sum(self, total: Any) -> Any:
        """The sum of an accumulator's lanes, by adding one half to the other until one is left."""
        partial_sums = self.builder.load(total)
        while partial_sums.type.count > 1:
            half = partial_sums.type.count // 2
            low = self._take_lanes(partial_sums, range(half))
            high = self._take_lanes(partial_sums, range(half, 2 * half))
            partial_sums = self.builder.fadd(low, high)
        return self.builder.extract_element(partial_sums, ir.IntType(32)(0))

    def _multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        """``c + a * b``. The flags let LLVM fuse it into one instruction."""
        product = self.builder.fmul(a, b, flags=FAST_MATH)
        return self.builder.fadd(c, product, flags=FAST_MATH)

    def _take_lanes(self, block: Any, lanes: Iterable[int]) -> Any:
        """``block[lanes]``."""
        chosen = list(lanes)
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
        return self.builder.shuffle_vector(block, block, mask)


@intrinsic
def dot_row(typing_context: Any, matrix: Any, vector: Any, row: Any) -> Any:
    """``matrix[row] @ vector``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, _, row_index = args
        emit = _Emitter(context, builder, signature, args)
        source = emit.row(row_index)
        total = emit.accumulator()
        with emit.loop() as loop:
            emit.accumulate(total, emit.load(source, loop), emit.load(emit.vector, loop))
        return emit.sum(total)

    returned = matrix.dtype
    return returned(matrix, vector, types.intp), generate


@intrinsic
def add_row(typing_context: Any, matrix: Any, vector: Any, row: Any, factor: Any) -> Any:
    """``vector += factor * matrix[row]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, _, row_index, factor_value = args
        emit = _Emitter(context, builder, signature, args)
        source = emit.row(row_index)
        with emit.loop() as loop:
            emit.add_to_vector(factor_value, source, loop)
        return context.get_dummy_value()

    returned = types.none
    return returned(matrix, vector, types.intp, matrix.dtype), generate


@intrinsic
def add_row_then_dots(
    typing_context: Any, matrix: Any, vector: Any, row: Any, factor: Any, a: Any, b: Any
) -> Any:
    """`add_row`, then ``(matrix[a] @ vector, matrix[a] @ matrix[b])``, in one pass."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, _, row_index, factor_value, a_index, b_index = args
        emit = _Emitter(context, builder, signature, args)
        source = emit.row(row_index)
        row_a = emit.row(a_index)
        row_b = emit.row(b_index)
        a_dot_vector = emit.accumulator()
        a_dot_b = emit.accumulator()
        with emit.loop() as loop:
            a_block = emit.load(row_a, loop)
            emit.accumulate(a_dot_b, a_block, emit.load(row_b, loop))
            updated_block = emit.add_to_vector(factor_value, source, loop)
            emit.accumulate(a_dot_vector, a_block, updated_block)
        dots = [emit.sum(a_dot_vector), emit.sum(a_dot_b)]
        return context.make_tuple(builder, signature.return_type, dots)

    returned = types.UniTuple(matrix.dtype, 2)
    return returned(matrix, vector, types.intp, matrix.dtype, types.intp, types.intp), generate
