"""Finds a pair of primers at the mates' 5' ends, behind a spacer, in either orientation."""

from streammerge.kernels.mates import UPPER_CASE, A, C, G, T, base_number, bases_as_read, is_known
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, as_int64s
from streammerge.kernels.toolkit.vectors import (
    Vector,
    bits,
    first_bits,
    load8,
    load64,
    lowest_bit,
    popcount,
    reverse_bits,
    shift_right,
    store,
    without_lowest_bit,
    words_of,
)
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.layout.trimming_structures import (
    MAX_HEAD,
    MAX_SPACER,
    NO_PRIMERS,
    PANEL_WORDS,
    PRIMER_SEED,
    PRIMER_SEEDS,
)

# A read's first 64 bases after the clip: a bit plane for each of A, C, G and T, and how many bases there are.
ReadStart = tuple[int, int, int, int, int]
# One primer's score, its end and its errors. One that is not there has score 0, end 0 and 64 errors.
Fit = tuple[int, int, int]
# Its score, the pair of primers, whether R1 has primer 2, and where each mate's primer ends (0 if it has none).
Match = tuple[int, int, int, int, int]

# A panel's primers may overlap, and then the outer one's start looks like a spacer. So each base of spacer costs a
# primer some of its score, and an error as much as four. Of two primers that start alike, the longer wins.
_FOUND, _SPACER_BASE, _ERROR = 1 << 15, 64, 256
_LEAST_STUB, _BASES_PER_MISMATCH = 10, 5  # of a primer at a read's 3' end
_TAIL_SLACK = 3  # bases by which a long primer's tail may be out of place
_LEAST_COPY, _COPY_MISMATCH, _BASES_PER_ERROR = 12, 3, 7  # a second copy needs this score, so that chance gives none
_WINDOW_STEP = 64 - MAX_HEAD - _TAIL_SLACK - 1
_OTHER_BASE = 4
_SEARCHED_BASES = MAX_SPACER + PRIMER_SEED * PRIMER_SEEDS


@inline
def find_primers(pair: Pair, settings: Settings) -> Match:
    """The pair of primers that fits best. Two found mates beat one, and at a tie R1 has primer 1."""
    trimming, tables = settings.trimming, settings.primer_tables
    starts = _read_start(pair.first, trimming.clip[0]), _read_start(pair.second, trimming.clip[1])
    candidates = as_int64s(pair.shared.scratch)  # [is_reversed][word]
    if trimming.primer_pairs == 1:
        first, second = tables.primers[0][0], tables.primers[0][1]
        has_tails = first[1].length | second[1].length
        if not has_tails and not _mismatches(starts[0], 0, first) and not _mismatches(starts[1], 0, second):
            return 2 * _FOUND, 0, 0, first.length, second.length
        store(candidates, words_of(0))
        store(candidates + PANEL_WORDS, words_of(0))
        candidates[0] = candidates[PANEL_WORDS] = 1
    elif trimming.is_mix:
        best, errors = _best_of_any_two(pair, starts, False, settings)
        return best if errors <= 1 else _best_of_any_two(pair, starts, True, settings)[0]
    else:
        for is_reversed in range(2):
            of_first = _with_seed(pair, pair.first, starts[0], is_reversed, settings)
            store(
                candidates + is_reversed * PANEL_WORDS,
                of_first | _with_seed(pair, pair.second, starts[1], 1 - is_reversed, settings),
            )
    best, errors = _best_match(pair, starts, candidates, False, settings)
    # One mismatch is as good an explanation as one insertion or deletion, and the likelier.
    return best if errors <= 1 else _best_match(pair, starts, candidates, True, settings)[0]


@inline
def find_any_two_primers(pair: Pair, settings: Settings) -> Match:
    """The best primer 1 and primer 2 of a panel, partners or not."""
    clip = settings.trimming.clip
    return _best_of_any_two(
        pair, (_read_start(pair.first, clip[0]), _read_start(pair.second, clip[1])), False, settings
    )[0]


@inline
def primer_of(number: int, side: int, settings: Settings) -> Pointer:
    """Primer 1 or 2 of a pair of primers."""
    if settings.trimming.is_mix:
        seconds = settings.trimming.primer_counts[1]
        number = number % seconds if side else number // seconds
    return settings.primer_tables.primers[number][side]


@kernel
def end_of_copies(mate: Mate, start: int, primer: Pointer) -> int:
    """The cycle after any further copies of a primer that start at this one."""
    tail = primer + 1
    checked = popcount(primer.checked) + popcount(tail.checked)
    while True:
        errors = _mismatches(_read_start(mate, start), 0, primer)
        if tail.length:
            errors += _mismatches(_read_start(mate, start + primer.length), 0, tail)
        if _BASES_PER_ERROR * errors > checked or checked - _COPY_MISMATCH * errors < _LEAST_COPY:
            return start
        start += primer.length + tail.length


