"""Writes reads into a block's channels. The reader has cut the block so that they fit."""

from streammerge.kernels.mates import put_reverse_complement
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, address_of, as_bytes
from streammerge.kernels.toolkit.vectors import (
    copy_bytes,
    fill_bytes,
    find_byte,
    load64,
    reverse,
    store,
)
from streammerge.layout.codes import NOWHERE, PHRED_33, Format, HeaderRule, Product
from streammerge.layout.structures import Block, Mate, Pair, Settings, Writing

NEWLINE, TAB, PLUS, AT, ANGLE, SLASH, HASH = b"\n\t+@>/#"


@inline
def is_wanted(writing: Writing, product: int) -> bool:
    return writing.channel_of[product] != NOWHERE


@inline
def channel_end(block: Block, writing: Writing, product: int) -> Pointer:
    """Where the next text of a product goes. `advance_channel` records where that text ended."""
    channel = writing.channel_of[product]
    return as_bytes(block) + (block.channel_at[channel] + block.channel_size[channel])


@inline
def advance_channel(block: Block, writing: Writing, product: int, end: Pointer) -> None:
    channel = writing.channel_of[product]
    block.channel_size[channel] = address_of(end) - address_of(block) - block.channel_at[channel]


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
    for at in range(0, count, 64):
        store(out + at, load64(qualities + at) + phred)
    return out + count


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


@inline
def _begin_record(out: Pointer, mate: Mate, form: int, rule: int, delimiter: int) -> Pointer:
    if form == Format.TABBED:
        return put_symbol(put_header(out, mate, rule, delimiter), TAB)
    out = put_symbol(out, AT if form == Format.FASTQ else ANGLE)
    return put_symbol(put_header(out, mate, rule, delimiter), NEWLINE)


@inline
def _put_separator(out: Pointer, form: int) -> Pointer:
    if form == Format.TABBED:
        return put_symbol(out, TAB)
    return put_symbol(put_symbol(put_symbol(out, NEWLINE), PLUS), NEWLINE)


@inline
def emit_merged(block: Block, pair: Pair, writing: Writing) -> None:
    product = Product.MERGED.value
    if is_wanted(writing, product):
        form, length = writing.format_of[product], pair.merged_length
        out = channel_end(block, writing, product)
        out = _begin_record(out, pair.first, form, writing.header_rule, writing.delimiter)
        out = put_text(out, pair.merged_bases, length)
        if form != Format.FASTA:
            out = put_qualities(_put_separator(out, form), pair.merged_qualities, length, writing.phred)
        advance_channel(block, writing, product, put_symbol(out, NEWLINE))


@kernel
def emit_mates(block: Block, pair: Pair, settings: Settings, products: tuple[int, int], cleaned: bool) -> None:
    """Write the cycles that `pair.cuts` leaves: as they were read or, if `cleaned`, as they stand in the pair."""
    writing, cuts = settings.writing, pair.cuts
    for number in range(2):
        mate, product = (pair.second, products[1]) if number else (pair.first, products[0])
        if not is_wanted(writing, product):
            continue
        form, out = writing.format_of[product], channel_end(block, writing, product)
        is_lone_read = pair.second.record.bases < 0
        if is_lone_read and (number or form != Format.TABBED):
            continue
        if form == Format.TABBED and number:
            out[-1] = TAB
        elif form == Format.TABBED and not is_lone_read:
            out = _begin_record(out, mate, form, writing.header_rule, writing.delimiter)
        else:
            out = _begin_record(out, mate, form, HeaderRule.WHOLE.value, writing.delimiter)
        if cleaned:
            out = _put_cleaned(out, mate, form, number == 1 and not writing.flip_second, cuts.ends[number], settings)
        else:
            out = _put_as_read(out, mate, form, cuts.starts[number], cuts.ends[number], settings)
        advance_channel(block, writing, product, put_symbol(out, NEWLINE))


@inline
def _put_as_read(out: Pointer, mate: Mate, form: int, start: int, end: int, settings: Settings) -> Pointer:
    record, reading, phred = mate.record, settings.reading, settings.writing.phred
    count = min(record.length, end) - start
    out = put_text(out, mate.text + (record.bases + start), count)
    if form == Format.FASTA:
        return out
    out = _put_separator(out, form)
    if record.qualities < 0:
        return put_repeated(out, reading.fasta_quality + phred, count)
    shift = reading.phred - phred
    for at in range(0, count, 64):
        store(out + at, max(load64(mate.text + (record.qualities + start + at)), PHRED_33 + shift) - shift)
    return out + count


@inline
def _put_cleaned(out: Pointer, mate: Mate, form: int, turn_back: bool, cycles: int, settings: Settings) -> Pointer:
    count, phred = min(mate.length, cycles), settings.writing.phred
    if turn_back:
        put_reverse_complement(out, mate.bases + mate.length, count, settings.reading)
    else:
        put_text(out, mate.bases, count)
    if form == Format.FASTA:
        return out + count
    out, cap = _put_separator(out + count, form), settings.calling.hard_cap
    for at in range(0, count, 64):
        qualities = (
            reverse(load64(mate.qualities + (mate.length - 64 - at))) if turn_back else load64(mate.qualities + at)
        )
        store(out + at, min(qualities, cap) + phred)
    return out + count
