"""How likely a base is to be wrong, for choosing between mates that differ; and fitting that to a run.

The error rate is the one that the quality states, times a factor from each of four tables.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from streammerge.layout.codes import (
    CYCLE_BINS,
    CYCLE_STEP,
    FLAT_NEIGHBOURHOOD,
    LAST_CYCLE,
    LEAST_GOOD_QUALITY,
    LOWEST_NEIGHBOURHOOD,
    QUALITY_BINS,
    QUALITY_STEP,
    BaseKind,
)
from streammerge.layout.counts import SHARE_UNIT, ErrorCounts
from streammerge.layout.structures import ErrorTables

GREATEST_FACTOR = 1e6

_A, _G = 0, 2
_PRIOR_ERRORS = 10  # the weight of each default factor, as so many errors seen
_NO_VOTE = 100.0  # the error weight of quality 0, so that it loses to any other
_FITTING_ROUNDS = 5
# A conflict between two good bases could be blamed on either. On two-colour instruments, the wrong one is the G.
_SUSPICION_OF_G = 2.0


class _Effects(NamedTuple):
    """Natural logs of factors."""

    per_100_cycles: float
    last_cycle: float
    second_mate: float
    true_a: float
    called_g: float


# Fitted to real runs, and then shrunk, so that they move only close calls. See docs/methods.md.
_EFFECTS = {
    BaseKind.POOR: _Effects(-0.2, 2.7, 0.05, 0.0, 0.0),
    BaseKind.GOOD: _Effects(0.1, 2.7, 0.03, 0.0, 0.3),
    BaseKind.FLAT: _Effects(1.1, 4.0, 0.7, 0.6, 0.4),
}
_PER_QUALITY_AROUND = -0.025
_USUAL_CYCLE, _USUAL_QUALITY = 200, 30  # where those two slopes give a factor of 1


class ErrorModel(NamedTuple):
    """The tables, indexed as in `ErrorTables` but for the first."""

    by_quality: Sequence[Sequence[float]]  # [mate][quality // QUALITY_STEP]
    by_cycle: Sequence[Sequence[Sequence[float]]]
    by_neighbourhood: Sequence[Sequence[float]]
    by_context: Sequence[Sequence[Sequence[float]]]


def default_model() -> ErrorModel:
    return ErrorModel(
        [[1.0] * QUALITY_BINS] * 2,
        [[_default_by_cycle(mate, kind) for kind in BaseKind] for mate in range(2)],
        [[_default_by_neighbourhood(number) for number in range(FLAT_NEIGHBOURHOOD)] + [1.0]] * 2,
        [[_default_by_called_base(kind, true_base) for true_base in range(4)] * 4 for kind in BaseKind],
    )


def starting_model() -> ErrorModel:
    """Where fitting starts, and what it falls back on."""
    poor, good, flat = default_model().by_context
    good = [[factor * _SUSPICION_OF_G if called == _G else factor for called, factor in enumerate(row)] for row in good]
    return default_model()._replace(by_context=[poor, good, flat])


def _default_by_cycle(mate: int, kind: BaseKind) -> list[float]:
    effects, middles = _EFFECTS[kind], [(number + 0.5) * CYCLE_STEP for number in range(LAST_CYCLE)]
    logs = [effects.per_100_cycles * (cycle - _USUAL_CYCLE) / 100 for cycle in middles] + [effects.last_cycle]
    return [math.exp(log + mate * effects.second_mate) for log in logs]


def _default_by_neighbourhood(number: int) -> float:
    return math.exp(_PER_QUALITY_AROUND * (LOWEST_NEIGHBOURHOOD + (number + 0.5) * QUALITY_STEP - _USUAL_QUALITY))


def _default_by_called_base(kind: BaseKind, true_base: int) -> list[float]:
    effects = _EFFECTS[kind]
    return [math.exp(effects.true_a * (true_base == _A) + effects.called_g * (called == _G)) for called in range(4)]


def write_model(tables: ErrorTables, model: ErrorModel, stated_rates: Sequence[Sequence[float]]) -> None:
    """`stated_rates` are by mate and quality."""
    for mate, rates in enumerate(stated_rates):
        factors = model.by_quality[mate]
        tables.by_quality[mate][:] = [
            rate * factors[min(quality // QUALITY_STEP, QUALITY_BINS - 1)] for quality, rate in enumerate(rates)
        ]
        tables.by_quality[mate][0] = _NO_VOTE
        tables.by_neighbourhood[mate][:] = model.by_neighbourhood[mate]
        for kind in BaseKind:
            tables.by_cycle[mate][kind][:] = model.by_cycle[mate][kind]
    for kind in BaseKind:
        for row, factors in zip(tables.by_context[kind], model.by_context[kind], strict=True):
            row[:] = factors


def fit_model(counts: ErrorCounts) -> ErrorModel:
    """The maximisation step: each factor becomes the errors seen over the errors that the other tables expect."""
    default = starting_model()
    by_quality, by_cycle, by_neighbourhood = zip(*(_fit_mate(counts, mate, default) for mate in range(2)), strict=True)
    poor, good, flat = default.by_context
    # With flat qualities, only the cycle hints at which mate made a miscall, and a fit grows sure of its own guesses.
    by_context = [_fit_contexts(counts, BaseKind.POOR, poor), _fit_contexts(counts, BaseKind.GOOD, good), flat]
    return ErrorModel(list(by_quality), list(by_cycle), list(by_neighbourhood), by_context)


def _fit_mate(
    counts: ErrorCounts, mate: int, default: ErrorModel
) -> tuple[list[float], list[list[float]], list[float]]:
    """Quality, cycle and neighbourhood go together, so their tables are fitted in turn until they agree."""
    cells = [
        ((quality, _kind_of(quality, neighbourhood) * CYCLE_BINS + cycle, neighbourhood), count / SHARE_UNIT)
        for quality, cycles in enumerate(counts.nominal[mate])
        for cycle, row in enumerate(cycles)
        for neighbourhood, count in enumerate(row[:])
        if count
    ]
    by_cycle = [count for row in counts.by_cycle[mate] for count in row]
    seen = [
        [count / SHARE_UNIT for count in row]
        for row in (counts.by_quality[mate], by_cycle, counts.by_neighbourhood[mate])
    ]
    priors = [
        default.by_quality[mate],
        [factor for row in default.by_cycle[mate] for factor in row],
        default.by_neighbourhood[mate],
    ]
    excess = (sum(seen[0]) + _PRIOR_ERRORS) / (sum(_expected(cells, priors, 0)) + _PRIOR_ERRORS)
    priors[0] = [excess] * QUALITY_BINS
    tables = [list(prior) for prior in priors]
    for _ in range(_FITTING_ROUNDS):
        for number in range(len(tables)):
            tables[number] = list(map(_factor, seen[number], _expected(cells, tables, number), priors[number]))
    return tables[0], [tables[1][kind * CYCLE_BINS :][:CYCLE_BINS] for kind in BaseKind], tables[2]


def _kind_of(quality_bin: int, neighbourhood: int) -> BaseKind:
    if neighbourhood == FLAT_NEIGHBOURHOOD:
        return BaseKind.FLAT
    return BaseKind.GOOD if quality_bin * QUALITY_STEP >= LEAST_GOOD_QUALITY else BaseKind.POOR


def _expected(
    cells: Sequence[tuple[tuple[int, int, int], float]], tables: Sequence[Sequence[float]], number: int
) -> list[float]:
    """The errors expected at each entry of one table, were its factor 1."""
    sums = [0.0] * len(tables[number])
    by_quality, by_cycle, by_neighbourhood = tables
    for place, nominal in cells:
        sums[place[number]] += nominal * by_quality[place[0]] * by_cycle[place[1]] * by_neighbourhood[place[2]]
    return [total / factor for total, factor in zip(sums, tables[number], strict=True)]


def _fit_contexts(counts: ErrorCounts, kind: BaseKind, priors: Sequence[Sequence[float]]) -> list[list[float]]:
    """One table serves both mates. Fitted apart, each can take the blame for the other's confident errors."""
    seen, expected = [[0.0] * 4 for _ in priors], [0.0] * len(priors)
    for mate in range(2):
        errors, occurrences = counts.by_context[mate][kind], [count + 1 for count in counts.contexts[mate][kind]]
        each_miscall = sum(map(sum, errors)) / SHARE_UNIT / sum(occurrences) / 3
        for context, count in enumerate(occurrences):
            expected[context] += count * each_miscall
            for called in range(4):
                seen[context][called] += errors[context][called] / SHARE_UNIT
    return [
        [_factor(errors, due, prior) for errors, prior in zip(row, prior_row, strict=True)]
        for row, due, prior_row in zip(seen, expected, priors, strict=True)
    ]


def _factor(seen: float, expected: float, prior: float) -> float:
    """Rounded, so that a stored profile gives the same reads as the run that learnt it."""
    factor = (seen + _PRIOR_ERRORS) / (expected + _PRIOR_ERRORS / prior)
    return float(f"{min(max(factor, 1 / GREATEST_FACTOR), GREATEST_FACTOR):.4g}")
