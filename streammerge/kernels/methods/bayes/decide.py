"""Gives each fragment length a posterior probability, and merges when the best reaches the confidence asked for.

docs/methods.md describes the model; tests/reference.py is its plain-Python twin.
"""

from numba import float32

from streammerge.kernels.flagged_qualities import assume_qualities, has_flagged_qualities, restore_qualities
from streammerge.kernels.groups import group_of, listed_if, next_pair, only
from streammerge.kernels.methods.bayes.adapters import (
    add_adapter_dimers,
    has_adapter_inside,
    has_foreign_overhang,
    may_be_dimer,
    with_adapter_seeds,
)
from streammerge.kernels.methods.bayes.bounds import convinces, credit_adapters, most_weight, note_bound
from streammerge.kernels.methods.bayes.ends import has_failed_end
from streammerge.kernels.methods.bayes.evidence import evidence
from streammerge.kernels.methods.bayes.prior import learnt_odds, prior, survey_lengths
from streammerge.kernels.methods.bayes.repeats import (
    GREATEST_PERIODICITY,
    LONGEST_UNIT,
    chance_of_slipping,
    find_repeat,
    may_have_repeat,
    most_slipping,
    periodicity,
)
from streammerge.kernels.methods.bayes.screen import Candidate, Notes, clear_candidates, notes_in, put_candidate, screen
from streammerge.kernels.methods.bayes.tables import ODDS_OF_A_LENGTH, TRUSTED_QUALITY, Tables, as_tables, fill_tables
from streammerge.kernels.methods.bayes.tails import ends_in_gs, set_tails_aside, silence_tails, take_tails_back
from streammerge.kernels.overlaps import count_matching_runs, overlap_of
from streammerge.kernels.toolkit.jit import entry, inline, kernel, step
from streammerge.kernels.toolkit.pointers import Pointer, address_of, viewer
from streammerge.kernels.toolkit.vectors import pick
from streammerge.kernels.traits import may_be_retried
from streammerge.layout.structures import Pair, Settings, Workspace
from streammerge.outcomes import Outcome

CHANCE_SCORE = 8  # a rival that the screen scores above this suggests a tandem repeat
MOST_RIVALS = 16
SERIOUS_RIVAL = 1.0  # the weight from which a rival is examined for failed ends and tandem repeats
_NOISY_MISMATCHES = 3  # from which the mates are searched for an adapter inside the fragment
_CLEAR_LEAD = 20  # in the screen's score
_HEAVIEST = 1e36  # fits a float32
_NEGLIGIBLE, _TELLING = 1e-12, 1e-4  # chances of slipping
_CONVINCING = 50.0  # odds
_LONG_MATCH = 20  # runs of six matches, which unrelated mates do not have
_as_candidate = viewer(Candidate)
_MOST_COLUMNS = 1 << 23  # to weigh for one pair; only a repeat of thousands of bases has more


@entry(Settings)
def prepare(settings: Settings) -> int:
    settings.reading.trusted_quality = TRUSTED_QUALITY
    fill_tables(as_tables(settings.tables), settings)
    return 0


@entry(Workspace, Settings)
def decide_group(workspace: Workspace, settings: Settings) -> int:
    _decide(workspace.pairs, workspace.group, settings)
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    _decide(group_of(pair), only(pair), settings)
    return pair.outcome


@kernel
def _decide(pairs: Pointer, group: int, settings: Settings) -> None:
    """Give the listed pairs their outcomes."""
    flagged, tailed, dimers = _set_up(pairs, group, settings)
    end = screen(pairs, group)
    while dimers:
        pair, dimers = next_pair(pairs, dimers)
        end = add_adapter_dimers(pair, as_tables(settings.tables), end)
    known = settings.knowledge.is_adapter_known
    with_refusals = _refuse_foreign_overhangs(pairs, group, settings) if known[0] | known[1] else 0
    unsettled = _bound_tops(pairs, group, settings)
    if not (settings.describe or settings.learning):  # these need the weights themselves
        unsettled = _settle_short_overlaps(pairs, _settle_clear_pairs(pairs, unsettled, settings), settings)
    while unsettled:
        pair, unsettled = next_pair(pairs, unsettled)
        pair.outcome = _choose_length(pair, notes_in(pair.notes), settings)
    _refuse_adapters_inside(pairs, group, settings)
    while with_refusals:
        pair, with_refusals = next_pair(pairs, with_refusals)
        _blame_refusal(pair, notes_in(pair.notes).refused, settings)
    if flagged | tailed:
        _put_back(pairs, flagged, tailed, settings)


