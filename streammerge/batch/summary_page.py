"""Writes a batch's summary: the table, and a page on which the samples that need a look come first."""

import enum
import os
import time
from collections.abc import Mapping, Sequence

from streammerge.batch.growth import describe_duration
from streammerge.batch.jobs import BatchOptions, summary_files
from streammerge.batch.locus_table import write_locus_table
from streammerge.batch.shared_remarks import findings_table, problems_table
from streammerge.batch.summary_table import BIN, Row, find_outliers, making_report, median, summary_table
from streammerge.batch.watch_page import growth_cell, target_cells, unfinished_banner
from streammerge.errors import OutputError, printable
from streammerge.files.sinks import write_whole
from streammerge.options import Options
from streammerge.outcomes import FATES
from streammerge.report import wording
from streammerge.report.histograms import binned
from streammerge.report.html.charts import sparkline
from streammerge.report.html.page import banner, bar, cell, note, page, paragraph, section, table, text, tiles
from streammerge.report.html.run_page import changed_options, mood_of

_MOST_BARS = 60


class Stage(enum.Enum):
    """Until a batch has finished, a row's problem says what the sample is waiting for."""

    FINISHED = enum.auto()
    FOLLOWING = enum.auto()
    STOPPED = enum.auto()


def write_summary(
    batch: BatchOptions, rows: Sequence[Row], notices: Sequence[str], options: Options, stage: Stage = Stage.FINISHED
) -> Sequence[Row]:
    """Write the table and the page, and give the rows. A row that the page cannot show is changed to a failed one."""
    table_file, page_file = summary_files(batch.folder)
    title, target = os.path.basename(os.path.abspath(batch.folder)), batch.target_reads

    def page_of(rows: Sequence[Row]) -> bytes:
        with making_report(printable(page_file)):
            return _batch_page(title, rows, find_outliers(rows), notices, options, stage, target).encode()

    def tried_alone(row: Row) -> Row:
        try:
            page_of([row])
        except OutputError as error:
            return Row(row.name, row.problem or str(error), parts=row.parts)
        return row

    try:
        content = page_of(rows)
    except OutputError:
        rows, content = list(map(tried_alone, rows)), None
    with making_report(printable(table_file)):
        write_whole(table_file, summary_table(rows, find_outliers(rows), stage is Stage.FINISHED, target).encode())
    write_locus_table(batch.folder, rows)
    write_whole(page_file, content or page_of(rows))
    return rows


def headline(rows: Sequence[Row]) -> str:
    pairs, merged = sum(row.pairs for row in rows), sum(row.merged for row in rows)
    failed = sum(bool(row.problem) for row in rows)
    samples = wording.counted(len(rows) - failed, "sample")
    joined = sum(row.joined for row in rows)
    also = f" and {wording.percent(joined, pairs)} were joined" if joined else ""
    of_pairs, discarded = wording.counted(pairs, "pair"), sum(row.discarded for row in rows)
    if any(row.task != "merge" for row in rows):
        words = f"{wording.percent(pairs - discarded, pairs)} of {of_pairs} were kept, in {samples}."
    else:
        words = f"{wording.percent(merged - joined, pairs)} of {of_pairs} merged{also}, in {samples}."
        words += wording.losses(sum(row.unmerged for row in rows), discarded, pairs)
    return f"{wording.counted(failed, 'sample')} failed. {words}" if failed else words


