"""The reports that programs read: JSON, the length table, and MultiQC's custom content."""

import dataclasses
import json
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import llvmlite

from streammerge import __version__
from streammerge.files import paths
from streammerge.options import Options
from streammerge.report import wording
from streammerge.report.statistics import FATE_OF_REASON, Statistics


class Report(NamedTuple):
    """Everything that a report can tell."""

    statistics: Statistics
    options: Options
    sample: str
    status: str = "complete"  # or running, or failed
    error: str | None = None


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
    """A line for each field: easy to skim, and several times quicker to write than indented JSON."""
    counts = report.statistics.to_dict()
    versions = {"streammerge": __version__, "python": sys.version.split()[0], "llvmlite": llvmlite.__version__}
    fields = {
        "schema_version": counts["schema_version"],
        "status": report.status,
        "error": report.error,
        "sample": report.sample,
        "versions": versions,
        "options": describe_options(report.options),
        **more,
        **counts,
    }
    return "{\n" + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in fields.items()) + "\n}\n"


def length_table(report: Report) -> str:
    return "length\tpairs\n" + "".join(f"{length}\t{count}\n" for length, count in report.statistics.lengths.items())


def multiqc_general(report: Report) -> str:
    statistics = report.statistics
    merged = wording.describe_fate("merged", statistics.task)
    share = {"title": merged.capitalize(), "description": f"Share of the pairs: {merged}", "suffix": "%"}
    headers = {
        "pairs": {"title": "Pairs", "description": "Pairs read", "format": "{:,.0f}"},
        "percent_merged": {**share, "min": 0, "max": 100, "scale": "RdYlGn"},
        "median_length": {"title": "Fragment", "description": "Median length", "suffix": " bp", "format": "{:,.0f}"},
    }
    values: dict[str, float] = {"pairs": statistics.pairs}
    if statistics.pairs:
        values["percent_merged"] = 100 * statistics.merged / statistics.pairs
    if statistics.median_length is not None:
        values["median_length"] = statistics.median_length
    return _multiqc_section(
        report, "general", values, plot_type="generalstats", namespace="streammerge", headers=headers
    )


def multiqc_outcomes(report: Report) -> str:
    task = report.statistics.task
    counts = {
        f"{wording.describe_fate(FATE_OF_REASON[reason], task).capitalize()}: {wording.describe_reason(reason)}": count
        for reason, count in report.statistics.reasons.items()
    }
    return _multiqc_plot(report, "outcomes", "Outcomes", "bargraph", counts)


def multiqc_lengths(report: Report) -> str:
    lengths = report.statistics.lengths
    # The zeros beside each length keep the line from cutting across the gaps between amplicons.
    shown = sorted({length + step for length in lengths for step in (-1, 0, 1)}) or [0]
    points = [[length, lengths.get(length, 0)] for length in shown]
    return _multiqc_plot(report, "lengths", "Fragment lengths", "linegraph", points, xlab="Length (bp)")


def _multiqc_plot(report: Report, kind: str, title: str, plot_type: str, data: Any, **axes: str) -> str:
    task = report.statistics.task
    return _multiqc_section(
        report,
        kind,
        data,
        plot_type=plot_type,
        parent_id="streammerge",
        parent_name="streammerge",
        section_name=title if task == "merge" else f"{title} ({task})",
        pconfig={"id": f"streammerge_{task}_{kind}_plot", "title": f"streammerge: {title}", "ylab": "Pairs", **axes},
    )


def _multiqc_section(report: Report, kind: str, data: Any, **section: Any) -> str:
    """Files that share an id become one section. MultiQC may take a sample's name for a path, or for HTML."""
    sample = report.sample.translate(str.maketrans("<>&\"'/", "______"))
    return json.dumps({"id": f"streammerge_{report.statistics.task}_{kind}", **section, "data": {sample: data}}) + "\n"
