"""BBMerge's quality trimming: a mate keeps the stretch whose errors fall furthest short of a quality's."""

import math

from numba import float32

from streammerge.kernels.mates import N
from streammerge.kernels.methods.bbmerge.tables import parameters_of, tables_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.windows import set_window
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.methods import ENDS

START, END = ENDS.index("left"), ENDS.index("right")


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
        keeps_right = number and (kept >= least or not parameters_of(settings).keeps_flat_trimming)
        _keep(mate, mate.length - max(kept, least) if keeps_right else 0, max(kept, least), settings)
    return pair.first.length + pair.second.length < before


@inline
def _keep(mate: Mate, start: int, length: int, settings: Settings) -> None:
    """Narrow the window to the bases from `start` on, counted on the fragment's forward strand."""
    if length < mate.length:
        first_cycle = mate.end - start - length if mate.is_second else mate.start + start
        set_window(mate, first_cycle, first_cycle + length, settings.reading)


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
