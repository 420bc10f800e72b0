"""Gives each fragment length a posterior probability, and merges when the best reaches the confidence asked for.

docs/methods.md describes the model; tests/reference.py is its plain-Python twin.
"""

from streammerge.kernels.flagged_qualities import assume_qualities, has_flagged_qualities, restore_qualities
from streammerge.kernels.mates import C, G
from streammerge.kernels.methods.bayes.adapters import add_adapter_dimers, has_adapter_inside, has_foreign_overhang
from streammerge.kernels.methods.bayes.evidence import evidence, least_evidence
from streammerge.kernels.methods.bayes.prior import ODDS_OF_A_LENGTH, learnt_odds, prior, survey_lengths
from streammerge.kernels.methods.bayes.repeats import LONGEST_UNIT, chance_of_slipping, find_repeat
from streammerge.kernels.methods.bayes.tables import TRUSTED_QUALITY, as_tables, fill_tables
from streammerge.kernels.overlaps import Candidate, as_candidates, count_matching_runs, overlap_of, screen
from streammerge.kernels.poly_g import trailing_gs
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer, address_of
from streammerge.kernels.toolkit.vectors import bits, first_bits, load64, popcount
from streammerge.kernels.traits import may_be_retried
from streammerge.kernels.windows import keep_cycles, restore_windows, windows_of
from streammerge.layout.codes import Consensus
from streammerge.layout.structures import Mate, Pair, Settings
from streammerge.outcomes import Outcome

POLY_G_WINDOW, POLY_G_LEAST = 12, 11
UNSCREENED_GS = 6  # a shorter run of Gs cannot hide an overlap that would convince
CHANCE_SCORE = 8  # a rival that the screen scores above this suggests a tandem repeat
MOST_RIVALS = 16
SERIOUS_RIVAL = 1.0  # the weight from which a rival is examined for failed ends and tandem repeats
_NOISY_MISMATCHES = 3  # from which the mates are searched for an adapter inside the fragment
_CLEAR_LEAD = 20  # in the screen's score
_HEAVIEST = 1e36  # fits a float32
_NEGLIGIBLE, _TELLING = 1e-12, 1e-4  # chances of slipping
_CONVINCING = 50.0  # odds
_LONG_MATCH = 20  # runs of six matches, which unrelated mates do not have
_MOST_COLUMNS = 1 << 23  # to weigh for one pair; only a repeat of thousands of bases has more


@entry(Settings)
def prepare(settings: Settings) -> int:
    settings.reading.trusted_quality = TRUSTED_QUALITY
    fill_tables(as_tables(settings.tables), settings)
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    is_flagged, given = has_flagged_qualities(pair), (pair.first.all_qualities, pair.second.all_qualities)
    if is_flagged:
        assume_qualities(pair, settings.reading)
    outcome, tails = _decide(pair, settings)
    if is_flagged:
        restore_qualities(pair, given)
    if outcome == Outcome.OVERLAPPED and tails[0] | tails[1]:
        _silence_tail(pair, False, tails[0], settings)
        _silence_tail(pair, True, tails[1], settings)
    return outcome


@inline
def _decide(pair: Pair, settings: Settings) -> tuple[int, tuple[int, int]]:
    """The outcome, and the length of each mate's poly-G tail."""
    first, second = pair.first, pair.second
    # A bit for each G among the last cycles: the last is the first mate's highest bit, and the second mate's lowest.
    last_of_first = bits(load64(first.bases + (first.length - POLY_G_WINDOW)) == G) & first_bits(POLY_G_WINDOW)
    last_of_second = bits(load64(second.bases) == C) & first_bits(POLY_G_WINDOW)
    first_gs, second_gs, run = popcount(last_of_first), popcount(last_of_second), first_bits(UNSCREENED_GS)
    has_run = last_of_first >> (POLY_G_WINDOW - UNSCREENED_GS) == run or last_of_second & run == run
    if has_run or max(first_gs, second_gs) >= POLY_G_LEAST:
        return _decide_without_tails(pair, settings, first_gs, second_gs)
    return _weigh_lengths(pair, settings), (0, 0)


@kernel
def _decide_without_tails(pair: Pair, settings: Settings, first_gs: int, second_gs: int) -> tuple[int, tuple[int, int]]:
    """Weigh the lengths without the mates' closing Gs, which may only show a loss of signal."""
    windows = windows_of(pair)
    first_tail = _set_tail_aside(pair.first, False, first_gs, settings)
    second_tail = _set_tail_aside(pair.second, True, second_gs, settings)
    outcome = _weigh_lengths(pair, settings)
    restore_windows(pair, windows, settings.reading)
    return outcome, (first_tail, second_tail)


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


