"""Lets a rerun skip a finished sample. Its JSON report is written last, and records what the reads were made from."""

import json
import os
from typing import Any

from streammerge.errors import InputError
from streammerge.files import paths
from streammerge.files.sinks import write_whole
from streammerge.options import Options, uses_kmers
from streammerge.report.json_report import Report, describe_options, json_report
from streammerge.report.report_files import report_files
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job
from streammerge.version import __version__

FORMAT_VERSION = 1

# These do not change the reads. Those that name files are recorded as outputs instead, so the folder may be moved.
_IGNORED_OPTIONS = ("workers", "tmp_dir", "unmerged", "unmerged2", "discarded", "orphans", "html", "multiqc")


def _stamp(file: Any) -> list[int] | None:
    status = paths.status_of(file)
    return status and [status.st_size, status.st_mtime_ns]


def _compared_options(options: Options) -> dict[str, Any]:
    ignored = _IGNORED_OPTIONS if uses_kmers(options) else (*_IGNORED_OPTIONS, "memory")  # which sizes the k-mer table
    return {name: value for name, value in describe_options(options).items() if name not in ignored}


def origin_of(job: Job) -> dict[str, Any]:
    """All that decides a sample's reads. Take it before the run, so that an input that changes meanwhile shows."""
    options = job.options
    return {
        "format_version": FORMAT_VERSION,
        "streammerge": __version__,
        "sample": job.sample,
        "options": _compared_options(options),
        "inputs": [[[os.path.abspath(str(file)), _stamp(file)] for file in part] for part in job.parts],
        "tables": [_stamp(file) for file in (options.profile, options.quality_table) if file is not None],
    }


def _outputs_of(job: Job) -> dict[str, Any]:
    outputs = [*(place.file for place in job.destinations), *report_files(job.options, job.sample_name)]
    return {os.path.basename(str(file)): _stamp(file) for file in outputs}


def record(path: str, job: Job, origin: dict[str, Any], statistics: Statistics) -> None:
    report = Report(statistics, job.options, job.sample_name)
    write_whole(path, json_report(report, batch={**origin, "outputs": _outputs_of(job)}).encode())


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
