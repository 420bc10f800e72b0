"""Builds the merged read: each mate's own stretch, and between them the overlap, called column by column."""

import math
from ctypes import c_uint8

from streammerge.kernels.conflicts import Overlap, call_conflicts, overlap_in, tabulate_phreds
from streammerge.kernels.flagged_qualities import consensus_quality, has_q2_tail, has_unknown_quality
from streammerge.kernels.groups import add_mark, has_marks, listed_if, next_pair, steady
from streammerge.kernels.mates import HIGHEST_SYMBOL, N, is_known, put_reverse_complement
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, constants
from streammerge.kernels.toolkit.vectors import (
    any_first_bits,
    bits,
    byte_numbers,
    copy_bytes,
    fill_bytes,
    first_bits,
    load64,
    lowest_bit,
    reverse,
    store,
    where,
    without_lowest_bit,
)
from streammerge.kernels.windows import move_window
from streammerge.layout.codes import MAX_QUALITY, QUALITIES, Consensus, Winner
from streammerge.layout.structures import Calling, Mate, Pair, Reading, Settings

# Each IUPAC code, at the index whose bits say which of A, C, G and T it allows.
_iupac = constants(c_uint8, b"-ACMGRSVTWYHKDBN")
_HIGHEST_BBMERGE_INPUT = 41  # other methods may bring higher qualities to its rule, and agreement must not lower them


@kernel
def prepare_calling(calling: Calling) -> None:
    """Tabulate the rule for every two qualities."""
    for first in range(QUALITIES):
        for second in range(QUALITIES):
            agreeing, conflicting, winner = _apply_rule(calling, first, second)
            calling.winner[first][second] = winner
            if not calling.tables_given:
                calling.agreeing[first][second] = min(agreeing, MAX_QUALITY)
                calling.conflicting[first][second] = min(conflicting, MAX_QUALITY)
    tabulate_phreds(calling)
    # Most columns agree at good qualities, where most rules give a constant. `merge_pairs` takes those 64 at a time.
    calling.sure_sum = 2 * QUALITIES
    for level in (0, calling.agreeing[30][30], calling.agreeing[40][40]):
        if _sure_sum(calling, level) < calling.sure_sum:
            calling.sure_quality, calling.sure_sum = level, _sure_sum(calling, level)


@kernel
def _sure_sum(calling: Calling, level: int) -> int:
    """The least sum of two qualities from which agreement always earns the level, or the better of them."""
    least = 0
    for first in range(QUALITIES):
        for second in range(QUALITIES):
            sure = min(max(level, first, second), calling.hard_cap)
            if min(calling.agreeing[first][second], calling.hard_cap) != sure:
                least = max(least, first + second + 1)
    return least


