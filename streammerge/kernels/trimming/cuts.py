"""Decides what is written of a pair that has been judged, and cuts its merged read.

R1   |clip|spacer|primer|--------------------->        The overlap was found on whole reads. What is cut from one
R2            <--------------------|primer|spacer|clip|    mate's start also goes from the other mate's end.
"""

from streammerge.kernels.adapters import NOT_SEEN, find_adapter, leading_ns_inside, prepare_screens
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import as_int64s
from streammerge.kernels.toolkit.vectors import copy_bytes
from streammerge.kernels.trimming.ends import cycles_before_poly_g, good_part_of_mate, good_part_of_merged
from streammerge.kernels.trimming.primers import find_opposite_primer, find_primers, has_both_primers
from streammerge.layout.codes import Outcome, Task
from streammerge.layout.structures import Pair, Settings
from streammerge.layout.trimming_structures import NO_PRIMERS


@entry(Settings)
def prepare(settings: Settings) -> int:
    prepare_screens(settings)
    return 0


@entry(Pair, Settings)
def cut(pair: Pair, settings: Settings) -> int:
    """Fills `pair.cuts`, and gives the pair's outcome."""
    cuts, trimming, outcome = pair.cuts, settings.trimming, pair.cuts.outcome
    trimmed = cuts.trimmed
    as_int64s(trimmed)[0] = 0
    cuts.merged_start, cuts.length, trimmed.primer_pair = 0, -1, NO_PRIMERS
    primer_ends = 0, 0
    if trimming.primer_pairs:
        match = find_primers(pair, settings)
        if has_both_primers(match):
            trimmed.primer_pair = match[1]
        elif not trimming.keep_untrimmed:
            return Outcome.NO_PRIMER.value
        trimmed.is_turned, primer_ends = match[2], match[3:]
    starts = trimming.clip[0] + primer_ends[0], trimming.clip[1] + primer_ends[1]
    if trimmed.primer_pair != NO_PRIMERS and outcome == Outcome.OVERLAPPED:
        insert = pair.length - starts[0] - starts[1]
        if insert < trimming.shortest_insert:
            cuts.length, pair.merged_length = max(insert, 0), 0
            return Outcome.PRIMER_DIMER.value
    if outcome == Outcome.JOINED:
        outcome = _check_join(pair, starts, settings)
    if outcome < Outcome.NO_OVERLAP and settings.task == Task.MERGE:
        trimmed.start_bases = starts[0] + starts[1]
        return _cut_merged(pair, outcome, starts, settings)
    if not trimming.seek_adapters:
        starts = trimming.clip[0], trimming.clip[1]
    trimmed.start_bases = starts[0] + starts[1]
    return _cut_mates(pair, outcome, starts, settings)


@inline
def _lit_cycles(pair: Pair) -> tuple[int, int]:
    return cycles_before_poly_g(pair.first), cycles_before_poly_g(pair.second)


@kernel
def _fragment_ends(pair: Pair, lit: tuple[int, int], starts: tuple[int, int], settings: Settings) -> tuple[int, int]:
    """Where each mate shows the fragment's end: by an adapter, or else by the other mate's primer."""
    first, second = find_adapter(pair, 0, lit, -1, settings), find_adapter(pair, 1, lit, -1, settings)
    trimmed = pair.cuts.trimmed
    if min(first, second) != NOT_SEEN:
        trimmed.lost_adapter = settings.trimming.seek_adapters != 0 and min(first, second) > 0
    elif trimmed.primer_pair != NO_PRIMERS:
        primers = settings.trimming_tables.primers[trimmed.primer_pair]
        in_first = find_opposite_primer(pair.first, starts[0], lit[0], primers[1 - trimmed.is_turned])
        in_second = find_opposite_primer(pair.second, starts[1], lit[1], primers[trimmed.is_turned])
        first = NOT_SEEN if in_first < 0 else in_first + starts[1]
        second = NOT_SEEN if in_second < 0 else in_second + starts[0]
    return first, second


@kernel
def _check_join(pair: Pair, starts: tuple[int, int], settings: Settings) -> int:
    """Mates that reach the fragment's end have no gap between them."""
    first, second, lit = pair.first, pair.second, _lit_cycles(pair)
    if min(_fragment_ends(pair, lit, starts, settings)) != NOT_SEEN:
        return Outcome.NO_OVERLAP.value
    pair.cuts.trimmed.lost_poly_g = lit[0] < first.record.length or lit[1] < second.record.length
    return Outcome.JOINED.value


