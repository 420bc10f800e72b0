"""Vector and bit primitives. They emit generic LLVM vectors, which become AVX-512, AVX2, SSE2 or NEON.

Vectors take the usual operators, element by element, with a number on the right standing for every element.
A comparison gives a mask, for `where` or `bits`. Byte elements are unsigned; wider ones follow their pointer.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import (
    Pointer,
    constants,
    define,
    is_float,
    is_unsigned,
    machine_type,
    narrow,
    value_type,
    widen,
)

Vector = Any  # in annotations

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_FALSE = ir.IntType(1)(0)
_first_bits = constants(ctypes.c_int64, [(1 << count) - 1 for count in range(64)] + [-1])


class VectorType(types.Type):
    def __init__(self, element: Any, elements: int) -> None:
        self.element, self.elements = element, elements
        self.machine = ir.VectorType(ir.IntType(1) if element is ctypes.c_bool else machine_type(element), elements)
        super().__init__(f"vector({elements} x {element.__name__})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.machine)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, len(order)), order))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    element = narrow(context, builder, wanted.element, value, given)
    return _shuffle(builder, builder.insert_element(wanted.machine(None), element, _INT32(0)), [0] * wanted.elements)


def _llvm(builder: Any, name: str, *arguments: Any, returns: Any = None) -> Any:
    """Call an LLVM intrinsic that is overloaded on its first argument's type."""
    kind = arguments[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else kind.intrinsic_name
    function_type = ir.FunctionType(returns or kind, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, function_type, f"llvm.{name}.{suffix}"), arguments)


def _elementwise(functions: list[Any], build: Callable[..., Any], gives_mask: bool = False) -> None:
    def result(left: VectorType, _: Any) -> VectorType:
        return VectorType(ctypes.c_bool, left.elements) if gives_mask else left

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = signature.args
        return build(builder, left.element, arguments[0], _as_vector(context, builder, arguments[1], right, left))

    for function in functions:
        define(function, (VectorType, VectorType), result, emit)
        define(function, (VectorType, types.Number), result, emit)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, element, left, right: getattr(builder, "f" + name if is_float(element) else name)(
        left, right
    )


def _comparison(symbol: str) -> Callable[..., Any]:
    def build(builder: Any, element: Any, left: Any, right: Any) -> Any:
        if is_float(element):
            return builder.fcmp_ordered(symbol, left, right)
        return (builder.icmp_unsigned if is_unsigned(element) else builder.icmp_signed)(symbol, left, right)

    return build


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, element, a, b: builder.select(_comparison(symbol)(builder, element, a, b), a, b)


