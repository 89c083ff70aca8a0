"""A scorer's dense layer as portable LLVM vector code.

numba's loop vectoriser cannot keep all the sums in registers, and is about five times slower here.
"""

import functools
from collections.abc import Callable
from typing import Any

from nextop._jit import intrinsic_kernel
from nextop._records import Singles

Accumulate = Callable[[Singles, Singles, Singles, Singles, int], None]


def accumulator(inputs: int, units: int, chains: int) -> Accumulate:
    """Return a function for kernels to call, on C-ordered float32 arrays.

    It adds up in several `chains`, which hide the latency of an addition.
    """

    def accumulate(
        total: Singles, start: Singles, row: Singles, weights: Singles, first: int
    ) -> None:
        """Set `total` to `start` plus what the `inputs` features from `first` on add."""
        part = slice(first, first + inputs)
        total[:] = start + row[part] @ weights[part]

    return intrinsic_kernel(accumulate, functools.partial(_intrinsic, inputs, units, chains))


def _intrinsic(inputs: int, units: int, chains: int) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    vector, lane = ir.VectorType(ir.FloatType(), units), ir.IntType(32)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        ]
        first = arguments[4]
        width, end = first.type(units), builder.add(first, first.type(inputs))
        for array, least in zip(arrays, (width, width, end, builder.mul(end, width)), strict=True):
            with cgutils.if_unlikely(builder, builder.icmp_signed("<", array.nitems, least)):
                context.call_conv.return_user_exc(builder, IndexError)
        row = arrays.pop(2).data
        total, start, weights = (builder.bitcast(a.data, vector.as_pointer()) for a in arrays)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{units}f32"
        )
        blank, lane_zero = vector(None), ir.VectorType(lane, units)(None)
        sums = [builder.load(start, align=4)] + [blank] * (chains - 1)
        for offset in range(inputs):
            at = [builder.add(first, first.type(offset))]
            value = builder.insert_element(blank, builder.load(builder.gep(row, at)), lane(0))
            spread = builder.shuffle_vector(value, blank, lane_zero)
            line = builder.load(builder.gep(weights, at), align=4)
            chain = offset % chains
            sums[chain] = builder.call(multiply_add, [spread, line, sums[chain]])
        builder.store(functools.reduce(builder.fadd, sums), total, align=4)
        return context.get_dummy_value()

    def typed(_context: Any, total: Any, start: Any, row: Any, weights: Any, first: Any) -> Any:
        arrays = (total, start, row, weights)
        if all(array.dtype == types.float32 and array.layout == "C" for array in arrays):
            return types.void(*arrays, types.int64), build
        return None

    return intrinsic(typed)
