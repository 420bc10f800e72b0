"""Lets a rerun skip a finished sample. Its JSON report is written last, and records what the reads were made from."""

import contextlib
import glob
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from streammerge.batch.jobs import JSON, BatchOptions, job_for
from streammerge.batch.samples import Sample
from streammerge.errors import InputError, OutputError, printable
from streammerge.files import paths
from streammerge.files.sinks import write_whole
from streammerge.options import Options, files_named_by, uses_kmers
from streammerge.report.json_report import Report, describe_options, json_report
from streammerge.report.report_files import report_files
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job
from streammerge.run.memory_limit import budget_of
from streammerge.sizes import format_size, parse_size
from streammerge.version import __version__

FORMAT_VERSION = 1

# These do not change the reads. Those that name files are recorded as outputs instead, so the folder may be moved.
_IGNORED_OPTIONS = ("workers", "tmp_dir", "unmerged", "unmerged2", "discarded", "orphans", "html", "multiqc")
# The status of a sample that was merged while its folder was followed, and so may yet get more reads.
_PROVISIONAL = "running"


def stamp(file: Any) -> list[int] | None:
    status = paths.status_of(file)
    return status and [status.st_size, status.st_mtime_ns]


def _compared_options(options: Options) -> dict[str, Any]:
    ignored = _IGNORED_OPTIONS if uses_kmers(options) else (*_IGNORED_OPTIONS, "memory")  # which sizes the k-mer table
    described = describe_options(options)
    if uses_kmers(options) and (budget := budget_of(options)) < parse_size(options.memory):  # under a job's limit
        described["memory"] = format_size(budget)
    return {name: value for name, value in described.items() if name not in ignored}


def unapplied_options(options: Options, recorded: Mapping[str, Any]) -> list[str]:
    """Those that are not at their defaults here, and had another value in the run that a report records."""
    given, defaults = _compared_options(options), describe_options(Options())
    # Each job of a scheduler has a budget of its own.
    return [
        name for name, value in given.items() if name != "memory" and value not in (defaults[name], recorded.get(name))
    ]


def origin_of(job: Job) -> dict[str, Any]:
    """All that decides a sample's reads. Take it before the run, so that an input that changes meanwhile shows."""
    options = job.options
    return {
        "format_version": FORMAT_VERSION,
        "streammerge": __version__,
        "sample": job.sample,
        "options": _compared_options(options),
        "inputs": [[[os.path.abspath(str(file)), stamp(file)] for file in part] for part in job.parts],
        "tables": list(map(stamp, files_named_by(options))),
    }


def _outputs_of(job: Job) -> dict[str, Any]:
    outputs = [*(place.file for place in job.destinations), *report_files(job.options, job.sample_name)]
    return {os.path.basename(str(file)): stamp(file) for file in outputs}


def record(path: str, job: Job, origin: dict[str, Any], statistics: Statistics, provisional: bool) -> None:
    _write(path, job, statistics, {**origin, "outputs": _outputs_of(job)}, _PROVISIONAL if provisional else "complete")


def _write(path: str, job: Job, statistics: Statistics, batch: dict[str, Any], status: str) -> None:
    report = Report(statistics, job.options, job.sample_name)
    write_whole(path, json_report(report, status=status, batch=batch).encode())


def reusable_statistics(path: str, job: Job) -> Statistics | None:
    """The statistics of an earlier run whose inputs, options and outputs are unchanged."""
    try:
        with open(path, "rb", buffering=8192) as file:
            report = json.load(file)
        # An option that is newer than the record had its default then.
        recorded = {**report["batch"], "options": _compared_options(Options()) | report["batch"]["options"]}
        is_same = recorded == {**origin_of(job), "outputs": _outputs_of(job)}
        return Statistics.from_dict(report) if is_same and all(map(paths.is_regular, job.inputs)) else None
    except (OSError, ValueError, LookupError, TypeError, InputError):
        return None


def announce(path: str, job: Job, origin: dict[str, Any]) -> None:
    """Names a provisional run's outputs before they exist, so that they can be withdrawn whenever it is killed."""
    if not os.path.exists(path):
        _write(path, job, Statistics(), {**origin, "outputs": dict.fromkeys(_outputs_of(job), "to come")}, _PROVISIONAL)


def confirm(path: str) -> None:
    """Marks a provisional sample as complete."""
    if content := _provisional_content(path):
        write_whole(path, content.replace(_status_field(_PROVISIONAL), _status_field("complete"), 1))


def withdraw(path: str, options: Options) -> None:
    """Deletes a sample's files, if they are provisional. Its report goes last, as it names the others."""
    if batch := _provisional_record(path):
        for name in map(os.path.basename, batch["outputs"]):
            folder = options.multiqc if name.endswith("_mqc.json") else None
            _delete(os.path.join(folder or os.path.dirname(path), name))
        _delete(path)


def withdraw_outdated(source: str, samples: Sequence[Sample], options: Options, batch: BatchOptions) -> None:
    """Withdraws what was merged provisionally from this folder, unless one of its present samples can use it."""
    inside = os.path.join(os.path.abspath(source), "")
    present = {batch.path(sample, JSON): sample for sample in samples if not sample.problem}
    for name in glob.glob(f"*.{JSON}", root_dir=batch.folder):
        path = os.path.join(batch.folder, name)
        recorded = _provisional_record(path)
        is_ours = recorded and all(file.startswith(inside) for part in recorded["inputs"] for file, _ in part)
        if is_ours and not (path in present and reusable_statistics(path, job_for(present[path], options, batch))):
            withdraw(path, options)


def _status_field(status: str) -> bytes:
    return f'"status": "{status}"'.encode()


def _provisional_content(path: str) -> bytes | None:
    """The status stands at a report's start, so most reports need not be read."""
    with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
        if _status_field(_PROVISIONAL) in (head := file.read(100)):
            return head + file.read()
    return None


def _provisional_record(path: str) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, LookupError, TypeError):
        batch = json.loads(_provisional_content(path) or b"")["batch"]
        return batch if batch["format_version"] == FORMAT_VERSION else None
    return None


def _delete(path: str) -> None:
    try:
        os.unlink(path)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise OutputError(f"cannot delete {printable(path)}, which is out of date: {error.strerror}") from None