@inline
def _cut_merged(pair: Pair, outcome: int, starts: tuple[int, int], settings: Settings) -> int:
    trimming, overhang = settings.trimming, 0
    if trimming.keep_overhangs and outcome == Outcome.OVERLAPPED:
        overhang = _add_overhangs(pair, _kept_overhangs(pair, starts, settings), settings)
    elif outcome == Outcome.OVERLAPPED and settings.knowledge.leading_ns[0] | settings.knowledge.leading_ns[1]:
        first_ns, second_ns = leading_ns_inside(pair, 0, True, settings), leading_ns_inside(pair, 1, True, settings)
        starts = max(starts[0], second_ns), max(starts[1], first_ns)
    start, end = min(starts[0], pair.merged_length), pair.merged_length - starts[1]
    if trimming.end_quality >= 0 and not trimming.keep_starts:  # both ends of a merged read are 5' ends
        start, end = good_part_of_merged(pair, start, end, trimming.end_quality)
    if outcome == Outcome.JOINED and not start < pair.first.length <= end - settings.filters.join_gap - 1:
        end = start  # one mate alone is no join
    pair.cuts.merged_start = start - overhang
    pair.cuts.length = pair.merged_length = length = max(end - start, 0)
    if start:
        copy_bytes(pair.merged_bases, pair.merged_bases + start, length)
        copy_bytes(pair.merged_qualities, pair.merged_qualities + start, length)
    return outcome if length else Outcome.NOTHING_LEFT.value


@kernel
def _kept_overhangs(pair: Pair, starts: tuple[int, int], settings: Settings) -> tuple[int, int]:
    """Of each mate, up to any adapter or dark tail. What lies beyond a start that is cut goes with it."""
    lit, length = _lit_cycles(pair), pair.length
    first = 0 if starts[1] else max(min(find_adapter(pair, 0, lit, length, settings), lit[0]) - length, 0)
    second = 0 if starts[0] else max(min(find_adapter(pair, 1, lit, length, settings), lit[1]) - length, 0)
    pair.cuts.trimmed.lost_overhang = (
        length + first < pair.first.record.length or length + second < pair.second.record.length
    )
    return first, second


@kernel
def _add_overhangs(pair: Pair, overhangs: tuple[int, int], settings: Settings) -> int:
    """R2's goes before the merged read, and R1's after it. Gives the length of R2's."""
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
    cuts, trimming = pair.cuts, settings.trimming
    fragment_ends, lit = (NOT_SEEN, NOT_SEEN), (NOT_SEEN, NOT_SEEN)
    ends_cut = starts[1], starts[0]  # each mate ends in a copy of the other's start
    if trimming.seek_adapters:
        if trimming.trim_unmerged or outcome >= Outcome.NO_OVERLAP:
            lit = _lit_cycles(pair)
        if outcome <= Outcome.BRIDGED or outcome == Outcome.ADAPTER_DIMER:
            kept = _kept_overhangs(pair, starts, settings) if trimming.keep_overhangs and pair.length else (0, 0)
            fragment_ends = pair.length + kept[0], pair.length + kept[1]
            if settings.knowledge.leading_ns[0] | settings.knowledge.leading_ns[1]:
                first_ns, second_ns = (
                    leading_ns_inside(pair, 0, False, settings),
                    leading_ns_inside(pair, 1, False, settings),
                )
                ends_cut = max(starts[1], first_ns), max(starts[0], second_ns)
            cuts.length = max(pair.length + kept[0] + kept[1] - ends_cut[0] - ends_cut[1], 0)
        else:
            outcome, fragment_ends = _end_without_overlap(pair, outcome, lit, starts, settings)
    for side in range(2):
        mate = pair.second if side else pair.first
        start = starts[1] if side else starts[0]
        end = min(mate.record.length, fragment_ends[1] - ends_cut[1] if side else fragment_ends[0] - ends_cut[0])
        if trimming.trim_unmerged and (lit[1] if side else lit[0]) < end:
            end, cuts.trimmed.lost_poly_g = lit[1] if side else lit[0], 1
        start = min(start, mate.record.length)
        uncut = mate.record.length - start
        if trimming.end_quality >= 0:
            start, end = good_part_of_mate(mate, start, end, trimming, settings.reading)
        cuts.starts[side], cuts.ends[side] = start, max(end, start)
        if end - start < settings.filters.min_length <= uncut and settings.filters.min_length:
            cuts.length = max(end - start, 0)  # so that --min-length discards the pair
    return outcome


@inline
def _end_without_overlap(
    pair: Pair, outcome: int, lit: tuple[int, int], starts: tuple[int, int], settings: Settings
) -> tuple[int, tuple[int, int]]:
    """Where the fragment ends in each mate. One that does not show it goes by the other's."""
    first, second = _fragment_ends(pair, lit, starts, settings)
    length = min(first, second)
    if length == NOT_SEEN:
        return outcome, (NOT_SEEN, NOT_SEEN)
    pair.cuts.length = max(length - starts[0] - starts[1], 0)
    if not length:
        return Outcome.ADAPTER_DIMER.value, (0, 0)
    return outcome, (length if first == NOT_SEEN else first, length if second == NOT_SEEN else second)
