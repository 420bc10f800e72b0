"""A loop over the vectors of an array. numba's `range` first divides to count its steps, which short loops feel."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin
from numba.extending import intrinsic, models, register_model


class _StartsType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("vector starts", types.int64)


@register_model(_StartsType)
class _StartsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _StartsType) -> None:
        super().__init__(manager, kind, [("next", types.EphemeralPointer(types.int64)), ("end", types.int64)])


@intrinsic
def vector_starts(_: Any, count: Any) -> Any:
    """The same as `range(0, count, 64)`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = context.make_helper(builder, signature.return_type)
        starts.next, starts.end = cgutils.alloca_once_value(builder, arguments[0].type(0)), arguments[0]
        return starts._getvalue()

    return _StartsType()(types.int64), emit


@lower_builtin("iternext", _StartsType)
@iternext_impl(RefType.UNTRACKED)
def _next_start(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    starts = context.make_helper(builder, signature.args[0], value=arguments[0])
    start = builder.load(starts.next)
    result.set_valid(builder.icmp_signed("<", start, starts.end))
    result.yield_(start)
    builder.store(builder.add(start, start.type(64), flags=["nuw", "nsw"]), starts.next)
