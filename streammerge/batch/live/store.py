"""What a followed sample keeps on disk: its reads so far, and a report that says how to carry on from them.

The report is written after the reads that it counts, so a kill at any moment leaves the two consistent.
"""

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from typing import Any

from streammerge.batch import state
from streammerge.batch.jobs import JSON, BatchOptions
from streammerge.batch.records import PROVISIONAL, Origin, Record, read_record
from streammerge.batch.samples import Sample
from streammerge.batch.stamps import StampedFile
from streammerge.errors import InputError
from streammerge.report.statistics import Statistics, with_missing_primers
from streammerge.report.trimming import MissingPrimers
from streammerge.run.job import Job


class Store:
    """Where a finished run has left files, the new ones have hidden names until they hold as many pairs."""

    def __init__(self, sample: Sample, job: Job, batch: BatchOptions, recipe: Origin, is_hidden: bool) -> None:
        self.job, self.is_hidden = job, is_hidden
        self._origin = recipe._replace(sample=job.sample_name)
        prefix, hidden = sample.prefix, os.path.join(batch.folder, f".{sample.prefix}.")
        start = hidden if is_hidden else os.path.join(batch.folder, f"{prefix}.")
        suffixes = [os.path.basename(str(file)).removeprefix(f"{prefix}.") for file in job.output_files]
        self.report = start + JSON
        self.files = [*(start + suffix for suffix in suffixes), batch.lane_index(sample)]

    def stored(self) -> Record | None:
        """The report of an earlier run that was following this sample with these options."""
        record = state.provisional_record(self.report)
        return record if record and record.live and record.origin._replace(inputs=()) == self._origin else None

    def counts(self, pairs: int) -> Statistics | None:
        """Those of the report, if it is still the one with so many pairs."""
        record = self.stored()
        if not record or record.statistics.pairs != pairs:
            return None
        counts = dataclasses.replace(record.statistics, notices=(), _notice_codes={})
        return with_missing_primers(counts, MissingPrimers())

    def save(self, statistics: Statistics, parts: Sequence[Sequence[str]], live: dict[str, Any]) -> None:
        inputs = [[StampedFile(os.path.abspath(file), None) for file in part] for part in parts]
        outputs = [StampedFile(file, None) for file in self.files]
        origin = self._origin._replace(inputs=inputs)
        state.write_report(self.report, self.job, statistics, origin, outputs, PROVISIONAL, live)

    def forget(self) -> None:
        with contextlib.suppress(OSError):
            os.unlink(self.report)


def finished_pairs(report: str) -> int | None:
    """The pairs of the finished run whose report this is, if there is one."""
    with contextlib.suppress(InputError):
        if not (record := read_record(report)).is_provisional:
            return record.statistics.pairs
    return None
