"""Two primitives for the innermost loops, written in LLVM's own terms.

The rows that the E-step combines are a few dozen numbers long. A compiler's vectorised loop spends
most of such a row on its preamble and its remainder, and is four times as slow as `combine`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from retimecausal.estimator._types import Floats

# `combine` works in runs of this many numbers, and so reads and writes past the end of a row.
LANES = 16
# The numbers in a cache line.
LINE = 8
# Runs that are summed at once. More would not fit into the registers of most processors.
_RUNS = 3

# What `at` returns. It is indexed like an array, but a negative index counts backwards.
Pointer = Any


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Its callers leave out the first argument, which numba supplies."""
    return intrinsic(function)


def aligned_zeros(size: int) -> Floats:
    """An array that begins on a cache line, and has a line of zeros before it."""
    room = np.zeros(size + 2 * LINE)
    return room[LINE + -room.ctypes.data // room.itemsize % LINE :][:size]


@_intrinsic
def at(_: Any, array: Any, offset: Any) -> Any:
    """A pointer to the item ``offset`` of a C-contiguous array, counted as if it were flat."""
    if not (isinstance(array, types.Array) and array.layout == "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


@_intrinsic
def combine(
    _: Any, out: Any, source: Any, offsets: Any, factors: Any, count: Any, size: Any
) -> Any:
    """out[m] = Σ_{k < count} factors[k] × source[offsets[k] + m], for m < size.

    The first four are pointers. ``out`` and ``source`` need `LANES` spare items at their ends.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        *pointers, count, size = args
        number = size.type
        runs = builder.sdiv(builder.add(size, number(LANES - 1)), number(LANES))
        groups, rest = builder.sdiv(runs, number(_RUNS)), builder.srem(runs, number(_RUNS))
        with cgutils.for_range(builder, groups) as group:
            start = builder.mul(group.index, number(_RUNS * LANES))
            _sum_runs(builder, pointers, count, start, _RUNS * LANES)
        start = builder.mul(groups, number(_RUNS * LANES))
        for left in range(1, _RUNS):
            with builder.if_then(builder.icmp_signed("==", rest, number(left))):
                _sum_runs(builder, pointers, count, start, left * LANES)

    return types.void(out, source, offsets, factors, types.intp, types.intp), generate


def _sum_runs(builder: Any, pointers: list[Any], count: Any, start: Any, lanes: int) -> None:
    """Emit the loop of `combine` for the items from ``start`` to ``start + lanes``."""
    out, source, offsets, factors = pointers
    vector, index = ir.VectorType(ir.DoubleType(), LINE), ir.IntType(32)

    def vector_at(pointer: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())

    starts = [builder.add(start, start.type(first)) for first in range(0, lanes, LINE)]
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in starts]
    with cgutils.for_range(builder, count) as loop:
        offset, factor = (builder.load(builder.gep(p, [loop.index])) for p in (offsets, factors))
        factor = builder.insert_element(vector(None), factor, index(0))
        factor = builder.shuffle_vector(factor, vector(None), ir.VectorType(index, LINE)(None))
        for first, total in zip(starts, totals, strict=True):
            row = builder.load(vector_at(source, builder.add(offset, first)), align=8)
            term = builder.fmul(factor, row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for first, total in zip(starts, totals, strict=True):
        builder.store(builder.load(total), vector_at(out, first), align=8)
