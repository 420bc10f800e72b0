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
    MAX_PRIMER,
    MAX_SPACER,
    NO_PRIMERS,
    PANEL_WORDS,
    PRIMER_SEED,
    PRIMER_SEEDS,
    Primer,
    PrimerTables,
)

# A read's first 64 bases after the clip: a bit plane for each of A, C, G and T, and how many bases there are.
ReadStart = tuple[int, int, int, int, int]
# Its score, the pair of primers, whether R1 has primer 2, and where each mate's primer ends (0 if it has none).
Match = tuple[int, int, int, int, int]

# A panel's primers may overlap, and then the outer one's start looks like a spacer. So each base of spacer costs a
# primer some of its score, and an error as much as four. Of two primers that start alike, the longer wins.
_FOUND, _SPACER_BASE, _ERROR = 1 << 13, 64, 256
_LEAST_STUB, _BASES_PER_MISMATCH = 10, 5  # of a primer at a read's 3' end
_WINDOW_STEP = 64 - MAX_PRIMER
_OTHER_BASE = 4
_SEARCHED_BASES = MAX_SPACER + PRIMER_SEED * PRIMER_SEEDS


@inline
def find_primers(pair: Pair, settings: Settings) -> Match:
    """The pair of primers that fits best. Two found mates beat one, and at a tie R1 has primer 1."""
    trimming, tables = settings.trimming, settings.primer_tables
    starts = _read_start(pair.first, trimming.clip[0]), _read_start(pair.second, trimming.clip[1])
    candidates = as_int64s(pair.shared.scratch)  # [is_reversed][word]
    if trimming.primer_pairs == 1:
        primers = tables.primers[0]
        if not _mismatches(starts[0], 0, primers[0]) and not _mismatches(starts[1], 0, primers[1]):
            return 2 * _FOUND, 0, 0, primers[0].length, primers[1].length
        store(candidates, words_of(0))
        store(candidates + PANEL_WORDS, words_of(0))
        candidates[0] = candidates[PANEL_WORDS] = 1
    else:
        _seed_candidates(pair, starts, candidates, settings)
    best, errors = _best_match(starts, candidates, False, tables)
    # One mismatch is as good an explanation as one insertion or deletion, and the likelier.
    return best if errors <= 1 else _best_match(starts, candidates, True, tables)[0]


@inline
def has_both_primers(match: Match) -> bool:
    return match[3] > 0 and match[4] > 0


@inline
def _read_start(mate: Mate, clip: int) -> ReadStart:
    count = min(max(mate.record.length - clip, 0), 64)
    bases, inside = load64(bases_as_read(mate) + min(clip, mate.record.length)) & UPPER_CASE, first_bits(count)
    thymine = bits(bases == T) | bits(bases == ord("U"))
    return bits(bases == A) & inside, bits(bases == C) & inside, bits(bases == G) & inside, thymine & inside, count


@kernel
def _seed_candidates(pair: Pair, starts: tuple[ReadStart, ReadStart], candidates: Pointer, settings: Settings) -> None:
    """Mark the pairs of a panel of which either mate has a seed. Its partner is then checked in full."""
    panel, numbers = settings.primer_tables.panel, as_bytes(candidates + 2 * PANEL_WORDS)
    forward = reverse = words_of(0)
    for side in range(2):
        mate, count = (pair.second, starts[1][4]) if side else (pair.first, starts[0][4])
        for at in range(_SEARCHED_BASES):
            base = bases_as_read(mate)[settings.trimming.clip[side] + at] & UPPER_CASE if at < count else 0
            numbers[at] = base_number(base) if is_known(base) else _OTHER_BASE
        forward |= _pairs_with_seed(numbers, panel[side])
        reverse |= _pairs_with_seed(numbers, panel[1 - side])
    store(candidates, forward)
    store(candidates + PANEL_WORDS, reverse)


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
    starts: tuple[ReadStart, ReadStart], candidates: Pointer, with_indels: bool, tables: PrimerTables
) -> tuple[Match, int]:
    """Also gives the errors in the worse of its two primers."""
    best, best_errors = (0, NO_PRIMERS, 0, 0, 0), 64
    for word in range(2 * PANEL_WORDS):
        is_reversed, remaining = word // PANEL_WORDS, candidates[word]
        while remaining:
            number = word % PANEL_WORDS * 64 + lowest_bit(remaining)
            remaining = without_lowest_bit(remaining)
            score, end, errors = _align(starts[0], tables.primers[number][is_reversed], with_indels)
            other_score, other_end, other_errors = _align(
                starts[1], tables.primers[number][1 - is_reversed], with_indels
            )
            if score + other_score > best[0]:
                best, best_errors = (
                    (score + other_score, number, is_reversed, end, other_end),
                    max(errors, other_errors),
                )
    return best, best_errors


@inline
def _align(start: ReadStart, primer: Primer, with_indels: bool) -> tuple[int, int, int]:
    """The primer's score, its end, and its errors. One that is not there has score 0, end 0 and 64 errors."""
    errors, end = 64, 0
    for spacer in range(min(MAX_SPACER, start[4] - primer.length) + 1):
        mismatches = _mismatches(start, spacer, primer)
        if mismatches < errors:
            errors, end = mismatches, spacer + primer.length
            if not errors:
                break
    if with_indels and errors > 1:
        edits, edited_end = _fewest_edits(start, primer)
        if edits < errors and edited_end <= MAX_SPACER + primer.length:
            errors, end = edits, edited_end
    if errors > primer.most_errors:
        return 0, 0, 64
    return _FOUND + primer.length - _SPACER_BASE * max(end - primer.length, 0) - _ERROR * errors, end, errors


@inline
def _mismatches(start: ReadStart, spacer: int, primer: Primer) -> int:
    allows = primer.allows
    matching = (start[0] >> spacer) & allows[0] | (start[1] >> spacer) & allows[1]
    matching |= (start[2] >> spacer) & allows[2] | (start[3] >> spacer) & allows[3]
    return popcount(primer.checked & ~matching) if spacer + primer.length <= start[4] else 64


@kernel
def _fewest_edits(start: ReadStart, primer: Primer) -> tuple[int, int]:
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
def find_opposite_primer(mate: Mate, start: int, end: int, primer: Primer) -> int:
    """The first of these cycles at which a mate reads into the other mate's primer, or -1."""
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
