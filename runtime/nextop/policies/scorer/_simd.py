"""The scorer's dense layer as portable LLVM vector code.

numba's loop vectoriser cannot keep 32 sums in registers, and is about five times slower here.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nextop.policies.scorer._pairs import JOB_FEATURES, UNITS

_VECTOR = ir.VectorType(ir.FloatType(), UNITS)
_LANE = ir.IntType(32)


def _build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    total, start, row, weights = (
        context.make_array(kind)(context, builder, value).data
        for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
    )
    start, total, weights = (
        builder.bitcast(data, _VECTOR.as_pointer()) for data in (start, total, weights)
    )
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{UNITS}f32"
    )
    blank, lane_zero = _VECTOR(None), ir.VectorType(_LANE, UNITS)(None)
    sums = [builder.load(start, align=4), blank]  # two chains hide the latency of an addition
    for offset in range(JOB_FEATURES):
        at = [builder.add(arguments[4], arguments[4].type(offset))]
        value = builder.insert_element(blank, builder.load(builder.gep(row, at)), _LANE(0))
        spread = builder.shuffle_vector(value, blank, lane_zero)
        line = builder.load(builder.gep(weights, at), align=4)
        sums[offset % 2] = builder.call(multiply_add, [spread, line, sums[offset % 2]])
    builder.store(builder.fadd(*sums), total, align=4)
    return context.get_dummy_value()


@intrinsic
def accumulate(_context: Any, total: Any, start: Any, row: Any, weights: Any, first: Any) -> Any:
    """Do what `_network._accumulate` does, for C-ordered float32 arrays."""
    arrays = (total, start, row, weights)
    if all(array.dtype == types.float32 and array.layout == "C" for array in arrays):
        return types.void(*arrays, types.int64), _build
    return None
