"""A block's channels: one area of text for each output, however many files that output is split into."""

from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, address_of, as_bytes, as_int64s, viewer
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.layout.codes import NOWHERE, PRODUCTS
from streammerge.layout.structures import Block, Result, Writing

_as_results = viewer(Result)


@inline
def is_wanted(writing: Writing, product: int) -> bool:
    return writing.channel_of[product] != NOWHERE


@inline
def channel_end(block: Block, writing: Writing, product: int) -> Pointer:
    """Where the next text of a product goes. `advance_channel` records where that text ended."""
    channel = block.channels[writing.channel_of[product]]
    return as_bytes(block) + (channel.at + channel.size)


@inline
def advance_channel(block: Block, writing: Writing, product: int, end: Pointer) -> None:
    channel = block.channels[writing.channel_of[product]]
    channel.size = address_of(end) - address_of(block) - channel.at


@kernel
def note_pair_ends(block: Block, number: int) -> None:
    """Record where a pair's text ends in each split channel."""
    for each in range(PRODUCTS):
        channel = block.channels[each]
        if channel.files > 1:
            as_int64s(as_bytes(block) + channel.pair_ends_at)[number + 1] = channel.size


@kernel
def sort_into_runs(block: Block, scratch: Pointer) -> None:
    """Gather the text of each split channel by the pairs' keys, keeping their order."""
    results = _as_results(as_bytes(block) + block.results_at)
    for each in range(PRODUCTS):
        channel = block.channels[each]
        if channel.files > 1:
            pair_ends, run_ends = (
                as_int64s(as_bytes(block) + channel.pair_ends_at),
                as_int64s(as_bytes(block) + channel.run_ends_at),
            )
            # Each file's pairs form a chain: `firsts` has its first pair, and `following` each pair's next.
            firsts, following = scratch, scratch + channel.files
            for key in range(channel.files):
                firsts[key] = -1
            for number in range(block.done - 1, -1, -1):
                following[number], firsts[results[number].key] = firsts[results[number].key], number
            text, runs = as_bytes(block) + channel.at, as_bytes(block) + channel.sorted_at
            pair_ends[0] = size = 0
            for key in range(channel.files):
                number = firsts[key]
                while number >= 0:
                    copy_bytes(runs + size, text + pair_ends[number], pair_ends[number + 1] - pair_ends[number])
                    size, number = size + pair_ends[number + 1] - pair_ends[number], following[number]
                run_ends[key] = size
            channel.at = channel.sorted_at
