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
from streammerge.kernels.mates import index_mate
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import address_of
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.kernels.windows import Windows, keep_cycles, move_window, set_window
from streammerge.layout.codes import LEAST_GOOD_QUALITY
from streammerge.layout.kmer_structures import EDIT_MARGIN, LEAST_COUNT, EditedMate, Graph, Walk
from streammerge.layout.structures import MATE_START, Mate, Pair, Reading


@kernel
def undo_edits(pair: Pair, windows: Windows, reading: Reading) -> None:
    """Go back to the mates as they were loaded, with these windows."""
    for side in range(2):
        mate, start, end = (pair.second, windows[2], windows[3]) if side else (pair.first, windows[0], windows[1])
        if _is_edited(mate) or (mate.start, mate.end) != (start, end):
            mate.all_bases, mate.all_qualities = mate.base_store, mate.quality_store
            set_window(mate, start, end, reading)


@inline
def _is_edited(mate: Mate) -> bool:
    return address_of(mate.all_bases) != address_of(mate.base_store)


@kernel
def _move_into(mate: Mate, edited: EditedMate) -> None:
    """Copy a mate for editing, with the bases outside its window too, since that may be opened again."""
    if not _is_edited(mate):
        bases, qualities = (
            edited.base_store + (EDIT_MARGIN + MATE_START),
            edited.quality_store + (EDIT_MARGIN + MATE_START),
        )
        copy_bytes(bases, mate.all_bases, mate.record.length)
        copy_bytes(qualities, mate.all_qualities, mate.record.length)
        mate.all_bases, mate.all_qualities = bases, qualities
        move_window(mate, mate.start, mate.end)


@inline
def _copy_base(walk: Walk, mate: Mate, reverse: bool, place: int) -> None:
    at = index_of(mate, reverse, place)
    mate.bases[at], mate.qualities[at] = letter_of(walk.codes[place], reverse), walk.qualities[place]


@kernel
def grow(graph: Graph, pair: Pair, side: int, added: int, reading: Reading) -> None:
    """Add bases from a mate's walk to its 3' end."""
    if added > 0:
        mate, reverse = pair.second if side else pair.first, side == 1
        _move_into(mate, graph.edited_mates[side])
        length = mate.length
        keep_cycles(mate, length + added, reading)
        for place in range(length, length + added):
            _copy_base(graph.walks[side], mate, reverse, place)
        index_mate(mate, reading)


@kernel
def correct(graph: Graph, pair: Pair, reading: Reading) -> int:
    """Replace the bases at which a mate leaves the only path through it, and count them."""
    corrected, walk = 0, graph.walks[0]
    for side in range(2):
        mate = pair.second if side else pair.first
        for reverse in (False, True):
            set_anchor(graph, walk, mate, reverse, False)
            fetch_along(graph, walk, mate, reverse, walk.start, mate.length)
            follow(graph, walk, mate, reverse, mate.length, no_kmer(graph))
            for place in range(walk.start, walk.end):
                differs = code_at(mate, reverse, place) != walk.codes[place]
                if differs and not _is_allele(graph, walk, mate, reverse, place):
                    _move_into(mate, graph.edited_mates[side])
                    _copy_base(walk, mate, reverse, place)
                    corrected += 1
            index_mate(mate, reading)
    return corrected


@kernel
def _is_allele(graph: Graph, walk: Walk, mate: Mate, reverse: bool, place: int) -> bool:
    """Whether a base is well read and other reads have it too, as the bases of a minor strain are."""
    if quality_at(mate, reverse, place) < LEAST_GOOD_QUALITY or code_at(mate, reverse, place) == NO_CODE:
        return False
    size = graph.size
    for end in range(max(place + 1, size), min(place + size, mate.length) + 1):
        if count_range(graph, kmer_before(graph, mate, reverse, end, size))[1] >= LEAST_COUNT:
            return True
    return _is_seen_on_path(graph, walk, place, code_at(mate, reverse, place))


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