@inline
def has_both_primers(match: Match) -> bool:
    return match[0] > _FOUND + _FOUND // 2


@inline
def _read_start(mate: Mate, clip: int) -> ReadStart:
    count = min(max(mate.record.length - clip, 0), 64)
    bases, inside = load64(bases_as_read(mate) + min(clip, mate.record.length)) & UPPER_CASE, first_bits(count)
    thymine = bits(bases == T) | bits(bases == ord("U"))
    return bits(bases == A) & inside, bits(bases == C) & inside, bits(bases == G) & inside, thymine & inside, count


@inline
def _clip_of(mate: Mate, settings: Settings) -> int:
    return settings.trimming.clip[mate.is_second]


@inline
def _with_seed(pair: Pair, mate: Mate, start: ReadStart, side: int, settings: Settings) -> Vector:
    """Those of a panel's primers 1, or 2, of which this mate has a seed."""
    numbers, bases = as_bytes(as_int64s(pair.shared.scratch) + 2 * PANEL_WORDS), bases_as_read(mate)
    for at in range(_SEARCHED_BASES):
        base = bases[_clip_of(mate, settings) + at] & UPPER_CASE if at < start[4] else 0
        numbers[at] = base_number(base) if is_known(base) else _OTHER_BASE
    return _pairs_with_seed(numbers, settings.primer_tables.panel[side])


@inline
def _pairs_with_seed(base_numbers: Pointer, panel: Pointer) -> Vector:
    found = words_of(0)
    for spacer in range(MAX_SPACER + 1):
        for seed in range(0, PRIMER_SEED * PRIMER_SEEDS, PRIMER_SEED):
            matching = words_of(-1)
            for position in range(seed, seed + PRIMER_SEED):
                matching &= load8(panel[position][base_numbers[spacer + position]])
            found |= matching
    return found


@kernel
def _best_match(
    pair: Pair, starts: tuple[ReadStart, ReadStart], candidates: Pointer, with_indels: bool, settings: Settings
) -> tuple[Match, int]:
    """The best of a panel's marked pairs. Also gives the errors in the worse of its two primers."""
    best, best_errors = (0, NO_PRIMERS, 0, 0, 0), 64
    for word in range(2 * PANEL_WORDS):
        is_reversed, remaining = word // PANEL_WORDS, candidates[word]
        while remaining:
            number = word % PANEL_WORDS * 64 + lowest_bit(remaining)
            remaining, primers = without_lowest_bit(remaining), settings.primer_tables.primers[number]
            first = _align(pair.first, starts[0], primers[is_reversed], with_indels, settings)
            second = _align(pair.second, starts[1], primers[1 - is_reversed], with_indels, settings)
            if first[0] + second[0] > best[0]:
                best = first[0] + second[0], number, is_reversed, first[1], second[1]
                best_errors = max(first[2], second[2])
    return best, best_errors


@kernel
def _best_of_any_two(
    pair: Pair, starts: tuple[ReadStart, ReadStart], is_thorough: bool, settings: Settings
) -> tuple[Match, int]:
    """Like `_best_match`, but each mate takes its own best primer."""
    best, best_errors = (0, NO_PRIMERS, 0, 0, 0), 64
    for is_reversed in range(2):
        in_first, first = _best_primer(pair, pair.first, starts[0], is_reversed, is_thorough, settings)
        in_second, second = _best_primer(pair, pair.second, starts[1], 1 - is_reversed, is_thorough, settings)
        if first[0] + second[0] > best[0]:
            one, two = (in_second, in_first) if is_reversed else (in_first, in_second)
            best = (
                first[0] + second[0],
                one * settings.trimming.primer_counts[1] + two,
                is_reversed,
                first[1],
                second[1],
            )
            best_errors = max(first[2], second[2])
    return best, best_errors


@kernel
def _best_primer(
    pair: Pair, mate: Mate, start: ReadStart, side: int, is_thorough: bool, settings: Settings
) -> tuple[int, Fit]:
    """The number and fit of the best primer 1, or 2. A thorough search needs no seed, and allows indels."""
    seeded, best, best_fit = as_int64s(pair.shared.scratch), 0, (0, 0, 64)
    store(seeded, _with_seed(pair, mate, start, side, settings))
    for number in range(settings.trimming.primer_counts[side]):
        if is_thorough or seeded[number >> 6] >> (number & 63) & 1:
            fit = _align(mate, start, settings.primer_tables.primers[number][side], is_thorough, settings)
            if fit[0] > best_fit[0]:
                best, best_fit = number, fit
    return best, best_fit