@step
def _set_up(pairs: Pointer, listed: int, settings: Settings) -> tuple[int, int, int]:
    """Assume qualities for flags, and set poly-G tails aside. Lists the pairs with either, and those like dimers."""
    flagged = tailed = dimers = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        if has_flagged_qualities(pair):
            own = notes_in(pair.notes).qualities
            own[0], own[1] = assume_qualities(pair, settings.reading)
            flagged |= only(pair)
        if ends_in_gs(pair):
            set_tails_aside(pair, settings)
            tailed |= only(pair)
        dimers |= listed_if(may_be_dimer(pair, as_tables(settings.tables)), pair)
    return flagged, tailed, dimers


@step
def _put_back(pairs: Pointer, flagged: int, tailed: int, settings: Settings) -> None:
    """Undo `_set_up`. The tail of a pair that merges then gets no vote."""
    listed = flagged | tailed
    while listed:
        pair, listed = next_pair(pairs, listed)
        own, has_tail = notes_in(pair.notes).qualities, tailed & only(pair)
        if has_tail:
            take_tails_back(pair, settings)
        if flagged & only(pair):
            restore_qualities(pair, (own[0], own[1]))
        if has_tail and pair.outcome == Outcome.OVERLAPPED:
            silence_tails(pair, settings)


@step
def _bound_tops(pairs: Pointer, listed: int, settings: Settings) -> int:
    """Bound the weight of each pair's top candidate, and list the pairs that have one."""
    tables, bounded, read_through = as_tables(settings.tables), 0, 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        pair.outcome = Outcome.NO_OVERLAP.value
        bounded |= listed_if(notes_in(pair.notes).count != 0, pair)
    listed = bounded
    while listed:
        pair, listed = next_pair(pairs, listed)
        notes = notes_in(pair.notes)
        pair.length, notes.slipping = notes.top.length, -1.0
        note_bound(pair, notes, tables, settings)
        read_through |= listed_if(pair.length < max(pair.first.length, pair.second.length), pair)
    while read_through:
        pair, read_through = next_pair(pairs, read_through)
        credit_adapters(pair, notes_in(pair.notes), tables)
    return bounded


@step
def _settle_clear_pairs(pairs: Pointer, listed: int, settings: Settings) -> int:
    """Settle the pairs whose top has no rival, and convinces however repetitive it is. Lists the others."""
    unsettled, confidence, tables = 0, settings.confidence, as_tables(settings.tables)
    while listed:
        pair, listed = next_pair(pairs, listed)
        notes, columns = notes_in(pair.notes), overlap_of(pair.first, pair.second, pair.length)[2]
        slipping = _most_slipping(columns, tables) * int(_may_be_in_tandem_repeat(columns, notes.second_score))
        repeat_factor = _repeat_factor(notes.count, notes.second_score)
        is_clear = convinces(notes, repeat_factor, GREATEST_PERIODICITY, slipping, 1.0, confidence)
        pair.outcome, pair.confidence = Outcome.OVERLAPPED.value, confidence
        unsettled |= listed_if(_has_rival(notes) | (not is_clear), pair)
    return unsettled


@step
def _settle_short_overlaps(pairs: Pointer, listed: int, settings: Settings) -> int:
    """Settle the pairs whose top has no rival, lies in no repeat, and so convinces. Lists the others."""
    unsettled, confidence = 0, settings.confidence
    while listed:
        pair, listed = next_pair(pairs, listed)
        notes, (in_first, _, columns) = notes_in(pair.notes), overlap_of(pair.first, pair.second, pair.length)
        may_slip = _may_be_in_tandem_repeat(columns, notes.second_score) & may_have_repeat(pair, pair.length)
        notes.periodicity, notes.slipping = periodicity(pair.first, in_first, columns), -int(may_slip)
        is_clear = convinces(
            notes, _repeat_factor(notes.count, notes.second_score), notes.periodicity, 0.0, 1.0, confidence
        )
        unsettled |= listed_if(may_slip | _has_rival(notes) | (not is_clear), pair)
    return unsettled


