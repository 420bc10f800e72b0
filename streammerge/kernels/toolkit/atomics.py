"""The machine instructions that only the k-mer kernels need."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

_INT32 = ir.IntType(32)
_WORD_POINTER = ir.IntType(64).as_pointer()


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


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.VoidType(), [arguments[0].type, _INT32, _INT32, _INT32])
        for_reading, keep_close, as_data = _INT32(0), _INT32(3), _INT32(1)
        function = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [arguments[0], for_reading, keep_close, as_data])
        return context.get_dummy_value()

    return types.none(pointer), emit


@intrinsic
def reverse_bits(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.bitreverse(values[0])
