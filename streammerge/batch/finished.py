"""Builds on what other runs wrote: joins a sample's shards, and reads finished samples for a summary."""

import asyncio
import contextlib
import dataclasses
import json
import os
import shutil
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from streammerge.batch.jobs import JSON, MERGED, BatchOptions, job_for
from streammerge.batch.samples import Sample
from streammerge.batch.state import unapplied_options
from streammerge.batch.summary_table import Row, failed_row, row_of
from streammerge.errors import InputError, OutputError, printable
from streammerge.files import paths
from streammerge.files.atomic import AtomicFile
from streammerge.files.text_files import read_text
from streammerge.options import Options
from streammerge.report.report_files import ReportFiles, make_folder
from streammerge.report.statistics import Statistics

Content = TypeVar("Content")


def join_shards(sample: Sample, shard_list: str, options: Options, batch: BatchOptions) -> None:
    """Each shard was a sample of another batch, and its reads lie beside its JSON report."""
    shard_reports = _listed_reports(shard_list)
    total = sum(map(_read_statistics, shard_reports), Statistics())
    job, report = job_for(sample, options, batch), batch.path(sample, JSON)
    outputs = [str(place.file) for place in job.destinations]
    suffixes = [output.removeprefix(batch.path(sample, "")) for output in outputs]
    pieces = [[shard.removesuffix(JSON) + suffix for shard in shard_reports] for suffix in suffixes]
    inputs = [*sample.inputs, *shard_reports, *(piece for files in pieces for piece in files)]
    paths.refuse_clashes((), inputs, [*outputs, report])
    make_folder(batch.folder)
    _concatenate(pieces, outputs)
    total = dataclasses.replace(total, inputs=tuple(map(paths.name_of, sample.inputs)))
    _write_reports(sample, total, dataclasses.replace(job.options, json=report))


def finished_row(sample: Sample, options: Options, batch: BatchOptions) -> Row:
    """Modification times are not compared, because a workflow manager changes them. Writes MultiQC's files too."""
    if sample.problem:
        return failed_row(sample, sample.problem)
    report = batch.path(sample, JSON)
    try:
        statistics, recorded = _read_report(report, lambda run: (Statistics.from_dict(run), dict(run["options"])))
    except InputError as error:
        return failed_row(sample, str(error))
    if list(map(os.path.basename, statistics.inputs)) != [printable(os.path.basename(file)) for file in sample.inputs]:
        return failed_row(sample, f"{printable(report)} was made from other files: merge the sample again")
    if unapplied := unapplied_options(options, recorded):
        flag = "--" + unapplied[0].replace("_", "-").replace("parameters", "parameter")
        return failed_row(sample, f"{printable(report)} was not made with this {flag}: merge the sample again")
    _write_reports(sample, statistics, Options(multiqc=options.multiqc))
    return row_of(sample, statistics, job_for(sample, options, batch).options)


def merged_file(sample: Sample, batch: BatchOptions) -> str:
    """The one that the sample's report is about, though runs both with and without -z may have left one."""
    is_gzipped = _read_report(batch.path(sample, JSON), lambda report: report["options"]["gzip"])
    return batch.reads_path(sample, MERGED, is_gzipped)


def _listed_reports(shard_list: str) -> list[str]:
    """One on each line. A relative path starts at the list's folder."""
    names = [line.strip() for line in read_text(shard_list, "list of shards").splitlines() if line.strip()]
    if not names or len(set(names)) < len(names) or not all(name.endswith(f".{JSON}") for name in names):
        raise InputError(f"{printable(shard_list)} must name each shard's .json report once, one on each line")
    return [os.path.join(os.path.dirname(shard_list), name) for name in names]


def _read_statistics(path: str) -> Statistics:
    return _read_report(path, Statistics.from_dict)


def _read_report(path: str, take: Callable[[dict[str, Any]], Content]) -> Content:
    try:
        with open(path, "rb", buffering=8192) as file:
            report = json.load(file)
        if report["status"] == "complete":
            return take(report)
    except OSError as error:
        raise InputError(f"cannot open {printable(path)}: {error.strerror}. Merge its reads first.") from None
    except (ValueError, LookupError, TypeError, InputError):
        pass
    raise InputError(f"{printable(path)} is not the JSON report of a finished run: merge its reads again")


def _concatenate(pieces: Sequence[Sequence[str]], outputs: Sequence[str]) -> None:
    """No output is replaced until all are complete."""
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


def _copy_into(replacement: AtomicFile, files: Sequence[str]) -> None:
    with open(replacement.descriptor, "wb", closefd=False, buffering=8192) as whole:
        for file in files:
            if not os.access(file, os.R_OK):
                raise InputError(
                    f"cannot open {printable(file)}: merge the shards with the options that are given here"
                )
            with open(file, "rb", buffering=8192) as piece:
                shutil.copyfileobj(piece, whole)


def _write_reports(sample: Sample, statistics: Statistics, options: Options) -> None:
    with ReportFiles(options, printable(sample.name), atomic=True) as reports:
        asyncio.run(reports.finish(statistics))
