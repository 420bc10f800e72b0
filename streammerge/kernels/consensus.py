"""Builds the merged read: each mate's own stretch, and between them the overlap, called column by column."""

import math
from ctypes import c_uint8

from streammerge.kernels.conflicts import call_conflicts
from streammerge.kernels.flagged_qualities import consensus_quality, has_q2_tail, has_unknown_quality
from streammerge.kernels.mates import HIGHEST_SYMBOL, N, is_known, put_reverse_complement
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes, constants
from streammerge.kernels.toolkit.vectors import (
    bits,
    copy_bytes,
    fill_bytes,
    first_bits,
    load64,
    lowest_bit,
    reverse,
    store,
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
    # Most columns agree at good qualities, where most rules give a constant. `merge_mates` takes those 64 at a time.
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


@inline
def merge_mates(pair: Pair, first: Mate, second: Mate, length: int, settings: Settings) -> None:
    """Write the fragment into the pair's merged read: left to right, because each vector store overruns."""
    calling = settings.calling
    in_first, in_second, columns = overlap_of(first, second, length)
    head, tail = in_first, length - in_first - columns
    if calling.overlap_only and length >= max(first.record.length, second.record.length):
        # BBMerge measures the overlap by the untrimmed reads, so it keeps as many more bases as were trimmed.
        trimmed = max(first.record.length + second.record.length - first.length - second.length, 0)
        head, tail = min(head, trimmed), min(tail, trimmed)
    copy_bytes(pair.merged_bases, first.bases + (in_first - head), head)
    copy_bytes(pair.merged_qualities, first.qualities + (in_first - head), head)
    has_unknowns = first.unknowns | second.unknowns
    first_qualities, second_qualities = first.qualities + in_first, second.qualities + in_second
    called, any_unsure = pair.merged_qualities + head, 0
    for at in range(0, columns, 64):
        bases, others = load64(first.bases + in_first + at), load64(second.bases + in_second + at)
        qualities, other_qualities = load64(first_qualities + at), load64(second_qualities + at)
        store(pair.merged_bases + head + at, bases)
        store(called + at, max(max(qualities, other_qualities), calling.sure_quality))
        inside = first_bits(columns - at)
        doubtful = bits(qualities + other_qualities < calling.sure_sum) & inside
        while doubtful:
            column = at + lowest_bit(doubtful)
            doubtful = without_lowest_bit(doubtful)
            called[column] = calling.agreeing[first_qualities[column]][second_qualities[column]]
        unsure = bits(bases != others)
        if has_unknowns:
            unsure |= ~bits(is_known(bases))
        unsure &= inside
        any_unsure |= unsure
        while unsure:
            column = at + lowest_bit(unsure)
            unsure = without_lowest_bit(unsure)
            pair.merged_bases[head + column], called[column] = _call_column(
                first.bases[in_first + column],
                first_qualities[column],
                second.bases[in_second + column],
                second_qualities[column],
                2 * (in_first + column) < length,
                has_unknowns,
                calling,
            )
    if calling.rule == Consensus.CONTEXT:
        is_flagged = has_q2_tail(first) or has_q2_tail(second)
        if is_flagged or has_unknown_quality(first, False) or has_unknown_quality(second, True):
            _call_agreement_of_unknown_quality(pair, called, calling)
        if any_unsure and not calling.n_at_conflicts:
            call_conflicts(pair, pair.merged_bases + head, called, calling.errors)
    copy_bytes(pair.merged_bases + head + columns, second.bases + in_second + columns, tail)
    copy_bytes(pair.merged_qualities + head + columns, second.qualities + in_second + columns, tail)
    pair.merged_length = head + columns + tail
    cap_qualities(pair.merged_qualities, pair.merged_length, calling.hard_cap)


@kernel
def _call_agreement_of_unknown_quality(pair: Pair, called: Pointer, calling: Calling) -> None:
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, pair.length)
    first_unknown, second_unknown = has_unknown_quality(first, False), has_unknown_quality(second, True)
    for column in range(columns):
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
        for at in range(0, count, 64):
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
    bases = as_bytes(pair.scratch) + 64
    qualities = bases + (length + 64)
    copy_bytes(bases, pair.merged_bases, length)
    copy_bytes(qualities, pair.merged_qualities, length)
    put_reverse_complement(pair.merged_bases, bases + length, length, reading)
    for at in range(0, length, 64):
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