@inline
def _has_rival(notes: Notes) -> bool:
    """Whether any candidate but the top is not hopeless."""
    has_close_rival = notes.close_matches > int(2 * notes.top_score >= notes.top.compared)
    return has_close_rival | (2 * notes.second_score >= notes.top_score)


@inline
def _most_slipping(columns: int, tables: Tables) -> float:
    return most_slipping(columns) * tables.most_odds * (1 / ODDS_OF_A_LENGTH)


@step
def _refuse_adapters_inside(pairs: Pointer, listed: int, settings: Settings) -> None:
    tables, noisy = as_tables(settings.tables), 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        is_merged = pair.outcome == Outcome.OVERLAPPED
        chosen = pick(is_merged, notes_in(pair.notes).top, _as_candidate(pair.notes))  # any memory will do for others
        noisy |= listed_if(is_merged & (chosen.compared - chosen.score >= 2 * _NOISY_MISMATCHES), pair)
    noisy = with_adapter_seeds(pairs, noisy, settings.knowledge, tables)
    while noisy:
        pair, noisy = next_pair(pairs, noisy)
        if has_adapter_inside(pair, settings.knowledge, tables):
            pair.outcome, pair.confidence = Outcome.ADAPTER_INSIDE.value, 0.0


@kernel
def _blame_refusal(pair: Pair, refused: int, settings: Settings) -> None:
    """Name the overhangs as the reason, if the length that they ruled out would have convinced."""
    if may_be_retried(pair.outcome) and _weight(pair, refused, 1.0, True, 0.0, settings) >= _CONVINCING:
        pair.outcome, pair.length, pair.confidence = Outcome.ADAPTER_MISMATCH.value, refused, 0.0


@kernel
def _is_foreign(pair: Pair, candidate: Candidate, settings: Settings) -> bool:
    """A chance match, or one that differs in a quarter of its columns, is too light to be worth the search."""
    if candidate.length >= max(pair.first.length, pair.second.length):
        return False
    is_heavy = candidate.score > CHANCE_SCORE and 2 * candidate.score >= candidate.compared
    return is_heavy and has_foreign_overhang(pair, candidate.length, settings.knowledge, as_tables(settings.tables))


@kernel
def _refuse_foreign_overhangs(pairs: Pointer, listed: int, settings: Settings) -> int:
    """Take the candidates that do not run on into the known adapters off the lists. Lists the pairs that had any."""
    with_refusals = 0
    while listed:
        pair, listed = next_pair(pairs, listed)
        notes = notes_in(pair.notes)
        # A microsatellite brings dozens of rivals. If none comes near the top, their overhangs need no search.
        if notes.top_score >= notes.second_score + _CLEAR_LEAD and not _is_foreign(pair, notes.top, settings):
            continue
        candidates, count, end, best_score = notes.candidates, notes.count, notes.candidates, 0
        clear_candidates(notes)
        for number in range(count):
            length, compared, score = candidates[number].length, candidates[number].compared, candidates[number].score
            if not _is_foreign(pair, candidates[number], settings):
                end = put_candidate(notes, end, length, compared, score)
            elif score > best_score:
                notes.refused, best_score = length, score
        with_refusals |= listed_if(best_score > 0, pair)
    return with_refusals


