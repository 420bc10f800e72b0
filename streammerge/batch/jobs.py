"""What is written for each sample of a batch, and the job that writes it."""

import dataclasses
import os
from typing import NamedTuple

from streammerge.batch.samples import DISCARDED, MERGED, UNMERGED, UNMERGED_MATE, Sample
from streammerge.errors import printable
from streammerge.options import Options
from streammerge.run.job import Job, standard_job

JSON, PAGE = "json", "report.html"


class Wishes(NamedTuple):
    """What a batch takes beyond the options of a run."""

    folder: str
    keep_unmerged: bool = False
    keep_discarded: bool = False
    full_reports: bool = False
    force: bool = False

    def path(self, sample: Sample, suffix: str) -> str:
        return os.path.join(self.folder, f"{sample.prefix}.{suffix}")


def suffixes_of_reads(options: Options, wishes: Wishes) -> dict[str, str]:
    kinds = [MERGED, *(UNMERGED, UNMERGED_MATE) * wishes.keep_unmerged, *(DISCARDED,) * wishes.keep_discarded]
    return {kind: f"{kind}.fastq{'.gz' if options.gzip else ''}" for kind in kinds}


def job_for(sample: Sample, options: Options, wishes: Wishes) -> Job:
    reads = {kind: wishes.path(sample, suffix) for kind, suffix in suffixes_of_reads(options, wishes).items()}
    options = dataclasses.replace(
        options,
        unmerged=reads.get(UNMERGED),
        unmerged2=reads.get(UNMERGED_MATE),
        discarded=reads.get(DISCARDED),
        html=wishes.path(sample, PAGE) if wishes.full_reports else None,
    )
    return standard_job(sample.parts, reads[MERGED], options, sample=printable(sample.name))
