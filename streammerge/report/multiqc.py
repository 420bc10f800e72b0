"""MultiQC's custom content: columns for its general table, and two plots."""

import colorsys
import json
from collections.abc import Iterator
from typing import Any

from streammerge.files.file_names import multiqc_sample
from streammerge.outcomes import OUTCOMES, Outcome
from streammerge.report import wording
from streammerge.report.json_report import Report
from streammerge.report.multiqc_names import kept_whole
from streammerge.report.statistics import Statistics, reasons_from, survey_of

_USUAL_REASONS = reasons_from([0] * len(Outcome))
# Blue, yellow and red, in degrees. Many people cannot tell green from red.
_HUES = {"merged": 210, "unmerged": 48, "discarded": 355}
# Column, the rate that it shows, title, description and colours.
_QUALITY_COLUMNS = (
    ("percent_q30_before", "q30_rate_before", "Q30 before", "Bases read at Q30 or more", "RdYlGn"),
    ("percent_q30_after", "q30_rate_after", "Q30 after", "Bases written at Q30 or more", "RdYlGn"),
    ("percent_gc", "gc_rate", "GC", "G and C among the bases read", "Blues"),
    ("percent_adapter", "adapter_rate", "Adapter", "Pairs read with adapter in either mate", "Oranges"),
    ("percent_poly_g", "poly_g_rate", "Poly-G", "Pairs read with a poly-G tail on either mate", "Oranges"),
)


def general(report: Report) -> str:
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
    if joined := statistics.reasons.get("joined"):
        headers["percent_joined"] = {
            "title": "Of which joined",
            "description": "Share of the pairs: joined with no overlap",
            "suffix": "%",
        }
        values["percent_joined"] = 100 * joined / statistics.pairs
    if statistics.median_length is not None:
        values["median_length"] = statistics.median_length
    for name, value, header in _quality_columns(statistics):
        if value is not None:
            headers[name], values[name] = header, value
    return _section(report, "general", values, plot_type="generalstats", namespace="streammerge", headers=headers)


def _quality_columns(statistics: Statistics) -> Iterator[tuple[str, float | None, dict[str, Any]]]:
    survey = survey_of(statistics)
    if not survey or not survey.quality:
        return
    rates = survey.quality.rates
    for name, rate_name, title, description, scale in _QUALITY_COLUMNS:
        header = {"title": title, "description": description, "suffix": "%", "min": 0, "max": 100, "scale": scale}
        yield name, (rate := rates[rate_name]) and 100 * rate, header
    header = {"title": "Exp. errors", "description": "Mean expected errors of a merged read", "format": "{:,.2f}"}
    yield "mean_expected_errors", survey.quality.mean_expected_errors, {**header, "min": 0, "scale": "Oranges"}


def outcomes(report: Report) -> str:
    task = report.statistics.task
    counts = {_label(reason, task): count for reason, count in report.statistics.reasons.items()}
    # MultiQC takes the categories from one sample's file, so each file names them all.
    categories = {
        _label(reason, task): {"color": _colour(reason)} for reason in (*_USUAL_REASONS, *report.statistics.reasons)
    }
    return _plot(report, "outcomes", "Outcomes", "bargraph", counts, {}, categories=categories)


def _label(reason: str, task: str) -> str:
    return f"{wording.describe_outcome(reason, task).capitalize()}: {wording.describe_reason(reason)}"


def _colour(reason: str) -> str:
    """Return a shade of the fate's hue. Steps of the golden ratio never repeat a shade, and keep neighbours apart."""
    fate = OUTCOMES[reason].fate
    rank = [other.reason for other in Outcome if other.fate == fate].index(reason)
    lightness = 0.35 + 0.4 * ((0.25 + 0.618 * rank) % 1)
    return "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(_HUES[fate] / 360, lightness, 0.8)).hex()


def lengths(report: Report) -> str:
    lengths = report.statistics.lengths
    # The zeros beside each length keep the line from cutting across the gaps between amplicons.
    shown = sorted({length + step for length in lengths for step in (-1, 0, 1)}) or [0]
    # MultiQC before 1.30 cannot take a list of pairs, and every version sorts an object's keys as text.
    points = {str(length).zfill(len(str(shown[-1]))): lengths.get(length, 0) for length in shown if length >= 0}
    return _plot(report, "lengths", "Fragment lengths", "linegraph", points, {"xlab": "Length (bp)"})


def _plot(
    report: Report, kind: str, title: str, plot_type: str, data: Any, axes: dict[str, str], **section: Any
) -> str:
    task = report.statistics.task
    return _section(
        report,
        kind,
        data,
        plot_type=plot_type,
        section_id=f"streammerge_{task}_{kind}",  # MultiQC 1.25 would give every section its parent's
        parent_id="streammerge",
        parent_name="streammerge",
        section_name=title if task == "merge" else f"{title} ({task})",
        pconfig={"id": f"streammerge_{task}_{kind}_plot", "title": f"streammerge: {title}", "ylab": "Pairs", **axes},
        **section,
    )


def _section(report: Report, kind: str, data: Any, **section: Any) -> str:
    """Files that share an id become one section."""
    sample = kept_whole(multiqc_sample(report.sample))
    return json.dumps({"id": f"streammerge_{report.statistics.task}_{kind}", **section, "data": {sample: data}}) + "\n"
