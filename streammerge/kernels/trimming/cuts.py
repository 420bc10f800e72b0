"""Decides what is written of a pair that has been judged, and cuts its merged read.

R1   |clip|spacer|primer|--------------------->        The overlap was found on whole reads. What is cut from one
R2            <--------------------|primer|spacer|clip|    mate's start also goes from the other mate's end.
"""

from ctypes import sizeof

from streammerge.kernels.adapters import EVERY_ADAPTER, NOT_SEEN, find_adapter, leading_ns_inside
from streammerge.kernels.mates import bases_as_read
from streammerge.kernels.poly_g import poly_g_starts
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, as_bytes
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.kernels.traits import has_known_length, is_merged
from streammerge.kernels.trimming.primers import (
    Match,
    end_of_copies,
    find_any_two_primers,
    find_opposite_primer,
    find_primers,
    has_both_primers,
    primer_of,
)
from streammerge.kernels.windows import move_window, reopen_windows
from streammerge.layout.structures import Mate, Pair, Reading, Settings
from streammerge.layout.trimming_structures import MAX_PRIMER, MAX_SPACER, NO_PRIMERS, Trimmed, Trimming
from streammerge.outcomes import Outcome

_TRIMMED_BYTES = sizeof(Trimmed)


@entry(Pair, Settings)
def cut(pair: Pair, settings: Settings) -> int:
    """Cut the merged read or narrow the mates' windows, and return the pair's outcome."""
    result = pair.result
    for at in range(_TRIMMED_BYTES):
        as_bytes(result.trimmed)[at] = 0
    result.trimmed.primer_pair = NO_PRIMERS
    outcome = _cut_pair(pair, result.outcome, settings)
    if result.trimmed.primer_pair != NO_PRIMERS:
        result.key = settings.primer_tables.locus_of[result.trimmed.primer_pair]
    if pair.kept_length >= 0 or result.outcome == Outcome.JOINED:
        result.length = pair.kept_length
    if settings.trimming.keep_overhangs and outcome == Outcome.OVERLAPPED:
        result.read_through = result.trimmed.lost_overhang
    return outcome


@entry(Pair, Settings)
def locate(pair: Pair, settings: Settings) -> int:
    """Before a pair is judged, give it the lengths that are expected of its locus."""
    match, tables = find_primers(pair, settings), settings.primer_tables
    pair.expectation = tables.expectations + (tables.locus_of[match[1]] if has_both_primers(match) else 0)
    return 0


@inline
def _past_primers(pair: Pair, match: Match, settings: Settings) -> tuple[int, int]:
    """The cycle at which each mate's insert starts."""
    clip, first, second = (
        settings.trimming.clip,
        settings.trimming.clip[0] + match[3],
        settings.trimming.clip[1] + match[4],
    )
    if match[3]:
        first = end_of_copies(pair.first, first, primer_of(match[1], match[2], settings))
    if match[4]:
        second = end_of_copies(pair.second, second, primer_of(match[1], 1 - match[2], settings))
    pair.result.trimmed.is_doubled = first + second > clip[0] + clip[1] + match[3] + match[4]
    return first, second


@kernel
def _insert_between_loci(pair: Pair, settings: Settings) -> int:
    """The bases between one locus's primer 1 and another's primer 2. Enough for no dimer if it has no such two."""
    trimming = settings.trimming
    unclipped = pair.length - trimming.clip[0] - trimming.clip[1]
    if trimming.primer_pairs > 1 and unclipped < 2 * (MAX_SPACER + MAX_PRIMER) + trimming.shortest_insert:
        match = find_any_two_primers(pair, settings)
        if has_both_primers(match):
            return unclipped - match[3] - match[4]
    return trimming.shortest_insert


@inline
def _cut_pair(pair: Pair, outcome: int, settings: Settings) -> int:
    trimmed, trimming = pair.result.trimmed, settings.trimming
    starts = trimming.clip[0], trimming.clip[1]
    if trimming.primer_pairs:
        match, insert = find_primers(pair, settings), trimming.shortest_insert
        if has_both_primers(match):
            trimmed.primer_pair = match[1]
        if has_both_primers(match) or trimming.keep_untrimmed:
            trimmed.is_reversed, starts = match[2], _past_primers(pair, match, settings)
        if outcome == Outcome.OVERLAPPED:
            insert = (
                pair.length - starts[0] - starts[1] if has_both_primers(match) else _insert_between_loci(pair, settings)
            )
        if insert < trimming.shortest_insert:
            pair.kept_length, pair.merged_length = max(insert, 0), 0
            return Outcome.PRIMER_DIMER.value
        if not has_both_primers(match) and not trimming.keep_untrimmed:
            return Outcome.NO_PRIMER.value
    if outcome == Outcome.JOINED:
        outcome = _check_join(pair, starts, settings)
    if is_merged(outcome) and settings.writes_merged:
        trimmed.start_bases = starts[0] + starts[1]
        return _cut_merged(pair, outcome, starts, settings)
    if not trimming.seek_adapters:
        starts = trimming.clip[0], trimming.clip[1]
    trimmed.start_bases = starts[0] + starts[1]
    return _cut_mates(pair, outcome, starts, settings)


