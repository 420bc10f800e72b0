"""What a run did. Its size does not grow with the input, and the statistics of pieces add up to the whole's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from streammerge.errors import InputError, UsageError, printable
from streammerge.messages import code_of, finished_message
from streammerge.outcomes import FATES, OUTCOMES, Outcome, Trait
from streammerge.report.evidence import Evidence
from streammerge.report.histograms import add_counts, quantile
from streammerge.report.trimming import Cuts, MissingPrimers

if TYPE_CHECKING:  # only a run with reports pays for importing it
    from streammerge.report.survey import Survey

SCHEMA_VERSION = 1
_LEAST_OVERHANGS = 10  # pairs


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """The outcome of a run. Under `trim` and `correct`, "merged" pairs are those whose overlap was found."""

    reasons: Mapping[str, int] = field(default_factory=dict)  # pairs, by what became of them
    read_through: int = 0  # merged pairs whose fragment was shorter than a read
    corrected_bases: int = 0  # of the merged pairs, by `kmer_correct`
    orphans: int = 0  # reads that had no mate; they are in no pair
    lengths: Mapping[int, int] = field(default_factory=dict, repr=False)  # merged pairs, by fragment length
    overlaps: Mapping[int, int] = field(default_factory=dict, repr=False)
    task: str = "merge"
    inputs: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    seconds: float = 0.0
    peak_memory: int = 0  # bytes
    workers: int = 0
    _survey: "Survey | None" = field(default=None, repr=False)  # gathered only for reports
    _evidence: Evidence | None = field(default=None, repr=False)
    _trimming: Cuts | None = field(default=None, repr=False)
    _notice_codes: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        """Keep notices as plain strings, which callers can store in any way, and their codes beside them."""
        codes = {str(notice): code for notice in self.notices if (code := code_of(notice))}
        object.__setattr__(self, "_notice_codes", {**self._notice_codes, **codes})
        object.__setattr__(self, "notices", tuple(map(str, self.notices)))

    @property
    def pairs(self) -> int:
        return sum(self.reasons.values())

    @property
    def merged(self) -> int:
        return self._count("merged")

    @property
    def unmerged(self) -> int:
        return self._count("unmerged")

    @property
    def discarded(self) -> int:
        return self._count("discarded")

    @property
    def median_length(self) -> int | None:
        return quantile(self.lengths, 0.5)

    @property
    def primers(self) -> Mapping[tuple[str, str], int]:
        """The pairs that had each pair of primers, by the primers' names."""
        return self._trimming.with_primers if self._trimming else {}

    def _count(self, fate: str) -> int:
        return sum(count for reason, count in self.reasons.items() if OUTCOMES[reason].fate == fate)

    def __add__(self, other: "Statistics") -> "Statistics":
        """The statistics of both runs' pairs together. Times add up; memory and workers are the larger."""
        if not isinstance(other, Statistics):
            return NotImplemented
        if self.task != other.task:
            raise UsageError(f"the statistics of '{self.task}' and of '{other.task}' cannot be added: keep them apart")
        return Statistics(
            reasons=add_counts(self.reasons, other.reasons),
            read_through=self.read_through + other.read_through,
            corrected_bases=self.corrected_bases + other.corrected_bases,
            orphans=self.orphans + other.orphans,
            lengths=dict(sorted(add_counts(self.lengths, other.lengths).items())),
            overlaps=dict(sorted(add_counts(self.overlaps, other.overlaps).items())),
            task=self.task,
            inputs=self.inputs + other.inputs,
            notices=tuple(dict.fromkeys(notices_of(self) + notices_of(other))),
            seconds=self.seconds + other.seconds,
            peak_memory=max(self.peak_memory, other.peak_memory),
            workers=max(self.workers, other.workers),
            _evidence=_plus(self._evidence, other._evidence),
            _trimming=_plus(self._trimming, other._trimming),
            _survey=_plus(self._survey, other._survey),
        )

    def __radd__(self, other: int) -> "Statistics":
        """So that `sum` works."""
        return self if other == 0 else NotImplemented

    def to_dict(self) -> dict[str, Any]:
        """Their part of the JSON report."""
        return {
            "schema_version": SCHEMA_VERSION,
            "task": self.task,
            "inputs": list(self.inputs),
            **{name: getattr(self, name) for name in ("pairs", *FATES, "orphans", "read_through", "median_length")},
            "corrected_bases": self.corrected_bases,
            "reasons": dict(self.reasons),
            "notices": list(self.notices),
            "notice_codes": list(map(self._notice_codes.get, self.notices)),
            "seconds": self.seconds,
            "peak_memory": self.peak_memory,
            "workers": self.workers,
            "lengths": {str(length): count for length, count in self.lengths.items()},
            "overlaps": {str(length): count for length, count in self.overlaps.items()},
            "trimming": self._trimming and self._trimming.to_dict(),
            "evidence": self._evidence and self._evidence.to_dict(),
            "survey": self._survey and self._survey.to_dict(),
        }

    @classmethod
    def from_dict(cls, report: Mapping[str, Any]) -> "Statistics":
        """From `to_dict`, or from a parsed JSON report."""
        version = report.get("schema_version") if isinstance(report, Mapping) else None
        if version != SCHEMA_VERSION:
            raise InputError(
                f"the report's schema_version is {printable(repr(version), 20)}, not {SCHEMA_VERSION}: "
                "read it with the streammerge that wrote it"
            )
        try:
            return cls._parse(report)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"the report is damaged ({printable(repr(error), 80)}): run the sample again") from None

    @classmethod
    def _parse(cls, report: Mapping[str, Any]) -> "Statistics":
        from streammerge.report.survey import Survey

        if unknown := report["reasons"].keys() - OUTCOMES.keys():
            raise KeyError(*unknown)
        codes = report.get("notice_codes", ())
        if len(codes) != len(report["notices"]):  # the report is older than the codes, or a script added notices
            codes = [None] * len(report["notices"])
        return cls(
            reasons={reason: int(count) for reason, count in report["reasons"].items()},
            read_through=int(report["read_through"]),
            corrected_bases=int(report.get("corrected_bases", 0)),
            orphans=int(report.get("orphans", 0)),
            lengths={int(length): int(count) for length, count in report["lengths"].items()},
            overlaps={int(length): int(count) for length, count in report["overlaps"].items()},
            task=str(report["task"]),
            inputs=tuple(map(str, report["inputs"])),
            notices=tuple(map(finished_message, codes, map(str, report["notices"]))),
            seconds=float(report["seconds"]),
            peak_memory=int(report["peak_memory"]),
            workers=int(report["workers"]),
            _evidence=Evidence.from_dict(report["evidence"]) if report.get("evidence") else None,
            _trimming=Cuts.from_dict(report["trimming"]) if report.get("trimming") else None,
            _survey=Survey.from_dict(report["survey"]) if report["survey"] else None,
        )


