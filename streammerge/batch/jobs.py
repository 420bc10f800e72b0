"""What is written for each sample of a batch, and the job that writes it."""

import dataclasses
import functools
import json
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from streammerge.batch.samples import Sample
from streammerge.errors import printable
from streammerge.files.file_names import as_path
from streammerge.layout.codes import Task
from streammerge.messages import MAIN_NAMES, FlagNames
from streammerge.options import (
    DECLARATIONS,
    Options,
    Use,
    flag_names,
    needing_whole_sample,
    options_with,
    values_with,
)
from streammerge.report.report_files import report_files
from streammerge.run.job import Job, primers_of, standard_job

JSON, PAGE, MERGED = "json", "report.html", "merged"
MAIN_READS = {"merge": (MERGED,), "trim": ("trimmed_R1", "trimmed_R2"), "correct": ("corrected_R1", "corrected_R2")}
LOCI = "loci.txt"  # the locus of each merged read
# A sample's other files of reads: the option that takes each, and the word in its name.
_OPTIONAL_READS = {name: declared.batch_file for name, declared in DECLARATIONS.items() if declared.batch_file}
_KEPT_BY = {name: f"keep_{word.partition('_')[0]}" for name, word in _OPTIONAL_READS.items()}  # of `BatchOptions`
NAMES = flag_names(
    Use.BATCH, **{name: MAIN_NAMES.spell(flag) for name, flag in (_KEPT_BY | {"html": "full_reports"}).items()}
)


@functools.cache
def names_for(task: str) -> FlagNames:
    """A batch has only those of its flags that its task has."""
    if task == "merge":
        return NAMES
    offered = {"output", *options_with(Use[task.upper()])}
    spellings = {name: flag for name, flag in NAMES.spellings.items() if name in offered}
    return FlagNames(spellings, offered & {"output", *options_with(Use.BATCH)})


class BatchOptions(NamedTuple):
    """What a batch takes beyond the options of a run. Each field after the first is a flag of the same name."""

    folder: str
    keep_unmerged: bool = False
    keep_discarded: bool = False
    full_reports: bool = False
    force: bool = False
    keep_orphans: bool = False
    by_locus: bool = False
    task: str = "merge"
    control: str | None = None
    target_reads: int | None = None

    def path(self, sample: Sample, suffix: str) -> str:
        return os.path.join(self.folder, f"{sample.prefix}.{suffix}")

    def lane_index(self, sample: Sample) -> str:
        """The hidden file that a followed sample has until it is complete."""
        return os.path.join(self.folder, f".{sample.prefix}.lanes")

    def reads_path(self, sample: Sample, kind: str, gzip: bool) -> str:
        return self.path(sample, f"{kind}.fastq{'.gz' if gzip else ''}")


def job_for(sample: Sample, options: Options, batch: BatchOptions) -> Job:
    def reads_file(kind: str) -> str:
        return batch.reads_path(sample, kind, options.gzip)

    files: dict[str, Any] = {
        name: reads_file(_OPTIONAL_READS[name]) for name, flag in _KEPT_BY.items() if getattr(batch, flag)
    }
    page = batch.path(sample, PAGE) if batch.full_reports else None
    job_options = dataclasses.replace(options, html=page, **files) if files or page != options.html else options
    if batch.task != "merge":
        first, second = (reads_file(kind) for kind in MAIN_READS[batch.task])
        name, task = printable(sample.name), Task[batch.task.upper()]
        return standard_job(sample.parts, first, job_options, task, second, sample=name, names=names_for(batch.task))
    panel = primers_of(options)
    loci = panel.loci if panel and (len(panel.loci) > 1 or options.primers or batch.by_locus) else []
    return standard_job(
        sample.parts,
        reads_file(MERGED),
        job_options,
        loci=batch.path(sample, LOCI) if loci else None,
        other_outputs=[reads_file(f"{as_path(locus)}.{MERGED}") for locus in loci if batch.by_locus],
        sample=printable(sample.name),
        names=NAMES,
    )


def outputs_of(job: Job) -> list[str]:
    """Every file that the job writes, with the merged reads first."""
    files = [*job.output_files, *job.other_outputs, *report_files(job.options, job.sample_name)]
    return list(map(str, files))


def summary_files(folder: str) -> tuple[str, str]:
    return os.path.join(folder, "summary.tsv"), os.path.join(folder, "summary.html")


def locus_table_file(folder: str) -> str:
    return os.path.join(folder, "loci.tsv")


def all_outputs(samples: Sequence[Sample], options: Options, batch: BatchOptions) -> Iterator[str]:
    """Every file that a batch of these samples writes, except a pool."""
    yield from summary_files(batch.folder)
    if (panel := primers_of(options)) and (len(panel.loci) > 1 or options.primers):
        yield locus_table_file(batch.folder)
    for sample in samples:
        if not sample.problem:
            yield from (*outputs_of(job_for(sample, options, batch)), batch.path(sample, JSON))


def is_batch_output(file_name: str) -> bool:
    kinds = (MERGED, *_OPTIONAL_READS.values())
    return file_name.removesuffix(".gz").endswith(tuple(f".{kind}.fastq" for kind in kinds)) or file_name.endswith(
        f".{LOCI}"
    )


def is_paired_output(path: str) -> bool:
    """Whether this is a file of mates that a batch wrote. Other programs' are named alike, but have no report."""
    for kind in (*MAIN_READS["trim"], *MAIN_READS["correct"]):
        if (stem := path.removesuffix(".gz")).endswith(f".{kind}.fastq"):
            return os.path.exists(stem.removesuffix(f"{kind}.fastq") + JSON)
    return False


def plan_of(samples: Sequence[Sample], options: Options, batch: BatchOptions) -> str:
    """What a workflow manager needs to know, as JSON, so that it need not understand any option."""
    sample = Sample("any")
    job = job_for(sample, options, batch._replace(folder=""))
    reads = [str(file).removeprefix(f"{sample.prefix}.") for file in (*job.output_files, *job.other_outputs)]
    plan = {
        "format_version": 1,
        "samples": {each.prefix: each.parts for each in samples if not each.problem},
        "suffixes": [*reads, JSON, *[PAGE] * batch.full_reports],
        "may_be_sharded": not needing_whole_sample(job.options),
        "reading_options": values_with(options, Use.LEARN),
    }
    return json.dumps(plan) + "\n"
