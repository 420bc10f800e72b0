"""PEAR's statistical test: the score that unrelated reads exceed with a probability under the p-value."""

import math

from streammerge.kernels.toolkit.jit import kernel
from streammerge.kernels.toolkit.pointers import Pointer

LONGEST_MINIMUM = 99  # longer minimum overlaps are tested as this one
_LONGEST = 199  # overlap that the test allows for, whatever the reads' length
WORKSPACE = 3 * _LONGEST + 2  # doubles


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
