"""What a sample of the pairs shows about why they did or did not merge, as counts that add up."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from streammerge.chemistry.adapters import LEAST_ADAPTER, adapter_consensus
from streammerge.layout.codes import READ_LENGTH_STEP
from streammerge.layout.structures import EvidenceCounts
from streammerge.report.histograms import add_nested

_FULL_LENGTH_SHARE = 0.9  # the quantile of a mate's lengths that is taken for its untrimmed length
_TRIMMED = 0.85  # of that length, or less
_UNEVENNESS = 3
_ALIKE = 0.9  # the share of the overhangs that have one base at a position
_INDEX_BASES = 32  # an index, UMI or cell barcode is read for fewer


class Evidence(NamedTuple):
    """Counts of pairs."""

    pairs: int = 0
    swapped_labels: int = 0  # R1 is labelled 2, and R2 is labelled 1
    copies: int = 0  # R2 has the bases of R1, as far as both go
    rising_qualities: int = 0  # both mates are far better at their ends than at their starts
    leading_adapters: int = 0  # merged, and a mate starts with the reverse complement of an adapter
    long_overhangs: int = 0  # merged, and both overhangs are longer than a UMI or primer, with no adapter in them
    overhangs: int = 0  # merged, with an overhang that is long enough to judge
    known_adapters: int = 0  # of those
    usual_adapters: int = 0  # each mate reads into its own adapter
    swapped_adapters: int = 0  # each reads into the other's
    overhang_bases: Sequence[Sequence[Sequence[int]]] = ()  # [mate][position][base]
    unmerged: int = 0  # no sure overlap was found. The rest are of these
    bases: int = 0  # in both mates together
    same_strand: int = 0  # the mates overlap if R2 is not reverse-complemented
    failed_ends: int = 0  # a mate ends in many dark or useless cycles
    read_lengths: Sequence[Sequence[int]] = ()  # [mate][length // READ_LENGTH_STEP]
    short_overlaps: Sequence[int] = ()  # the mates end in the same few bases; by a hash of those
    starts: Sequence[Sequence[int]] = ()  # by hashes of two stretches near the start of R1

    @classmethod
    def of(cls, counts: EvidenceCounts) -> "Evidence":
        return cls(*(_unpacked(getattr(counts, name)) for name in cls._fields))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Evidence":
        return cls(**{name: _as_lists(stored[name]) for name in cls._fields if name in stored})

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(*map(add_nested, self, other))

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
        """Different sequences fill their classes evenly. What stands far above the typical class is copies of one."""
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
        return max(map(_likeness, self.starts))


def _unpacked(counts: Any) -> Any:
    """A count, or a ctypes array of any depth. A memoryview is the quick way out of one."""
    if isinstance(counts, int):
        return counts
    view = memoryview(counts)
    return view.cast("B").cast("q", view.shape or ()).tolist()


def _as_lists(counts: Any) -> Any:
    if isinstance(counts, int):
        return counts
    items = list(counts[:])
    return items if isinstance(items[0], int) else list(map(_as_lists, items))


def _likeness(classes: Sequence[int]) -> float:
    """Reads with different sequences share a class by chance, and a few such collisions must not count."""
    compared, same = math.comb(sum(classes), 2), sum(count * (count - 1) for count in classes) // 2
    chance = compared / len(classes)
    return (same - chance) / compared if same > chance + 4 * math.sqrt(chance) + 1 else 0.0


def _trimmed(lengths: Sequence[int]) -> int:
    seen, total = 0, sum(lengths)
    for number, count in enumerate(lengths):
        seen += count
        if seen >= _FULL_LENGTH_SHARE * total:
            return sum(lengths[: int(_TRIMMED * (number + 0.5) * READ_LENGTH_STEP) // READ_LENGTH_STEP])
    return 0
