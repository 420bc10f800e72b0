"""What a sample of the pairs shows about why they did or did not merge."""

import math
import operator
from collections.abc import Sequence

from streammerge.chemistry.adapters import LEAST_ADAPTER, adapter_consensus
from streammerge.layout.counts import READ_LENGTH_STEP, EvidenceCounts, plain

_FULL_LENGTH_SHARE = 0.9  # the quantile of a mate's lengths that is taken for its untrimmed length
_TRIMMED = 0.85  # of that length, or less
_UNEVENNESS = 3
_ALIKE = 0.9  # the share of the overhangs that have one base at a position
_INDEX_BASES = 32  # an index, UMI or cell barcode is read for fewer


class Evidence(EvidenceCounts):
    @property
    def overhang_consensus(self) -> list[str]:
        return list(map(adapter_consensus, self.overhang_bases))

    @property
    def are_overhangs_varied(self) -> bool:
        """Whether they differ from pair to pair at most positions, as an adapter does not, even after a UMI."""
        positions = [position for mate in self.overhang_bases for position in mate if any(position)]
        return sum(max(position) >= _ALIKE * sum(position) for position in positions) <= len(positions) // 4

    @property
    def are_overhangs_short(self) -> bool:
        """Most are too short to have a consensus."""
        return 2 * max(sum(mate[LEAST_ADAPTER - 1]) for mate in self.overhang_bases) < self.overhangs

    @property
    def different_short_overlaps(self) -> int:
        """The short overlaps, less the copies of any one sequence. Different sequences fill their classes evenly."""
        most = 1 + _UNEVENNESS * sorted(self.short_overlaps)[len(self.short_overlaps) // 2]
        return sum(min(count, most) for count in self.short_overlaps)

    @property
    def trimmed(self) -> int:
        """Reads far shorter than the longer ones, in the mate that has more of them."""
        return max(map(_trimmed, self.read_lengths))

    @property
    def index_read(self) -> int | None:
        """The mate, 1 or 2, whose reads are nearly all as short as an index or UMI, while the other's are not."""
        short = [sum(lengths[: _INDEX_BASES // READ_LENGTH_STEP]) for lengths in self.read_lengths]
        is_lopsided = max(short) - min(short) >= _FULL_LENGTH_SHARE * self.unmerged > 0
        return short.index(max(short)) + 1 if is_lopsided else None

    @property
    def likeness(self) -> float:
        """The chance that two R1s start alike."""
        return max(map(_likeness, plain(self.starts)))


def _likeness(classes: Sequence[int]) -> float:
    """The chance that two reads are in one class, less that of different sequences colliding."""
    compared, same = math.comb(sum(classes), 2), (sum(map(operator.mul, classes, classes)) - sum(classes)) // 2
    chance = compared / len(classes)
    return (same - chance) / compared if same > chance + 4 * math.sqrt(chance) + 1 else 0.0


def _trimmed(lengths: Sequence[int]) -> int:
    seen, total = 0, sum(lengths)
    for number, count in enumerate(lengths):
        seen += count
        if seen >= _FULL_LENGTH_SHARE * total:
            return sum(lengths[: int(_TRIMMED * (number + 0.5) * READ_LENGTH_STEP) // READ_LENGTH_STEP])
    return 0
