"""Adds up finished blocks."""

import ctypes
import mmap
from collections import Counter
from collections.abc import Iterable, Sequence

from streammerge.layout.codes import Outcome
from streammerge.layout.structures import Survey, Totals
from streammerge.native.loader import Entry, kernels
from streammerge.report.evidence import Evidence
from streammerge.report.statistics import Statistics, with_evidence, with_survey
from streammerge.report.trimming import PrimerNames, TrimmingCounts
from streammerge.stream.ring import Slot

ADD_BLOCK = Entry("kernels.counting.totals", "add_block")


class RunTotals:
    def __init__(self) -> None:
        # The histograms have room for the longest reads; mapped pages cost nothing until they are touched.
        self.totals = Totals.from_buffer(mmap.mmap(-1, ctypes.sizeof(Totals), flags=mmap.MAP_PRIVATE))
        self.survey = Survey.from_buffer(mmap.mmap(-1, ctypes.sizeof(Survey), flags=mmap.MAP_PRIVATE))

    def add(self, slot: Slot) -> None:
        kernels().call(ADD_BLOCK, slot.address, self.totals, self.survey)

    @property
    def pairs(self) -> int:
        return sum(self.totals.outcomes)

    @property
    def merged(self) -> int:
        """Without the pairs that were only joined."""
        return sum(self.totals.outcomes[: Outcome.JOINED])

    def trimming(self, primers: Sequence[PrimerNames]) -> TrimmingCounts:
        totals = self.totals.trimming
        found, merged = Counter[PrimerNames](), Counter[PrimerNames]()
        for number, names in enumerate(primers):
            found[names] += totals.pairs_with_primers[number]
            merged[names] += totals.merged_with_primers[number]
        return TrimmingCounts(
            dict(found), dict(merged), totals.turned, totals.start_bases, totals.lost_adapter, totals.lost_poly_g
        )

    def statistics(self) -> Statistics:
        totals = self.totals
        statistics = Statistics(
            reasons={outcome.name.lower(): totals.outcomes[outcome] for outcome in Outcome},
            read_through=totals.read_through,
            corrected_bases=totals.corrected_bases,
            lengths=histogram(totals.lengths[: totals.longest + 1]),
            overlaps=histogram(totals.overlaps[: totals.longest + 1]),
        )
        if totals.evidence.pairs:
            statistics = with_evidence(statistics, Evidence.of(totals.evidence))
        if not self.survey.pairs:
            return statistics
        from streammerge.report.survey import SurveyCounts

        return with_survey(statistics, SurveyCounts.of(self.survey))


def histogram(counts: Iterable[int]) -> dict[int, int]:
    return {value: count for value, count in enumerate(counts) if count}