@kernel
def _fragment_ends(pair: Pair, tails: tuple[int, int], starts: tuple[int, int], settings: Settings) -> tuple[int, int]:
    """Where each mate shows the fragment's end: by an adapter, or else by the other mate's primer."""
    first, second = (
        find_adapter(pair, 0, tails, -1, EVERY_ADAPTER, settings),
        find_adapter(pair, 1, tails, -1, EVERY_ADAPTER, settings),
    )
    trimmed = pair.result.trimmed
    if min(first, second) != NOT_SEEN:
        trimmed.lost_adapter = settings.trimming.seek_adapters != 0 and min(first, second) > 0
    elif trimmed.primer_pair != NO_PRIMERS:
        number, is_reversed = trimmed.primer_pair, trimmed.is_reversed
        in_first = find_opposite_primer(pair.first, starts[0], tails[0], primer_of(number, 1 - is_reversed, settings))
        in_second = find_opposite_primer(pair.second, starts[1], tails[1], primer_of(number, is_reversed, settings))
        first = NOT_SEEN if in_first < 0 else in_first + starts[1]
        second = NOT_SEEN if in_second < 0 else in_second + starts[0]
    return first, second


@kernel
def _check_join(pair: Pair, starts: tuple[int, int], settings: Settings) -> int:
    """The outcome of a pair to be joined. Mates that reach the fragment's end have no gap between them."""
    first, second, tails = pair.first, pair.second, poly_g_starts(pair)
    if min(_fragment_ends(pair, tails, starts, settings)) != NOT_SEEN:
        return Outcome.NO_OVERLAP.value
    pair.result.trimmed.lost_poly_g = tails[0] < first.record.length or tails[1] < second.record.length
    return Outcome.JOINED.value


@inline
def _cut_merged(pair: Pair, outcome: int, starts: tuple[int, int], settings: Settings) -> int:
    trimming, overhang = settings.trimming, 0
    if trimming.keep_overhangs and outcome == Outcome.OVERLAPPED:
        overhang = _add_overhangs(pair, _kept_overhangs(pair, starts, settings), settings)
    elif outcome == Outcome.OVERLAPPED:
        ends_cut = _with_leading_ns(pair, (starts[1], starts[0]), True, settings)
        starts = ends_cut[1], ends_cut[0]
    start, end = min(starts[0], pair.merged_length), pair.merged_length - starts[1]
    if trimming.end_quality >= 0 and not trimming.keep_starts:  # both ends of a merged read are 5' ends
        start, end = good_part_of_merged(pair, start, end, trimming.end_quality)
    if outcome == Outcome.JOINED and not start < pair.first.length <= end - settings.filters.join_gap - 1:
        end = start  # one mate alone is no join
    pair.merged_start = start - overhang
    pair.kept_length = pair.merged_length = length = max(end - start, 0)
    if start:
        copy_bytes(pair.merged_bases, pair.merged_bases + start, length)
        copy_bytes(pair.merged_qualities, pair.merged_qualities + start, length)
    return outcome if length else Outcome.NOTHING_LEFT.value


@kernel
def _kept_overhangs(pair: Pair, starts: tuple[int, int], settings: Settings) -> tuple[int, int]:
    """Each mate's overhang, up to any adapter or poly-G tail. What lies beyond a start that is cut goes with it."""
    tails, length = poly_g_starts(pair), pair.length
    first = (
        0
        if starts[1]
        else max(min(find_adapter(pair, 0, tails, length, EVERY_ADAPTER, settings), tails[0]) - length, 0)
    )
    second = (
        0
        if starts[0]
        else max(min(find_adapter(pair, 1, tails, length, EVERY_ADAPTER, settings), tails[1]) - length, 0)
    )
    pair.result.trimmed.lost_overhang = (
        length + first < pair.first.record.length or length + second < pair.second.record.length
    )
    return first, second


@kernel
def _add_overhangs(pair: Pair, overhangs: tuple[int, int], settings: Settings) -> int:
    """Put R2's overhang before the merged read and R1's after it, and return the length of R2's."""
    first, second, length, cap = pair.first, pair.second, pair.length, settings.calling.hard_cap
    after, before = min(overhangs[0], max(first.length - length, 0)), min(overhangs[1], max(second.length - length, 0))
    bases, qualities = pair.merged_bases, pair.merged_qualities
    for at in range(pair.merged_length - 1 if before else -1, -1, -1):
        bases[before + at], qualities[before + at] = bases[at], qualities[at]
    in_second, end = second.length - length - before, before + pair.merged_length
    for at in range(before):
        bases[at], qualities[at] = second.bases[in_second + at], min(second.qualities[in_second + at], cap)
    for at in range(after):
        bases[end + at], qualities[end + at] = first.bases[length + at], min(first.qualities[length + at], cap)
    pair.merged_length = end + after
    return before


