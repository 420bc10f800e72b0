"""Writes the per-pair logs: a row of details, a drawing of the overlap, and the overhangs."""

from numba import float32, float64

from streammerge.kernels.formats.output import (
    NEWLINE,
    TAB,
    advance_channel,
    channel_end,
    is_wanted,
    put_header,
    put_qualities,
    put_repeated,
    put_symbol,
    put_text,
)
from streammerge.kernels.mates import is_known, word_length
from streammerge.kernels.overlaps import count_mismatches, overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import find_byte
from streammerge.layout.codes import HeaderRule, LogStyle, Outcome, Product
from streammerge.layout.structures import REASON_ROOM, Block, Mate, Pair, Result, Settings, Writing

SPACE, DOT, ZERO, DASH, BAR, COLON, APOSTROPHE, QUESTION_MARK = b" .0-|:'?"
DELETE = 0x7F
_FORMULA_STARTS = tuple(b'=+-@"')


def _word(text: str) -> int:
    """Up to seven characters as one integer constant, for `_put_word`."""
    return int.from_bytes(text.encode(), "little")


_NA, _FAILED, _PERFECT, _IMPERFECT = _word("\tNA"), _word("\t-1\tF"), _word("\tP\t"), _word("\tI\t")
_SEQ, _QUAL, _R1, _R2, _MERGED = _word("seq"), _word("qual"), _word("_R1"), _word("_R2"), _word("merged\n")
_LABEL_WIDTH = 9


@kernel
def emit_logs(block: Block, pair: Pair, result: Result, number: int, settings: Settings) -> None:
    writing = settings.writing
    if is_wanted(writing, Product.DETAILS.value):
        out = channel_end(block, writing, Product.DETAILS.value)
        if writing.log_style == LogStyle.NGMERGE:
            out = _put_ngmerge_row(out, pair, result, writing)
        elif writing.log_style == LogStyle.BBMERGE:
            out = _put_bbmerge_row(out, pair, result, number)
        else:
            out = _put_row(out, pair, result, writing)
        advance_channel(block, writing, Product.DETAILS.value, put_symbol(out, NEWLINE))
    if is_wanted(writing, Product.ALIGNMENTS.value):
        out = _put_alignment(channel_end(block, writing, Product.ALIGNMENTS.value), pair, result, writing)
        advance_channel(block, writing, Product.ALIGNMENTS.value, out)
    if is_wanted(writing, Product.OVERHANGS.value) and _overlapped(result) and result.read_through:
        out = put_header(channel_end(block, writing, Product.OVERHANGS.value), pair.first, *_header_rule(writing))
        out = _put_overhang(_put_overhang(out, pair.first, pair.length), pair.second, pair.length)
        advance_channel(block, writing, Product.OVERHANGS.value, put_symbol(out, NEWLINE))


@inline
def _overlapped(result: Result) -> bool:
    return result.outcome <= Outcome.BRIDGED


@inline
def _header_rule(writing: Writing) -> tuple[int, int]:
    return writing.header_rule, writing.delimiter


@kernel
def _put_word(out: Pointer, word: int) -> Pointer:
    while word:
        out = put_symbol(out, word & 0xFF)
        word >>= 8
    return out


@kernel
def _put_number(out: Pointer, number: int, least_digits: int) -> Pointer:
    digits, rest = 0, number
    while rest or digits < least_digits:
        digits, rest = digits + 1, rest // 10
    for at in range(digits - 1, -1, -1):
        out[at] = ZERO + number % 10
        number //= 10
    return out + digits


@inline
def _put_cell(out: Pointer, number: int) -> Pointer:
    return _put_number(put_symbol(out, TAB), number, 1)


