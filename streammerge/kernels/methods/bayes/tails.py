"""Keeps the mates' closing Gs out of the weighing, since they may only show a loss of signal."""

from streammerge.kernels.mates import C, G
from streammerge.kernels.methods.bayes.screen import notes_in
from streammerge.kernels.poly_g import trailing_gs
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.vectors import bits, first_bits, load32, popcount
from streammerge.kernels.windows import keep_cycles, restore_windows
from streammerge.layout.codes import Consensus
from streammerge.layout.structures import Mate, Pair, Settings

POLY_G_WINDOW, POLY_G_LEAST = 12, 11
UNSCREENED_GS = 6  # a shorter run of Gs cannot hide an overlap that would convince


@inline
def _last_gs(pair: Pair) -> tuple[int, int]:
    """A bit for each G among the last cycles: the last is the first mate's highest bit, and the second's lowest."""
    last_of_first = bits(load32(pair.first.bases + (pair.first.length - POLY_G_WINDOW)) == G)
    return last_of_first & first_bits(POLY_G_WINDOW), bits(load32(pair.second.bases) == C) & first_bits(POLY_G_WINDOW)


@inline
def ends_in_gs(pair: Pair) -> bool:
    (first, second), run = _last_gs(pair), first_bits(UNSCREENED_GS)
    has_run = (first >> (POLY_G_WINDOW - UNSCREENED_GS) == run) | (second & run == run)
    return has_run | (max(popcount(first), popcount(second)) >= POLY_G_LEAST)


@kernel
def set_tails_aside(pair: Pair, settings: Settings) -> None:
    notes, (first, second) = notes_in(pair.notes), _last_gs(pair)
    notes.ends[0], notes.ends[1] = pair.first.end, pair.second.end
    notes.tails[0] = _set_tail_aside(pair.first, False, popcount(first), settings)
    notes.tails[1] = _set_tail_aside(pair.second, True, popcount(second), settings)


@inline
def take_tails_back(pair: Pair, settings: Settings) -> None:
    ends = notes_in(pair.notes).ends
    restore_windows(pair, (pair.first.start, ends[0], pair.second.start, ends[1]), settings.reading)


@inline
def silence_tails(pair: Pair, settings: Settings) -> None:
    tails = notes_in(pair.notes).tails
    _silence_tail(pair, False, tails[0], settings)
    _silence_tail(pair, True, tails[1], settings)


@kernel
def _set_tail_aside(mate: Mate, backwards: bool, last_gs: int, settings: Settings) -> int:
    """Cut a long tail off, and give its length. A shorter one is only hidden from the screen."""
    tail = _tail_length(mate, backwards) if last_gs >= POLY_G_LEAST and mate.length >= POLY_G_WINDOW else 0
    if tail:
        keep_cycles(mate, mate.length - tail, settings.reading)
    elif trailing_gs(mate) >= UNSCREENED_GS:
        for back in range(trailing_gs(mate)):
            at = back if backwards else mate.length - 1 - back
            mate.trusted[at >> 6] &= ~(1 << (at & 63))
    return tail


@kernel
def _silence_tail(pair: Pair, is_second: bool, tail: int, settings: Settings) -> None:
    """Give a poly-G tail quality 0, unless the rule is `context` and the other mate has those Gs too."""
    first, second = pair.first, pair.second
    mate, start = (second, 0) if is_second else (first, first.length - tail)
    other, shift = (first, pair.length - second.length) if is_second else (second, second.length - pair.length)
    confirmed = 0
    for at in range(start, start + tail):
        confirmed += 0 <= at + shift < other.length and other.bases[at + shift] == mate.bases[at]
    if settings.calling.rule != Consensus.CONTEXT or 4 * confirmed < 3 * tail:
        for at in range(start, start + tail):
            mate.qualities[at] = 0


@kernel
def _tail_length(mate: Mate, backwards: bool) -> int:
    """The run of Gs at the 3' end, through the odd other base."""
    length = score = best = 0
    for back in range(mate.length):
        is_g = mate.bases[back] == C if backwards else mate.bases[mate.length - 1 - back] == G
        score += 1 if is_g else -3
        if score > best:
            length, best = back + 1, score
        if score < best - 8:
            break
    return length
