"""C-like pointers for kernels, typed by ctypes: `p[i]`, `p + i`, `p.field`.

Every integer is read as an int64, which keeps numba from mixing signed and unsigned values into floats.
"""

import ctypes
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import global_constant
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, models, register_model

Pointer = Any  # in annotations

_BYTE_POINTER = ir.IntType(8).as_pointer()
_INT64 = ir.IntType(64)
_FLOATS = {ctypes.c_float: (ir.FloatType(), types.float32), ctypes.c_double: (ir.DoubleType(), types.float64)}
_UNSIGNED = (ctypes.c_uint8, ctypes.c_uint16, ctypes.c_uint32)
_WORD_POINTER = ir.IntType(64).as_pointer()


class PointerType(types.Type):
    def __init__(self, pointee: Any) -> None:
        self.pointee = pointee
        super().__init__(f"pointer({pointee.__module__}.{pointee.__name__})")


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer_type: PointerType) -> None:
        super().__init__(manager, pointer_type, _BYTE_POINTER)


def machine_type(ctype: Any) -> ir.Type:
    if ctype in _FLOATS:
        return _FLOATS[ctype][0]
    if issubclass(ctype, ctypes._Pointer):
        return _BYTE_POINTER
    return ir.IntType(8 * ctypes.sizeof(ctype))


def is_float(ctype: Any) -> bool:
    return ctype in _FLOATS


def is_unsigned(ctype: Any) -> bool:
    return ctype in _UNSIGNED


def value_type(ctype: Any) -> types.Type:
    """The numba type that reading a `ctype` gives. Structures and arrays are never copied: they give a pointer."""
    if issubclass(ctype, ctypes.Structure):
        return PointerType(ctype)
    if issubclass(ctype, ctypes.Array | ctypes._Pointer):
        return PointerType(ctype._type_)
    return _FLOATS[ctype][1] if ctype in _FLOATS else types.int64


def widen(builder: Any, ctype: Any, value: Any) -> Any:
    if not isinstance(value.type, ir.IntType) or value.type == _INT64:
        return value
    return (builder.zext if is_unsigned(ctype) else builder.sext)(value, _INT64)


def narrow(context: Any, builder: Any, ctype: Any, value: Any, given: types.Type) -> Any:
    value = context.cast(builder, value, given, value_type(ctype))
    return value if value.type == machine_type(ctype) else builder.trunc(value, machine_type(ctype))


def _read(builder: Any, ctype: Any, address: Any) -> Any:
    if issubclass(ctype, ctypes.Structure | ctypes.Array):
        return address
    return widen(builder, ctype, builder.load(builder.bitcast(address, machine_type(ctype).as_pointer()), align=1))


def _write(context: Any, builder: Any, ctype: Any, address: Any, value: Any, given: types.Type) -> None:
    value = narrow(context, builder, ctype, value, given)
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(arguments[0], [builder.mul(index, _INT64(ctypes.sizeof(signature.args[0].pointee)))])


def _field(builder: Any, pointer: PointerType, address: Any, name: str) -> tuple[Any, Any]:
    offset = getattr(pointer.pointee, name).offset
    return dict(pointer.pointee._fields_)[name], builder.gep(address, [_INT64(offset)])


@infer_getattr
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, pointer: PointerType, name: str) -> types.Type | None:
        ctype = dict(getattr(pointer.pointee, "_fields_", ())).get(name)
        return value_type(ctype) if ctype else None


@lower_getattr_generic(PointerType)
def _get_field(context: Any, builder: Any, pointer: PointerType, address: Any, name: str) -> Any:
    return _read(builder, *_field(builder, pointer, address, name))


@lower_setattr_generic(PointerType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    ctype, address = _field(builder, signature.args[0], arguments[0], name)
    _write(context, builder, ctype, address, arguments[1], signature.args[1])


def define(function: Any, pattern: tuple[Any, ...], result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Give an operator a meaning for operands whose types match `pattern`. `result` maps them to its type."""

    class Rule(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            if len(operands) != len(pattern) or not all(map(isinstance, operands, pattern)):
                return None
            operands = [types.unliteral(operand) for operand in operands]
            return result(*operands)(*operands)

    infer_global(function)(Rule)
    lower_builtin(function, *pattern)(emit)


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _read(builder, signature.args[0].pointee, _element(context, builder, signature, arguments))


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, arguments)
    _write(context, builder, signature.args[0].pointee, address, arguments[2], signature.args[2])
    return context.get_dummy_value()


_INDEXED = (PointerType, types.Integer)
define(operator.getitem, _INDEXED, lambda pointer, _: value_type(pointer.pointee), _get_item)
for _kind in (types.Number, types.Boolean, PointerType):
    define(operator.setitem, (*_INDEXED, _kind), lambda *_: types.none, _set_item)
define(operator.add, _INDEXED, lambda pointer, _: pointer, _element)
define(operator.iadd, _INDEXED, lambda pointer, _: pointer, _element)


def viewer(pointee: Any) -> Callable[[Any], Pointer]:
    """Make a kernel function that views any pointer, or an address, as a pointer to `pointee`."""

    @intrinsic
    def view(_: Any, source: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return arguments[0] if isinstance(source, PointerType) else builder.inttoptr(arguments[0], _BYTE_POINTER)

        return PointerType(pointee)(source), emit

    return view


def overlay(pointee: Any, field: Any, count: int = 1) -> Callable[[Any], Pointer]:
    """Make a `viewer` for `count` pointees that lie over a structure's field. Compiling fails if they do not fit."""
    if (size := count * ctypes.sizeof(pointee)) > field.size:
        raise TypeError(f"{pointee.__name__} needs {size} bytes, but the field under it has {field.size}")
    return viewer(pointee)


as_bytes = viewer(ctypes.c_uint8)
as_int64s = viewer(ctypes.c_int64)
as_floats = viewer(ctypes.c_float)


def constants(ctype: Any, values: Sequence[float]) -> Callable[[], Pointer]:
    """Make a kernel function that gives a pointer to these values. Indexing a tuple could raise; this cannot."""

    @intrinsic
    def table(_: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array = ir.Constant(ir.ArrayType(machine_type(ctype), len(values)), list(values))
            return builder.bitcast(global_constant(builder, "constants", array), _BYTE_POINTER)

        return PointerType(ctype)(), emit

    return table


@intrinsic
def address_of(_: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda context, builder, signature, arguments: builder.ptrtoint(arguments[0], _INT64)


@intrinsic
def call_entry(_: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the two-argument entry of another unit, which lets units be compiled apart."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(_INT64, [_BYTE_POINTER, _BYTE_POINTER])
        return builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), arguments[1:])

    return types.int64(types.int64, first, second), emit


@intrinsic
def swap_if_equal(_: Any, pointer: Any, expected: Any, replacement: Any) -> Any:
    """Atomically replace a word if it is as expected, and say whether it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        outcome = builder.cmpxchg(builder.bitcast(arguments[0], _WORD_POINTER), *arguments[1:], "monotonic")
        return builder.extract_value(outcome, 1)

    return types.boolean(pointer, types.int64, types.int64), emit


@intrinsic
def load_shared(_: Any, pointer: Any) -> Any:
    """Read a word that another process may be changing."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.bitcast(arguments[0], _WORD_POINTER), "monotonic", 8)

    return types.int64(pointer), emit
