"""The kernels of the counting pass. Workers fill the table; the parent counts what overflowed, and folds it in."""

import math
from ctypes import c_int32

from streammerge.kernels.formats.pairs import load_group
from streammerge.kernels.kmers.packing import kmer_before
from streammerge.kernels.kmers.table import (
    add_key,
    as_parameters,
    bucket_of,
    compete,
    fetch_early,
    key_of,
    open_graph,
    stir,
)
from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import as_bytes, as_int64s, constants
from streammerge.kernels.toolkit.vectors import shift_right
from streammerge.layout.codes import QUALITIES
from streammerge.layout.kmer_structures import (
    ENTRIES,
    EVEN_ODDS,
    LEAST_COUNT,
    MAX_COUNT,
    PARTITION_BITS,
    PARTITION_KEYS,
    PARTITIONS,
    Graph,
    Overflow,
)
from streammerge.layout.structures import Block, Mate, Settings, Workspace
from streammerge.outcomes import Outcome

_doubts = constants(
    c_int32, [round(-math.log2(1 - min(10 ** (-quality / 10), 0.75)) * EVEN_ODDS) for quality in range(QUALITIES)]
)


@entry(Block, Settings, Workspace)
def count_block(block: Block, settings: Settings, workspace: Workspace) -> int:
    return count_pairs(open_graph(workspace.shared, settings), block, settings, workspace)


@inline
def count_pairs(graph: Graph, block: Block, settings: Settings, workspace: Workspace) -> int:
    """Keys for which the table has no room go to the block's first channel. A pair that has none is UNSEEN_KMERS."""
    pair, doubt_limit = workspace.pairs, as_parameters(settings.extension).doubt_limit
    spilled, spills = as_int64s(as_bytes(block) + block.channels[0].at), 0
    while load_group(block, workspace, settings):  # with k-mers, a group is one pair
        pair_keys = 0
        for side in range(2):
            mate_keys = _list_keys(graph, pair.second if side else pair.first, doubt_limit)
            pair_keys += mate_keys
            for at in range(mate_keys):
                if not add_key(graph, graph.keys[at]):
                    spilled[spills] = graph.keys[at]
                    spills += 1
        pair.result.outcome = Outcome.NO_OVERLAP.value if pair_keys else Outcome.UNSEEN_KMERS.value
        block.done += 1
    block.channels[0].size = 8 * spills
    return block.fault


@inline
def _doubt_at(mate: Mate, at: int, doubt_limit: int) -> int:
    return doubt_limit if mate.unknowns and not is_known(mate.bases[at]) else _doubts()[mate.qualities[at]]


@kernel
def _list_keys(graph: Graph, mate: Mate, doubt_limit: int) -> int:
    """List a mate's keys before adding any, so that their buckets can be prefetched."""
    size, count, doubt = graph.size, 0, 0
    for end in range(1, mate.length + 1):
        doubt += _doubt_at(mate, end - 1, doubt_limit)
        if end >= size:
            if doubt < doubt_limit:
                graph.keys[count] = key = key_of(kmer_before(graph, mate, False, end, size), size)
                fetch_early(graph, key)
                count += 1
            doubt -= _doubt_at(mate, end - size, doubt_limit)
    return count


@entry(Overflow)
def distribute(overflow: Overflow) -> int:
    """Move the keys in hand to their partitions' buffers. Stops at one that fills, and gives its number, or -1."""
    shift = 64 - PARTITION_BITS * (overflow.level + 1)
    while overflow.key_count:
        overflow.key_count -= 1
        key = overflow.keys[overflow.key_count]
        partition = key >> shift & (PARTITIONS - 1)
        overflow.buffers[partition][overflow.filled[partition]] = key
        overflow.filled[partition] += 1
        if overflow.filled[partition] == PARTITION_KEYS:
            return partition
    return -1


@entry(Overflow)
def tally(overflow: Overflow) -> int:
    """Count the keys in hand. Gives 0 if there are too many different ones."""
    places = 1 << overflow.tally_bits
    for number in range(overflow.key_count):
        key = overflow.keys[number]
        at = shift_right(stir(key), 64 - overflow.tally_bits)
        while overflow.tally[at].count and overflow.tally[at].key != key:
            at = (at + 1) & (places - 1)
        tallied = overflow.tally[at]
        overflow.distinct += tallied.count == 0
        tallied.key = key
        tallied.count += 1
        if 4 * overflow.distinct > 3 * places:
            return 0
    return 1


@entry(Overflow)
def fold(overflow: Overflow) -> int:
    """Put each counted k-mer that was seen more than once in the table, if it beats the rarest in its bucket."""
    for at in range(1 << overflow.tally_bits):
        tallied = overflow.tally[at]
        if tallied.count >= LEAST_COUNT:
            bucket = bucket_of(as_int64s(overflow.table), overflow.buckets, tallied.key)
            overflow.lost += compete(bucket, tallied.key, tallied.count)
    return 0


@entry(Overflow)
def count_kept(overflow: Overflow) -> int:
    entries, kept = as_int64s(overflow.table), 0
    for at in range(overflow.buckets * ENTRIES):
        kept += entries[at] & MAX_COUNT >= LEAST_COUNT
    return kept