for _name, _code in {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor"}.items():
    _elementwise([getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__")], _instruction(_code))
for _name, _code in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _elementwise([getattr(operator, _name)], _comparison(_code), gives_mask=True)
_elementwise([operator.lshift], _instruction("shl"))
_elementwise([min], _extreme("<"))
_elementwise([max], _extreme(">"))


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return widen(builder, signature.args[0].element, builder.extract_element(*arguments))


define(operator.getitem, (VectorType, types.Integer), lambda vector, _: value_type(vector.element), _element)
define(operator.invert, (VectorType,), lambda vector: vector, lambda _, builder, __, values: builder.not_(values[0]))


def _loader(elements: int) -> Any:
    @intrinsic
    def load(_: Any, pointer: Any) -> Any:
        loaded = VectorType(pointer.pointee, elements)
        return loaded(pointer), lambda _, b, __, a: b.load(b.bitcast(a[0], loaded.machine.as_pointer()), align=1)

    return load


load64 = _loader(64)
load32 = _loader(32)
load8 = _loader(8)
load4 = _loader(4)


@intrinsic
def store(_: Any, pointer: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], builder.bitcast(arguments[0], vector.machine.as_pointer()), align=1)
        return context.get_dummy_value()

    return (types.none(pointer, vector), emit) if pointer.pointee is vector.element else None


def _spreader(element: Any, elements: int) -> Any:
    spread = VectorType(element, elements)

    @intrinsic
    def broadcast(_: Any, number: Any) -> Any:
        return spread(number), lambda context, builder, _, v: _as_vector(context, builder, v[0], number, spread)

    return broadcast


bytes_of = _spreader(ctypes.c_uint8, 64)
words_of = _spreader(ctypes.c_int64, 8)
four_words_of = _spreader(ctypes.c_int64, 4)
int32s_of = _spreader(ctypes.c_int32, 8)
floats_of = _spreader(ctypes.c_float, 8)


@intrinsic
def word_numbers(_: Any) -> Any:
    """The words 0 to 7."""
    words = VectorType(ctypes.c_int64, 8)
    return words(), lambda *_: words.machine(list(range(8)))


@intrinsic
def byte_numbers(_: Any) -> Any:
    """The bytes 0 to 63."""
    numbers = VectorType(ctypes.c_uint8, 64)
    return numbers(), lambda *_: numbers.machine(list(range(64)))


def _converter(element: Any) -> Any:
    @intrinsic
    def convert(_: Any, vector: Any) -> Any:
        converted = VectorType(element, vector.elements)
        if is_float(element) or is_float(vector.element):
            instruction = "sitofp" if is_float(element) else "fptosi"
        elif ctypes.sizeof(element) < ctypes.sizeof(vector.element):
            instruction = "trunc"
        else:
            instruction = "zext" if is_unsigned(vector.element) else "sext"
        return converted(vector), lambda _, b, __, values: getattr(b, instruction)(values[0], converted.machine)

    return convert


to_uint16s = _converter(ctypes.c_uint16)
to_int32s = _converter(ctypes.c_int32)
to_floats = _converter(ctypes.c_float)


@intrinsic
def _reinterpret_as_floats(_: Any, vector: Any) -> Any:
    floats = VectorType(ctypes.c_float, vector.elements)
    return floats(vector), lambda _, builder, __, values: builder.bitcast(values[0], floats.machine)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Elements of `chosen` where the mask is set, and of `otherwise`, a vector or a number, elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments[:2], _as_vector(context, builder, arguments[2], otherwise, chosen))

    return chosen(mask, chosen, otherwise), emit


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A mask as an integer, element 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        packed = builder.bitcast(arguments[0], ir.IntType(mask.elements))
        return packed if mask.elements == 64 else builder.zext(packed, _INT64)

    return types.int64(mask), emit


@intrinsic
def reverse(_: Any, vector: Any) -> Any:
    return vector(vector), lambda _, builder, __, values: _shuffle(
        builder, values[0], list(range(vector.elements))[::-1]
    )


def _reducer(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # A fixed tree, so that floats add up the same on every CPU.
            value, elements = arguments[0], list(range(vector.elements))
            while len(elements) > 1:
                elements, upper = elements[: len(elements) // 2], elements[len(elements) // 2 :]
                value = combine(
                    builder, vector.element, _shuffle(builder, value, elements), _shuffle(builder, value, upper)
                )
            return widen(builder, vector.element, builder.extract_element(value, _INT32(0)))

        return value_type(vector.element)(vector), emit

    return reduce


sum_of = _reducer(_instruction("add"))
largest_of = _reducer(_extreme(">"))


def _word_or_vector(operand: Any) -> Any:
    return operand if isinstance(operand, VectorType) else types.int64


@intrinsic
def popcount(_: Any, words: Any) -> Any:
    kind = _word_or_vector(words)
    return kind(kind), lambda _, builder, __, values: _llvm(builder, "ctpop", values[0])


@intrinsic
def bit_window(_: Any, low: Any, high: Any, start: Any) -> Any:
    """The 64 bits from bit `start` (modulo 64) of the 128 in `low` and `high`; for words or vectors of them."""
    kind = _word_or_vector(start)
    return kind(kind, kind, kind), lambda _, builder, __, v: _llvm(builder, "fshr", v[1], v[0], v[2])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest set bit, or 64."""
    return types.int64(types.int64), lambda _, builder, __, values: _llvm(builder, "cttz", values[0], _FALSE)


@intrinsic
def shift_right(_: Any, word: Any, places: Any) -> Any:
    """Shift zeros in, which `>>` on a signed word does not. `places` must be under 64."""
    return types.int64(types.int64, types.int64), lambda _, builder, __, values: builder.lshr(*values)


@intrinsic
def reverse_bits(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.bitreverse(values[0])


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Start bringing memory into the cache. Any address is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.VoidType(), [arguments[0].type, _INT32, _INT32, _INT32])
        function = get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [arguments[0], _INT32(0), _INT32(3), _INT32(1)])  # read, keep close, data
        return context.get_dummy_value()

    return types.none(pointer), emit


@intrinsic
def pick(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Like `chosen if condition else otherwise`, but with no jump. For conditions that a CPU cannot predict."""
    kind = typing.unify_pairs(types.unliteral(chosen), types.unliteral(otherwise))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(types.boolean, kind, kind), emit


@intrinsic
def bits_of_float(_: Any, number: Any) -> Any:
    """A float32's bits, which rise with it as long as it is positive."""
    return types.int64(types.float32), lambda _, b, __, values: b.zext(b.bitcast(values[0], _INT32), _INT64)


@intrinsic
def float_of_bits(_: Any, word: Any) -> Any:
    return types.float32(types.int64), lambda _, b, __, values: b.bitcast(b.trunc(values[0], _INT32), ir.FloatType())


@intrinsic
def _as_double(_: Any, word: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, values: builder.bitcast(values[0], ir.DoubleType())


@inline
def first_bits(count: int) -> int:
    """A word with its lowest `count` bits set; all of them from 64 on."""
    return pick(count >= 64, -1, (1 << (count & 63)) - 1)


@inline
def any_first_bits(count: int) -> int:
    """Like `first_bits`, and 0 for a negative count."""
    return _first_bits()[min(max(count, 0), 64)]


@inline
def round_up_to_vector(count: int) -> int:
    return (count + 63) & -64


@inline
def sum_of_bytes(word: int) -> int:
    halves = (word & 0x00FF00FF00FF00FF) + (word >> 8 & 0x00FF00FF00FF00FF)
    return halves * 0x0001000100010001 >> 48


@inline
def power_of_two(exponent: int) -> float:
    """2 to this power, which is first brought to within -100 and 100."""
    return _as_double((min(max(exponent, -100), 100) + 1023) << 52)


@inline
def without_lowest_bit(word: int) -> int:
    return word & (word - 1)


@inline
def exponentials(powers: Vector) -> Vector:
    """e to each of eight floats that are at most 0, to five digits."""
    in_bits = max(powers, -60.0) * 1.4426950408889634
    whole = to_int32s(in_bits - 0.5)
    x = (in_bits - to_floats(whole)) * 0.6931471805599453
    series = ((((x * (1 / 120) + 1 / 24) * x + 1 / 6) * x + 0.5) * x + 1.0) * x + 1.0
    return series * _reinterpret_as_floats((whole + 127) << 23)


@inline
def copy_bytes(target: Pointer, source: Pointer, count: int) -> None:
    """Copy whole vectors, so up to 63 bytes after the `count` are overwritten too."""
    for at in vector_starts(count):
        store(target + at, load64(source + at))


@inline
def fill_bytes(target: Pointer, value: int, count: int) -> None:
    """Overruns like `copy_bytes`."""
    for at in vector_starts(count):
        store(target + at, bytes_of(value))


@inline
def find_byte(text: Pointer, start: int, end: int, wanted: int) -> int:
    """The first place of a byte from `start` on, or `end` if it is not before that."""
    while start < end:
        found = bits(load64(text + start) == wanted)
        if found:
            return min(start + lowest_bit(found), end)
        start += 64
    return end


@inline
def first_difference(left: Pointer, right: Pointer, count: int) -> int:
    """The first place at which two texts differ, or `count`."""
    for at in vector_starts(count):
        differing = bits(load64(left + at) != load64(right + at))
        if differing:
            return min(at + lowest_bit(differing), count)
    return count
