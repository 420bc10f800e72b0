"""PEAR's scores, from the chance that the true bases of a column agree."""

import math
from ctypes import Structure, c_double, c_int64

from streammerge.kernels.mates import base_number, is_known
from streammerge.kernels.overlaps import overlap_of
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.layout.codes import QUALITIES
from streammerge.layout.structures import Pair, Settings

OES, ASSEMBLY_SCORE, PLAIN_SCORE = 1, 2, 3
LONGEST_MINIMUM = 99  # longer minimum overlaps are tested as this one
_LONGEST = 199  # overlap that the test allows for, whatever the reads' length
WORKSPACE = 3 * _LONGEST + 2  # doubles


class _Agreement(Structure):
    """For two bases as read: the chance that the true ones agree, by which of the readings are wrong."""

    _fields_ = [(name, c_double) for name in ("neither", "first", "second", "both")]


class Tables(Structure):
    _fields_ = [
        ("agreement", _Agreement * 4 * 4),
        ("errors", c_double * QUALITIES),
        ("chance_agreement", c_double),  # of two unrelated bases
        ("best_mismatch", c_double * QUALITIES),  # the most that a mismatch scores, by the pair's lowest quality
        ("cutoffs", c_int64 * (LONGEST_MINIMUM + 1)),
        ("workspace", c_double * WORKSPACE),
    ]


@kernel
def tabulate_scores(tables: Tables, settings: Settings, kind: int) -> None:
    frequencies = settings.knowledge.base_frequencies
    tables.chance_agreement = 0.0
    for base in range(4):
        tables.chance_agreement += frequencies[base] * frequencies[base]
        for other in range(4):
            _tabulate_agreement(tables.agreement[base][other], base, other, frequencies)
    for quality in range(QUALITIES):
        tables.errors[quality] = settings.filters.error_of_quality[quality]
    for quality in range(QUALITIES):
        tables.best_mismatch[quality] = column_score(_likeliest_mismatch(tables, tables.errors[quality]), False, kind)


@kernel
def _tabulate_agreement(agreement: _Agreement, base: int, other: int, frequencies: Pointer) -> None:
    rest = squares = 0.0
    for third in range(4):
        if third != base and third != other:
            rest += frequencies[third]
            squares += frequencies[third] * frequencies[third]
    agreement.neither, agreement.both = 1.0 if base == other else 0.0, squares / (rest * rest)
    agreement.first = 0.0 if base == other else frequencies[other] / (1 - frequencies[base])
    agreement.second = 0.0 if base == other else frequencies[base] / (1 - frequencies[other])


@inline
def _chance(agreement: _Agreement, error: float, other_error: float) -> float:
    if_other_right = (1 - error) * agreement.neither + error * agreement.first
    return (1 - other_error) * if_other_right + other_error * ((1 - error) * agreement.second + error * agreement.both)


@kernel
def _likeliest_mismatch(tables: Tables, error: float) -> float:
    """The chance is linear in each error rate, so it is greatest where each is either zero or the highest."""
    likeliest = 0.0
    for base in range(4):
        for other in range(4):
            if base != other:
                agreement = tables.agreement[base][other]
                likeliest = max(likeliest, _chance(agreement, error, error), _chance(agreement, error, 0.0))
    return likeliest


@inline
def column_score(chance: float, matches: bool, kind: int) -> float:
    if kind == OES:
        return 2 * chance - 1
    if kind == ASSEMBLY_SCORE:
        return chance if matches else chance - 1
    return 1.0 if matches else -1.0


@kernel
def score_overlap(pair: Pair, length: int, kind: int, tables: Tables) -> tuple[float, float]:
    """The score of this kind, and the OES."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    bases, qualities = first.bases + in_first, first.qualities + in_first
    others, other_qualities = second.bases + in_second, second.qualities + in_second
    all_known = not (first.unknowns | second.unknowns)
    score = expected = 0.0
    for column in range(columns):
        base, other = bases[column], others[column]
        chance, matches = tables.chance_agreement, False
        if all_known or (is_known(base) and is_known(other)):
            agreement, matches = tables.agreement[base_number(base)][base_number(other)], base == other
            chance = _chance(agreement, tables.errors[qualities[column]], tables.errors[other_qualities[column]])
        score += column_score(chance, matches, kind)
        expected += column_score(chance, matches, OES)
    return score, expected


@kernel
def tabulate_cutoffs(cutoffs: Pointer, p_value: float, chance_agreement: float, workspace: Pointer) -> None:
    """The cut-off for each minimum overlap: the least score that any overlap from there on exceeds seldom enough."""
    agreement = math.floor(100 * min(max(chance_agreement, 0.25), 0.49)) / 100
    at_most = workspace + (2 * _LONGEST + 1)
    never_above = workspace + _LONGEST  # by score, negative too: the chance that no overlap so far exceeds it
    for score in range(-_LONGEST, _LONGEST + 1):
        never_above[score] = 1.0
    for columns in range(_LONGEST, 0, -1):
        _tabulate_binomial(at_most, columns, agreement)
        cutoff = _LONGEST
        for score in range(_LONGEST, -_LONGEST - 1, -1):
            matches = (columns + score) // 2
            never_above[score] *= 0.0 if matches < 0 else 1.0 if matches >= columns else at_most[matches]
            # Squared, because either mate may overhang.
            if 1 - never_above[score] * never_above[score] < p_value:
                cutoff = score
        if columns <= LONGEST_MINIMUM:
            cutoffs[columns] = cutoff
    cutoffs[0] = LONGEST_MINIMUM


@kernel
def _tabulate_binomial(at_most: Pointer, trials: int, chance: float) -> None:
    """Summed from the upper tail, which keeps the small chances of a high score exact."""
    term, above = math.exp(trials * math.log(chance)), 0.0
    for successes in range(trials, -1, -1):
        at_most[successes] = max(1 - above, 0.0)
        above += term
        term *= successes / (trials - successes + 1) * (1 - chance) / chance
