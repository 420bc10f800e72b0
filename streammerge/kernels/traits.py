"""Tests of an outcome's fate and traits, made from the table in `outcomes.py`. Each is one shift of a constant."""

from collections.abc import Callable

from streammerge.kernels.toolkit.jit import inline
from streammerge.outcomes import DISCARDED, MERGED, Outcome, Trait


def _test_for(wanted: str | Trait) -> Callable[[int], bool]:
    mask = sum(
        1 << row for row in Outcome if (row.traits & wanted if isinstance(wanted, Trait) else row.fate == wanted)
    )
    return inline(lambda outcome: mask >> outcome & 1 != 0)


is_merged = _test_for(MERGED)
is_discarded = _test_for(DISCARDED)
is_aligned = _test_for(Trait.ALIGNED)
has_known_length = _test_for(Trait.KNOWN_LENGTH)
may_be_retried = _test_for(Trait.RETRIED)
is_unsure = _test_for(Trait.UNSURE)
is_unexplained = _test_for(Trait.UNEXPLAINED)
is_doubted = _test_for(Trait.DOUBTED)