@kernel
def _weigh_lengths(pair: Pair, settings: Settings) -> int:
    candidates, known = as_candidates(pair.scratch), settings.knowledge.is_adapter_known
    count, refused = add_adapter_dimers(pair, as_tables(settings.tables), candidates, screen(pair, candidates)), -1
    if known[0] | known[1] and count and not _has_clear_leader(pair, candidates, count, settings):
        count, refused = _refuse_foreign_overhangs(pair, candidates, count, settings)
    outcome = _choose_length(pair, candidates, count, settings) if count else Outcome.NO_OVERLAP.value
    is_noisy = outcome == Outcome.OVERLAPPED and _mismatches_at(pair.length, candidates) >= _NOISY_MISMATCHES
    if is_noisy and has_adapter_inside(pair, settings.knowledge, as_tables(settings.tables)):
        pair.confidence = 0.0
        return Outcome.ADAPTER_INSIDE.value
    if refused >= 0 and may_be_retried(outcome) and _weight(pair, refused, 1.0, True, 0.0, settings) >= _CONVINCING:
        pair.length, pair.confidence = refused, 0.0
        return Outcome.ADAPTER_MISMATCH.value
    return outcome


@inline
def _mismatches_at(length: int, candidates: Pointer) -> int:
    """The length must be a candidate's."""
    while candidates.length != length:
        candidates += 1
    return (candidates.compared - candidates.score) // 2


@inline
def _has_clear_leader(pair: Pair, candidates: Pointer, count: int, settings: Settings) -> bool:
    """A microsatellite brings dozens of rivals. If none comes near the top, their overhangs need no search."""
    top, second_score = _find_top(candidates, count)
    return candidates[top].score >= second_score + _CLEAR_LEAD and not _is_foreign(pair, candidates[top], settings)


@kernel
def _is_foreign(pair: Pair, candidate: Candidate, settings: Settings) -> bool:
    """A chance match, or one that differs in a quarter of its columns, is too light to be worth the search."""
    if candidate.length >= max(pair.first.length, pair.second.length):
        return False
    is_heavy = candidate.score > CHANCE_SCORE and 2 * candidate.score >= candidate.compared
    return is_heavy and has_foreign_overhang(pair, candidate.length, settings.knowledge, as_tables(settings.tables))


@kernel
def _refuse_foreign_overhangs(pair: Pair, candidates: Pointer, count: int, settings: Settings) -> tuple[int, int]:
    """Take those candidates off the list. Gives how many are left, and the length of the best one taken off, or -1."""
    kept, refused, best_score = 0, -1, 0
    for number in range(count):
        length, compared, score = candidates[number].length, candidates[number].compared, candidates[number].score
        if not _is_foreign(pair, candidates[number], settings):
            candidates[kept].length, candidates[kept].compared, candidates[kept].score = length, compared, score
            kept += 1
        elif score > best_score:
            refused, best_score = length, score
    return kept, refused


@inline
def _choose_length(pair: Pair, candidates: Pointer, count: int, settings: Settings) -> int:
    """Weights are odds against no overlap."""
    top, second_score = _find_top(candidates, count)
    if count > MOST_RIVALS and _columns_to_weigh(candidates, count, top) > _MOST_COLUMNS:
        pair.length, pair.confidence = candidates[top].length, 0.0
        return Outcome.AMBIGUOUS.value
    total, best = 1.0, -1.0
    for number in range(count):
        rival = candidates[number]
        rival.weight = 0
        if number != top and not _is_hopeless(rival, candidates[top].score):
            repeat_factor = _repeat_factor(count, candidates[top].score)
            rival.weight = _weight(pair, rival.length, repeat_factor, False, 0.0, settings)
            if rival.weight >= SERIOUS_RIVAL:
                slipping = _slipping(pair, rival.length, settings)
                rival.weight = _weight(pair, rival.length, repeat_factor, True, slipping, settings)
            total += rival.weight
            if rival.weight > best:
                best, pair.length = rival.weight, rival.length
    length, repeat_factor = candidates[top].length, _repeat_factor(count, second_score)
    slipping = _slipping(pair, length, settings) if _may_be_in_tandem_repeat(pair, length, second_score) else 0.0
    # Most pairs have one clear overlap, and a bound on its weight decides as the weight itself would.
    least = least_evidence(pair, length, as_tables(settings.tables)) / repeat_factor
    weight = prior(pair, length, settings.knowledge) * least
    is_clear = not slipping and weight > best and weight >= settings.confidence * (total + weight)
    if not is_clear or settings.describe or settings.learning:
        weight = _weight(pair, length, repeat_factor, True, slipping, settings)
    candidates[top].weight = weight
    total += weight
    if weight >= best:
        best, pair.length = weight, length
    if settings.learning and address_of(pair.survey):
        survey_lengths(pair, candidates, count, total, settings)
    pair.confidence = best / total
    if best >= settings.confidence * total:
        return Outcome.OVERLAPPED.value if pair.length else Outcome.ADAPTER_DIMER.value
    if (slipping or total >= 2) and _fails_by_slipping(pair, repeat_factor, settings):
        return Outcome.AMBIGUOUS.value
    if total - best > 2:
        return Outcome.AMBIGUOUS.value
    return _name_doubtful_overlap(pair, candidates[top], total)


