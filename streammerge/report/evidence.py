"""What a sample of the pairs shows about why they did or did not merge, as numbers that add up."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from streammerge.chemistry.adapters import adapter_consensus
from streammerge.layout.codes import READ_LENGTH_STEP
from streammerge.layout.structures import EvidenceCounts

_FULL_LENGTH_SHARE = 0.9  # the quantile of a mate's lengths that is taken for its untrimmed length
_TRIMMED = 0.85  # of that length, or less
_UNEVENNESS = 3


class Evidence(NamedTuple):
    """All but the last are counts of pairs, or of two pairs."""

    pairs: int = 0
    swapped_labels: int = 0  # R1 is labelled 2, and R2 is labelled 1
    copies: int = 0  # R2 has the bases of R1
    overhangs: int = 0  # merged, with an overhang that is long enough to judge
    known_adapters: int = 0  # of those
    usual_adapters: int = 0  # each mate reads into its own adapter
    swapped_adapters: int = 0  # each reads into the other's
    unmerged: int = 0  # no sure overlap was found. The rest are of these
    bases: int = 0  # in both mates together
    same_strand: int = 0  # the mates overlap if R2 is not reverse-complemented
    trimmed: int = 0  # in the mate that has more such reads: far shorter than most
    short_overlaps: int = 0  # the mates end in the same few bases
    different_short_overlaps: int = 0  # counting each sequence of those bases about once
    compared_starts: int = 0  # two pairs whose R1s were compared
    same_starts: int = 0  # and were alike, beyond chance
    overhang_consensus: Sequence[str] = ("", "")

    @classmethod
    def of(cls, counts: EvidenceCounts) -> "Evidence":
        short, starts = counts.short_overlaps[:], max(map(_same_starts, counts.starts), key=lambda found: found[1])
        most = 1 + _UNEVENNESS * sorted(short)[len(short) // 2]
        return cls(
            **{name: getattr(counts, name) for name in cls._fields[: cls._fields.index("trimmed")]},
            trimmed=max(_trimmed(lengths[:]) for lengths in counts.read_lengths),
            short_overlaps=sum(short),
            different_short_overlaps=sum(min(count, most) for count in short),
            compared_starts=starts[0],
            same_starts=starts[1],
            overhang_consensus=tuple(map(adapter_consensus, counts.overhang_bases)),
        )

    def plus(self, other: "Evidence") -> "Evidence":
        counts = {name: getattr(self, name) + getattr(other, name) for name in self._fields[:-1]}
        return Evidence(**counts, overhang_consensus=max(self, other, key=lambda each: each.overhangs)[-1])

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Evidence":
        counts = {name: int(stored[name]) for name in cls._fields[:-1]}
        return cls(**counts, overhang_consensus=tuple(map(str, stored["overhang_consensus"])))


def _same_starts(classes: Any) -> tuple[int, int]:
    """Reads with different sequences share a class by chance, and a few such collisions must not count."""
    counts = classes[:]
    compared, same = math.comb(sum(counts), 2), sum(count * (count - 1) for count in counts) // 2
    chance = compared / len(counts)
    return compared, int(same - chance) if same > chance + 4 * math.sqrt(chance) + 1 else 0


def _trimmed(lengths: Sequence[int]) -> int:
    seen, total = 0, sum(lengths)
    for number, count in enumerate(lengths):
        seen += count
        if seen >= _FULL_LENGTH_SHARE * total:
            return sum(lengths[: int(_TRIMMED * (number + 0.5) * READ_LENGTH_STEP) // READ_LENGTH_STEP])
    return 0
