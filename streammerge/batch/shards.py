"""Joins a sample's shards, for --from-shards. Each shard was a sample of another batch."""

import contextlib
import dataclasses
import os
import re
import shutil
from collections.abc import Sequence
from typing import Any, NamedTuple

from streammerge.batch import state
from streammerge.batch.claims import claimed
from streammerge.batch.finding.first_reads import first_header
from streammerge.batch.finished import write_reports
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import JSON, NAMES, BatchOptions, job_for, outputs_of
from streammerge.batch.records import Origin, UnusableReport, origin_of
from streammerge.batch.samples import Sample
from streammerge.batch.stamps import StampedFile, open_unchanged
from streammerge.batch.trust import Recipe, verified
from streammerge.errors import InputError, OutputError, printable
from streammerge.files import paths
from streammerge.files.atomic import AtomicFile
from streammerge.files.text_files import read_text
from streammerge.messages import Message
from streammerge.options import Options, Use, values_with
from streammerge.report.report_files import make_folder
from streammerge.report.statistics import Statistics
from streammerge.run.foreground import execute
from streammerge.run.job import Job, standard_job

_HEADING = r"# pairs=(\d{1,18}) bytes=(\d{1,18})(?: phred=(33|64))?"


class ShardList(NamedTuple):
    """The shards' reports, and what the program that split the sample says in the list's heading."""

    path: str
    reports: list[str]
    pairs: int | None = None
    input_bytes: int | None = None
    phred: int | None = None  # the shards' encoding, which may not be the sample's


def read_shard_list(path: str) -> ShardList:
    """Read a report's name from each line. A relative path starts at the list's folder."""
    names = [line.strip() for line in read_text(path, "list of shards").splitlines() if line.strip()]
    heading = re.fullmatch(_HEADING, names[0]) if names else None
    reports = [os.path.join(os.path.dirname(path), name) for name in names[bool(heading) :]]
    is_distinct = len(set(map(os.path.realpath, reports))) == len(reports)
    if not reports or not is_distinct or not all(report.endswith(f".{JSON}") for report in reports):
        raise InputError(f"{printable(path)} must name each shard's .json report once, one on each line")
    return ShardList(path, reports, *(int(value) for value in (heading.groups() if heading else ()) if value))


def join_shards(
    sample: Sample,
    shards: ShardList,
    options: Options,
    batch: BatchOptions,
    inputs: Inputs,
) -> Sequence[str]:
    """Write the sample's files as if it had been merged whole, and give any notices."""
    job, report = job_for(sample, options, batch), batch.path(sample, JSON)
    origin, outputs = origin_of(job), list(map(str, job.output_files))
    suffixes = [output.removeprefix(batch.path(sample, "")) for output in outputs]
    read = [shard.removesuffix(JSON) + suffix for shard in shards.reports for suffix in (JSON, *suffixes)]
    paths.refuse_clashes((), read, [*outputs_of(job), report])
    make_folder(batch.folder)
    pieces, total, first_files = _read_shards(shards, origin, suffixes)
    notices: list[str] = []
    if all(map(paths.is_regular, sample.inputs)):
        _check_sum(sample, shards, total, first_files, job.options)
    else:
        notices.append(
            Message("shards_unchecked", "its input cannot be read, so nothing shows that its shards add up to it.")
        )
    names = tuple(map(paths.name_of, sample.inputs))
    total = dataclasses.replace(total, inputs=names, notices=(*total.notices, *notices))
    with claimed(report):
        _concatenate(pieces, outputs)
        write_reports(sample, total, job.options)
        state.record(report, job, origin, total, inputs)
    return notices


def _read_shards(
    shards: ShardList, origin: Origin, suffixes: Sequence[str]
) -> tuple[list[list[StampedFile]], Statistics, list[str]]:
    """The shards' files for each suffix, their statistics together, and each shard's first input."""
    # Each job of a scheduler has a budget of its own.
    options = {name: value for name, value in origin.options.items() if name != "memory"}
    recipe = Recipe(origin.version, options | ({"phred": shards.phred} if shards.phred else {}), origin.tables)
    pieces: list[list[StampedFile]] = [[] for _ in suffixes]
    total, first_files = Statistics(), []
    for report in shards.reports:
        try:
            record = verified(report, [recipe], inputs=None)
            for files, suffix in zip(pieces, suffixes, strict=True):
                name = os.path.basename(report).removesuffix(JSON) + suffix
                if name not in record.outputs:
                    raise UnusableReport(report, f"it does not name {printable(name)}")
                files.append(record.outputs[name])
        except UnusableReport as error:
            raise InputError(f"{error} Merge the shards again, with the options that are given here.") from None
        total += record.statistics
        first_files += [part[0].path for part in record.origin.inputs[:1]]
    return pieces, total, first_files


def _check_sum(
    sample: Sample, shards: ShardList, total: Statistics, first_files: Sequence[str], options: Options
) -> None:
    """Raise unless the shards have as many reads as the sample, and one of them starts with its first read."""
    about = f"the shards in {printable(shards.path)}"
    remedy = "list every shard of this sample, or split it again"
    if shards.pairs is not None and shards.input_bytes == sum(map(os.path.getsize, sample.inputs)):
        expected = 2 * shards.pairs
    else:
        expected = _reads_in(execute(_counting_job(sample, options), quiet=True)[0])
    if _reads_in(total) != expected:
        name = printable(sample.name)
        raise InputError(f"{about} hold {_reads_in(total):,} reads, but sample {name} has {expected:,}: {remedy}")
    first = _first_name(sample.inputs[0])
    # The shards' inputs may have been deleted by now.
    if first and all(map(paths.is_regular, first_files)) and first not in map(_first_name, first_files):
        raise InputError(f"none of {about} starts with the first read of {printable(sample.inputs[0])}: {remedy}")


def _counting_job(sample: Sample, options: Options) -> Job:
    """A job that reads the sample as a run would, but merges and writes nothing."""
    reading: dict[str, Any] = values_with(options, Use.LEARN) | {"orphans": options.orphans and os.devnull}
    return standard_job(sample.parts, None, Options(**reading), seeks_overlap=False, names=NAMES)


def _reads_in(statistics: Statistics) -> int:
    return 2 * statistics.pairs + statistics.orphans


def _first_name(path: str) -> bytes:
    header = first_header(path).removeprefix(b"\xef\xbb\xbf")
    return b"".join(header[1:].split()[:1]).removesuffix(b"/1")


def _concatenate(pieces: Sequence[Sequence[StampedFile]], outputs: Sequence[str]) -> None:
    """Join each output's pieces. No output is replaced until all are complete."""
    with contextlib.ExitStack() as stack:
        replacements = []
        try:
            for files, output in zip(pieces, outputs, strict=True):
                replacement = AtomicFile(os.path.realpath(output), paths.status_of(output))
                replacements.append(stack.enter_context(contextlib.closing(replacement)))
                _copy_into(replacement, files)
            for replacement in replacements:
                replacement.commit()
        except OSError as error:
            raise OutputError(f"cannot write {printable(output)}: {error.strerror}. Check its disk.") from None


def _copy_into(replacement: AtomicFile, files: Sequence[StampedFile]) -> None:
    with open(replacement.descriptor, "wb", closefd=False, buffering=8192) as whole:
        for file in files:
            with open_unchanged(file) as piece:
                shutil.copyfileobj(piece, whole)
