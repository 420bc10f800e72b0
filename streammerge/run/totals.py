"""Adds up finished blocks."""

import ctypes
import mmap
from collections import Counter

from streammerge.layout.counts import SurveyCounts, TrimmingCounts
from streammerge.layout.structures import Totals
from streammerge.native.loader import Entry, kernels
from streammerge.outcomes import Outcome, Trait
from streammerge.report.evidence import Evidence
from streammerge.report.histograms import histogram
from streammerge.report.statistics import Statistics, reasons_from
from streammerge.report.trimming import Cuts, MissingPrimers, PrimerNames
from streammerge.run.job import Job
from streammerge.stream.ring import Slot

ADD_BLOCK = Entry("kernels.counting.totals", "add_block")


class RunTotals:
    def __init__(self) -> None:
        # The histograms have room for the longest reads; mapped pages cost nothing until they are touched.
        self.totals = Totals.from_buffer(mmap.mmap(-1, ctypes.sizeof(Totals), flags=mmap.MAP_PRIVATE))
        self.survey = SurveyCounts.from_buffer(mmap.mmap(-1, ctypes.sizeof(SurveyCounts), flags=mmap.MAP_PRIVATE))

    def add(self, slot: Slot) -> None:
        kernels().call(ADD_BLOCK, slot.address, self.totals, self.survey)

    @property
    def pairs(self) -> int:
        return sum(self.totals.outcomes)

    @property
    def merged(self) -> int:
        """The pairs whose mates were placed on one fragment, and so not those that were only joined."""
        return sum(self.totals.outcomes[outcome] for outcome in Outcome if Trait.ALIGNED in outcome.traits)

    def statistics(self, job: Job, missing_primers: MissingPrimers) -> Statistics:
        totals, survey = self.totals, None
        if self.survey.pairs:
            from streammerge.report.survey import Survey

            survey = Survey.of(self.survey)
        return Statistics(
            reasons=reasons_from(totals.outcomes),
            read_through=totals.read_through,
            corrected_bases=totals.corrected_bases,
            orphans=totals.orphans,
            lengths=histogram(totals.lengths[: totals.longest + 1]),
            overlaps=histogram(totals.overlaps[: totals.longest + 1]),
            task=job.task.name.lower(),
            _survey=survey,
            _evidence=Evidence.from_buffer_copy(totals.evidence) if totals.evidence.pairs else None,
            _trimming=self._cuts(job, missing_primers) if job.trims else None,
        )

    def _cuts(self, job: Job, missing_primers: MissingPrimers) -> Cuts:
        found, merged = Counter[PrimerNames](), Counter[PrimerNames]()
        for number, (first, second) in enumerate(job.primers or ()):
            found[first.name, second.name] += self.totals.pairs_with_primers[number]
            merged[first.name, second.name] += self.totals.merged_with_primers[number]
        loci = {
            locus: {
                reason: count
                for reason, count in reasons_from(self.totals.outcomes_by_locus[number][:]).items()
                if count
            }
            for number, locus in enumerate(job.primers.loci if job.primers else (), 1)
        }
        return Cuts(
            dict(found), dict(merged), TrimmingCounts.from_buffer_copy(self.totals.trimming), missing_primers, loci
        )
