"""Reading and changing words that several processes share."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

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
