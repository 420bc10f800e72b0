"""Lists the fragment lengths at which the mates agree more than they differ. Only those candidates are weighed."""

from ctypes import POINTER, Structure, c_double, c_float, c_int16, c_int32, c_int64, c_uint8

from streammerge.kernels.groups import add_mark, has_marks, next_pair, next_place
from streammerge.kernels.overlaps import SHORTEST_OVERLAP
from streammerge.kernels.toolkit.jit import inline, step
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, as_int64s, overlay
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bit_window,
    bits,
    first_bits,
    four_words_of,
    load4,
    pick,
    popcount,
    shift_right,
    sum_of,
    word_numbers,
    words_of,
)
from streammerge.layout.structures import FRAGMENT_ROOM, Mate, Pair, Shared

# The screen scores an overlap as its trusted agreements less its trusted disagreements.
LEAST_SCORE = 4
LEAST_SCORE_OF_HEAD = -8  # where unrelated sequence scores about -30
_SHORTEST_HEAD = 56
_FEW_UNTRUSTED = 6  # bases


class Candidate(Structure):
    _fields_ = [("length", c_int32), ("compared", c_int32), ("score", c_int32), ("weight", c_float)]


class Shift(Structure):
    """The start of one mate under a base of the other. It is as large as a `Candidate`."""

    _fields_ = [("pair", c_int16), ("side", c_int16), ("shift", c_int32), ("compared", c_int32), ("score", c_int32)]


class Notes(Structure):
    """What `bayes` knows of a pair between its steps."""

    _fields_ = [
        ("candidates", POINTER(Candidate)),
        ("count", c_int64),
        ("top", POINTER(Candidate)),  # the first with the highest score
        ("top_score", c_int64),
        ("second_score", c_int64),  # the highest among the others
        ("close_matches", c_int64),  # the candidates in which at most a quarter of the columns differ
        ("refused", c_int64),  # the best length that was refused for its overhangs, or -1
        ("slipping", c_double),  # the top's chance of that, or -1 until it has been worked out
        ("periodicity", c_double),  # of the top's overlap, unless the pair was settled without
        ("bound", c_float * 4),  # on the top's weight; see `bounds.py`
        ("tails", c_int32 * 2),  # the poly-G tails that were set aside,
        ("ends", c_int32 * 2),  # and where the windows ended before that
        ("qualities", POINTER(c_uint8) * 2),  # the mates' own, while others are assumed
    ]


notes_in = overlay(Notes, Pair.notes)
_as_shifts = overlay(Shift, Shared.scratch, FRAGMENT_ROOM)
_as_candidates = overlay(Candidate, Shared.scratch, FRAGMENT_ROOM)


@step
def screen(pairs: Pointer, listed: int) -> Pointer:
    """Note each pair's candidates. They lie in the scratch space, and this returns the end of them all."""
    shared = next_pair(pairs, listed)[0].shared
    mark, end, shifts, count = shared.marks, _mark_shifts(pairs, listed, shared.marks), _as_shifts(shared.scratch), 0
    places = mark.places
    while has_marks(mark, end):
        shifts[count].pair, shifts[count].side = mark.pair, mark.side
        shifts[count].shift, mark, places = next_place(mark, places)
        count += 1
    kept = shifts
    for number in range(count):
        place, side, shift = shifts[number].pair, shifts[number].side, shifts[number].shift
        compared, score = _score_shift(pairs[place].first + side, shift, pairs[place].first + (1 - side))
        kept.pair, kept.side, kept.shift, kept.compared, kept.score = place, side, shift, compared, score
        kept += int(score >= LEAST_SCORE)
    candidate = _as_candidates(shared.scratch)
    while has_marks(shifts, kept):  # each candidate takes the place of a shift that has been read
        pair, side, shift, compared, score = (
            pairs + shifts.pair,
            shifts.side,
            shifts.shift,
            shifts.compared,
            shifts.score,
        )
        shifts += 1
        if _has_sound_head(pair.first + side, shift, pair.first + (1 - side)):
            length = pair.second.length + pick(side != 0, -shift, shift)
            candidate = put_candidate(notes_in(pair.notes), candidate, length, compared, score)
    return candidate


@inline
def clear_candidates(notes: Notes) -> None:
    notes.count = notes.top_score = notes.second_score = notes.close_matches = 0


@inline
def put_candidate(notes: Notes, end: Pointer, length: int, compared: int, score: int) -> Pointer:
    """Add a candidate at the end of the pair's others, and return the new end."""
    top_score, second_score, count, close_matches = (
        notes.top_score,
        notes.second_score,
        notes.count,
        notes.close_matches,
    )
    notes.candidates, notes.top = end + -count, pick((count == 0) | (score > top_score), end, notes.top)
    notes.top_score, notes.second_score = max(top_score, score), max(second_score, min(score, top_score))
    notes.count, notes.close_matches = count + 1, close_matches + int(2 * score >= compared)
    end.length, end.compared, end.score = length, compared, score
    return end + 1


@inline
def _score_shift(slid: Mate, shift: int, fixed: Mate) -> tuple[int, int]:
    """The trusted columns with the start of `fixed` under base `shift` of `slid`, and their score."""
    counts, word = _count_256(slid, shift, fixed, 0), 4
    while 64 * word < min(slid.length - shift, fixed.length):
        counts, word = counts + _count_256(slid, shift, fixed, word), word + 4
    total = sum_of(counts)
    return total & 0xFFFFFFFF, (total & 0xFFFFFFFF) - 2 * (total >> 32)