@kernel
def _put_decimal(out: Pointer, value: float, places: int) -> Pointer:
    """Rounds halves to even, as printf does."""
    scale = 1
    for _ in range(places):
        scale *= 10
    scaled = int(value * scale)
    rest = value * scale - scaled
    scaled += rest > 0.5 or (rest == 0.5 and scaled % 2 == 1)
    return _put_number(put_symbol(_put_number(out, scaled // scale, 1), DOT), scaled % scale, places)


@kernel
def _put_name(out: Pointer, mate: Mate) -> Pointer:
    """The header's first word, kept from being a formula in a spreadsheet or a command to a terminal."""
    name = mate.text + mate.record.name
    length = word_length(name, mate.record.name_length)
    if length and name[0] in _FORMULA_STARTS:
        out = put_symbol(out, APOSTROPHE)
    for at in range(length):
        out[at] = QUESTION_MARK if name[at] == DELETE else name[at]
    return out + length


@kernel
def _put_row(out: Pointer, pair: Pair, result: Result, writing: Writing) -> Pointer:
    reason = writing.reasons[result.outcome]
    out = put_symbol(_put_name(out, pair.first), TAB)
    out = put_text(out, reason, find_byte(reason, 0, REASON_ROOM, 0))
    if result.length < 0:
        return put_repeated(out, TAB, 4)
    out = put_symbol(_put_cell(_put_cell(_put_cell(out, result.length), result.overlap), result.mismatches), TAB)
    return _put_decimal(out, float64(result.confidence), 6) if result.confidence >= 0 else out


@kernel
def _put_ngmerge_row(out: Pointer, pair: Pair, result: Result, writing: Writing) -> Pointer:
    out = put_header(out, pair.first, *_header_rule(writing))
    if not _overlapped(result):
        return _put_word(out, _NA)
    out = _put_cell(_put_cell(out, result.overlap), pair.length)
    compared, differing = count_mismatches(pair.first, pair.second, pair.length)
    if not differing:
        return _put_cell(out, 0)
    return _put_decimal(put_symbol(out, TAB), float64(float32(differing) / float32(compared)), 3)


@kernel
def _put_bbmerge_row(out: Pointer, pair: Pair, result: Result, number: int) -> Pointer:
    out = _put_cell(put_header(out, pair.first, HeaderRule.WHOLE.value, 0), number)
    if not _overlapped(result):
        return _put_word(out, _FAILED)
    in_first, in_second, columns = overlap_of(pair.first, pair.second, pair.length)
    unequal = 0  # unlike `result.mismatches`, this counts an N against a base
    for at in range(columns):
        unequal += pair.first.bases[in_first + at] != pair.second.bases[in_second + at]
    return _put_number(_put_word(_put_cell(out, pair.length), _IMPERFECT if unequal else _PERFECT), unequal, 1)


@kernel
def _put_overhang(out: Pointer, mate: Mate, length: int) -> Pointer:
    out = put_symbol(out, TAB)
    if mate.record.length <= length:
        return put_symbol(out, DASH)
    return put_text(out, mate.text + (mate.record.bases + length), mate.record.length - length)


@kernel
def _put_label(out: Pointer, kind: int, mate: int, indent: int) -> Pointer:
    put_repeated(out, SPACE, _LABEL_WIDTH + indent)
    put_symbol(_put_word(_put_word(out, kind), mate), COLON)
    return out + (_LABEL_WIDTH + indent)


@kernel
def _put_alignment(out: Pointer, pair: Pair, result: Result, writing: Writing) -> Pointer:
    """The mates drawn over each other. An unmerged pair shows its best candidate, or its mates end to end."""
    first, second, phred = pair.first, pair.second, writing.phred
    if writing.log_style == LogStyle.NATIVE:
        out = _put_row(out, pair, result, writing)
    elif _overlapped(result):
        out = put_header(out, first, *_header_rule(writing))
    else:
        return out
    length = pair.length if pair.length >= 0 else first.length + second.length
    in_first, in_second, columns = overlap_of(first, second, length)
    out = put_text(_put_label(put_symbol(out, NEWLINE), _SEQ, _R1, in_second), first.bases, first.length)
    out = put_repeated(put_symbol(out, NEWLINE), SPACE, _LABEL_WIDTH + in_first + in_second)
    for at in range(columns):
        base, other = first.bases[in_first + at], second.bases[in_second + at]
        out[at] = COLON if not (is_known(base) and is_known(other)) else BAR if base == other else SPACE
    out = put_text(_put_label(put_symbol(out + columns, NEWLINE), _SEQ, _R2, in_first), second.bases, second.length)
    out = _put_label(put_repeated(out, NEWLINE, 2), _QUAL, _R1, in_second)
    out = _put_label(
        put_symbol(put_qualities(out, first.qualities, first.length, phred), NEWLINE), _QUAL, _R2, in_first
    )
    out = put_repeated(put_qualities(out, second.qualities, second.length, phred), NEWLINE, 2)
    if _overlapped(result) and pair.merged_length:
        indent = in_second + (pair.cuts.merged_start if pair.trimmer else 0)
        out = put_text(_put_label(_put_word(out, _MERGED), _SEQ, 0, indent), pair.merged_bases, pair.merged_length)
        out = _put_label(put_symbol(out, NEWLINE), _QUAL, 0, indent)
        out = put_repeated(put_qualities(out, pair.merged_qualities, pair.merged_length, phred), NEWLINE, 2)
    return put_symbol(out, NEWLINE)
