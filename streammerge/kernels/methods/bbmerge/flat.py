"""BBMerge's flat mode: the overlap with the fewest mismatches among its sure columns, by a margin."""

from numba import float32

from streammerge.kernels.methods.bbmerge.tables import is_loose, is_strict, parameters_of, sum_columns, tables_of
from streammerge.kernels.toolkit.jit import kernel
from streammerge.layout.codes import MAX_QUALITY
from streammerge.layout.structures import Pair, Settings
from streammerge.outcomes import Outcome

Verdict = tuple[int, int]  # the outcome, and the mismatches among sure columns

_NOTHING = (Outcome.NO_OVERLAP.value, 0)


@kernel
def flat_mode(pair: Pair, least: int, settings: Settings) -> Verdict:
    """Each round asks for a longer overlap and trusts lower qualities, until one finds something."""
    parameters = parameters_of(settings)
    rounds = 2 if is_strict(settings) else 4 if is_loose(settings) else 3
    verdict = _NOTHING
    for step in range(rounds):
        shortest_rival, quality = parameters.min_overlap0 - step, parameters.flat_quality - 2 * step
        verdict = flat_round(pair, shortest_rival, least + step, quality, 0, settings)
        if verdict[0] != Outcome.NO_OVERLAP:
            return verdict
    if is_loose(settings):
        return flat_round(pair, parameters.min_overlap0 - 1, least + 2, parameters.flat_quality - 1, 1, settings)
    return verdict


@kernel
def flat_round(pair: Pair, shortest_rival: int, least: int, quality: int, leeway: int, settings: Settings) -> Verdict:
    """Sets `pair.length`. `leeway` is how many more mismatches than usual to allow."""
    parameters, tables = parameters_of(settings), tables_of(settings)
    margin, most = parameters.flat_margin, parameters.flat_mismatches + leeway
    threshold = tables.weights[min(max(quality, 1), MAX_QUALITY)]
    both = pair.first.length + pair.second.length
    best, fewest, best_good, ambiguous = -1, most + 2 * is_loose(settings), -1, False
    pair.length = -1
    for length in range(both - min(max(1, shortest_rival), least), max(least, parameters.min_insert0), -1):
        bad = int(sum_columns(pair, length, True, float32(max(fewest, margin)), threshold, tables))
        if bad > max(fewest, margin):
            continue
        good = int(sum_columns(pair, length, False, float32(length), threshold, tables))
        if 2 * bad < good <= least and bad < margin:
            return _NOTHING
        if 2 * bad >= good or good <= least or bad > fewest:
            continue
        ambiguous |= fewest - bad < margin
        if bad < fewest or good > best_good:
            best, fewest, best_good = length, bad, good
        else:
            ambiguous = True
        if ambiguous and fewest < margin:
            return _NOTHING
    if best < 0 or (not ambiguous and fewest > most - margin):
        return _NOTHING
    pair.length = best
    return Outcome.AMBIGUOUS.value if ambiguous else Outcome.OVERLAPPED.value, fewest
