"""Writes a batch's summary: the table, and a page on which the samples that need a look come first."""

import os
from collections.abc import Mapping, Sequence

from streammerge.batch.summary_table import BIN, Row, find_outliers, median, summary_files, summary_table
from streammerge.files.sinks import write_whole
from streammerge.options import Options
from streammerge.report import wording
from streammerge.report.histograms import binned
from streammerge.report.html.charts import sparkline
from streammerge.report.html.page import banner, bar, cell, note, page, paragraph, section, table, text, tiles
from streammerge.report.html.run_page import changed_options, mood_of
from streammerge.report.statistics import FATES

_MOST_BARS = 60


def write_summary(folder: str, rows: Sequence[Row], notices: Sequence[str], options: Options) -> None:
    outliers = find_outliers(rows)
    table_file, page_file = summary_files(folder)
    write_whole(table_file, summary_table(rows, outliers).encode())
    title = os.path.basename(os.path.abspath(folder))
    write_whole(page_file, _batch_page(title, rows, outliers, notices, options).encode())


def headline(rows: Sequence[Row]) -> str:
    pairs, merged = sum(row.pairs for row in rows), sum(row.merged for row in rows)
    failed = sum(bool(row.problem) for row in rows)
    samples = wording.counted(len(rows) - failed, "sample")
    words = f"{wording.percent(merged, pairs)} of {wording.counted(pairs, 'pair')} merged, in {samples}."
    return f"{wording.counted(failed, 'sample')} failed. {words}" if failed else words


def _batch_page(
    title: str, rows: Sequence[Row], outliers: Sequence[Mapping[str, str]], notices: Sequence[str], options: Options
) -> str:
    filled = [row for row in rows if row.pairs]
    share = median([row.share for row in filled])
    failed = [(cell(row.name, "name poor"), cell(row.problem)) for row in rows if row.problem]
    finished = [(row, remarks) for row, remarks in zip(rows, outliers, strict=True) if not row.problem]
    odd = [(row, remarks) for row, remarks in finished if remarks]
    bins = 1 + max((max(row.length_bins, default=0) for row in rows), default=0)
    mood = "poor" if failed else "fair" if odd and share >= wording.FEW else mood_of(share)
    standing_out = f"Unlike the rest: {wording.counted(len(odd), 'sample')}." if odd else "No sample stands out."
    figures = (
        ("Samples", f"{len(rows):,}"),
        ("Pairs, median", f"{median([row.pairs for row in filled]):,.0f}"),
        ("Merged, median", wording.percent(share, 1)),
        ("Fragment, median", f"{median([row.median_length for row in filled if row.median_length]):,.0f} bp"),
    )
    body = (
        banner(mood, headline(rows), paragraph(standing_out), *(note(f"Note: {notice}") for notice in notices)),
        tiles(figures) if filled else "",
        section("Failed", table(failed)) if failed else "",
        section("Unlike the rest", _samples(odd, bins, explain=True)) if odd else "",
        section("All samples", _samples(finished, bins), note(f"Options: {changed_options(options)}")),
    )
    return page(title, body)


def _samples(rows: Sequence[tuple[Row, Mapping[str, str]]], bins: int, explain: bool = False) -> str:
    width = (bins - 1) // _MOST_BARS + 1
    bars = (bins - 1) // width + 1

    def cells(row: Row, remarks: Mapping[str, str]) -> list[str]:
        figures = {
            "pairs": f"{row.pairs:,}",
            "merged": wording.percent(row.merged, row.pairs) if row.pairs else "",
            "length": "" if row.median_length is None else f"{row.median_length:,}",
        }
        why = f'<div class="note">{text("; ".join(remarks.values()))}</div>' if explain else ""
        return [
            f'<td class="name{" fair" if remarks else ""}">{text(row.name)}{why}</td>',
            *(cell(figure, "number poor" if name in remarks else "number") for name, figure in figures.items()),
            bar((fate, getattr(row, fate) / (row.pairs or 1)) for fate in FATES),
            f'<td class="label">{sparkline(binned(row.length_bins, 0, width, bars))}</td>',
        ]

    headings = "Sample", "Pairs", "Merged", "Median bp", "Merged, not, discarded", f"0 to {bars * width * BIN:,} bp"
    return table((cells(*row) for row in rows), headings)