def _batch_page(
    title: str,
    rows: Sequence[Row],
    outliers: Sequence[Mapping[str, str]],
    notices: Sequence[str],
    options: Options,
    stage: Stage,
    target: int | None,
) -> str:
    filled = [row for row in rows if row.pairs and not row.is_control]
    share = median([row.share for row in filled])
    is_final = stage is Stage.FINISHED
    failed = problems_table(rows, "name poor" if is_final else "name")
    noted = [row for row in rows if row.findings or row.notices]
    finished = [(row, remarks) for row, remarks in zip(rows, outliers, strict=True) if not row.problem]
    odd = [(row, remarks) for row, remarks in finished if remarks]
    bins = 1 + max((max(row.length_bins, default=0) for row in rows), default=0)
    kept = median([row.written / row.pairs for row in filled])
    mood = "poor" if failed else "fair" if odd and kept >= wording.FEW else mood_of(kept)
    standing_out = f"To check: {wording.counted(len(odd), 'sample')}." if odd else "No sample stands out."
    if noted:
        standing_out += f" There are findings or notices for {wording.counted(len(noted), 'sample')}."
    joined = [("Joined, median", wording.percent(median([row.joined / row.pairs for row in filled]), 1))]
    figures = (
        ("Samples", f"{len(rows):,}"),
        ("Pairs, median", f"{median([row.pairs for row in filled]):,.0f}"),
        (f"{_merged_word(rows)}, median", wording.percent(share, 1)),
        *(joined if any(row.joined for row in rows) else ()),
        ("Fragment, median", f"{median([row.median_length for row in filled if row.median_length]):,.0f} bp"),
    )
    notes = [note(f"Note: {notice}") for notice in notices]
    body = (
        banner(mood, headline(rows), paragraph(standing_out), *notes)
        if is_final
        else unfinished_banner(rows, stage is Stage.FOLLOWING, target, *notes),
        tiles(figures) if filled else "",
        section("Failed" if is_final else "Waiting", failed) if failed else "",
        section("To check", _samples(odd, bins, stage, target, explain=True)) if odd else "",
        section("Findings and notices", findings_table(noted)) if noted else "",
        section("All samples", _samples(finished, bins, stage, target), note(f"Options: {changed_options(options)}")),
        section("Files", table(map(_files, rows), ("Sample", "Read in this order"))),
    )
    return page(title, body, reloads=stage is Stage.FOLLOWING, shows_age=stage is Stage.FOLLOWING)


def _samples(
    rows: Sequence[tuple[Row, Mapping[str, str]]], bins: int, stage: Stage, target: int | None, explain: bool = False
) -> str:
    width = (bins - 1) // _MOST_BARS + 1
    bars = (bins - 1) // width + 1
    has_joins, now = any(row.joined for row, _ in rows), time.time()
    start = min((row.growth[0].time for row, _ in rows if row.growth), default=None)

    def cells(row: Row, remarks: Mapping[str, str]) -> list[str]:
        figures = {
            "pairs": f"{row.pairs:,}",
            "merged": wording.percent(row.merged - row.joined, row.pairs) if row.pairs else "",
            **({"joined": wording.percent(row.joined, row.pairs) if row.pairs else ""} if has_joins else {}),
            "length": "" if row.median_length is None else f"{row.median_length:,}",
            "q30": "" if row.q30 is None else wording.percent(row.q30, 1),
        }
        why = f'<div class="note">{text("; ".join(remarks.values()))}</div>' if explain else ""
        counts = row.merged - row.joined, row.unmerged + row.joined, row.discarded
        return [
            f'<td class="name{" fair" if remarks else ""}">{text(row.name)}{" (blank)" * row.is_control}{why}</td>',
            *(cell(figure, "number poor" if name in remarks else "number") for name, figure in figures.items()),
            bar((fate, count / (row.pairs or 1)) for fate, count in zip(FATES, counts, strict=True)),
            f'<td class="label">{sparkline(binned(row.length_bins, 0, width, bars))}</td>',
            *([growth_cell(row, start, now)] if start else ()),
            *(target_cells(row, target, now, stage is Stage.FOLLOWING) if target else ()),
        ]

    shares = (merged := _merged_word([row for row, _ in rows]), *["Joined"] * has_joins)
    headings = [
        "Sample",
        "Pairs",
        *shares,
        "Median bp",
        "Q30",
        f"{merged}, not, discarded",
        f"0 to {bars * width * BIN:,} bp",
    ]
    headings += [f"Pairs over {describe_duration(now - start)}"] if start else []
    headings += [f"To {target:,} reads", ""] if target else []
    return table((cells(*row) for row in rows), headings)


def _merged_word(rows: Sequence[Row]) -> str:
    return "Merged" if all(row.task == "merge" for row in rows) else "Overlapped"


def _files(row: Row) -> tuple[str, str]:
    return cell(row.name, "name"), f"<td>{''.join(map(note, row.files))}</td>"
