"""Changes to mates: growth and correction. They are made in a copy, so a pair that fails is left as it was."""

from streammerge.kernels.kmers.packing import (
    NO_CODE,
    code_at,
    followed_by,
    index_of,
    kmer_before,
    letter_of,
    load_kmer,
    no_kmer,
    quality_at,
)
from streammerge.kernels.kmers.table import count_range, look_up
from streammerge.kernels.kmers.walks import best_two, fetch_along, follow, set_anchor
from streammerge.kernels.mates import index_mate, keep_start
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, address_of
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.layout.codes import LEAST_GOOD_QUALITY
from streammerge.layout.kmer_structures import EDIT_MARGIN, LEAST_COUNT, EditedMate, Graph, Walk
from streammerge.layout.structures import MATE_ROOM, MATE_START, Mate, Pair, Reading

Extent = tuple[Pointer, Pointer, int]


@inline
def extents_of(pair: Pair) -> tuple[Extent, Extent]:
    return _extent_of(pair.first), _extent_of(pair.second)


@inline
def _extent_of(mate: Mate) -> Extent:
    return mate.bases, mate.qualities, mate.length


@kernel
def go_back_to(extents: tuple[Extent, Extent], pair: Pair, reading: Reading) -> None:
    for side in range(2):
        mate, extent = (pair.second, extents[1]) if side else (pair.first, extents[0])
        if address_of(mate.bases) != address_of(extent[0]) or mate.length != extent[2]:
            mate.bases, mate.qualities, mate.length = extent
            index_mate(mate, reading)


@inline
def trimmed_from_starts(extents: tuple[Extent, Extent], pair: Pair) -> int:
    """The bases that the mates' 5' ends have lost since `extents` were taken."""
    first, second = extents
    from_second = address_of(second[0] + second[2]) - address_of(pair.second.bases + pair.second.length)
    return address_of(pair.first.bases) - address_of(first[0]) + from_second


@kernel
def _move_into(mate: Mate, edited: EditedMate) -> None:
    """Copy a mate for editing, with its trimmed bases too, since the trimming may be undone."""
    start = address_of(mate.bases) - address_of(mate.base_store)
    if 0 <= start < MATE_ROOM:
        bases, qualities = edited.base_store + EDIT_MARGIN, edited.quality_store + EDIT_MARGIN
        copy_bytes(bases + MATE_START, mate.base_store + MATE_START, mate.record.length)
        copy_bytes(qualities + MATE_START, mate.quality_store + MATE_START, mate.record.length)
        mate.bases, mate.qualities = bases + start, qualities + start


@inline
def _copy_base(walk: Walk, mate: Mate, turned: bool, place: int) -> None:
    at = index_of(mate, turned, place)
    mate.bases[at], mate.qualities[at] = letter_of(walk.codes[place], turned), walk.qualities[place]


@kernel
def grow(graph: Graph, pair: Pair, side: int, added: int, reading: Reading) -> None:
    """Add bases from a mate's walk to its 3' end."""
    if added > 0:
        mate, turned = pair.second if side else pair.first, side == 1
        _move_into(mate, graph.edited_mates[side])
        length = mate.length
        keep_start(mate, turned, length + added, reading)
        for place in range(length, length + added):
            _copy_base(graph.walks[side], mate, turned, place)
        index_mate(mate, reading)


@kernel
def correct(graph: Graph, pair: Pair, reading: Reading) -> int:
    """Replace the bases at which a mate leaves the only path through it, and count them."""
    corrected, walk = 0, graph.walks[0]
    for side in range(2):
        mate = pair.second if side else pair.first
        for turned in (False, True):
            set_anchor(graph, walk, mate, turned, False)
            fetch_along(graph, walk, mate, turned, walk.start, mate.length)
            follow(graph, walk, mate, turned, mate.length, no_kmer(graph))
            for place in range(walk.start, walk.end):
                differs = code_at(mate, turned, place) != walk.codes[place]
                if differs and not _is_allele(graph, walk, mate, turned, place):
                    _move_into(mate, graph.edited_mates[side])
                    _copy_base(walk, mate, turned, place)
                    corrected += 1
            index_mate(mate, reading)
    return corrected


@kernel
def _is_allele(graph: Graph, walk: Walk, mate: Mate, turned: bool, place: int) -> bool:
    """Whether a base is well read and other reads have it too, as the bases of a minor strain are."""
    if quality_at(mate, turned, place) < LEAST_GOOD_QUALITY or code_at(mate, turned, place) == NO_CODE:
        return False
    size = graph.size
    for end in range(max(place + 1, size), min(place + size, mate.length) + 1):
        if count_range(graph, kmer_before(graph, mate, turned, end, size))[1] >= LEAST_COUNT:
            return True
    return _is_seen_on_path(graph, walk, place, code_at(mate, turned, place))


@inline
def _is_seen_on_path(graph: Graph, walk: Walk, place: int, code: int) -> bool:
    """Whether the path's k-mers are seen with this base too. Unlike the mate's own, they go on past its end."""
    size, kmer = graph.size, load_kmer(graph, walk.anchor)
    for before in range(walk.start, place):
        kmer = followed_by(kmer, walk.codes[before], size)
    kmer, variant = followed_by(kmer, walk.codes[place], size), followed_by(kmer, code, size)
    for _ in range(size):
        if count_range(graph, variant)[1] >= LEAST_COUNT:
            return True
        following, count = best_two(look_up(graph, followed_by(kmer, 0, size))[0])[:2]
        if not count:
            break
        kmer, variant = followed_by(kmer, following, size), followed_by(variant, following, size)
    return False
