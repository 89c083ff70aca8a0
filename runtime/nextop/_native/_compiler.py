"""Turns a kernel into machine code: numba types it and writes LLVM code, and LLVM does the rest."""

import functools
import types as python_types
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.np import arrayobj

from nextop._jit import KERNELS
from nextop._native._library import Target
from nextop._native._names import callees
from nextop._native._signature import Form, Kind, parameters, symbol

_SLOT = ir.IntType(64)
_SCALARS = {Kind.INT: types.int64, Kind.FLOAT: types.float64, Kind.BOOL: types.boolean}


@functools.cache
def dispatcher(declared: Callable[..., Any]) -> Any:
    """Return a kernel as numba knows it. It is a copy, in which its callees are known likewise."""
    kernel = KERNELS[declared]
    if kernel.intrinsic is not None:
        return kernel.intrinsic()
    function = kernel.function
    known = {name: dispatcher(callee) for name, callee in callees(function).items()}
    copy = python_types.FunctionType(
        function.__code__, function.__globals__ | known, argdefs=function.__defaults__
    )
    return numba.njit(
        copy,
        nogil=True,
        error_model="numpy",
        forceinline=kernel.inline,
        fastmath=kernel.fastmath,
        _nrt=kernel.allocates,
        no_cpython_wrapper=not kernel.allocates,
        no_cfunc_wrapper=True,
    )


def entry_module(declared: Callable[..., Any]) -> bytes:
    """Return the bitcode of a kernel's entry, with all that it calls. It suits any target.

    After this, numba can run nothing in this process.
    """
    context, function = _context(), KERNELS[declared].function
    forms = [form for _, form in parameters(function)]
    signature = tuple(map(_numba_type, forms))
    dispatcher(declared).compile(signature)
    compiled = dispatcher(declared).overloads[signature]
    returned = compiled.signature.return_type

    module = context.create_module(function.__name__)
    entry_type = ir.FunctionType(ir.IntType(32), [_SLOT.as_pointer()])
    entry = ir.Function(module, entry_type, f"call_{symbol(function)}")
    builder = ir.IRBuilder(entry.append_basic_block())
    slots = _slots(builder)
    arguments = [_unpacked(builder, form, slots) for form in forms]
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(
        builder, callee, returned, signature, arguments
    )
    letters = _store_result(builder, returned, result, _slots(builder), function.__name__)
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    text = cgutils.make_bytearray(letters.encode() + b"\0")
    cgutils.global_constant(module, f"returns_{symbol(function)}", text, linkage="")

    with global_compiler_lock:
        linked = llvm.parse_assembly(str(module))
        linked.link_in(compiled.library._get_module_for_linking(), preserve=True)
    for value in (*linked.functions, *linked.global_variables):
        if not value.is_declaration and not value.name.endswith(symbol(function)):
            value.linkage = "internal"
    return bytes(linked.as_bitcode())


def object_code(bitcode: bytes, target: Target) -> bytes:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = f"{target.machine}-unknown-linux-gnu"
    machine = llvm.Target.from_triple(triple).create_target_machine(
        target.cpu, target.features, opt=3, reloc="pic", codemodel="small"
    )
    module = llvm.parse_bitcode(bitcode)
    module.triple, module.data_layout = triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@functools.cache
def _context() -> Any:
    """Make numba check every index, and stop before it optimises and loads what it has written."""
    context = cpu_target.target_context
    context.refresh()
    arrayobj.fix_integer_index = _checked_index
    codegen.JITCodeLibrary._optimize_final_module = lambda library: None
    codegen.JITCodeLibrary._finalize_specific = lambda library: None
    codegen.JITCodeLibrary.get_pointer_to_function = lambda library, name: 0
    codegen.JITCPUCodegen.set_env = lambda generator, name, environment: None
    return context.subtarget(enable_nrt=False)


def _checked_index(context: Any, builder: Any, kind: Any, value: Any, size: Any) -> Any:
    """Index as Python does. One branch, never taken, serves both a negative index and a bad one.

    That is cheaper than numba's own check, which follows its arithmetic for negative indexes.
    """
    index = context.cast(builder, value, kind, types.intp)
    before = builder.block
    with builder.if_then(builder.icmp_unsigned(">=", index, size), likely=False):
        wrapped, zero = builder.add(index, size), index.type(0)
        is_bad = builder.or_(
            builder.icmp_signed(">=", index, zero), builder.icmp_signed("<", wrapped, zero)
        )
        with builder.if_then(is_bad):
            context.call_conv.return_user_exc(builder, IndexError)
        rare = builder.block
    checked = builder.phi(index.type)
    checked.add_incoming(index, before)
    checked.add_incoming(wrapped, rare)
    return checked


def _numba_type(form: Form) -> Any:
    if form.kind == Kind.TUPLE:
        fields = [_numba_type(field) for _, field in form.fields]
        return types.BaseTuple.from_types(fields, form.expected)
    if form.kind == Kind.ARRAY:
        return types.Array(numba.from_dtype(form.expected), form.dimensions, "C")
    return numba.from_dtype(form.expected) if form.kind == Kind.ROW else _SCALARS[form.kind]


def _slots(builder: Any) -> Iterator[Any]:
    address = builder.function.args[0]
    while True:
        yield address
        address = builder.gep(address, [_SLOT(1)])


def _unpacked(builder: Any, form: Form, slots: Iterator[Any]) -> Any:
    """Read a value as `unpack` in `call.c` has left it."""
    context, kind = _context(), _numba_type(form)
    if form.kind == Kind.TUPLE:
        fields = [_unpacked(builder, field, slots) for _, field in form.fields]
        return context.make_tuple(builder, kind, fields)
    if form.kind == Kind.BOOL:
        return builder.icmp_unsigned("!=", builder.load(next(slots)), _SLOT(0))
    if form.kind != Kind.ARRAY:
        return builder.load(builder.bitcast(next(slots), context.get_value_type(kind).as_pointer()))
    array = context.make_array(kind)(context, builder)
    data = builder.load(builder.bitcast(next(slots), array.data.type.as_pointer()))
    shape = [builder.load(next(slots)) for _ in range(form.dimensions)]
    for length in shape:
        builder.assume(builder.icmp_signed(">=", length, _SLOT(0)))
    strides = [_SLOT(form.expected.itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    arrayobj.populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


def _store_result(builder: Any, kind: Any, value: Any, slots: Iterator[Any], name: str) -> str:
    """Put a result in the slots, and return the letters by which `call.c` boxes it."""
    if kind == types.none:
        return ""
    is_tuple = isinstance(kind, types.BaseTuple)
    values = cgutils.unpack_tuple(builder, value) if is_tuple else [value]
    letters = "(" if is_tuple else ""
    for part, number in zip(kind if is_tuple else [kind], values, strict=True):
        if not isinstance(part, types.Boolean | types.Integer | types.Float):
            raise TypeError(f"{name} may return only numbers to Python, not {part}")
        is_float = isinstance(part, types.Float)
        wide = _context().cast(builder, number, part, types.float64 if is_float else types.int64)
        builder.store(builder.bitcast(wide, _SLOT), next(slots))
        letters += "f" if is_float else "b" if isinstance(part, types.Boolean) else "i"
    return letters
