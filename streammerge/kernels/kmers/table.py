"""The table of counts: adding to it from many processes at once, and looking k-mers up. See `kmer_structures`."""

from streammerge.kernels.kmers.packing import (
    Kmer,
    are_equal,
    code_in,
    complement,
    core_of,
    precedes,
    reverse_complement,
)
from streammerge.kernels.kmers.planes import lower_word, upper_word
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_int64s, load_shared, overlay, swap_if_equal
from streammerge.kernels.toolkit.vectors import bits, load8, lowest_bit, prefetch, shift_right, without_lowest_bit
from streammerge.layout.kmer_structures import ENTRIES, LEAST_COUNT, MAX_COUNT, Graph, Parameters
from streammerge.layout.structures import Settings, Shared

_as_graph = overlay(Graph, Shared.graph)
as_parameters = overlay(Parameters, Settings.extension)

_KEY_SHIFT = 17
_OVERFLOWED = 1 << 16  # in a bucket's first entry: it has lost a k-mer, whose count was no more than its least
_ENDS = 15
_KEY_BITS = -1 << _KEY_SHIFT
_CORE_BITS = ~_ENDS << _KEY_SHIFT
_STIR_1, _STIR_2, _STIR_3 = 0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x369DEA0F31A53F85


@inline
def open_graph(shared: Shared, settings: Settings) -> Graph:
    graph, parameters = _as_graph(shared.graph), as_parameters(settings.extension)
    graph.table, graph.buckets, graph.size = as_int64s(shared.table), parameters.buckets, parameters.size
    return graph


@inline
def stir(word: int) -> int:
    word = (word ^ shift_right(word, 32)) * _STIR_2
    return (word ^ shift_right(word, 29)) * _STIR_3


@inline
def _hash_words(low: int, high: int) -> int:
    """Two zeros give zero, so the upper words that a narrow k-mer lacks cost nothing."""
    mixed = low * _STIR_1
    return stir(mixed ^ shift_right(mixed, 31) ^ high * _STIR_3)


@inline
def _hash_core(kmer: Kmer, size: int) -> tuple[int, bool, bool]:
    """The key, which both strands share; whether this strand is the stored one; and whether the other is."""
    core = core_of(kmer, size)
    other = reverse_complement(core, size - 2)
    reverse = precedes(other, core)
    low, high = other if reverse else core
    hashed = _hash_words(lower_word(low) ^ _hash_words(upper_word(low), upper_word(high)), lower_word(high))
    return hashed & ~_ENDS, not reverse, reverse | are_equal(core, other)


@inline
def _reverse_ends(ends: int) -> int:
    return complement(ends & 3) << 2 | complement(ends >> 2)


@inline
def key_of(kmer: Kmer, size: int) -> int:
    hashed, as_it_is, reverse = _hash_core(kmer, size)
    ends = code_in(kmer, 0) << 2 | code_in(kmer, size - 1)
    return hashed | min(ends if as_it_is else _ENDS, _reverse_ends(ends) if reverse else _ENDS)


@inline
def bucket_of(table: Pointer, buckets: int, key: int) -> Pointer:
    return table + shift_right(shift_right(key, 32) * buckets, 32) * ENTRIES


@inline
def fetch_early(graph: Graph, key: int) -> None:
    prefetch(bucket_of(graph.table, graph.buckets, key))


@inline
def _with_core(bucket: Pointer, wanted: int) -> int:
    """Stops at the first empty entry. A bucket fills from the front, so its second half is seldom read."""
    front = load8(bucket)
    found = bits((front & _CORE_BITS) == wanted)
    return found | bits((load8(bucket + 8) & _CORE_BITS) == wanted) << 8 if front[7] else found


@inline
def add_key(graph: Graph, key: int) -> bool:
    """False if the bucket is full of other keys. Entries are never removed, so this key will never fit."""
    bucket, wanted = bucket_of(graph.table, graph.buckets, key), key << _KEY_SHIFT
    front = load8(bucket)
    at = min(lowest_bit(bits(((front & _KEY_BITS) == wanted) | (front == 0))), 8)
    while at < ENTRIES:
        entry = load_shared(bucket + at)
        if entry and entry & _KEY_BITS != wanted:
            at += 1
        elif entry & MAX_COUNT == MAX_COUNT or swap_if_equal(bucket + at, entry, (entry | wanted) + 1):
            return True
    return False


@inline
def _is_weaker(entry: int, other: int) -> bool:
    count, other_count = entry & MAX_COUNT, other & MAX_COUNT
    return count < other_count or (count == other_count and entry & _KEY_BITS < other & _KEY_BITS)


@kernel
def _weakest(bucket: Pointer) -> int:
    weakest = 0
    for at in range(1, ENTRIES):
        if _is_weaker(bucket[at], bucket[weakest]):
            weakest = at
    return weakest


@inline
def compete(bucket: Pointer, key: int, count: int) -> bool:
    """A full bucket keeps its most frequent k-mers, in whatever order they come. True if that loses a repeated one."""
    at, loser = _weakest(bucket), key << _KEY_SHIFT | min(count, MAX_COUNT)
    if _is_weaker(bucket[at], loser):
        bucket[at], loser = loser | bucket[at] & _OVERFLOWED, bucket[at]
    if loser & MAX_COUNT < LEAST_COUNT:
        return False
    bucket[0] |= _OVERFLOWED
    return True


@inline
def look_up(graph: Graph, kmer: Kmer) -> tuple[int, int, int]:
    """What is known of the k-mers that differ from this one only at their ends.

    Gives the counts of those with its first base, for `count_with`; the greatest count of those with another, which
    are paths that join here; and the most that a k-mer can have which the table has lost.
    """
    hashed, as_it_is, reverse = _hash_core(kmer, graph.size)
    bucket, first = bucket_of(graph.table, graph.buckets, hashed), code_in(kmer, 0)
    counts = joining = 0
    found = _with_core(bucket, hashed << _KEY_SHIFT)
    while found:
        entry = bucket[lowest_bit(found)]
        found = without_lowest_bit(found)
        count, stored = entry & MAX_COUNT, entry >> _KEY_SHIFT & _ENDS
        if count < LEAST_COUNT:
            continue
        # A core that is its own reverse complement stands for both strands.
        for strand in range(0 if as_it_is else 1, 2 if reverse else 1):
            ends = _reverse_ends(stored) if strand else stored
            if ends >> 2 == first:
                counts |= count << 16 * (ends & 3)
            else:
                joining = max(joining, count)
    return counts, joining, bucket[_weakest(bucket)] & MAX_COUNT if bucket[0] & _OVERFLOWED else 0


@inline
def count_with(counts: int, last_code: int) -> int:
    return counts >> 16 * last_code & MAX_COUNT


@kernel
def count_range(graph: Graph, kmer: Kmer) -> tuple[int, int]:
    """The least and the most times that the k-mer was seen. They differ only if the table may have lost it."""
    counts, _, hidden = look_up(graph, kmer)
    count = count_with(counts, code_in(kmer, graph.size - 1))
    return count, count if count else hidden
