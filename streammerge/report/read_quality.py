"""Read quality as plain values that add up, and the shares that reports derive from them.

The counts are weighted to stand for the whole run, so large and small pieces add up in the right proportions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from streammerge.layout.quality_structures import (
    BASE_LETTERS,
    EXPECTED_ERROR_LIMITS,
    MILLIONTHS,
    MateQualityCounts,
    ReadQualityCounts,
)
from streammerge.report.histograms import add_counts, add_nested, without_empty_end

_MATE_TOTALS = ("with_adapter", "with_poly_g", "q30_bases")
_TOTALS = (
    "pairs",
    "with_adapter",
    "with_poly_g",
    "written_bases",
    "written_q30_bases",
    "merged_reads",
    "expected_error_millionths",
)


@dataclass(frozen=True)
class MateQuality:
    """Of all R1s or all R2s, as they were read."""

    with_adapter: int
    with_poly_g: int
    q30_bases: int
    lengths: dict[int, int]
    bases_by_cycle: list[list[int]]  # [cycle][base]
    scored_bases_by_cycle: list[int]
    quality_sum_by_cycle: list[int]

    @classmethod
    def of(cls, counts: MateQualityCounts) -> Self:
        lengths = {length: reads for length, reads in enumerate(counts.lengths[:]) if reads}
        scored = without_empty_end(counts.scored_bases[:])
        return cls(
            **{name: getattr(counts, name) for name in _MATE_TOTALS},
            lengths=lengths,
            bases_by_cycle=[cycle[:] for cycle in counts.bases[: max(lengths)]],
            scored_bases_by_cycle=scored,
            quality_sum_by_cycle=counts.quality_sums[: len(scored)],
        )

    def __add__(self, other: "MateQuality") -> "MateQuality":
        return MateQuality(**_add_fields(self, other))

    @property
    def bases(self) -> int:
        return sum(map(sum, self.bases_by_cycle))

    @property
    def scored_bases(self) -> int:
        return sum(self.scored_bases_by_cycle)

    def count_of(self, letters: str) -> int:
        return sum(cycle[base] for base in map(BASE_LETTERS.index, letters) for cycle in self.bases_by_cycle)

    @property
    def mean_quality_by_cycle(self) -> list[float | None]:
        return list(map(_ratio, self.quality_sum_by_cycle, self.scored_bases_by_cycle))

    def to_dict(self) -> dict[str, Any]:
        return {
            "mean_length": _ratio(self.bases, sum(self.lengths.values())),
            "q30_rate": _ratio(self.q30_bases, self.scored_bases),
            "mean_quality_by_cycle": [mean and round(mean, 2) for mean in self.mean_quality_by_cycle],
            **{field.name: getattr(self, field.name) for field in fields(self)},
            "lengths": {str(length): reads for length, reads in sorted(self.lengths.items())},
        }

    @classmethod
    def from_dict(cls, mate: Mapping[str, Any]) -> Self:
        return cls(
            **{name: int(mate[name]) for name in _MATE_TOTALS},
            lengths={int(length): int(reads) for length, reads in mate["lengths"].items()},
            bases_by_cycle=[
                [int(cycle[base]) for base in range(len(BASE_LETTERS))] for cycle in mate["bases_by_cycle"]
            ],
            scored_bases_by_cycle=list(map(int, mate["scored_bases_by_cycle"])),
            quality_sum_by_cycle=list(map(int, mate["quality_sum_by_cycle"])),
        )


@dataclass(frozen=True)
class ReadQuality:
    """A rate is None where there was nothing to count, as for the qualities of FASTA."""

    pairs: int
    with_adapter: int
    with_poly_g: int
    written_bases: int
    written_q30_bases: int
    merged_reads: int
    expected_error_millionths: int
    expected_errors_at_most: dict[float, int]  # merged reads
    r1: MateQuality
    r2: MateQuality

    @classmethod
    def of(cls, counts: ReadQualityCounts) -> Self:
        return cls(
            **{name: getattr(counts, name) for name in _TOTALS},
            expected_errors_at_most=dict(zip(EXPECTED_ERROR_LIMITS, counts.expected_errors_at_most, strict=True)),
            r1=MateQuality.of(counts.mates[0]),
            r2=MateQuality.of(counts.mates[1]),
        )

    def __add__(self, other: "ReadQuality") -> "ReadQuality":
        return ReadQuality(**_add_fields(self, other))

    @property
    def mates(self) -> tuple[MateQuality, MateQuality]:
        return self.r1, self.r2

    @property
    def q30_bases(self) -> int:
        return self.r1.q30_bases + self.r2.q30_bases

    @property
    def scored_bases(self) -> int:
        return self.r1.scored_bases + self.r2.scored_bases

    @property
    def rates(self) -> dict[str, float | None]:
        gc, known = (self.r1.count_of(letters) + self.r2.count_of(letters) for letters in ("GC", "ACGT"))
        return {
            "q30_rate_before": _ratio(self.q30_bases, self.scored_bases),
            "q30_rate_after": _ratio(self.written_q30_bases, self.written_bases),
            "gc_rate": _ratio(gc, known),
            "adapter_rate": _ratio(self.with_adapter, self.pairs),
            "poly_g_rate": _ratio(self.with_poly_g, self.pairs),
        }

    @property
    def mean_expected_errors(self) -> float | None:
        return _ratio(self.expected_error_millionths, MILLIONTHS * self.merged_reads)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.rates,
            "mean_expected_errors": self.mean_expected_errors,
            **{name: getattr(self, name) for name in _TOTALS},
            "expected_errors_at_most": {str(limit): reads for limit, reads in self.expected_errors_at_most.items()},
            "r1": self.r1.to_dict(),
            "r2": self.r2.to_dict(),
        }

    @classmethod
    def from_dict(cls, quality: Mapping[str, Any]) -> Self:
        at_most = quality["expected_errors_at_most"]
        return cls(
            **{name: int(quality[name]) for name in _TOTALS},
            expected_errors_at_most={limit: int(at_most[str(limit)]) for limit in EXPECTED_ERROR_LIMITS},
            r1=MateQuality.from_dict(quality["r1"]),
            r2=MateQuality.from_dict(quality["r2"]),
        )


def _add_fields(first: Any, second: Any) -> dict[str, Any]:
    both = {field.name: (getattr(first, field.name), getattr(second, field.name)) for field in fields(first)}
    return {name: (add_counts if isinstance(pair[0], dict) else add_nested)(*pair) for name, pair in both.items()}


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
