"""The survey's counts as plain values that add up, and what reports derive from them."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from streammerge.chemistry.adapters import adapter_consensus, kit_name
from streammerge.chemistry.error_rates import Cells, cells_of, fit_error_rates
from streammerge.layout.structures import Survey
from streammerge.report.histograms import add_counts, add_nested, without_empty_end
from streammerge.report.read_quality import ReadQuality

_MATES = ("r1", "r2")


@dataclass(frozen=True)
class SurveyCounts:
    pairs: int
    cycle_compared: list[list[int]]  # [mate][cycle]
    cycle_differed: list[list[int]]
    quality_compared: Cells
    quality_differed: Cells
    overhang_bases: list[list[list[int]]]  # [mate][position][base]
    read_quality: ReadQuality | None  # older reports have none

    @classmethod
    def of(cls, survey: Survey) -> "SurveyCounts":
        compared = [without_empty_end(mate[:]) for mate in survey.cycle_compared]
        return cls(
            survey.pairs,
            compared,
            [mate[: len(cycles)] for mate, cycles in zip(survey.cycle_differed, compared, strict=True)],
            cells_of(survey.quality_compared),
            cells_of(survey.quality_differed),
            [[position[:] for position in mate] for mate in survey.overhang_bases],
            ReadQuality.of(survey.read_quality) if survey.read_quality.pairs else None,
        )

    def __add__(self, other: "SurveyCounts") -> "SurveyCounts":
        return SurveyCounts(
            self.pairs + other.pairs,
            add_nested(self.cycle_compared, other.cycle_compared),
            add_nested(self.cycle_differed, other.cycle_differed),
            add_counts(self.quality_compared, other.quality_compared),
            add_counts(self.quality_differed, other.quality_differed),
            add_nested(self.overhang_bases, other.overhang_bases),
            add_nested(self.read_quality, other.read_quality),
        )

    @functools.cached_property
    def adapters(self) -> list[str]:
        return [adapter_consensus(mate) for mate in self.overhang_bases]

    @property
    def kit(self) -> str | None:
        return kit_name(*self.adapters)

    @property
    def mismatch_rate(self) -> float | None:
        columns = sum(self.quality_compared.values())
        return sum(self.quality_differed.values()) / columns if columns else None

    def mismatch_rates(self, mate: int, least_bases: int = 1) -> list[float | None]:
        """By cycle; None where too few bases lay in an overlap."""
        return [
            differed / compared if compared >= least_bases else None
            for compared, differed in zip(self.cycle_compared[mate], self.cycle_differed[mate], strict=True)
        ]

    @functools.cached_property
    def by_quality(self) -> list[dict[int, tuple[int, float]]]:
        """For each mate and reported quality: the bases compared, and their fitted error rate."""
        bases: list[dict[int, int]] = [{}, {}]
        for (first, second), count in self.quality_compared.items():
            bases[0][first] = bases[0].get(first, 0) + count
            bases[1][second] = bases[1].get(second, 0) + count
        return [
            {quality: (counts[quality], rates[quality]) for quality in sorted(counts)}
            for counts, rates in zip(bases, fit_error_rates(self.quality_compared, self.quality_differed), strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "pairs": self.pairs,
            "kit": self.kit,
            "mismatch_rate": self.mismatch_rate,
            **{name: self._describe_mate(mate) for mate, name in enumerate(_MATES)},
            "quality_pairs": [
                (*qualities, count, self.quality_differed.get(qualities, 0))
                for qualities, count in sorted(self.quality_compared.items())
            ],
            "read_quality": self.read_quality and self.read_quality.to_dict(),
        }

    def _describe_mate(self, mate: int) -> dict[str, Any]:
        return {
            "adapter": self.adapters[mate] or None,
            "error_rate_by_quality": {
                str(quality): round(rate, 9) for quality, (_, rate) in self.by_quality[mate].items()
            },
            "mismatch_rate_by_cycle": [rate and round(rate, 7) for rate in self.mismatch_rates(mate)],
            "compared_by_cycle": self.cycle_compared[mate],
            "mismatches_by_cycle": self.cycle_differed[mate],
            "overhang_bases": self.overhang_bases[mate],
        }

    @classmethod
    def from_dict(cls, survey: Mapping[str, Any]) -> "SurveyCounts":
        mates, cells = [survey[name] for name in _MATES], survey["quality_pairs"]
        return cls(
            int(survey["pairs"]),
            [list(map(int, mate["compared_by_cycle"])) for mate in mates],
            [list(map(int, mate["mismatches_by_cycle"])) for mate in mates],
            {(first, second): compared for first, second, compared, _ in cells},
            {(first, second): differed for first, second, _, differed in cells if differed},
            [[list(map(int, position)) for position in mate["overhang_bases"]] for mate in mates],
            ReadQuality.from_dict(survey["read_quality"]) if survey.get("read_quality") else None,
        )
