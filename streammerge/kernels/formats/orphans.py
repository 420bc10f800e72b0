"""Copies the pairs that lie between orphans from the look-ahead buffers into a block."""

from ctypes import c_int64, c_uint8

from streammerge.kernels.formats.mate_names import are_mates
from streammerge.kernels.formats.records import size_as_fastq
from streammerge.kernels.toolkit.jit import entry, inline
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.layout.structures import Framing, Record


@entry(c_uint8, Record, c_uint8, Record)
def names_match(text: Pointer, record: Record, other_text: Pointer, other_record: Record) -> int:
    return 1 if are_mates(text, record, other_text, other_record) else 0


@entry(c_uint8, Record, c_uint8, Record, c_int64, c_uint8, Record, Framing)
def copy_pairs(
    text: Pointer,
    firsts: Pointer,
    other_text: Pointer,
    seconds: Pointer,
    extent: Pointer,
    block_text: Pointer,
    block_index: Pointer,
    block: Framing,
) -> int:
    """Stops at two records that are not mates, or when the block is full. Gives the number of pairs copied.

    `extent` holds the most pairs to copy, and how many records apart the pairs lie.
    """
    for number in range(extent[0]):
        first, second = firsts + number * extent[1], seconds + number * extent[1]
        if not are_mates(text, first, other_text, second):
            return number
        size = size_as_fastq(first) + size_as_fastq(second)
        if size > block.room:
            block.full = 1
            return number
        block.room -= size
        _copy_record(text, first, block_text, block_index, block)
        _copy_record(other_text, second, block_text, block_index, block)
    return extent[0]


@inline
def _copy_record(text: Pointer, record: Record, block_text: Pointer, block_index: Pointer, block: Framing) -> None:
    copy = block_index + block.records
    copy.name_length, copy.length = record.name_length, record.length
    copy.name = _append(text + record.name, record.name_length, block_text, block)
    copy.bases = _append(text + record.bases, record.length, block_text, block)
    copy.qualities = -1
    if record.qualities >= 0:
        copy.qualities = _append(text + record.qualities, record.length, block_text, block)
    block.records += 1


@inline
def _append(text: Pointer, count: int, block_text: Pointer, block: Framing) -> int:
    start = block.filled
    copy_bytes(block_text + start, text, count)
    block.filled += count
    return start