@inline
def _has_sound_head(slid: Mate, shift: int, fixed: Mate) -> bool:
    """The exact test of what `_mark_hopeful` estimates. Hardly any marked shift that scores enough fails it."""
    word = shift >> 6
    low = bit_window(slid.low[word], slid.low[word + 1], shift) ^ fixed.low[0]
    high = bit_window(slid.high[word], slid.high[word + 1], shift) ^ fixed.high[0]
    trusted = bit_window(slid.trusted[word], slid.trusted[word + 1], shift) & fixed.trusted[0]
    trusted &= shift_right(-1, shift & 7)
    least = pick(shift >> 3 < _long_groups(slid, fixed), LEAST_SCORE_OF_HEAD, LEAST_SCORE)
    return popcount(trusted) - 2 * popcount((low | high) & trusted) >= least


@inline
def _count_256(slid: Mate, shift: int, fixed: Mate, word: int) -> Vector:
    """For four words of `fixed`, the trusted columns in the low half, and the mismatches among them in the high."""
    at, by = (shift >> 6) + word, four_words_of(shift)
    low = bit_window(load4(slid.low + at), load4(slid.low + (at + 1)), by) ^ load4(fixed.low + word)
    high = bit_window(load4(slid.high + at), load4(slid.high + (at + 1)), by) ^ load4(fixed.high + word)
    trusted = bit_window(load4(slid.trusted + at), load4(slid.trusted + (at + 1)), by) & load4(fixed.trusted + word)
    return popcount(trusted) + (popcount((low | high) & trusted) << 32)


@step
def _mark_shifts(pairs: Pointer, listed: int, end: Pointer) -> Pointer:
    """List the shifts of each mate along the other that are worth scoring, and return the list's end."""
    unlisted = listed
    while listed:
        pair, listed = next_pair(pairs, listed)
        clear_candidates(notes_in(pair.notes))
        _mark_mate(pair.first, pair.first.length - SHORTEST_OVERLAP, pair.second, pair.merged_bases)
        _mark_mate(pair.second, pair.second.length - LEAST_SCORE, pair.first, pair.merged_qualities)
    while unlisted:  # a round of its own, because reading single bytes back at once as a word stalls the CPU
        pair, unlisted = next_pair(pairs, unlisted)
        forwards, backwards = as_int64s(pair.merged_bases), as_int64s(pair.merged_qualities)
        shifts = pair.first.length - SHORTEST_OVERLAP + 1
        for start in vector_starts(shifts):
            end = add_mark(end, forwards[start >> 6] & first_bits(shifts - start), start, pair, 0)
        shifts, unseen = pair.second.length - LEAST_SCORE + 1, ~1  # no shift at all is one length in both directions
        for start in vector_starts(shifts):
            end, unseen = add_mark(end, backwards[start >> 6] & first_bits(shifts - start) & unseen, start, pair, 1), -1
    return end


@inline
def _long_groups(slid: Mate, fixed: Mate) -> int:
    """The groups of eight shifts at which the overlap is long enough for its head to have a laxer limit."""
    return pick(fixed.length > _SHORTEST_HEAD, (slid.length - _SHORTEST_HEAD + 7) >> 3, 0)


@inline
def _mark_mate(slid: Mate, last: int, fixed: Mate, marks: Pointer) -> None:
    groups = (last + 8) >> 3
    long_groups = min(groups, _long_groups(slid, fixed))
    is_well_read = _untrusted(slid) + popcount(~fixed.trusted[0]) <= _FEW_UNTRUSTED
    _mark_hopeful(slid, fixed, 0, long_groups, LEAST_SCORE_OF_HEAD, is_well_read, marks)
    _mark_hopeful(slid, fixed, max(long_groups, 0), groups, LEAST_SCORE, is_well_read, marks)


@inline
def _untrusted(mate: Mate) -> int:
    count = 0
    for word in range((mate.length + 63) >> 6):
        count += popcount(mate.trusted[word])
    return mate.length - count


@inline
def _mark_hopeful(
    slid: Mate, fixed: Mate, first_group: int, groups: int, least: int, is_well_read: bool, marks: Pointer
) -> None:
    """Set a bit for each shift whose head may score enough. A head is an overlap's first 64 - shift % 8 columns.

    Whole bytes of a shift move `slid`, which costs nothing, and the rest moves `fixed`, once for all groups.
    Counting bits is slow without AVX-512, so in well-read mates the few untrusted columns pass for matches.
    """
    low = words_of(fixed.low[0]) << word_numbers()
    high = words_of(fixed.high[0]) << word_numbers()
    trusted = words_of(fixed.trusted[0]) << word_numbers()
    lows, highs, trusteds = slid.low, slid.high, slid.trusted
    if is_well_read:
        # A short overlap loses 8 columns with each group. A long one keeps a whole head, or is given it.
        most, step = (64, 0) if least == LEAST_SCORE_OF_HEAD else (slid.length - 8 * first_group, 8)
        slack = words_of(most - least) - word_numbers()
        for group in range(first_group, groups):
            differing = (low ^ _from_byte(lows, group)) | (high ^ _from_byte(highs, group))
            marks[group] = bits(popcount(differing & trusted & _from_byte(trusteds, group)) << 1 <= slack)
            slack -= step
    else:
        for group in range(first_group, groups):
            differing = (low ^ _from_byte(lows, group)) | (high ^ _from_byte(highs, group))
            compared = trusted & _from_byte(trusteds, group)
            marks[group] = bits(popcount(compared) - (popcount(compared & differing) << 1) >= least)


@inline
def _from_byte(plane: Pointer, byte: int) -> int:
    return as_int64s(as_bytes(plane) + byte)[0]