@kernel
def _align(mate: Mate, start: ReadStart, primer: Pointer, with_indels: bool, settings: Settings) -> Fit:
    if not primer.length:
        return _FOUND, 0, 0
    errors, end = _place(start, primer, MAX_SPACER, with_indels)
    spacer, tail = max(end - primer.length, 0), primer + 1
    if tail.length and errors <= primer.most_errors:
        rest = _read_start(mate, _clip_of(mate, settings) + end - _TAIL_SLACK)
        in_tail, tail_end = _place(rest, tail, 2 * _TAIL_SLACK, with_indels)
        errors, end = errors + in_tail, end - _TAIL_SLACK + tail_end
    if errors > primer.most_errors:
        return 0, 0, 64
    return _FOUND + primer.length + tail.length - _SPACER_BASE * spacer - _ERROR * errors, end, errors


@inline
def _place(start: ReadStart, primer: Pointer, longest_spacer: int, with_indels: bool) -> tuple[int, int]:
    """The errors of a head or tail where it fits best, and its end."""
    errors, end = 64, 0
    for spacer in range(min(longest_spacer, start[4] - primer.length) + 1):
        mismatches = _mismatches(start, spacer, primer)
        if mismatches < errors:
            errors, end = mismatches, spacer + primer.length
            if not errors:
                break
    if with_indels and errors > 1:
        edits, edited_end = _fewest_edits(start, primer)
        if edits < errors and edited_end <= longest_spacer + primer.length:
            errors, end = edits, edited_end
    return errors, end


@inline
def _mismatches(start: ReadStart, spacer: int, primer: Pointer) -> int:
    allows = primer.allows
    matching = (start[0] >> spacer) & allows[0] | (start[1] >> spacer) & allows[1]
    matching |= (start[2] >> spacer) & allows[2] | (start[3] >> spacer) & allows[3]
    return popcount(primer.checked & ~matching) if spacer + primer.length <= start[4] else 64


@kernel
def _fewest_edits(start: ReadStart, primer: Pointer) -> tuple[int, int]:
    """The least edit distance between the primer and any stretch of the read's start, and where that stretch ends.

    Myers' (1999) bit-vector algorithm: `rises` and `falls` mark the rows of the table that differ from the one above.
    """
    allows, last_row = primer.allows, primer.length - 1
    rises, falls = -1, 0
    edits = fewest = primer.length
    end = 0
    # It looks past the longest spacer, or a primer just beyond that would pass for one that lacks its last bases.
    for at in range(min(MAX_SPACER + primer.length + primer.most_errors, start[4])):
        matches = ~primer.checked | allows[0] & -(start[0] >> at & 1) | allows[1] & -(start[1] >> at & 1)
        matches |= allows[2] & -(start[2] >> at & 1) | allows[3] & -(start[3] >> at & 1)
        diagonal = (((matches & rises) + rises) ^ rises) | matches | falls
        rises_across, falls_across = falls | ~(diagonal | rises), rises & diagonal
        edits += (rises_across >> last_row & 1) - (falls_across >> last_row & 1)
        rises, falls = (falls_across << 1) | ~(diagonal | (rises_across << 1)), diagonal & (rises_across << 1)
        if edits < fewest:
            fewest, end = edits, at + 1
    return fewest, end


@kernel
def find_opposite_primer(mate: Mate, start: int, end: int, primer: Pointer) -> int:
    """The first of these cycles at which a mate reads into the other mate's primer, or -1."""
    primer = primer + int(primer[1].length != 0)  # a long one's tail comes first
    if not primer.length:
        return -1
    length, unused = primer.length, 64 - primer.length
    checked = shift_right(reverse_bits(primer.checked), unused)
    # The reverse complement allows A where the primer allows T, counted from its other end.
    a, c = shift_right(reverse_bits(primer.allows[3]), unused), shift_right(reverse_bits(primer.allows[2]), unused)
    g, t = shift_right(reverse_bits(primer.allows[1]), unused), shift_right(reverse_bits(primer.allows[0]), unused)
    for window in range(start, end - _LEAST_STUB + 1, _WINDOW_STEP):
        planes = _read_start(mate, window)
        for at in range(min(_WINDOW_STEP, end - _LEAST_STUB + 1 - window)):
            compared = checked & first_bits(min(end - window - at, length))
            matching = (planes[0] >> at) & a | (planes[1] >> at) & c | (planes[2] >> at) & g | (planes[3] >> at) & t
            if _BASES_PER_MISMATCH * popcount(compared & ~matching) <= popcount(compared) - _LEAST_STUB:
                return window + at
    return -1
