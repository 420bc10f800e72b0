"""The survey as reports show and store it."""

import functools
from collections.abc import Mapping
from typing import Any, Self

from streammerge.chemistry.adapters import adapter_consensus, kit_name
from streammerge.chemistry.error_rates import Cells, cells_of, fit_error_rates
from streammerge.layout.counts import SurveyCounts, plain
from streammerge.report.histograms import without_empty_end
from streammerge.report.read_quality import ReadQuality

_MATES = ("r1", "r2")
_STORED_BY_MATE = {
    "cycle_compared": "compared_by_cycle",
    "cycle_differed": "mismatches_by_cycle",
    "overhang_bases": "overhang_bases",
}


class Survey(SurveyCounts):
    @classmethod
    def of(cls, counts: SurveyCounts) -> Self:
        survey = cls.from_buffer_copy(counts)
        survey.bases[:] = 0, 0, 0, 0  # no report stores them
        return survey

    @functools.cached_property
    def quality(self) -> ReadQuality | None:
        return ReadQuality.from_buffer_copy(self.read_quality) if self.read_quality.pairs else None

    @functools.cached_property
    def _columns(self) -> tuple[Cells, Cells]:
        """Those that were compared, and those that differed."""
        return cells_of(self.quality_compared), cells_of(self.quality_differed)

    def _cycles(self, mate: int) -> tuple[list[int], list[int]]:
        compared = without_empty_end(self.cycle_compared[mate][:])
        return compared, self.cycle_differed[mate][: len(compared)]

    @functools.cached_property
    def adapters(self) -> list[str]:
        return [adapter_consensus(mate) for mate in self.overhang_bases]

    @property
    def kit(self) -> str | None:
        return kit_name(*self.adapters)

    @property
    def mismatch_rate(self) -> float | None:
        compared, differed = (sum(cells.values()) for cells in self._columns)
        return differed / compared if compared else None

    def mismatch_rates(self, mate: int, least_bases: int = 1) -> list[float | None]:
        """The rate at each cycle; None where too few bases lay in an overlap."""
        return [
            differed / compared if compared >= least_bases else None
            for compared, differed in zip(*self._cycles(mate), strict=True)
        ]

    @functools.cached_property
    def by_quality(self) -> list[dict[int, tuple[int, float]]]:
        """For each mate and reported quality: the bases compared, and their fitted error rate."""
        bases: list[dict[int, int]] = [{}, {}]
        for (first, second), count in self._columns[0].items():
            bases[0][first] = bases[0].get(first, 0) + count
            bases[1][second] = bases[1].get(second, 0) + count
        return [
            {quality: (counts[quality], rates[quality]) for quality in sorted(counts)}
            for counts, rates in zip(bases, fit_error_rates(*self._columns), strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "pairs": self.pairs,
            "kit": self.kit,
            "mismatch_rate": self.mismatch_rate,
            **{name: self._describe_mate(mate) for mate, name in enumerate(_MATES)},
            "quality_pairs": [
                (*qualities, count, self._columns[1].get(qualities, 0))
                for qualities, count in sorted(self._columns[0].items())
            ],
            "read_quality": self.quality and self.quality.to_dict(),
        }

    def _describe_mate(self, mate: int) -> dict[str, Any]:
        return {
            "adapter": self.adapters[mate] or None,
            "error_rate_by_quality": {
                str(quality): round(rate, 9) for quality, (_, rate) in self.by_quality[mate].items()
            },
            "mismatch_rate_by_cycle": [rate and round(rate, 7) for rate in self.mismatch_rates(mate)],
            "compared_by_cycle": self._cycles(mate)[0],
            "mismatches_by_cycle": self._cycles(mate)[1],
            "overhang_bases": plain(self.overhang_bases[mate]),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        by_mate = {field: [stored[mate].get(key, ()) for mate in _MATES] for field, key in _STORED_BY_MATE.items()}
        survey = super().from_dict({"pairs": stored["pairs"], **by_mate})
        for first, second, compared, differed in stored["quality_pairs"]:
            survey.quality_compared[first][second], survey.quality_differed[first][second] = compared, differed
        survey.read_quality = ReadQuality.from_dict(stored.get("read_quality") or {})
        return survey