@step
def _choose_length(pair: Pair, notes: Notes, settings: Settings) -> int:
    """Weigh the candidates, as odds against no overlap, and return the outcome. `notes.top` becomes the heaviest."""
    candidates, count, top, length = notes.candidates, notes.count, notes.top, notes.top.length
    if count > MOST_RIVALS and _columns_to_weigh(notes) > _MOST_COLUMNS:
        pair.confidence = 0.0
        return Outcome.AMBIGUOUS.value
    total, best, repeat_factor = 1.0, -1.0, _repeat_factor(count, notes.second_score)
    takes_bounds = not (settings.describe or settings.learning)
    if takes_bounds and _outweighs_any_rivals(pair, notes, repeat_factor, settings):
        return Outcome.OVERLAPPED.value
    for number in range(count):
        rival = candidates[number]
        rival.weight = 0
        if rival.length != length and not _is_hopeless(rival, top.score):
            rival.weight = _weigh_rival(pair, rival.length, _repeat_factor(count, top.score), settings)
            total += rival.weight
            if rival.weight > best:
                best, notes.top = rival.weight, rival
    if takes_bounds and _outweighs(pair, notes, repeat_factor, total, settings):
        notes.top = top
        return Outcome.OVERLAPPED.value
    slipping = _slipping_of_top(pair, notes, settings)
    top.weight = weight = _weight(pair, length, repeat_factor, True, slipping, settings)
    total += weight
    if weight >= best:
        best, notes.top = weight, top
    pair.length = notes.top.length
    if settings.learning and address_of(pair.survey):
        survey_lengths(pair, candidates, count, total, settings)
    pair.confidence = best / total
    if best >= settings.confidence * total:
        return Outcome.OVERLAPPED.value if pair.length else Outcome.ADAPTER_DIMER.value
    if (slipping or total >= 2) and _fails_by_slipping(pair, repeat_factor, settings):
        return Outcome.AMBIGUOUS.value
    if total - best > 2:
        return Outcome.AMBIGUOUS.value
    return _name_doubtful_overlap(pair, top, total)


@inline
def _weigh_rival(pair: Pair, length: int, repeat_factor: float, settings: Settings) -> float:
    weight = float32(_weight(pair, length, repeat_factor, False, 0.0, settings))
    if weight < SERIOUS_RIVAL:
        return weight
    slipping = _slipping(pair, length, settings)
    is_changed = slipping > 0 or has_failed_end(pair, length)
    return float32(_weight(pair, length, repeat_factor, True, slipping, settings)) if is_changed else weight


@inline
def _outweighs_any_rivals(pair: Pair, notes: Notes, repeat_factor: float, settings: Settings) -> bool:
    """Whether adapters vouch so well for the top that its rivals need not be weighed."""
    longer, tables = max(pair.first.length, pair.second.length), as_tables(settings.tables)
    if pair.length >= longer:
        return False
    columns, others = overlap_of(pair.first, pair.second, pair.length)[2], 1.0
    for number in range(notes.count):
        rival = notes.candidates[number]
        if rival.length != pair.length and not _is_hopeless(rival, notes.top_score):
            others += most_weight(pair, rival.length, tables)
    return convinces(notes, repeat_factor, notes.periodicity, _most_slipping(columns, tables), others, _share(settings))


@inline
def _outweighs(pair: Pair, notes: Notes, repeat_factor: float, others: float, settings: Settings) -> bool:
    """Whether the top's bound convinces against these weights."""
    if not convinces(notes, repeat_factor, notes.periodicity, 0.0, others, _share(settings)):
        return False
    slipping = _slipping_of_top(pair, notes, settings)
    return convinces(notes, repeat_factor, notes.periodicity, slipping, others, _share(settings))


@inline
def _share(settings: Settings) -> float:
    """What a top with rivals needs of all the weight. With half, it is the heaviest too."""
    return max(settings.confidence, 0.5)


@inline
def _slipping_of_top(pair: Pair, notes: Notes, settings: Settings) -> float:
    if notes.slipping < 0:
        may_slip = _may_be_in_tandem_repeat(overlap_of(pair.first, pair.second, pair.length)[2], notes.second_score)
        notes.slipping = _slipping(pair, pair.length, settings) if may_slip else 0.0
    return notes.slipping


@inline
def _columns_to_weigh(notes: Notes) -> int:
    columns = 0
    for number in range(notes.count):
        columns += 0 if _is_hopeless(notes.candidates[number], notes.top_score) else notes.candidates[number].compared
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
def _may_be_in_tandem_repeat(columns: int, rival_score: int) -> bool:
    """An overlap that is well over a unit long would match one unit further on too, and so have a rival."""
    return (rival_score > CHANCE_SCORE) | (columns <= LONGEST_UNIT + 2 * CHANCE_SCORE)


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
