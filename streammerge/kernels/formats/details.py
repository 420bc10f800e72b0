"""Writes the per-pair logs: a row of details, a drawing of the overlap, and the overhangs."""

from numba import float64

from streammerge.kernels.dialects import put_bbmerge_row, put_header, put_ngmerge_row, put_overhangs
from streammerge.kernels.formats.channels import advance_channel, channel_end, is_wanted
from streammerge.kernels.mates import is_known, word_length
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.text import (
    NEWLINE,
    SPACE,
    TAB,
    put_cell,
    put_decimal,
    put_qualities,
    put_repeated,
    put_symbol,
    put_text,
    put_word,
    word,
)
from streammerge.kernels.toolkit.vectors import find_byte
from streammerge.kernels.traits import is_aligned
from streammerge.kernels.windows import Windows, move_windows, windows_of
from streammerge.layout.codes import LogStyle, Product
from streammerge.layout.structures import REASON_ROOM, Block, Mate, Pair, Result, Settings, Writing
from streammerge.layout.trimming_structures import LOCUS_ROOM

BAR, COLON, APOSTROPHE, QUESTION_MARK = b"|:'?"
DELETE = 0x7F
_FORMULA_STARTS = tuple(b'=+-@"')
_SEQ, _QUAL, _R1, _R2, _MERGED = word("seq"), word("qual"), word("_R1"), word("_R2"), word("merged\n")
_LABEL_WIDTH = 9


@kernel
def emit_logs(block: Block, pair: Pair, judged: Windows, settings: Settings) -> None:
    """Write the logs that are wanted. They show the mates in the windows that they were judged in."""
    writing, result, written = settings.writing, pair.result, windows_of(pair)
    move_windows(pair, judged)
    if is_wanted(writing, Product.DETAILS.value):
        out = channel_end(block, writing, Product.DETAILS.value)
        if writing.log_style == LogStyle.NGMERGE:
            out = put_ngmerge_row(out, pair, result, writing)
        elif writing.log_style == LogStyle.BBMERGE:
            out = put_bbmerge_row(out, pair, result)
        else:
            out = _put_row(out, pair, result, writing)
            if settings.trimming.primer_pairs:
                out = _put_locus(put_symbol(out, TAB), result, settings)
        advance_channel(block, writing, Product.DETAILS.value, put_symbol(out, NEWLINE))
    if is_wanted(writing, Product.ALIGNMENTS.value):
        out = _put_alignment(channel_end(block, writing, Product.ALIGNMENTS.value), pair, result, writing)
        advance_channel(block, writing, Product.ALIGNMENTS.value, out)
    if is_wanted(writing, Product.OVERHANGS.value) and is_aligned(result.outcome) and result.read_through:
        out = put_overhangs(channel_end(block, writing, Product.OVERHANGS.value), pair, writing)
        advance_channel(block, writing, Product.OVERHANGS.value, put_symbol(out, NEWLINE))
    move_windows(pair, written)


@inline
def emit_locus(block: Block, pair: Pair, settings: Settings) -> None:
    if is_wanted(settings.writing, Product.LOCI.value):
        out = _put_locus(channel_end(block, settings.writing, Product.LOCI.value), pair.result, settings)
        advance_channel(block, settings.writing, Product.LOCI.value, put_symbol(out, NEWLINE))


@kernel
def emit_sequence(block: Block, pair: Pair, settings: Settings) -> None:
    out = channel_end(block, settings.writing, Product.SEQUENCES.value)
    out = put_symbol(put_text(out, pair.merged_bases, pair.merged_length), TAB)
    if settings.trimming.primer_pairs:
        out = _put_locus(out, pair.result, settings)
    advance_channel(block, settings.writing, Product.SEQUENCES.value, put_symbol(out, NEWLINE))


@kernel
def _put_locus(out: Pointer, result: Result, settings: Settings) -> Pointer:
    name = settings.primer_tables.locus_names[result.key]
    return put_text(out, name, find_byte(name, 0, LOCUS_ROOM, 0))


@kernel
def _put_name(out: Pointer, mate: Mate) -> Pointer:
    """Write the header's first word, kept from being a formula in a spreadsheet or a command to a terminal."""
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
    out = put_symbol(put_cell(put_cell(put_cell(out, result.length), result.overlap), result.mismatches), TAB)
    return put_decimal(out, float64(result.confidence), 6) if result.confidence >= 0 else out


@kernel
def _put_label(out: Pointer, kind: int, mate: int, indent: int) -> Pointer:
    put_repeated(out, SPACE, _LABEL_WIDTH + indent)
    put_symbol(put_word(put_word(out, kind), mate), COLON)
    return out + (_LABEL_WIDTH + indent)


@kernel
def _put_alignment(out: Pointer, pair: Pair, result: Result, writing: Writing) -> Pointer:
    """Draw the mates over each other. An unmerged pair shows its best candidate, or its mates end to end."""
    first, second, phred = pair.first, pair.second, writing.phred
    if writing.log_style == LogStyle.NATIVE:
        out = _put_row(out, pair, result, writing)
    elif is_aligned(result.outcome):
        out = put_header(out, first, writing.header_rule, writing.delimiter)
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
    if is_aligned(result.outcome) and pair.merged_length:
        indent = in_second + pair.merged_start
        out = put_text(_put_label(put_word(out, _MERGED), _SEQ, 0, indent), pair.merged_bases, pair.merged_length)
        out = _put_label(put_symbol(out, NEWLINE), _QUAL, 0, indent)
        out = put_repeated(put_qualities(out, pair.merged_qualities, pair.merged_length, phred), NEWLINE, 2)
    return put_symbol(out, NEWLINE)
