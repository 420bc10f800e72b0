"""Writes reads into a block's channels. The reader has cut the block so that they fit."""

from streammerge.kernels.dialects import put_header
from streammerge.kernels.formats.channels import advance_channel, channel_end, is_wanted
from streammerge.kernels.mates import bases_as_read, put_reverse_complement
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.text import NEWLINE, TAB, put_qualities, put_repeated, put_symbol, put_text
from streammerge.kernels.toolkit.vectors import load64, reverse, store
from streammerge.layout.codes import PHRED_33, HeaderRule, Product, RecordLayout
from streammerge.layout.structures import Block, Mate, Pair, Settings, Writing

PLUS, AT, ANGLE = b"+@>"
_LONGEST_OVERCOPY = 320  # bases


@inline
def _begin_record(out: Pointer, mate: Mate, form: int, rule: int, delimiter: int) -> Pointer:
    if form == RecordLayout.TABBED:
        return put_symbol(put_header(out, mate, rule, delimiter), TAB)
    out = put_symbol(out, AT if form == RecordLayout.FASTQ else ANGLE)
    return put_symbol(put_header(out, mate, rule, delimiter), NEWLINE)


@inline
def _put_separator(out: Pointer, form: int) -> Pointer:
    if form == RecordLayout.TABBED:
        return put_symbol(out, TAB)
    return put_symbol(put_symbol(put_symbol(out, NEWLINE), PLUS), NEWLINE)


@inline
def emit_merged(block: Block, pair: Pair, writing: Writing) -> None:
    product = Product.MERGED.value
    if is_wanted(writing, product):
        form, length = writing.layout_of[product], pair.merged_length
        out = channel_end(block, writing, product)
        out = _begin_record(out, pair.first, form, writing.header_rule, writing.delimiter)
        # The channel has room for both reads, so copying that much spares a loop whose end cannot be foreseen.
        both = max(length, min(pair.first.record.length + pair.second.record.length, _LONGEST_OVERCOPY))
        out = put_text(out, pair.merged_bases, both) + (length - both)
        if form != RecordLayout.FASTA:
            out = put_qualities(_put_separator(out, form), pair.merged_qualities, both, writing.phred) + (length - both)
        advance_channel(block, writing, product, put_symbol(out, NEWLINE))


@kernel
def emit_mates(block: Block, pair: Pair, products: tuple[int, int], settings: Settings) -> None:
    """Write each mate's window."""
    writing, is_lone_read = settings.writing, pair.second.record.bases < 0
    for number in range(2):
        mate, product = (pair.second, products[1]) if number else (pair.first, products[0])
        form = writing.layout_of[product]
        if not is_wanted(writing, product) or (is_lone_read and (number or form != RecordLayout.TABBED)):
            continue
        out = channel_end(block, writing, product)
        if form == RecordLayout.TABBED and number:
            out[-1] = TAB
        elif form == RecordLayout.TABBED and not is_lone_read:
            out = _begin_record(out, mate, form, writing.header_rule, writing.delimiter)
        else:
            out = _begin_record(out, mate, form, HeaderRule.WHOLE.value, writing.delimiter)
        out = _put_bases(out, mate, settings)
        if form != RecordLayout.FASTA:
            out = _put_mate_qualities(_put_separator(out, form), mate, settings)
        advance_channel(block, writing, product, put_symbol(out, NEWLINE))


@inline
def _is_reversed_again(mate: Mate, writing: Writing) -> bool:
    return mate.is_second != 0 and not writing.r2_reverse_complemented


@inline
def _put_bases(out: Pointer, mate: Mate, settings: Settings) -> Pointer:
    if not settings.writing.mates_as_loaded:
        return put_text(out, bases_as_read(mate) + mate.start, mate.length)
    if not _is_reversed_again(mate, settings.writing):
        return put_text(out, mate.bases, mate.length)
    put_reverse_complement(out, mate.bases + mate.length, mate.length, settings.reading)
    return out + mate.length


@inline
def _put_mate_qualities(out: Pointer, mate: Mate, settings: Settings) -> Pointer:
    reading, phred, count = settings.reading, settings.writing.phred, mate.length
    if settings.writing.mates_as_loaded:
        backwards = _is_reversed_again(mate, settings.writing)
        for at in vector_starts(count):
            qualities = (
                reverse(load64(mate.qualities + (count - 64 - at))) if backwards else load64(mate.qualities + at)
            )
            store(out + at, min(qualities, settings.calling.hard_cap) + phred)
    elif mate.record.qualities < 0:
        put_repeated(out, reading.fasta_quality + phred, count)
    else:
        symbols, shift = mate.text + (mate.record.qualities + mate.start), reading.phred - phred
        for at in vector_starts(count):
            store(out + at, max(load64(symbols + at), PHRED_33 + shift) - shift)
    return out + count
