"""The real error rates behind a run's qualities, from how often overlapping mates disagree."""

from collections.abc import Iterable, Mapping, Sequence

from streammerge.layout.codes import QUALITIES

Table = Sequence[Sequence[int]]
# Overlap columns by the two mates' qualities, for the combinations that occur.
Cells = Mapping[tuple[int, int], int]

_RANDOM = 0.75  # the error rate of a guess
_PRIOR_ERRORS = 2  # the weight of the starting rate, as so many errors seen
_ROUNDS = 25


def cells_of(table: Table) -> dict[tuple[int, int], int]:
    rows = (row[:] for row in table)  # a slice is the quick way out of a ctypes array
    return {
        (first, second): count
        for first, row in enumerate(rows)
        if any(row)
        for second, count in enumerate(row)
        if count
    }


def error_rates(quality_compared: Table, quality_differed: Table) -> tuple[list[float], list[float]]:
    """Each mate's real error rate by reported quality, from counts by [first mate's quality][second mate's]."""
    return fit_error_rates(cells_of(quality_compared), cells_of(quality_differed))


def fit_error_rates(compared: Cells, differed: Cells) -> tuple[list[float], list[float]]:
    """Expectation maximisation: each mismatch is shared between the mates by how likely each is to be wrong."""
    prior = _scaled_nominal_rates(compared, differed)
    # An error shows as a mismatch unless the other mate makes the same one.
    chances = [[_PRIOR_ERRORS / rate for rate in prior] for _ in range(2)]
    for (first, second), count in compared.items():
        chances[0][first] += count * (1 - prior[second] / 3)
        chances[1][second] += count * (1 - prior[first] / 3)
    mismatches = [(*qualities, count) for qualities, count in differed.items()]
    rates = [prior, prior]
    for _ in range(_ROUNDS):
        rates = [
            [min((errors + _PRIOR_ERRORS) / chance, _RANDOM) for errors, chance in zip(*mate, strict=True)]
            for mate in zip(_share_mismatches(mismatches, *rates), chances, strict=True)
        ]
    return rates[0], rates[1]


def _disagreement(e1: float, e2: float) -> float:
    return e1 + e2 - 4 * e1 * e2 / 3


def _scaled_nominal_rates(compared: Cells, differed: Cells) -> list[float]:
    """What the qualities claim, times the factor by which the whole run is worse than it claims."""
    nominal = [min(10 ** (-quality / 10), _RANDOM) for quality in range(QUALITIES)]
    expected = sum(
        count * _disagreement(nominal[first], nominal[second]) for (first, second), count in compared.items()
    )
    excess = (sum(differed.values()) + _PRIOR_ERRORS) / (expected + _PRIOR_ERRORS)
    return [min(rate * excess, _RANDOM) for rate in nominal]


def _share_mismatches(
    mismatches: Iterable[tuple[int, int, int]], first_rates: Sequence[float], second_rates: Sequence[float]
) -> tuple[list[float], list[float]]:
    first_errors, second_errors = [0.0] * QUALITIES, [0.0] * QUALITIES
    for first, second, count in mismatches:
        e1, e2 = first_rates[first], second_rates[second]
        same_error = e1 * e2 / 3
        weight = count / (e1 + e2 - 4 * same_error)
        first_errors[first] += weight * (e1 - same_error)
        second_errors[second] += weight * (e2 - same_error)
    return first_errors, second_errors
