"""A bit plane of a k-mer: one word, or for a long k-mer a 128-bit integer.

The k-mer kernels are written once, and compiled for each width. The type of the graph that they are given chooses it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from streammerge.kernels.toolkit.pointers import define, viewer
from streammerge.layout.kmer_structures import Graph

Plane = Any  # in annotations

_INT64, _INT128 = ir.IntType(64), ir.IntType(128)


class _WideGraph(Graph):
    pass


class _WideType(types.Type):
    pass


@register_model(_WideType)
class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, wide_type: _WideType) -> None:
        super().__init__(manager, wide_type, _INT128)


_WIDE = _WideType("wide plane")
with_wide_planes = viewer(_WideGraph)


def _widened(builder: Any, value: Any, machine_type: Any) -> Any:
    return value if value.type == machine_type else builder.sext(value, machine_type)


def _define_operator(function: Any, result: types.Type, instruction: str, *leading: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*leading, values[0], _widened(builder, values[1], _INT128))

    for other in (_WideType, types.Integer):
        define(function, (_WideType, other), lambda *_: result, emit)


_define_operator(operator.and_, _WIDE, "and_")
_define_operator(operator.or_, _WIDE, "or_")
_define_operator(operator.xor, _WIDE, "xor")
_define_operator(operator.sub, _WIDE, "sub")
_define_operator(operator.lshift, _WIDE, "shl")
_define_operator(operator.rshift, _WIDE, "ashr")
_define_operator(operator.eq, types.boolean, "icmp_signed", "==")
_define_operator(operator.lt, types.boolean, "icmp_signed", "<")


@intrinsic
def plane_from(_: Any, graph: Any, lower: Any, upper: Any) -> Any:
    """A plane of the graph's width. A narrow one has no upper word, and the compiler drops the work of finding it."""
    is_wide = graph.pointee is _WideGraph

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not is_wide:
            return values[1]
        return builder.or_(builder.zext(values[1], _INT128), builder.shl(builder.zext(values[2], _INT128), _INT128(64)))

    return (_WIDE if is_wide else types.int64)(graph, types.int64, types.int64), emit


@intrinsic
def as_wide_as(_: Any, plane: Any, word: Any) -> Any:
    return plane(plane, types.int64), lambda _, builder, __, values: _widened(builder, values[1], values[0].type)


@intrinsic
def lower_word(_: Any, plane: Any) -> Any:
    return types.int64(plane), lambda _, builder, __, values: builder.trunc(values[0], _INT64)


@intrinsic
def upper_word(_: Any, plane: Any) -> Any:
    """0 for a narrow plane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.trunc(builder.lshr(values[0], _INT128(64)), _INT64) if plane == _WIDE else _INT64(0)

    return types.int64(plane), emit


@intrinsic
def reversed_plane(_: Any, plane: Any, size: Any) -> Any:
    """Its lowest `size` bits, in the opposite order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        machine_type = values[0].type
        unused = builder.sub(machine_type(machine_type.width), _widened(builder, values[1], machine_type))
        return builder.lshr(builder.bitreverse(values[0]), unused)

    return plane(plane, types.int64), emit
