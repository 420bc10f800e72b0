"""Read quality as reports show and store it.

The counts are weighted to stand for the whole run, so large and small pieces add up in the right proportions.
"""

import functools
from collections.abc import Mapping
from typing import Any, Self

from streammerge.layout.counts import (
    BASE_LETTERS,
    EXPECTED_ERROR_LIMITS,
    MILLIONTHS,
    MateQualityCounts,
    ReadQualityCounts,
    plain,
)
from streammerge.report.histograms import histogram, without_empty_end


class MateQuality(MateQualityCounts):
    @functools.cached_property
    def reads_by_length(self) -> dict[int, int]:
        return histogram(self.lengths[:])

    @functools.cached_property
    def cycles(self) -> list[list[int]]:
        """The bases at each cycle that any read has."""
        return plain(self.bases_by_cycle)[: max(self.reads_by_length, default=0)]

    @property
    def bases(self) -> int:
        return sum(map(sum, self.cycles))

    @property
    def scored_bases(self) -> int:
        return sum(self.scored_bases_by_cycle)

    def count_of(self, letters: str) -> int:
        return sum(cycle[base] for base in map(BASE_LETTERS.index, letters) for cycle in self.cycles)

    @property
    def mean_quality_by_cycle(self) -> list[float | None]:
        return list(map(_ratio, self.quality_sum_by_cycle, without_empty_end(self.scored_bases_by_cycle[:])))

    def to_dict(self) -> dict[str, Any]:
        means = self.mean_quality_by_cycle
        return {
            "mean_length": _ratio(self.bases, sum(self.lengths)),
            "q30_rate": _ratio(self.q30_bases, self.scored_bases),
            "mean_quality_by_cycle": [mean and round(mean, 2) for mean in means],
            **super().to_dict(),
            "lengths": {str(length): reads for length, reads in self.reads_by_length.items()},
            "bases_by_cycle": self.cycles,
            "scored_bases_by_cycle": self.scored_bases_by_cycle[: len(means)],
            "quality_sum_by_cycle": self.quality_sum_by_cycle[: len(means)],
        }


class ReadQuality(ReadQualityCounts):
    """A rate is None where there was nothing to count, as for the qualities of FASTA."""

    @functools.cached_property
    def mates(self) -> tuple[MateQuality, MateQuality]:
        return MateQuality.from_buffer_copy(self.r1), MateQuality.from_buffer_copy(self.r2)

    @property
    def merged_by_error_limit(self) -> dict[float, int]:
        return dict(zip(EXPECTED_ERROR_LIMITS, self.expected_errors_at_most, strict=True))

    @property
    def q30_bases(self) -> int:
        return self.r1.q30_bases + self.r2.q30_bases

    @property
    def scored_bases(self) -> int:
        return sum(mate.scored_bases for mate in self.mates)

    @property
    def rates(self) -> dict[str, float | None]:
        gc, known = (sum(mate.count_of(letters) for mate in self.mates) for letters in ("GC", "ACGT"))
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
            **super().to_dict(),
            "expected_errors_at_most": {str(limit): reads for limit, reads in self.merged_by_error_limit.items()},
            "r1": self.mates[0].to_dict(),
            "r2": self.mates[1].to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        at_most = [stored.get("expected_errors_at_most", {}).get(str(limit), 0) for limit in EXPECTED_ERROR_LIMITS]
        if any(
            len(cycle) != len(BASE_LETTERS)
            for mate in ("r1", "r2")
            for cycle in stored.get(mate, {}).get("bases_by_cycle", ())
        ):
            raise ValueError("bases_by_cycle")
        return super().from_dict({**stored, "expected_errors_at_most": at_most})


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