def reasons_from(outcomes: Sequence[int]) -> dict[str, int]:
    """The pairs by reason, from the kernels' counts by outcome."""
    return {row.reason: outcomes[row] for row in Outcome if outcomes[row] or Trait.DROP_IN_ONLY not in row.traits}


def truly_merged(statistics: Statistics) -> int:
    """The merged pairs, without those that were only joined."""
    return statistics.merged - statistics.reasons.get("joined", 0)


def overhangs_are_adapters(statistics: Statistics) -> bool:
    """True unless enough of them were seen to say otherwise."""
    evidence = statistics._evidence
    return not evidence or evidence.overhangs < _LEAST_OVERHANGS or 2 * evidence.known_adapters >= evidence.overhangs


def notices_of(statistics: Statistics) -> list[str]:
    """The notices, as messages with their codes."""
    return [finished_message(statistics._notice_codes.get(notice), notice) for notice in statistics.notices]


def survey_of(statistics: Statistics) -> "Survey | None":
    return statistics._survey


def evidence_of(statistics: Statistics) -> Evidence | None:
    return statistics._evidence


def trimming_of(statistics: Statistics) -> Cuts | None:
    return statistics._trimming


def _plus(first: Any, second: Any) -> Any:
    return first + second if first and second else first or second


def with_missing_primers(statistics: Statistics, missing: MissingPrimers) -> Statistics:
    cuts = statistics._trimming
    return replace(statistics, _trimming=replace(cuts, missing_primers=missing)) if cuts else statistics


def q30_share(statistics: Statistics) -> float | None:
    """Of the bases as they were read, from a sample of the pairs. None if they have no qualities."""
    evidence = statistics._evidence
    return evidence.q30_bases / evidence.scored_bases if evidence and evidence.scored_bases else None