@inline
def _columns_to_weigh(candidates: Pointer, count: int, top: int) -> int:
    columns = 0
    for number in range(count):
        columns += 0 if _is_hopeless(candidates[number], candidates[top].score) else candidates[number].compared
    return columns


@inline
def _name_doubtful_overlap(pair: Pair, top: Candidate, total: float) -> int:
    """The outcome where no length convinces. Mates that share a long stretch are not called unrelated."""
    has_likelier = total >= 2 and pair.length != top.length
    if has_likelier or top.compared < _LONG_MATCH or count_matching_runs(pair, top.length) < _LONG_MATCH:
        return Outcome.NO_OVERLAP.value if total < 2 else Outcome.WEAK_OVERLAP.value
    pair.length, pair.confidence = top.length, top.weight / total
    is_noisy = top.compared - top.score >= 2 * _NOISY_MISMATCHES
    return Outcome.MISMATCHED.value if is_noisy else Outcome.WEAK_OVERLAP.value


@kernel
def _fails_by_slipping(pair: Pair, repeat_factor: float, settings: Settings) -> bool:
    """Whether the best length would have convinced, but for a tandem repeat."""
    is_in_repeat = _slipping(pair, pair.length, settings) >= _TELLING
    return is_in_repeat and _weight(pair, pair.length, repeat_factor, True, 0.0, settings) >= _CONVINCING


@inline
def _may_be_in_tandem_repeat(pair: Pair, length: int, rival_score: int) -> bool:
    """An overlap that is well over a unit long would match one unit further on too, and so have a rival."""
    return (
        rival_score > CHANCE_SCORE or overlap_of(pair.first, pair.second, length)[2] <= LONGEST_UNIT + 2 * CHANCE_SCORE
    )


@inline
def _find_top(candidates: Pointer, count: int) -> tuple[int, int]:
    """The first candidate with the highest score, and the highest score among the others."""
    top = second_score = 0
    for number in range(1, count):
        score, top_score = candidates[number].score, candidates[top].score
        second_score = max(second_score, min(score, top_score))
        top = number if score > top_score else top
    return top, second_score


@inline
def _is_hopeless(rival: Candidate, top_score: int) -> bool:
    """A quarter of its columns differ, and it has under half the top score."""
    return 2 * rival.score < min(rival.compared, top_score)


@inline
def _repeat_factor(count: int, rival_score: int) -> float:
    """In a tandem repeat the mates match at many lengths, so other candidates make a coincidence likelier."""
    return min(count, MOST_RIVALS) * (1 + max(rival_score - CHANCE_SCORE, 0) / 4)


@inline
def _slipping(pair: Pair, length: int, settings: Settings) -> float:
    unit, seed = find_repeat(pair, length)
    if not unit:
        return 0.0
    # A profile cannot count a repeat's copies: a longer allele is as likely as the length that was learnt.
    longer = max(learnt_odds(length, settings.knowledge), prior(pair, length + unit, settings.knowledge))
    slipping = chance_of_slipping(pair, length, unit, seed) * longer / ODDS_OF_A_LENGTH
    return slipping if slipping > _NEGLIGIBLE else 0.0


@kernel
def _weight(
    pair: Pair, length: int, repeat_factor: float, ends_may_fail: bool, slipping: float, settings: Settings
) -> float:
    ratio = evidence(pair, length, repeat_factor, ends_may_fail, slipping, as_tables(settings.tables))
    return min(prior(pair, length, settings.knowledge) * ratio, _HEAVIEST)
