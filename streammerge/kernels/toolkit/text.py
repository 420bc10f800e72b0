"""Writes text and numbers. Each function takes the place to write at, and gives the place after what it wrote."""

from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import copy_bytes, fill_bytes, load64, store

NEWLINE, TAB, SPACE, DOT, ZERO = b"\n\t .0"


def word(text: str) -> int:
    """Up to seven characters as one integer constant, for `put_word`."""
    return int.from_bytes(text.encode(), "little")


@inline
def put_symbol(out: Pointer, symbol: int) -> Pointer:
    out[0] = symbol
    return out + 1


@inline
def put_text(out: Pointer, text: Pointer, count: int) -> Pointer:
    copy_bytes(out, text, count)
    return out + count


@inline
def put_repeated(out: Pointer, symbol: int, count: int) -> Pointer:
    fill_bytes(out, symbol, count)
    return out + count


@inline
def put_qualities(out: Pointer, qualities: Pointer, count: int, phred: int) -> Pointer:
    for at in vector_starts(count):
        store(out + at, load64(qualities + at) + phred)
    return out + count


@kernel
def put_word(out: Pointer, characters: int) -> Pointer:
    while characters:
        out = put_symbol(out, characters & 0xFF)
        characters >>= 8
    return out


@kernel
def put_number(out: Pointer, number: int, least_digits: int) -> Pointer:
    digits, rest = 0, number
    while rest or digits < least_digits:
        digits, rest = digits + 1, rest // 10
    for at in range(digits - 1, -1, -1):
        out[at] = ZERO + number % 10
        number //= 10
    return out + digits


@inline
def put_cell(out: Pointer, number: int) -> Pointer:
    return put_number(put_symbol(out, TAB), number, 1)


@kernel
def put_decimal(out: Pointer, value: float, places: int) -> Pointer:
    """Write a fraction. Halves are rounded to even, as printf does."""
    scale = 1
    for _ in range(places):
        scale *= 10
    scaled = int(value * scale)
    rest = value * scale - scaled
    scaled += rest > 0.5 or (rest == 0.5 and scaled % 2 == 1)
    return put_number(put_symbol(put_number(out, scaled // scale, 1), DOT), scaled % scale, places)
