"""BBMerge's quality trimming: a mate keeps the stretch whose errors fall furthest short of a quality's."""

import math

from numba import float32, int64

from streammerge.kernels.mates import N, index_mate
from streammerge.kernels.methods.bbmerge.tables import tables_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.layout.structures import MATE_START, Mate, Pair, Settings
from streammerge.methods import ENDS

START, END = ENDS.index("left"), ENDS.index("right")

Extent = tuple[Pointer, Pointer, int]


@inline
def extents_of(pair: Pair) -> tuple[Extent, Extent]:
    first, second = pair.first, pair.second
    return (first.bases, first.qualities, first.length), (second.bases, second.qualities, second.length)


@inline
def extents_as_loaded(pair: Pair) -> tuple[Extent, Extent]:
    return _whole_extent(pair.first), _whole_extent(pair.second)


@inline
def _whole_extent(mate: Mate) -> Extent:
    return mate.base_store + MATE_START, mate.quality_store + MATE_START, int64(mate.record.length)


@kernel
def restore(pair: Pair, extents: tuple[Extent, Extent], settings: Settings) -> None:
    """Undo any trimming since `extents_of`."""
    for number in range(2):
        mate, extent = (pair.second, extents[1]) if number else (pair.first, extents[0])
        if mate.length != extent[2]:
            mate.bases, mate.qualities, mate.length = extent
            index_mate(mate, settings.reading)


@kernel
def trim_mates(pair: Pair, ends: int, quality: float, is_retry: bool, settings: Settings) -> bool:
    """Trim the 5' ends, the 3' ends or both, leaving at least a base. True if anything went."""
    before = pair.first.length + pair.second.length
    for number in range(2):
        mate = pair.second if number else pair.first
        # A base of just this quality goes only at the end where the search starts, which for a retry is the left.
        start, end = _best_stretch(mate, number == 1 and not is_retry, quality, settings)
        if number and is_retry and start < end:
            start, end = mate.length - end, mate.length - start
        start, end = start if ends & START else 0, end if ends & END else mate.length
        if end <= start:
            start, end = 0, min(1, mate.length)
        _keep(mate, mate.length - end if number else start, end - start, settings)
    return pair.first.length + pair.second.length < before


@kernel
def trim_for_flat_mode(pair: Pair, quality: float, settings: Settings) -> bool:
    """Trim the 3' ends, leaving over two fifths of each mate. True if anything went."""
    before = pair.first.length + pair.second.length
    for number in range(2):
        mate = pair.second if number else pair.first
        start, end = _best_stretch(mate, False, quality, settings)
        kept, least = mate.length - start if number else end, min(1 + mate.length * 4 // 10, mate.length)
        # Where too little would be left of the second mate, BBMerge keeps its poor end; this does the same.
        keeps_right = number and (kept >= least or not settings.writing.cleaned_mates)
        _keep(mate, mate.length - max(kept, least) if keeps_right else 0, max(kept, least), settings)
    return pair.first.length + pair.second.length < before


@inline
def _keep(mate: Mate, start: int, length: int, settings: Settings) -> None:
    if length < mate.length:
        mate.bases, mate.qualities, mate.length = mate.bases + start, mate.qualities + start, length
        index_mate(mate, settings.reading)


@kernel
def _best_stretch(mate: Mate, backwards: bool, quality: float, settings: Settings) -> tuple[int, int]:
    """Its start and end, counted from the right if `backwards`. It is empty if every base is poor."""
    errors, allowed = tables_of(settings).errors, float32(math.pow(10.0, -quality / 10))
    error_of_n = max(min(allowed * float32(1.1), float32(1)), float32(0.75))
    best = surplus = float32(0)
    start = best_start = best_end = 0
    for step in range(mate.length):
        at = mate.length - 1 - step if backwards else step
        surplus += allowed - (error_of_n if mate.bases[at] == N else errors[mate.qualities[at]])
        if surplus <= 0:
            surplus, start = float32(0), step + 1
        elif surplus > best or (surplus == best and step + 1 - start > best_end - best_start):
            best, best_start, best_end = surplus, start, step + 1
    return best_start, best_end
