"""What was cut from a run's reads besides the overhangs, as counts that add up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from streammerge.layout.counts import TrimmingCounts
from streammerge.outcomes import OUTCOMES
from streammerge.report.histograms import add_counts

PrimerNames = tuple[str, str]


class MissingPrimers(NamedTuple):
    """What the leading pairs that lack a primer show instead."""

    pairs: int = 0
    signs: Mapping[str, int] = {}  # pairs, by what `chemistry/missing_primers.py` saw in them
    starts: Sequence[Mapping[str, int]] = ({}, {})  # each mate's common start, and the reads that have it

    def plus(self, other: "MissingPrimers") -> "MissingPrimers":
        starts = list(map(add_counts, self.starts, other.starts))
        return MissingPrimers(self.pairs + other.pairs, add_counts(self.signs, other.signs), starts)


@dataclass(frozen=True, repr=False)
class Cuts:
    with_primers: Mapping[PrimerNames, int]  # pairs, in the panel's order
    merged_with_primers: Mapping[PrimerNames, int]
    counts: TrimmingCounts
    missing_primers: MissingPrimers
    loci: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # each one's pairs, by reason

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            add_counts(self.with_primers, other.with_primers),
            add_counts(self.merged_with_primers, other.merged_with_primers),
            self.counts + other.counts,
            self.missing_primers.plus(other.missing_primers),
            {
                name: add_counts(self.loci.get(name, {}), other.loci.get(name, {}))
                for name in {**self.loci, **other.loci}
            },
        )

    def to_dict(self) -> dict[str, Any]:
        primers = [
            {"primer1": names[0], "primer2": names[1], "pairs": pairs, "merged": self.merged_with_primers[names]}
            for names, pairs in self.with_primers.items()
        ]
        return {
            "primers": primers,
            "loci": {name: dict(reasons) for name, reasons in self.loci.items()},
            **self.counts.to_dict(),
            "missing_primers": self.missing_primers._asdict(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Cuts":
        rows = {(str(row["primer1"]), str(row["primer2"])): row for row in stored["primers"]}
        missing = stored["missing_primers"]
        return cls(
            {names: int(row["pairs"]) for names, row in rows.items()},
            {names: int(row["merged"]) for names, row in rows.items()},
            TrimmingCounts.from_dict(stored),
            MissingPrimers(int(missing["pairs"]), dict(missing["signs"]), list(map(dict, missing["starts"]))),
            {
                str(name): {OUTCOMES[reason].reason: int(count) for reason, count in reasons.items()}
                for name, reasons in stored.get("loci", {}).items()
            },
        )
