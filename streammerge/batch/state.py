"""Keeps a batch's folder in order: writes each sample's report last, and deletes the files that it supersedes."""

import contextlib
import glob
import json
import os
from collections.abc import Container, Sequence
from typing import Any

from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import JSON, BatchOptions, job_for, outputs_of
from streammerge.batch.records import COMPLETE, PROVISIONAL, Origin, Record, UnusableReport, read_record, stored_form
from streammerge.batch.samples import Sample
from streammerge.batch.stamps import StampedFile, stamped
from streammerge.batch.summary_table import making_report
from streammerge.batch.trust import verified_for_rerun
from streammerge.errors import InputError, OutputError, printable
from streammerge.files import paths
from streammerge.files.sinks import write_whole
from streammerge.options import Options
from streammerge.report.json_report import Report, json_report
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job


def record(
    path: str, job: Job, origin: Origin, statistics: Statistics, inputs: Container[str], provisional: bool = False
) -> StampedFile:
    """Finish a sample whose reads are in place, and give its merged file.

    That writes any files by locus, deletes the files that only an older report names, and writes the new one.
    """
    if job.other_outputs:
        from streammerge.batch.loci import split_by_locus

        split_by_locus(job)
    outputs = [stamped(file) for file in outputs_of(job)]
    delete_superseded(path, inputs, [file.path for file in outputs])
    write_report(path, job, statistics, origin, outputs, PROVISIONAL if provisional else COMPLETE)
    return outputs[0]


def delete_superseded(path: str, inputs: Container[str], kept: Sequence[str]) -> None:
    """Delete the files that an older report at this path names, except those that are `kept`."""
    with contextlib.suppress(InputError):  # there is no older report
        _delete_outputs(read_record(path), inputs, set(map(os.path.realpath, kept)))


def announce(path: str, job: Job, origin: Origin) -> None:
    """Name a provisional run's outputs before they exist, so that they can be withdrawn whenever it is killed."""
    if not os.path.exists(path):
        write_report(
            path, job, Statistics(), origin, [StampedFile(file, None) for file in outputs_of(job)], PROVISIONAL
        )


def write_report(
    path: str,
    job: Job,
    statistics: Statistics,
    origin: Origin,
    outputs: Sequence[StampedFile],
    status: str,
    live: dict[str, Any] | None = None,
) -> None:
    with making_report(printable(path)):
        report = Report(statistics, job.options, job.sample_name, names=job.names)
        text = json_report(report, status=status, batch=stored_form(origin, outputs, live))
    write_whole(path, text.encode())


def confirm(path: str, record: Record) -> None:
    """Mark a provisional sample as complete. The report keeps a line for each field."""
    if record.is_provisional:
        fields = record.report | {"status": COMPLETE}
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
        write_whole(path, f"{{\n{lines}\n}}\n".encode())


def withdraw(path: str, inputs: Container[str]) -> None:
    """Delete a sample's files, if they are provisional. Its report goes last, as it names the others."""
    if record := provisional_record(path):
        _delete_outputs(record, inputs)
        _delete(path)


def withdraw_outdated(
    source: str, samples: Sequence[Sample], options: Options, batch: BatchOptions, in_use: Container[str] = ()
) -> dict[str, str]:
    """Withdraw what was merged provisionally from this folder, unless one of its present samples can use it.

    Gives the reason for each present sample that cannot. The reports that are `in_use` are left alone.
    """
    inside, inputs = os.path.join(os.path.abspath(source), ""), Inputs(source, samples, options)
    present = {batch.path(sample, JSON): sample for sample in samples if not sample.problem}
    reasons = {}
    for name in glob.glob(f"*.{JSON}", root_dir=batch.folder, include_hidden=True):
        path = os.path.join(batch.folder, name)
        record = None if path in in_use else provisional_record(path)
        if not record or not all(file.path.startswith(inside) for part in record.origin.inputs for file in part):
            continue
        if sample := present.get(path):
            try:
                verified_for_rerun(path, job_for(sample, options, batch))
                continue
            except UnusableReport as error:
                reasons[sample.name] = error.reason
        withdraw(path, inputs)
    return reasons


def provisional_record(path: str) -> Record | None:
    """The record, if it is provisional. The status stands at a report's start, so most reports need not be read."""
    with contextlib.suppress(OSError, InputError), open(path, "rb", buffering=0) as file:
        if PROVISIONAL.encode() in file.read(100) and (record := read_record(path)).is_provisional:
            return record
    return None


def _delete_outputs(record: Record, inputs: Container[str], kept: Container[str] = ()) -> None:
    """Delete the files that a report names, if they are still those files and the batch does not read them."""
    for path, stamp in record.outputs.values():
        if os.path.realpath(path) not in kept and path not in inputs and paths.is_regular(path):
            # A provisional report names its files before they have stamps.
            is_own = stamp.has_content_of(stamped(path).stamp) if stamp else record.is_provisional
            if is_own:
                _delete(path)


def _delete(path: str) -> None:
    try:
        os.unlink(path)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise OutputError(
            f"cannot delete {printable(path)}, which is out of date: {error.strerror}. Move it away."
        ) from None
