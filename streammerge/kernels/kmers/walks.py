"""Follows the run's k-mers from inside a mate and on past its end, for as long as there is only one way to go."""

import math

from streammerge.kernels.kmers.packing import (
    NO_CODE,
    Kmer,
    are_equal,
    code_at,
    code_in,
    complement,
    first_bases,
    followed_by,
    is_kmer,
    kmer_before,
    last_bases,
    load_kmer,
    no_kmer,
    quality_at,
    reverse_complement,
    store_kmer,
)
from streammerge.kernels.kmers.table import count_range, count_with, fetch_early, key_of, look_up
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.kmer_structures import LEAST_COUNT, SEARCH_STEPS, WIDEST_GAP, Graph, Stop, Walk
from streammerge.layout.structures import Mate, Pair

_DEPTH_PER_ERROR = 32  # the same error is seldom in more than 1 in this many reads
_DEPTH_PER_RIVAL = 6  # a branch that more than 1 in this many reads take is a fork
_HINT = 6  # bases that suggest that a walk has reached the start of its target
_GOOD_QUALITY = 20
_MOST_GOOD_MISMATCHES = 2
_LEAST_QUALITY, _QUALITY_PER_READ, _MOST_QUALITY = 20, 2, 40


@kernel
def gauge_depth(graph: Graph, pair: Pair) -> None:
    """Errors lower a count and repeats raise it, so take each mate's best sample, and the lower of the two."""
    first, second = _best_sample(graph, pair.first), _best_sample(graph, pair.second)
    graph.depth = min(first, second) if first and second else max(first, second)
    graph.solid = LEAST_COUNT + graph.depth // _DEPTH_PER_ERROR


