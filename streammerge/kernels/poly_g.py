"""Poly-G tails. A two-colour sequencer reads a loss of signal as G, with the odd other base among them."""

from streammerge.kernels.mates import UPPER_CASE, C, G, bases_as_read, is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.vectors import bits, load64, lowest_bit, reverse
from streammerge.kernels.windows import keep_cycles
from streammerge.layout.structures import Mate, Pair, Reading

_LEAST_POLY_G, _NOT_G = 10, -6  # a G scores 1


@kernel
def poly_g_start(mate: Mate) -> int:
    """The first cycle of a read's poly-G tail, or its length. Trimming, joining and the reports all go by this."""
    bases, cycles = bases_as_read(mate), mate.record.length
    score, best = 0, _LEAST_POLY_G - 1
    for cycle in range(mate.record.length - 1, -1, -1):
        base = bases[cycle] & UPPER_CASE
        score += 1 if base == G else _NOT_G if is_known(base) else 0
        if score > best:
            best, cycles = score, cycle
        if score < 2 * _NOT_G + (best if best >= _LEAST_POLY_G else 0):
            break
    return cycles


@inline
def poly_g_starts(pair: Pair) -> tuple[int, int]:
    return poly_g_start(pair.first), poly_g_start(pair.second)


@kernel
def cut_poly_g_tails(pair: Pair, reading: Reading) -> None:
    for side in range(2):
        mate = pair.second if side else pair.first
        if poly_g_start(mate) < mate.length:
            keep_cycles(mate, poly_g_start(mate), reading)


@inline
def trailing_gs(mate: Mate) -> int:
    """The length of the unbroken run of Gs at the window's 3' end, however short."""
    for back in vector_starts(mate.length):
        if mate.is_second:
            others = bits(load64(mate.bases + back) != C)
        else:
            others = bits(reverse(load64(mate.bases + (mate.length - 64 - back))) != G)
        if others:
            return min(back + lowest_bit(others), mate.length)
    return mate.length
