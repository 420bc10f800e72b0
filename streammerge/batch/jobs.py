"""What is written for each sample of a batch, and the job that writes it."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from streammerge.batch.samples import Sample
from streammerge.errors import printable
from streammerge.options import Options
from streammerge.report.report_files import report_files
from streammerge.run.job import Job, standard_job

JSON, PAGE, MERGED = "json", "report.html", "merged"
# A sample's other files of reads: the word in the file's name, the field of Options that takes the file,
# and the field of BatchOptions that asks for it.
_OPTIONAL_READS = (
    ("unmerged_R1", "unmerged", "keep_unmerged"),
    ("unmerged_R2", "unmerged2", "keep_unmerged"),
    ("discarded", "discarded", "keep_discarded"),
    ("orphans", "orphans", "keep_orphans"),
)


class BatchOptions(NamedTuple):
    """What a batch takes beyond the options of a run. Each field after the first is a flag of the same name."""

    folder: str
    keep_unmerged: bool = False
    keep_discarded: bool = False
    full_reports: bool = False
    force: bool = False
    keep_orphans: bool = False

    def path(self, sample: Sample, suffix: str) -> str:
        return os.path.join(self.folder, f"{sample.prefix}.{suffix}")

    def reads_path(self, sample: Sample, kind: str, gzip: bool) -> str:
        return self.path(sample, f"{kind}.fastq{'.gz' if gzip else ''}")


def job_for(sample: Sample, options: Options, batch: BatchOptions) -> Job:
    def reads_file(kind: str) -> str:
        return batch.reads_path(sample, kind, options.gzip)

    files: dict[str, Any] = {field: reads_file(kind) for kind, field, flag in _OPTIONAL_READS if getattr(batch, flag)}
    page = batch.path(sample, PAGE) if batch.full_reports else None
    job_options = dataclasses.replace(options, html=page, **files)
    return standard_job(sample.parts, reads_file(MERGED), job_options, sample=printable(sample.name))


def outputs_of(job: Job) -> list[str]:
    """Every file that the job writes, with the merged reads first."""
    files = [*(place.file for place in job.destinations), *report_files(job.options, job.sample_name)]
    return list(map(str, files))


def summary_files(folder: str) -> tuple[str, str]:
    return os.path.join(folder, "summary.tsv"), os.path.join(folder, "summary.html")


def all_outputs(samples: Sequence[Sample], options: Options, batch: BatchOptions) -> Iterator[str]:
    """Every file that a batch of these samples writes, except a pool."""
    yield from summary_files(batch.folder)
    for sample in samples:
        if not sample.problem:
            yield from (*outputs_of(job_for(sample, options, batch)), batch.path(sample, JSON))


def is_batch_output(file_name: str) -> bool:
    kinds = (MERGED, *(kind for kind, _, _ in _OPTIONAL_READS))
    return file_name.removesuffix(".gz").endswith(tuple(f".{kind}.fastq" for kind in kinds))