@kernel
def _apply_rule(calling: Calling, first: int, second: int) -> tuple[int, int, int]:
    """The quality where the mates agree, the quality where they differ, and whose base then wins."""
    better, worse, rule = max(first, second), min(first, second), calling.rule
    winner = Winner.FIRST.value if first > second else Winner.SECOND.value
    if rule == Consensus.PEAR:
        return first + second, better, winner
    if rule == Consensus.FLASH:
        return better, max(better - worse, 2), winner
    if rule == Consensus.FLASH_CAPPED:
        return better, min(worse, 2), winner
    if rule == Consensus.BBMERGE or rule == Consensus.BBMERGE_CAPPED:
        cap = better if better > _HIGHEST_BBMERGE_INPUT and rule == Consensus.BBMERGE else calling.cap
        return min(cap, better + worse // 4), better - worse, winner if better > worse else Winner.NEITHER.value
    if rule == Consensus.NGMERGE or rule == Consensus.FASTQ_JOIN:
        return better, better - worse, winner if better > worse else Winner.NEARER_START.value
    return _posterior(calling, first, second)


@kernel
def _posterior(calling: Calling, first: int, second: int) -> tuple[int, int, int]:
    """Edgar and Flyvbjerg (2015)."""
    e1 = min(calling.error_rates[0][first], 0.75)
    e2 = min(calling.error_rates[1][second], 0.75)
    if not calling.calibrated:
        e1, e2 = 0.75 if first < 2 else e1, 0.75 if second < 2 else e2
    disagree = e1 + e2 - 4 * e1 * e2 / 3
    low, high = min(e1, e2), max(e1, e2)
    cap = max(calling.cap, first, second)
    first_wins = e1 < e2 or (e1 == e2 and first > second)
    return (
        min(_phred(e1 * e2 / 3 / (1 - disagree)), cap),
        min(_phred(low * (1 - high / 3) / disagree), cap),
        Winner.FIRST.value if first_wins else Winner.SECOND.value,
    )


@inline
def _phred(error: float) -> int:
    return int(-10 * math.log10(error) + 0.5)


@step
def merge_pairs(pairs: Pointer, group: int, settings: Settings) -> None:
    """Build the listed pairs' merged reads: first as if the mates agreed at good qualities, and then mend the rest."""
    calling, listed, marks = settings.calling, group, next_pair(pairs, group)[0].shared.marks
    by_context = calling.rule == Consensus.CONTEXT
    end, differing, unknown, flagged = marks, 0, 0, 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        end, differs = _lay_mates_together(pair, end, settings)
        differing |= listed_if(differs, pair)
        unknown |= listed_if(pair.first.unknowns | pair.second.unknowns != 0, pair)
        flagged |= listed_if(
            _has_unknown_qualities(pair.first, False) or _has_unknown_qualities(pair.second, True), pair
        )
    while has_marks(marks, end):
        _call_poor_columns(overlap_in((pairs + marks.pair).notes), marks.start, marks.places, calling)
        marks += 1
    weighs_conflicts = by_context and not calling.n_at_conflicts
    listed = unknown if weighs_conflicts else unknown | differing
    while listed:
        pair, listed = next_pair(pairs, listed)
        _call_unsure_columns(pair, calling)
    while flagged and by_context:
        pair, flagged = next_pair(pairs, flagged)
        _call_agreement_of_unknown_quality(pair, calling)
    if weighs_conflicts and differing:
        call_conflicts(pairs, differing, calling)
    while group and calling.hard_cap < MAX_QUALITY:
        pair, group = next_pair(pairs, group)
        cap_qualities(pair.merged_qualities, pair.merged_length, calling.hard_cap)


@inline
def _lay_mates_together(pair: Pair, end: Pointer, settings: Settings) -> tuple[Pointer, bool]:
    """Write the fragment, and mark its columns of poor quality. Gives the marks' end, and whether the mates differ."""
    calling, first, second, length = settings.calling, pair.first, pair.second, pair.length
    if settings.writing.outies and pair.result.read_through:
        first, second, length = second, first, first.length + second.length - length
        pair.result.length = length
    in_first, in_second, columns = overlap_of(first, second, length)
    head, tail = in_first, length - in_first - columns
    if calling.overlap_only and length >= max(first.record.length, second.record.length):
        # BBMerge measures the overlap by the untrimmed reads, so it keeps as many more bases as were trimmed.
        trimmed = max(first.record.length + second.record.length - first.length - second.length, 0)
        head, tail = min(head, trimmed), min(tail, trimmed)
    bases, others, merged = first.bases + in_first, second.bases + in_second, pair.merged_bases + head
    qualities, other_qualities = first.qualities + in_first, second.qualities + in_second
    called, sure_quality, sure_sum, differing = pair.merged_qualities + head, calling.sure_quality, calling.sure_sum, 0
    for at in vector_starts(steady(head, first)):  # left to right, because each vector store overruns
        store(merged + (at - head), load64(bases + (at - head)))
        store(called + (at - head), load64(qualities + (at - head)))
    for at in vector_starts(steady(columns + tail, second)):
        inside, other = byte_numbers() < min(max(columns - at, 0), 64), load64(others + at)
        quality, other_quality = load64(qualities + at), load64(other_qualities + at)
        store(merged + at, other)
        store(called + at, where(inside, max(max(quality, other_quality), sure_quality), other_quality))
        differing |= bits(inside & (load64(bases + at) != other))
        end = add_mark(end, bits(inside & (quality + other_quality < sure_sum)), at, pair, 0)
    overlap, pair.merged_length = overlap_in(pair.notes), head + columns + tail
    overlap.bases[0], overlap.bases[1], overlap.called_bases = bases, others, merged
    overlap.qualities[0], overlap.qualities[1], overlap.called_qualities = qualities, other_qualities, called
    overlap.columns, overlap.to_middle = columns, length - 2 * in_first
    return end, differing != 0


@inline
def _call_poor_columns(overlap: Overlap, start: int, places: int, calling: Calling) -> None:
    qualities, others, called = (
        overlap.qualities[0] + start,
        overlap.qualities[1] + start,
        overlap.called_qualities + start,
    )
    while places:
        column, places = lowest_bit(places), without_lowest_bit(places)
        called[column] = calling.agreeing[qualities[column]][others[column]]


@kernel
def _call_unsure_columns(pair: Pair, calling: Calling) -> None:
    """Call the columns where the mates differ or a base is unknown, by their two qualities."""
    overlap, has_unknowns = overlap_in(pair.notes), pair.first.unknowns | pair.second.unknowns
    bases, others, qualities, other_qualities = (
        overlap.bases[0],
        overlap.bases[1],
        overlap.qualities[0],
        overlap.qualities[1],
    )
    for at in vector_starts(overlap.columns):
        unsure = ~bits((load64(bases + at) == load64(others + at)) & is_known(load64(bases + at)))
        unsure &= first_bits(overlap.columns - at)
        while unsure:
            column, unsure = at + lowest_bit(unsure), without_lowest_bit(unsure)
            in_first_half = 2 * column < overlap.to_middle
            overlap.called_bases[column], overlap.called_qualities[column] = _call_column(
                bases[column],
                qualities[column],
                others[column],
                other_qualities[column],
                in_first_half,
                has_unknowns,
                calling,
            )


@inline
def _has_unknown_qualities(mate: Mate, backwards: bool) -> bool:
    return has_q2_tail(mate) or has_unknown_quality(mate, backwards)


@kernel
def _call_agreement_of_unknown_quality(pair: Pair, calling: Calling) -> None:
    first, second, called = pair.first, pair.second, overlap_in(pair.notes).called_qualities
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    first_unknown, second_unknown = has_unknown_quality(first, False), has_unknown_quality(second, True)
    # Only the columns before `second_end` and from `first_start` on have an unknown quality in either mate.
    second_end = columns if second_unknown else second.length - second.q2_start - in_second
    first_start = 0 if first_unknown else first.q2_start - in_first
    for at in vector_starts(columns):
        flagged = (any_first_bits(second_end - at) | ~any_first_bits(first_start - at)) & first_bits(columns - at)
        while flagged:
            column, flagged = at + lowest_bit(flagged), without_lowest_bit(flagged)
            base = first.bases[in_first + column]
            if base == second.bases[in_second + column] and is_known(base):
                quality = consensus_quality(first, False, in_first + column, first_unknown)
                other_quality = consensus_quality(second, True, in_second + column, second_unknown)
                called[column] = calling.agreeing[quality][other_quality]


@inline
def _call_column(
    base: int, quality: int, other: int, other_quality: int, in_first_half: bool, has_unknowns: int, calling: Calling
) -> tuple[int, int]:
    if has_unknowns and not (is_known(base) and is_known(other)):
        return _call_unknown(base, quality, other, other_quality, calling)
    winner = calling.winner[quality][other_quality]
    called = base if winner == Winner.FIRST or (winner == Winner.NEARER_START and in_first_half) else other
    if calling.n_at_conflicts or winner == Winner.NEITHER:
        # An N gets quality 0, except that PEAR keeps the conflict's quality.
        return N, calling.conflicting[quality][other_quality] if calling.rule == Consensus.PEAR else 0
    return called, calling.conflicting[quality][other_quality]


@kernel
def _call_unknown(base: int, quality: int, other: int, other_quality: int, calling: Calling) -> tuple[int, int]:
    """A column with an N or another ambiguity code. By most rules it yields to a known base."""
    rule = calling.rule
    if rule == Consensus.FLASH or rule == Consensus.FLASH_CAPPED:
        if base == other:
            return base, calling.agreeing[quality][other_quality]
        first_wins = quality > other_quality or (quality == other_quality and not is_known(other))
        return base if first_wins else other, calling.conflicting[quality][other_quality]
    if is_known(base):
        return base, quality
    if is_known(other) or rule == Consensus.BBMERGE or rule == Consensus.BBMERGE_CAPPED:
        return other, other_quality
    if rule == Consensus.NGMERGE or rule == Consensus.FASTQ_JOIN:
        return base, quality
    return _iupac()[_allowed_bases(base) | _allowed_bases(other)], min(quality, other_quality)


@kernel
def _allowed_bases(code: int) -> int:
    for allowed in range(1, 15):
        if _iupac()[allowed] == code:
            return allowed
    return 15


@inline
def cap_qualities(qualities: Pointer, count: int, cap: int) -> None:
    if cap < MAX_QUALITY:
        for at in vector_starts(count):
            store(qualities + at, min(load64(qualities + at), cap))


@kernel
def join_mates(pair: Pair, gap: int, calling: Calling) -> None:
    """Put the mates end to end, with `gap` Ns of no quality between them."""
    first, second = pair.first, pair.second
    copy_bytes(pair.merged_bases, first.bases, first.length)
    copy_bytes(pair.merged_qualities, first.qualities, first.length)
    fill_bytes(pair.merged_bases + first.length, N, gap)
    fill_bytes(pair.merged_qualities + first.length, 0, gap)
    copy_bytes(pair.merged_bases + first.length + gap, second.bases, second.length)
    copy_bytes(pair.merged_qualities + first.length + gap, second.qualities, second.length)
    pair.merged_length = first.length + gap + second.length
    cap_qualities(pair.merged_qualities, pair.merged_length, calling.hard_cap)


@kernel
def reverse_complement_merged(pair: Pair, reading: Reading) -> None:
    """Put the merged read on the other strand."""
    length = pair.merged_length
    bases = as_bytes(pair.shared.scratch) + 64
    qualities = bases + (length + 64)
    copy_bytes(bases, pair.merged_bases, length)
    copy_bytes(qualities, pair.merged_qualities, length)
    put_reverse_complement(pair.merged_bases, bases + length, length, reading)
    for at in vector_starts(length):
        store(pair.merged_qualities + at, reverse(load64(qualities + (length - 64 - at))))


@kernel
def correct_records(pair: Pair, reading: Reading) -> None:
    """Overwrite the overlap in the text that was read, so that every other cycle is written as it came."""
    for number in range(2):
        mate, other = (pair.second, pair.first) if number else (pair.first, pair.second)
        record = mate.record
        for cycle in range(max(pair.length - other.record.length, 0), min(record.length, pair.length)):
            at = pair.length - 1 - cycle if number else cycle
            base = pair.merged_bases[at]
            mate.text[record.bases + cycle] = reading.complement[base] if number else base
            if record.qualities >= 0:
                mate.text[record.qualities + cycle] = min(pair.merged_qualities[at] + reading.phred, HIGHEST_SYMBOL)


@kernel
def correct_mates(pair: Pair) -> None:
    """Give each mate, as the method left it, the merged read's bases for all its cycles, as BBMerge does."""
    for number in range(2):
        mate = pair.second if number else pair.first
        length = min(mate.length, mate.record.length)
        if pair.merged_length < pair.length:  # only the overlap of the untrimmed reads was kept
            overlap = pair.first.record.length + pair.second.record.length - pair.length
            length = max(min(length, overlap, pair.merged_length), 0)
        cycles = min(length, pair.merged_length)
        move_window(mate, mate.start, mate.start + length)
        in_mate, in_merged = (length - cycles, pair.merged_length - cycles) if number else (0, 0)
        for at in range(cycles):
            mate.bases[in_mate + at] = pair.merged_bases[in_merged + at]
            mate.qualities[in_mate + at] = pair.merged_qualities[in_merged + at]
