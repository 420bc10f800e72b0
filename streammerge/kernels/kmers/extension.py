"""Judges a pair by its method and by the run's k-mers together. docs/kmers.md gives the rules."""

from streammerge.kernels.kmers.mate_edits import correct, grow, undo_edits
from streammerge.kernels.kmers.packing import code_at, complement, followed_by, kmer_before, no_kmer
from streammerge.kernels.kmers.table import as_parameters, count_range, open_graph
from streammerge.kernels.kmers.walks import (
    contradicts,
    fetch_along,
    follow,
    gauge_depth,
    seek_other_length,
    set_anchor,
    target_of,
)
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import call_entry, viewer
from streammerge.kernels.traits import is_aligned, is_merged, is_unsure
from streammerge.kernels.windows import restore_windows, windows_of
from streammerge.layout.codes import MAX_ADDED_BASES, NO_CONFIDENCE
from streammerge.layout.counts import SurveyCounts
from streammerge.layout.kmer_structures import LEAST_COUNT, Graph, Mode, Stop
from streammerge.layout.structures import Pair, Settings
from streammerge.outcomes import Outcome

_as_survey = viewer(SurveyCounts)

_NONE = -1
_NO_OBJECTION = (Stop.DEAD_END.value, Stop.FORK.value)
_RIVAL_REACH = 200  # how much longer than the mates together, or than the length found, a rival fragment may be


@entry(Pair, Settings)
def judge(pair: Pair, settings: Settings) -> int:
    return judge_with_kmers(open_graph(pair.shared, settings), pair, settings)


@inline
def judge_with_kmers(graph: Graph, pair: Pair, settings: Settings) -> int:
    windows = windows_of(pair)
    outcome = _ask_method(pair, settings)
    if is_unsure(outcome):
        windows = windows_of(pair)  # as the method chose to leave a pair that failed
    elif outcome != Outcome.OVERLAPPED:
        return outcome
    survey, verdict = pair.survey, (pair.length, pair.confidence)
    pair.survey = _as_survey(0)  # the method has surveyed this pair once
    outcome = _consult_kmers(graph, pair, outcome, settings)
    pair.survey = survey
    if not is_merged(outcome):
        undo_edits(pair, windows, settings.reading)
        pair.length, pair.confidence = verdict
        pair.corrected_bases = 0
    return outcome


@kernel
def _ask_method(pair: Pair, settings: Settings) -> int:
    pair.length, pair.confidence = -1, NO_CONFIDENCE
    outcome = call_entry(pair.shared.method, pair, settings)
    if outcome != Outcome.OVERLAPPED:
        return outcome
    is_short = overlap_of(pair.first, pair.second, pair.length)[2] < settings.filters.min_overlap
    return Outcome.SHORT_OVERLAP.value if is_short else outcome


@inline
def _consult_kmers(graph: Graph, pair: Pair, outcome: int, settings: Settings) -> int:
    parameters = as_parameters(settings.extension)
    extend, mode = parameters.extend, parameters.mode
    gauge_depth(graph, pair)
    if parameters.correct and outcome != Outcome.OVERLAPPED:
        pair.corrected_bases = correct(graph, pair, settings.reading)
        if pair.corrected_bases and _ask_method(pair, settings) == Outcome.OVERLAPPED:
            outcome = Outcome.OVERLAPPED.value
    read_lengths = pair.first.length, pair.second.length
    if extend and outcome == Outcome.OVERLAPPED and mode != Mode.FALLBACK and not _confirm(graph, pair):
        outcome = Outcome.UNCONFIRMED.value
    may_bridge = mode == Mode.FIRST if outcome == Outcome.UNCONFIRMED else is_unsure(outcome)
    if extend and may_bridge and mode != Mode.STRICT and _bridge(graph, pair, outcome, extend, settings):
        outcome = Outcome.BRIDGED.value
    if parameters.filter and is_aligned(outcome) and _creates_rare(graph, pair, read_lengths, parameters.filter):
        return Outcome.UNSEEN_KMERS.value
    return outcome


@inline
def _set_anchors(graph: Graph, pair: Pair) -> None:
    set_anchor(graph, graph.walks[0], pair.first, False, True)
    set_anchor(graph, graph.walks[1], pair.second, True, True)


@kernel
def _confirm(graph: Graph, pair: Pair) -> bool:
    """Accept an overlap unless extending the mates by k-mers contradicts it."""
    length = pair.length
    _set_anchors(graph, pair)
    if length <= max(pair.first.length, pair.second.length):
        return _confirm_read_through(graph, pair)
    for side in range(2):
        walk, reverse = graph.walks[side], side == 1
        mate, other = (pair.second, pair.first) if side else (pair.first, pair.second)
        limit, other_start = min(length, mate.length + graph.size), length - other.length
        fetch_along(graph, walk, other, reverse, walk.start - other_start, limit - other_start)
        follow(graph, walk, mate, reverse, limit, no_kmer(graph))
        if walk.stop == Stop.LIMIT and not walk.branched:
            break
    return _is_consistent(graph, pair, length) and _seek_rival(graph, pair, length, False) in _NO_OBJECTION