@kernel
def _best_sample(graph: Graph, mate: Mate) -> int:
    """The greatest count among the k-mers at a mate's ends and in its middle."""
    size, best = graph.size, 0
    if mate.length >= size:
        ends = (size, (size + mate.length) // 2, mate.length)
        for end in ends:
            fetch_early(graph, key_of(kmer_before(graph, mate, False, end, size), size))
        for end in ends:
            best = max(best, count_range(graph, kmer_before(graph, mate, False, end, size))[0])
    return best


@kernel
def set_anchor(graph: Graph, walk: Walk, mate: Mate, reverse: bool, at_tip: bool) -> None:
    """Start a walk at the mate's last solid k-mer, so that errors at its tip do not matter, or at its first."""
    size = graph.size
    walk.start = walk.end = walk.branched = 0
    walk.stop = Stop.DEAD_END.value
    for tried in range(mate.length - size + 1):
        end = mate.length - tried if at_tip else size + tried
        if tried % 8 == 1:
            for ahead in range(min(8, mate.length - size + 1 - tried)):
                fetch_early(
                    graph, key_of(kmer_before(graph, mate, reverse, end - ahead if at_tip else end + ahead, size), size)
                )
        kmer = kmer_before(graph, mate, reverse, end, size)
        least, most = count_range(graph, kmer)
        if least >= graph.solid and _is_all_read(mate, reverse, end, size):
            walk.start = walk.end = end
            store_kmer(walk.anchor, kmer)
            return
        if least < graph.solid <= most:
            walk.stop = Stop.UNKNOWN.value


@inline
def _is_all_read(mate: Mate, reverse: bool, end: int, size: int) -> bool:
    """A quality of 0 marks a base that says nothing, as in a poly-G tail."""
    if not quality_at(mate, reverse, end - 1):
        return False
    if mate.unknowns:
        for place in range(end - size, end):
            if code_at(mate, reverse, place) == NO_CODE:
                return False
    return True


@inline
def target_of(graph: Graph, walk: Walk, size: int) -> Kmer:
    """A walk's anchor, as a walk from the other mate would come to it."""
    return reverse_complement(load_kmer(graph, walk.anchor), size) if walk.start else no_kmer(graph)


@inline
def _least_rival(graph: Graph, depth: int) -> int:
    return max(LEAST_COUNT, depth // _DEPTH_PER_RIVAL + 1)


@kernel
def follow(graph: Graph, walk: Walk, mate: Mate, reverse: bool, limit: int, target: Kmer) -> None:
    """Walk from the anchor to the target or the limit. Inside the mate, its own bases choose at a fork."""
    if not walk.start:
        return
    size, kmer = graph.size, load_kmer(graph, walk.anchor)
    depth = min(graph.depth, count_range(graph, kmer)[0])
    walk.end, walk.stop, walk.branched = walk.start, Stop.LIMIT.value, 0
    while walk.end < limit:
        counts, joining, hidden = look_up(graph, followed_by(kmer, 0, size))
        code, count, rival = best_two(counts)
        least_rival = _least_rival(graph, min(depth, count))
        own = code_at(mate, reverse, walk.end) if walk.end < mate.length else NO_CODE
        walk.branched |= max(joining, rival) >= least_rival
        if hidden >= least_rival:
            walk.stop = Stop.UNKNOWN.value
        elif own != NO_CODE and count_with(counts, own) >= least_rival:
            code, count = own, count_with(counts, own)
        elif not count or rival >= least_rival:
            walk.stop = Stop.FORK.value if count else Stop.DEAD_END.value
        if walk.stop != Stop.LIMIT:
            break
        walk.codes[walk.end], walk.qualities[walk.end] = code, _quality_of(count, max(rival, hidden))
        walk.end += 1
        kmer, depth = followed_by(kmer, code, size), min(depth, count)
        if are_equal(kmer, target):
            walk.stop = Stop.ARRIVED.value
            break
        if are_equal(last_bases(kmer, _HINT, size), first_bases(target, _HINT)) and is_kmer(target):
            _fetch_towards(graph, kmer, target)
    if _has_strayed(walk, mate, reverse):
        walk.end, walk.stop = walk.start, Stop.DEAD_END.value


@kernel
def _fetch_towards(graph: Graph, kmer: Kmer, target: Kmer) -> None:
    for place in range(_HINT, graph.size):
        kmer = followed_by(kmer, code_in(target, place), graph.size)
        fetch_early(graph, key_of(kmer, graph.size))


@kernel
def fetch_along(graph: Graph, walk: Walk, mate: Mate, reverse: bool, start: int, end: int) -> None:
    """Prefetch the buckets of this stretch of a mate, which a walk will probably follow."""
    kmer = load_kmer(graph, walk.anchor)
    for place in range(max(start, 0), min(end, mate.length)):
        kmer = followed_by(kmer, code_at(mate, reverse, place), graph.size)
        fetch_early(graph, key_of(kmer, graph.size))


@inline
def best_two(counts: int) -> tuple[int, int, int]:
    """The most frequent next base, its count, and the count of the runner-up."""
    best = count = rival = 0
    for code in range(4):
        seen = count_with(counts, code)
        best = code if seen > count else best
        count, rival = max(count, seen), max(rival, min(count, seen))
    return best, count, rival


@inline
def _quality_of(count: int, rival: int) -> int:
    """A base's quality rises with the reads that have it, and falls with those that have another."""
    quality = min(_LEAST_QUALITY + _QUALITY_PER_READ * (count - LEAST_COUNT), _MOST_QUALITY)
    return min(quality, int(10 * math.log10(1 + count / rival))) if rival else quality


@inline
def _has_strayed(walk: Walk, mate: Mate, reverse: bool) -> bool:
    """A path that differs from the mate by more than errors would is that of some other copy of the sequence."""
    differing = 0
    for place in range(walk.start, min(walk.end, mate.length)):
        code = code_at(mate, reverse, place)
        differing += code != walk.codes[place] and code != NO_CODE and quality_at(mate, reverse, place) >= _GOOD_QUALITY
    return differing > _MOST_GOOD_MISMATCHES


@kernel
def contradicts(graph: Graph, walk: Walk, mate: Mate, other: Mate, other_reverse: bool, length: int) -> bool:
    """Whether the path beyond `mate` differs from the other mate, in a fragment of this length, by more than errors."""
    size, differing = graph.size, 0
    for place in range(max(mate.length, length - other.length), min(walk.end, length)):
        other_place = length - 1 - place
        code = code_at(other, other_reverse, other_place)
        if code != NO_CODE and complement(code) != walk.codes[place]:
            quality = quality_at(other, other_reverse, other_place)
            differing += quality >= _GOOD_QUALITY
            if quality and other.length >= size:
                seen = count_range(graph, kmer_before(graph, other, other_reverse, max(other_place + 1, size), size))[1]
                if seen >= _least_rival(graph, graph.depth):
                    return True
    return differing > _MOST_GOOD_MISMATCHES


@kernel
def seek_other_length(graph: Graph, length: int, longest: int) -> int:
    """Take every branch from one anchor towards the other, in search of a fragment of another length.

    Gives ARRIVED if there is one, as in a tandem repeat; DEAD_END if there is none; FORK if there were too many
    branches to tell; and UNKNOWN.
    """
    source, other, size, queue = graph.walks[0], graph.walks[1], graph.size, graph.queue
    target, beyond, least = target_of(graph, other, size), other.start - size, _least_rival(graph, graph.depth)
    store_kmer(queue[0].kmer, load_kmer(graph, source.anchor))
    queue[0].end = source.start
    taken, queued, gap = 0, 1, min(max(length - source.start - other.start, 0), WIDEST_GAP)
    while taken < queued < SEARCH_STEPS + gap:
        kmer, end = load_kmer(graph, queue[taken].kmer), queue[taken].end
        taken += 1
        if are_equal(kmer, target) and end + beyond != length:
            return Stop.ARRIVED.value
        if end + beyond < longest:
            counts, _, hidden = look_up(graph, followed_by(kmer, 0, size))
            if hidden >= least:
                return Stop.UNKNOWN.value
            for code in range(4):
                if count_with(counts, code) >= min(least, max(best_two(counts)[1], 1)):
                    store_kmer(queue[queued].kmer, followed_by(kmer, code, size))
                    queue[queued].end = end + 1
                    queued += 1
    return Stop.DEAD_END.value if taken == queued else Stop.FORK.value
