"""What Python may pass to a compiled kernel, and what it is told otherwise."""

import dis
import importlib
import inspect
from types import CodeType, ModuleType

import numpy as np
import pytest

from nextop import Job, Machine, Operation, Plant
from nextop._jit import KERNELS
from nextop._native._sources import read_modules
from nextop._records import columns
from nextop.policies.scorer._network import WEIGHTS_SHAPE, score_pairs
from nextop.policies.scorer._pairs import new_workspace
from nextop.shop._shop import Shop
from nextop.shop.kernels._running import end_of, time_left
from nextop.shop.kernels._timing import is_at_work


@pytest.fixture
def tables():
    shop = Shop(Plant((Machine("saw"), Machine("mill"))))
    shop.release(Job("A", (Operation({"saw": 1.0}),)))
    return shop.tables


def test_the_tests_run_on_compiled_kernels():
    assert inspect.isbuiltin(is_at_work)


@pytest.mark.parametrize("number", [int, float, np.int32, np.int64, np.float32, np.float64])
@pytest.mark.parametrize("flag", [bool, np.bool_, int])
def test_python_and_numpy_scalars_are_alike(tables, number, flag):
    assert end_of(tables, tables.machines[0], number(2), number(3), flag(True)) == 5.0


def test_arguments_may_be_named():
    assert time_left(10, 2, same_machine=True, share=0.5) == time_left(10, 2, 0.5, True)
    with pytest.raises(TypeError, match="time_left: missing a required argument: 'share'"):
        time_left(10, 2)


@pytest.mark.parametrize("index", [1.0, "1", None, 2**63])
def test_an_index_must_be_an_integer(tables, index):
    with pytest.raises(TypeError, match="is_at_work: machine_index must be an integer"):
        is_at_work(tables, index)


@pytest.mark.parametrize("index", [2, -3, 2**62, -(2**63)])
def test_an_index_out_of_range_raises(tables, index):
    assert is_at_work(tables, np.int64(1)) and is_at_work(tables, -2)
    with pytest.raises(IndexError, match="is_at_work: an index is out of range"):
        is_at_work(tables, index)


@pytest.mark.parametrize(
    ("array", "found"),
    [
        (np.zeros(4, np.int32), "a 1-dimensional array of int32"),
        (np.zeros(4, ">i8"), "a 1-dimensional array of >i8"),
        (np.zeros((2, 2), np.int64), "a 2-dimensional array of int64"),
        (np.zeros(8, np.int64)[::2], "a strided 1-dimensional"),
        (np.frombuffer(bytes(32), np.int64), "a read-only 1-dimensional"),
        ([0, 1], "list"),
    ],
)
def test_a_wrong_array_is_named(tables, array, found):
    with pytest.raises(TypeError, match=rf"shop\.open_jobs must be .* of int64, not {found}"):
        is_at_work(tables._replace(open_jobs=array), 0)


def test_tables_rows_and_tuples_must_be_of_their_kind(tables):
    with pytest.raises(TypeError, match=r"shop\.machines must be .* of MachineRow"):
        is_at_work(tables._replace(machines=tables.jobs), 0)
    with pytest.raises(TypeError, match="machine must be a row of a writable table of MachineRow"):
        end_of(tables, tables.jobs[0], 0, 1, True)
    with pytest.raises(TypeError, match="shop must be a Tables, not tuple"):
        is_at_work(tuple(tables), 0)


def test_an_array_that_is_too_small_raises(tables):
    with pytest.raises(IndexError):
        is_at_work(tables._replace(totals=columns(tables.totals)[:0]), 0)
    with pytest.raises(IndexError):
        score_pairs(new_workspace(4, 1), 2, np.zeros((WEIGHTS_SHAPE[0], 2), np.float32))


def names_used(code, scope):
    """Yield the globals that some code reads, and the attributes of those that are modules."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            value = scope.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            value = vars(value).get(step.argval)
        else:
            value = None
        yield value
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_used(inner, scope)


def test_the_runtime_calls_no_kernel_that_would_run_as_plain_python():
    sources = {
        name: source
        for name, source in read_modules().items()
        if name.startswith("nextop.") and b"kernel" in source and "_native" not in name
    }
    modules = [importlib.import_module(name) for name in sources]
    inner = {id(k.function) for k in KERNELS.values() if not k.is_entry}
    kernels = {(k.function.__module__, k.function.__name__) for k in KERNELS.values()}
    slow = [
        (module.__name__, code.co_name, used.__name__)
        for module in modules
        for code in compile(sources[module.__name__], "", "exec").co_consts
        if isinstance(code, CodeType) and (module.__name__, code.co_name) not in kernels
        for used in names_used(code, vars(module))
        if id(used) in inner
    ]
    assert slow == []