@inline
def _confirm_read_through(graph: Graph, pair: Pair) -> bool:
    """An overhang whose k-mers continue into the other mate is no adapter: the overlap joined copies of a repeat."""
    forward, backward = graph.walks[0], graph.walks[1]
    if max(forward.stop, backward.stop) == Stop.UNKNOWN:
        return False
    return _seek_rival(graph, pair, pair.length, max(forward.start, backward.start) > pair.length) in _NO_OBJECTION


@kernel
def _is_consistent(graph: Graph, pair: Pair, length: int) -> bool:
    """Whether both walks fit a fragment of this length. False if k-mers that the table lost might contradict it."""
    first, second, forward, backward = pair.first, pair.second, graph.walks[0], graph.walks[1]
    got_through = min(forward.stop, backward.stop) <= Stop.ARRIVED
    if not got_through and max(forward.stop, backward.stop) == Stop.UNKNOWN:
        return False
    for place in range(max(first.length, length - backward.end), min(forward.end, length - second.length)):
        if forward.codes[place] != complement(backward.codes[length - 1 - place]):
            return False
    return not (
        contradicts(graph, forward, first, second, True, length)
        or contradicts(graph, backward, second, first, False, length)
    )


@inline
def _seek_rival(graph: Graph, pair: Pair, length: int, is_doubted: bool) -> int:
    forward, backward = graph.walks[0], graph.walks[1]
    if forward.start and backward.start and (is_doubted or forward.branched or backward.branched):
        return seek_other_length(graph, length, max(length, pair.first.length + pair.second.length) + _RIVAL_REACH)
    return Stop.DEAD_END.value


@kernel
def _bridge(graph: Graph, pair: Pair, outcome: int, extend: int, settings: Settings) -> bool:
    """Find the fragment's length by growth, and fill any gap between the mates."""
    first, second = pair.first, pair.second
    read = first.length + second.length
    _set_anchors(graph, pair)
    length = _walk_across(graph, pair, read + 2 * extend)
    if length == _NONE:
        length = _overlap_when_grown(graph, pair, settings)
    if not max(first.length, second.length) < length <= read + 2 * extend or not _is_consistent(graph, pair, length):
        return False
    if _seek_rival(graph, pair, length, outcome == Outcome.AMBIGUOUS) != Stop.DEAD_END:
        return False
    gap = max(length - read, 0)
    from_first = min(max(graph.walks[0].end - first.length, 0), gap)
    if gap - from_first > max(graph.walks[1].end - second.length, 0):
        return False
    grow(graph, pair, 0, from_first, settings.reading)
    grow(graph, pair, 1, gap - from_first, settings.reading)
    pair.length, pair.confidence = length, NO_CONFIDENCE
    return True


@inline
def _walk_across(graph: Graph, pair: Pair, longest: int) -> int:
    """The fragment's length, if the path from either mate comes to the other without a fork."""
    size = graph.size
    for side in range(2):
        walk, other = graph.walks[side], graph.walks[1 - side]
        mate, other_mate = (pair.second, pair.first) if side else (pair.first, pair.second)
        beyond = max((other.start if other.start else other_mate.length) - size, 0)
        follow(graph, walk, mate, side == 1, longest - beyond, target_of(graph, other, size))
        if walk.stop == Stop.ARRIVED:
            return walk.end + beyond
    return _NONE


@kernel
def _overlap_when_grown(graph: Graph, pair: Pair, settings: Settings) -> int:
    """Where coverage is thin or a mate has no solid k-mer, the method may still find that the grown mates overlap."""
    first, second, reading = pair.first, pair.second, settings.reading
    first_length, second_length, windows = first.length, second.length, windows_of(pair)
    if graph.walks[0].end <= first_length and graph.walks[1].end <= second_length:
        return _NONE
    grow(graph, pair, 0, min(graph.walks[0].end - first_length, MAX_ADDED_BASES), reading)
    grow(graph, pair, 1, min(graph.walks[1].end - second_length, MAX_ADDED_BASES), reading)
    outcome = _ask_method(pair, settings)
    length = pair.length + first.start - windows[0] + second.start - windows[2]  # the method may trim the starts
    restore_windows(pair, windows, reading)
    return length if outcome == Outcome.OVERLAPPED else _NONE


@kernel
def _creates_rare(graph: Graph, pair: Pair, read_lengths: tuple[int, int], least: int) -> bool:
    """Whether a k-mer that lies in neither mate is rare. That tells nothing if the mates' own tips are rare too."""
    first, second, size, length = pair.first, pair.second, graph.size, pair.length
    least = max(least, LEAST_COUNT)
    if min(read_lengths) < size:
        return False
    kmer = kmer_before(graph, first, False, read_lengths[0], size)
    other_tip = kmer_before(graph, second, True, read_lengths[1], size)
    if min(count_range(graph, kmer)[1], count_range(graph, other_tip)[1]) < least:
        return False
    for place in range(read_lengths[0], length - read_lengths[1] + size - 1):
        mate, at = (first, place) if place < first.length else (second, place - (length - second.length))
        kmer = followed_by(kmer, code_at(mate, False, at), size)
        if count_range(graph, kmer)[0] < least:
            return True
    return False
