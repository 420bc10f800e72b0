"""The page's section on primers."""

from streammerge.report.html.page import bar, cell, paragraph, section, table
from streammerge.report.statistics import Statistics, trimming_of
from streammerge.report.wording import counted, describe_fate, percent


def primer_section(statistics: Statistics) -> str:
    trimming = trimming_of(statistics)
    if not trimming or not trimming.with_primers:
        return ""
    found, most = sum(trimming.with_primers.values()), max(trimming.with_primers.values())
    words = f"{counted(found, 'pair')} ({percent(found, statistics.pairs)}) had both primers."
    if trimming.turned:
        words += f" In {percent(trimming.turned, found)} of them, R1 had primer 2."
    if len(trimming.with_primers) == 1:
        return section("Primers", paragraph(words))
    if unseen := list(trimming.with_primers.values()).count(0):
        words += f" {unseen} of the {len(trimming.with_primers)} pairs of primers were not seen at all."
    rows = [
        (
            *(cell(name, "name") for name in names),
            cell(f"{pairs:,}", "number"),
            cell(f"{trimming.merged_with_primers[names]:,}", "number"),
            bar([("merged", pairs / max(most, 1))]),
        )
        for names, pairs in trimming.with_primers.items()
    ]
    headings = ("Primer 1", "Primer 2", "Pairs", describe_fate("merged", statistics.task).capitalize(), "")
    return section("Primers", paragraph(words), table(rows, headings))
