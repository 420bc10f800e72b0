"""The JSON report, and the table of lengths."""

import dataclasses
import json
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import llvmlite

from streammerge.files import paths
from streammerge.messages import MAIN_NAMES, FlagNames
from streammerge.options import Options
from streammerge.report.findings.diagnosis import diagnose
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

_encode = json.JSONEncoder(check_circular=False).encode


class Report(NamedTuple):
    """Everything that a report can tell."""

    statistics: Statistics
    options: Options
    sample: str
    status: str = "complete"  # or running, or failed
    error: str | None = None
    learning: int | None = None  # the pairs that have come, while a profile is being learnt
    names: FlagNames = MAIN_NAMES


def describe_options(options: Options) -> dict[str, Any]:
    return {field.name: _plain(getattr(options, field.name)) for field in dataclasses.fields(options)}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__index__"):
        return int(value)
    if hasattr(value, "__float__"):
        return min(float(value), sys.float_info.max)  # JSON has no infinity
    return paths.name_of(value)


def json_report(report: Report, **more: Any) -> str:
    """The report, with a line for each field. That is easy to skim, and far quicker to write than indented JSON."""
    counts = report.statistics.to_dict()
    versions = {"streammerge": __version__, "python": sys.version.split()[0], "llvmlite": llvmlite.__version__}
    has_findings = report.status == "complete" or report.statistics.pairs
    findings = diagnose(report.statistics, report.options, report.names) if has_findings else []
    fields = {
        "schema_version": counts["schema_version"],
        "status": report.status,
        "error": report.error,
        "learning": None if report.learning is None else {"pairs": report.learning},
        "sample": report.sample,
        "versions": versions,
        "options": describe_options(report.options),
        "findings": [finding._asdict() for finding in findings],
        **more,
        **counts,
    }
    return "{\n" + ",\n".join(f'  "{name}": {_encode(value)}' for name, value in fields.items()) + "\n}\n"


def length_table(report: Report) -> str:
    return "length\tpairs\n" + "".join(f"{length}\t{count}\n" for length, count in report.statistics.lengths.items())
