"""Asks the processor ahead of time for the rows that a decision is about to read.

A large shop's tables lie beyond the cache. Without this, a decision waits for each row in turn.
"""

import functools
from typing import Any

from nextop._jit import inner_kernel, intrinsic_kernel
from nextop._records import Table
from nextop.shop.kernels._tables import NONE, Tables

_MOST_IN_CACHE = 200  # open jobs
_STEPS_AHEAD, _OPTIONS_AHEAD = 8, 6
_LINE_BYTES = 64


def _no_hint(table: Table[Any], index: int) -> None:
    """Plain Python does nothing. Compiled, any index is safe: a prefetch never faults."""


def _intrinsic() -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    word = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    to_read, to_keep, as_data = word(0), word(3), word(1)

    def build(context: Any, builder: Any, typed: Any, arguments: Any) -> Any:
        rows = context.make_array(typed.args[0])(context, builder, arguments[0]).data
        row = builder.bitcast(builder.gep(rows, [arguments[1]]), cgutils.voidptr_t)
        hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        size = typed.args[0].dtype.size
        for offset in (*range(0, size, _LINE_BYTES), size - 1):
            builder.call(hint, [builder.gep(row, [word(offset)]), to_read, to_keep, as_data])
        return context.get_dummy_value()

    return intrinsic(lambda _context, table, index: (types.void(table, types.int64), build))


_prefetch = intrinsic_kernel(_no_hint, functools.partial(_intrinsic))


@inner_kernel
def prefetch_queue(shop: Tables, machine: int) -> None:
    following = shop.machines[machine].front if shop.totals[0].open_jobs > _MOST_IN_CACHE else NONE
    while following != NONE:
        option = shop.options[following]
        following = option.behind
        _prefetch(shop.options, following)
        _prefetch(shop.operations, option.operation)
        _prefetch(shop.jobs, shop.operations[option.operation].job)


@inner_kernel
def prefetch_route(shop: Tables, job_index: int) -> None:
    if shop.totals[0].open_jobs > _MOST_IN_CACHE:
        job = shop.jobs[job_index]
        step = job.next_operation
        for index in range(step + 1, min(job.end_operation, step + _STEPS_AHEAD)):
            _prefetch(shop.operations, index)
        for index in range(_OPTIONS_AHEAD):
            _prefetch(shop.options, shop.operations[step].first_option + index)