@kernel
def _cut_mates(pair: Pair, outcome: int, starts: tuple[int, int], settings: Settings) -> int:
    """Narrow each mate's window to what is written of it."""
    trimming = settings.trimming
    fragment_ends, tails = (NOT_SEEN, NOT_SEEN), (NOT_SEEN, NOT_SEEN)
    ends_cut = starts[1], starts[0]  # each mate ends in a copy of the other's start
    if trimming.seek_adapters:
        if trimming.trim_unmerged or not is_merged(outcome):
            tails = poly_g_starts(pair)
        if has_known_length(outcome):
            kept = _kept_overhangs(pair, starts, settings) if trimming.keep_overhangs and pair.length else (0, 0)
            fragment_ends = pair.length + kept[0], pair.length + kept[1]
            ends_cut = _with_leading_ns(pair, ends_cut, False, settings)
            pair.kept_length = max(pair.length + kept[0] + kept[1] - ends_cut[0] - ends_cut[1], 0)
        else:
            outcome, fragment_ends = _end_without_overlap(pair, outcome, tails, starts, settings)
    reopen_windows(pair, settings.writing)
    _narrow(pair, pair.first, starts[0], fragment_ends[0] - ends_cut[0], tails[0], settings)
    _narrow(pair, pair.second, starts[1], fragment_ends[1] - ends_cut[1], tails[1], settings)
    return outcome


@kernel
def _narrow(pair: Pair, mate: Mate, start: int, end: int, tail: int, settings: Settings) -> None:
    """Narrow a window to these cycles, less any poly-G tail and poor ends."""
    trimming = settings.trimming
    start, end = min(max(start, mate.start), mate.end), min(end, mate.end)
    uncut = mate.end - start
    if trimming.trim_unmerged and tail < end:
        end, pair.result.trimmed.lost_poly_g = tail, 1
    if trimming.end_quality >= 0:
        start, end = good_part_of_mate(mate, start, end, trimming, settings.reading)
    move_window(mate, start, max(end, start))
    if mate.length < settings.filters.min_length <= uncut:
        pair.kept_length = mate.length  # so that the filter on length discards the pair


@inline
def _with_leading_ns(pair: Pair, ends_cut: tuple[int, int], must_show: bool, settings: Settings) -> tuple[int, int]:
    """The bases to cut where each mate's fragment ends, raised to take in the variable start of its adapter."""
    if not settings.knowledge.leading_ns[0] | settings.knowledge.leading_ns[1]:
        return ends_cut
    first, second = leading_ns_inside(pair, 0, must_show, settings), leading_ns_inside(pair, 1, must_show, settings)
    return max(ends_cut[0], first), max(ends_cut[1], second)


@inline
def _end_without_overlap(
    pair: Pair, outcome: int, tails: tuple[int, int], starts: tuple[int, int], settings: Settings
) -> tuple[int, tuple[int, int]]:
    """Where the fragment ends in each mate. One that does not show it goes by the other's."""
    first, second = _fragment_ends(pair, tails, starts, settings)
    length = min(first, second)
    if length == NOT_SEEN:
        return outcome, (NOT_SEEN, NOT_SEEN)
    pair.kept_length = max(length - starts[0] - starts[1], 0)
    if not length:
        return Outcome.ADAPTER_DIMER.value, (0, 0)
    return outcome, (length if first == NOT_SEEN else first, length if second == NOT_SEEN else second)


@kernel
def good_part_of_merged(pair: Pair, start: int, end: int, quality: int) -> tuple[int, int]:
    while start < end and _is_poor(pair.merged_bases, pair.merged_qualities, end - 1, quality):
        end -= 1
    while start < end and _is_poor(pair.merged_bases, pair.merged_qualities, start, quality):
        start += 1
    return start, end


@inline
def _is_poor(bases: Pointer, qualities: Pointer, at: int, quality: int) -> bool:
    return qualities[at] < quality or bases[at] == ord("N")


@kernel
def good_part_of_mate(mate: Mate, start: int, end: int, trimming: Trimming, reading: Reading) -> tuple[int, int]:
    while start < end and _is_poor_cycle(mate, end - 1, trimming.end_quality, reading):
        end -= 1
    while start < end and not trimming.keep_starts and _is_poor_cycle(mate, start, trimming.end_quality, reading):
        start += 1
    return start, end


@inline
def _is_poor_cycle(mate: Mate, cycle: int, quality: int, reading: Reading) -> bool:
    qualities = mate.record.qualities
    given = reading.fasta_quality if qualities < 0 else max(mate.text[qualities + cycle] - reading.phred, 0)
    return given < quality or reading.base_of_symbol[bases_as_read(mate)[cycle]] == ord("N")
