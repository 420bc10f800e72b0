"""The workflow's jobs: steps.py STEP [ITS ARGUMENTS] -- [THE ARGUMENTS OF streammerge batch]"""

import asyncio
import dataclasses
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from streammerge.batch.jobs import JSON, PAGE, job_for, suffixes_of_reads
from streammerge.batch.listing import list_samples
from streammerge.batch.samples import Sample
from streammerge.batch.summary_page import write_overview
from streammerge.batch.summary_table import row_of
from streammerge.cli.commands.batch import parse
from streammerge.cli.running import execute
from streammerge.errors import InputError, StreamMergeError, printable
from streammerge.files import codecs, paths
from streammerge.layout import methods
from streammerge.layout.codes import Product
from streammerge.options import Options, uses_kmers
from streammerge.report.report_files import ReportFiles
from streammerge.report.statistics import Statistics
from streammerge.run.job import Destination, Job
from streammerge.run.settings import parameters_of

_SHARD_SUFFIX = ".fastq.gz"


class Study:
    def __init__(self, arguments: list[str]) -> None:
        source, self.options, self.wishes, _ = parse(arguments)
        samples, self.notices = list_samples(source, self.wishes.folder)
        for sample in samples:
            if sample.problem:
                raise InputError(f"sample {printable(sample.name)}: {sample.problem}")
        self.samples = {sample.prefix: sample for sample in samples}
        self.suffixes_of_reads = list(suffixes_of_reads(self.options, self.wishes).values())
        self.suffixes = [*self.suffixes_of_reads, JSON, *[PAGE] * self.wishes.full_reports]

    def worth_sharding(self, shard_size: int) -> list[str]:
        """None is, under an option that looks at the whole run: its shards would not give the same reads."""
        options = self.options
        counts_bases = methods.METHODS[options.method].counts_bases(parameters_of(options))
        if counts_bases or uses_kmers(options) or options.profile == "auto" or options.head is not None:
            return []
        return [stem for stem, sample in self.samples.items() if _size_of(sample) > shard_size]


def _size_of(sample: Sample) -> int:
    return sum(status.st_size for status in map(paths.status_of, sample.inputs) if status)


class _ShardWriter:
    """Takes blocks of whole, compressed pairs, and starts a new file whenever the last is large enough."""

    def __init__(self, folder: str, size: int) -> None:
        self._folder, self._size, self._number = Path(folder), size, 0
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path.touch()

    @property
    def _path(self) -> Path:
        return self._folder / f"{self._number:06}{_SHARD_SUFFIX}"

    def write(self, block: bytes) -> None:
        ending = codecs.GZIP.ending()
        if block != ending and self._path.stat().st_size >= self._size:
            self._append(ending)
            self._number += 1
        self._append(block)

    def _append(self, data: bytes) -> None:
        with self._path.open("ab") as file:
            file.write(data)


def shards_in(folder: str) -> list[str]:
    return sorted(name.removesuffix(_SHARD_SUFFIX) for name in os.listdir(folder) if name.endswith(_SHARD_SUFFIX))


def merge(study: Study, stem: str) -> None:
    sample = study.samples[stem]
    options = dataclasses.replace(study.options, json=study.wishes.path(sample, JSON))
    execute(job_for(sample, options, study.wishes), quiet=True)


def split(study: Study, stem: str, folder: str, size: str) -> None:
    """streammerge itself does the reading, so a sample that it takes whole it takes in shards, and no other."""
    shared = ("phred", "fasta_quality", "name_check", "memory", "workers", "tmp_dir")
    options = Options(**{name: getattr(study.options, name) for name in shared})
    writer: Any = _ShardWriter(folder, int(size))
    outputs = dict.fromkeys((Product.UNMERGED, Product.UNMERGED_MATE), Destination(writer, codecs.GZIP))
    execute(Job(study.samples[stem].parts, outputs, options, join_all=True), quiet=True)


def merge_shard(study: Study, shard: str, shards: str, folder: str) -> None:
    sample = Sample(shard, [(os.path.join(shards, shard + _SHARD_SUFFIX),)])
    wishes = study.wishes._replace(folder=folder)
    # Whatever the sample's encoding was, its shards are Phred+33.
    options = dataclasses.replace(study.options, phred=33, json=wishes.path(sample, JSON), multiqc=None)
    execute(job_for(sample, options, wishes), quiet=True)


def join(study: Study, stem: str, shards: str, folder: str) -> None:
    sample, names = study.samples[stem], shards_in(shards)
    for suffix in study.suffixes_of_reads:
        with open(study.wishes.path(sample, suffix), "wb") as whole:
            for name in names:
                with Path(folder, f"{name}.{suffix}").open("rb") as piece:
                    shutil.copyfileobj(piece, whole)
    total = sum((_read_statistics(os.path.join(folder, f"{name}.{JSON}")) for name in names), Statistics())
    options = job_for(sample, study.options, study.wishes).options
    _publish(
        dataclasses.replace(total, inputs=tuple(map(paths.name_of, sample.inputs))),
        dataclasses.replace(options, json=study.wishes.path(sample, JSON)),
        sample,
    )


def summarize(study: Study, for_multiqc: str) -> None:
    rows = []
    for sample in study.samples.values():
        statistics = _read_statistics(study.wishes.path(sample, JSON))
        _publish(statistics, Options(multiqc=for_multiqc), sample)
        rows.append(row_of(sample.name, statistics))
    write_overview(study.wishes.folder, rows, study.notices, study.options)


def _read_statistics(path: str) -> Statistics:
    return Statistics.from_dict(json.loads(Path(path).read_bytes()))


def _publish(statistics: Statistics, options: Options, sample: Sample) -> None:
    with ReportFiles(options, printable(sample.name), atomic=True) as reports:
        asyncio.run(reports.finish(statistics))


def main(arguments: list[str]) -> None:
    steps: dict[str, Any] = {step.__name__: step for step in (merge, split, merge_shard, join, summarize)}
    end = arguments.index("--")
    try:
        steps[arguments[0]](Study(arguments[end + 1 :]), *arguments[1:end])
    except (StreamMergeError, OSError) as error:
        sys.exit(f"streammerge: error: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
