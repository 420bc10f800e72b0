"""What only the drop-in commands write: their headers, and their logs of each pair."""

from numba import float32, float64

from streammerge.kernels.overlaps import count_mismatches, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.text import (
    TAB,
    put_cell,
    put_decimal,
    put_number,
    put_symbol,
    put_text,
    put_word,
    word,
)
from streammerge.kernels.toolkit.vectors import find_byte
from streammerge.kernels.traits import is_aligned
from streammerge.layout.codes import HeaderRule
from streammerge.layout.structures import Mate, Pair, Result, Writing

SLASH, HASH, DASH = b"/#-"
_NA, _FAILED, _PERFECT, _IMPERFECT = word("\tNA"), word("\t-1\tF"), word("\tP\t"), word("\tI\t")


@inline
def put_header(out: Pointer, mate: Mate, rule: int, delimiter: int) -> Pointer:
    name, length = mate.text + mate.record.name, mate.record.name_length
    if rule == HeaderRule.BEFORE_DELIMITER:
        length = find_byte(name, 0, length, delimiter)
    elif rule == HeaderRule.BEFORE_LAST_SLASH:
        return _put_without_mate_number(out, name, length)
    return put_text(out, name, length)


@kernel
def _put_without_mate_number(out: Pointer, name: Pointer, length: int) -> Pointer:
    for slash in range(length - 1, -1, -1):
        if name[slash] == SLASH:
            out = put_text(out, name, slash)
            has_barcode = slash + 2 < length and name[slash + 2] == HASH
            return put_text(out, name + slash + 2, length - slash - 2) if has_barcode else out
    return put_text(out, name, length)


@kernel
def put_ngmerge_row(out: Pointer, pair: Pair, result: Result, writing: Writing) -> Pointer:
    out = put_header(out, pair.first, writing.header_rule, writing.delimiter)
    if not is_aligned(result.outcome):
        return put_word(out, _NA)
    out = put_cell(put_cell(out, result.overlap), pair.length)
    compared, differing = count_mismatches(pair.first, pair.second, pair.length)
    if not differing:
        return put_cell(out, 0)
    return put_decimal(put_symbol(out, TAB), float64(float32(differing) / float32(compared)), 3)


@kernel
def put_bbmerge_row(out: Pointer, pair: Pair, result: Result) -> Pointer:
    out = put_cell(put_header(out, pair.first, HeaderRule.WHOLE.value, 0), pair.number)
    if not is_aligned(result.outcome):
        return put_word(out, _FAILED)
    in_first, in_second, columns = overlap_of(pair.first, pair.second, pair.length)
    unequal = 0  # unlike `result.mismatches`, this counts an N against a base
    for at in range(columns):
        unequal += pair.first.bases[in_first + at] != pair.second.bases[in_second + at]
    return put_number(put_word(put_cell(out, pair.length), _IMPERFECT if unequal else _PERFECT), unequal, 1)


@inline
def put_overhangs(out: Pointer, pair: Pair, writing: Writing) -> Pointer:
    out = put_header(out, pair.first, writing.header_rule, writing.delimiter)
    return _put_overhang(_put_overhang(out, pair.first, pair.length), pair.second, pair.length)


@kernel
def _put_overhang(out: Pointer, mate: Mate, length: int) -> Pointer:
    out = put_symbol(out, TAB)
    if mate.record.length <= length:
        return put_symbol(out, DASH)
    return put_text(out, mate.text + (mate.record.bases + length), mate.record.length - length)
