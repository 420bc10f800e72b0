"""What a sample's JSON report records under `batch`: where its outputs came from, and how to know them again."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from streammerge.batch.jobs import JSON, MAIN_READS, is_batch_output, is_paired_output
from streammerge.batch.stamps import Stamp, StampedFile, stamped
from streammerge.errors import InputError, printable
from streammerge.layout.codes import Task
from streammerge.options import Options, Use, options_with, uses_kmers, values_with
from streammerge.report.json_report import describe_options
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job
from streammerge.run.memory_limit import budget_of
from streammerge.sizes import format_size, parse_size
from streammerge.version import __version__

FORMAT_VERSION = 2
COMPLETE = "complete"
PROVISIONAL = "running"  # merged while its folder was followed, so the sample may yet get more reads

_TABLES_OF_FORMAT_1 = ("profile", "quality_table", "primer1", "primer2")  # in the order of its list


class Origin(NamedTuple):
    """All that decides a sample's reads."""

    version: str
    sample: str
    options: Mapping[str, Any]
    tables: Mapping[str, Stamp | None]  # the files that the options name, by option
    inputs: Sequence[Sequence[StampedFile]]


class Record(NamedTuple):
    """A sample's report, as it was read."""

    report: dict[str, Any]
    statistics: Statistics
    origin: Origin
    outputs: Mapping[str, StampedFile]  # by name
    merged_name: str

    @property
    def is_provisional(self) -> bool:
        return bool(self.report["status"] == PROVISIONAL)

    @property
    def live(self) -> dict[str, Any] | None:
        """How far a followed sample has got."""
        return self.report.get("batch", {}).get("live")

    @property
    def merged(self) -> StampedFile:
        return self.outputs[self.merged_name]

    @property
    def reads(self) -> list[StampedFile]:
        return [file for name, file in self.outputs.items() if is_batch_output(name) or is_paired_output(file.path)]


class UnusableReport(InputError):
    """A report that does not vouch for its sample's outputs."""

    def __init__(self, path: str, reason: str) -> None:
        super().__init__(f"cannot use {printable(path)}: {reason}.")
        self.reason = reason


def origin_of(job: Job) -> Origin:
    """The origin of the reads that a job would write. Take it before the run, so that a change meanwhile shows."""
    options = job.options
    tables = {name: stamped(file).stamp for name, file in values_with(options, Use.INPUT).items() if file}
    return Origin(__version__, job.sample_name, _compared_options(options, job.task), tables, stamped_parts(job.parts))


def stamped_parts(parts: Sequence[Sequence[object]]) -> list[list[StampedFile]]:
    return [[stamped(os.path.abspath(str(file))) for file in part] for part in parts]


def _compared_options(options: Options, task: Task = Task.MERGE) -> dict[str, Any]:
    """The options that decide the reads. Files that are written are recorded as outputs, so the folder may be moved."""
    ignored = options_with(Use.SAME_READS | Use.OUTPUT)
    compared = {name: value for name, value in describe_options(options).items() if name not in ignored}
    if uses_kmers(options):  # the budget sizes the k-mer table, and a job's limit may lower it
        budget = budget_of(options)
        compared["memory"] = format_size(budget) if budget < parse_size(options.memory) else options.memory
    return {"task": task.name.lower()} | compared


DEFAULTS = _compared_options(Options())


def stored_form(origin: Origin, outputs: Sequence[StampedFile], live: dict[str, Any] | None = None) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "streammerge": origin.version,
        "sample": origin.sample,
        "options": origin.options,
        "inputs": origin.inputs,
        "tables": origin.tables,
        "outputs": {os.path.basename(path): stamp for path, stamp in outputs},
        **({"live": live} if live else {}),
    }


def read_record(path: str) -> Record:
    """Read a report of any format. Raises InputError if it cannot be opened, and UnusableReport if it is no record."""
    try:
        with open(path, "rb", buffering=8192) as file:
            return _parse(json.load(file), path)
    except OSError as error:
        raise InputError(f"cannot open {printable(path)}: {error.strerror}. Merge its reads first.") from None
    except UnusableReport:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, InputError):
        raise UnusableReport(path, "it is not the JSON report of a batch's finished run") from None


def _parse(report: dict[str, Any], path: str) -> Record:
    folder, prefix = os.path.split(path.removesuffix(JSON))
    merged_name = f"{prefix}{MAIN_READS[report['task']][0]}.fastq{'.gz' if report['options']['gzip'] else ''}"
    batch = report.get("batch") or _record_of_old_join(report, merged_name)
    if batch["format_version"] not in (1, FORMAT_VERSION):
        raise UnusableReport(path, "it was made by a later streammerge")
    if merged_name not in batch["outputs"]:
        raise UnusableReport(path, "it was made from other files, for another sample")
    options, tables = DEFAULTS | batch["options"], batch["tables"]  # an option newer than the record had its default
    if batch["format_version"] == 1:
        tables = dict(zip(filter(options.get, _TABLES_OF_FORMAT_1), tables, strict=False))
    origin = Origin(
        str(batch["streammerge"]),
        str(batch["sample"]),
        options,
        {name: _stamp_from(stamp) for name, stamp in tables.items()},
        [[StampedFile(str(file), _stamp_from(stamp)) for file, stamp in part] for part in batch["inputs"]],
    )
    outputs = {}
    for name, stamp in batch["outputs"].items():
        its_folder = report["options"]["multiqc"] if name.endswith("_mqc.json") else folder
        outputs[name] = StampedFile(os.path.join(its_folder, os.path.basename(name)), _stamp_from(stamp))
    if report["status"] not in (COMPLETE, PROVISIONAL):
        raise ValueError
    return Record(report, Statistics.from_dict(report), origin, outputs, merged_name)


def _stamp_from(stored: Any) -> Stamp | None:
    return Stamp(*stored) if isinstance(stored, list) else None


def _record_of_old_join(report: dict[str, Any], merged_name: str) -> dict[str, Any]:
    """Make a record without stamps for a sample that 0.1.0 joined from shards, as that release wrote none."""
    if report["versions"]["streammerge"] != "0.1.0":
        raise ValueError
    return {
        "format_version": 1,
        "streammerge": "0.1.0",
        "sample": report["sample"],
        "options": {name: value for name, value in report["options"].items() if name in DEFAULTS},
        "inputs": [[[os.path.abspath(file), None] for file in report["inputs"]]],
        "tables": [],
        "outputs": {merged_name: None},
    }
