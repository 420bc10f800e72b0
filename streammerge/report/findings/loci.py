"""Finds the loci of a panel that have no reads, or merge far less than the rest."""

from collections.abc import Iterator, Mapping

from streammerge.outcomes import OUTCOMES, Trait
from streammerge.report import wording

_LEAST_PAIRS = 20  # of a locus that is judged, and of the average locus for an empty one to be telling
_FAR_LESS = 0.5  # of the other loci's share
_NAMED = 3

Loci = Mapping[str, Mapping[str, int]]


def empty_loci(loci: Loci) -> str | None:
    """Their names, in words."""
    empty = [name for name, reasons in loci.items() if not reasons]
    if not empty or sum(sum(reasons.values()) for reasons in loci.values()) < _LEAST_PAIRS * len(loci):
        return None
    return ", ".join(empty[:_NAMED]) + (f" and {len(empty) - _NAMED:,} more" if len(empty) > _NAMED else "")


def poor_loci(loci: Loci) -> str | None:
    """How each fared, and its own commonest reason, in words."""
    found = list(_poor(loci))
    return "; ".join(found[:_NAMED]) + (f"; and {len(found) - _NAMED:,} more" if len(found) > _NAMED else "") or None


def _poor(loci: Loci) -> Iterator[str]:
    counts = {name: (sum(reasons.values()), _aligned(reasons)) for name, reasons in loci.items()}
    all_pairs, all_aligned = (sum(each[column] for each in counts.values()) for column in (0, 1))
    for name, (pairs, aligned) in counts.items():
        other_pairs, other_aligned = all_pairs - pairs, all_aligned - aligned
        if min(pairs, other_pairs) >= _LEAST_PAIRS and aligned / pairs < _FAR_LESS * other_aligned / other_pairs:
            losses = [reason for reason in loci[name] if Trait.ALIGNED not in OUTCOMES[reason].traits]
            reason = wording.describe_reason(max(losses, key=loci[name].__getitem__))
            yield f"{name} merged {aligned:,} of {wording.counted(pairs, 'pair')} ({reason})"


def _aligned(reasons: Mapping[str, int]) -> int:
    return sum(count for reason, count in reasons.items() if Trait.ALIGNED in OUTCOMES[reason].traits)
