"""The HTML report of one run: the verdict first, and then the evidence."""

import math

from streammerge.messages import Message, code_of
from streammerge.options import Options
from streammerge.outcomes import FATES
from streammerge.report import wording
from streammerge.report.findings.diagnosis import Finding, diagnose
from streammerge.report.histograms import binned, quantile
from streammerge.report.html.charts import Chart
from streammerge.report.html.page import banner, bar, cell, note, page, paragraph, section, table, text, tiles
from streammerge.report.html.quality_sections import quality_sections
from streammerge.report.json_report import Report, describe_options
from streammerge.report.statistics import (
    Statistics,
    notices_of,
    overhangs_are_adapters,
    survey_of,
    trimming_of,
    truly_merged,
)
from streammerge.report.survey import Survey
from streammerge.report.wording import counted, describe_fate, percent
from streammerge.sizes import format_size

_MOST_COLUMNS = 400
_LEAST_MARGIN = 10  # bases on either side of the lengths, so that one amplicon is a peak and not a wall
_LEAST_BASES = 100  # behind a point of a chart
_LEAST_ERRORS = 3  # with fewer, a fitted rate is mostly its starting value
_NOTABLE_GAP = 3  # in quality, which is twice the errors


def run_page(report: Report) -> str:
    statistics, survey = report.statistics, survey_of(report.statistics)
    body = [_verdict(report)]
    if statistics.pairs:
        body += [_figures(statistics), _outcomes(statistics), primer_section(statistics), _lengths(statistics)]
    if survey and survey.quality:
        body += quality_sections(survey.quality, statistics.task)
    if survey:
        body += [_cycles(survey), _qualities(survey), _adapters(statistics, survey)]
    return page(report.sample, [*body, _run(report)], reloads=report.status == "running")


def mood_of(success: float) -> str:
    return "good" if success >= wording.MOST else "fair" if success >= wording.FEW else "poor"


def _verdict(report: Report) -> str:
    statistics = report.statistics
    if report.status == "failed":
        so_far = note("The figures below cover the pairs before the failure.") if statistics.pairs else ""
        return banner("poor", "The run failed.", paragraph(report.error or ""), so_far)
    parts = [note("Still running. This page reloads by itself.")] if report.status == "running" else []
    if report.learning is not None:
        so_far = f"{wording.counted(report.learning, 'pair')} so far, of up to {report.options.learn_pairs:,}."
        return banner("fair", "Learning a profile.", paragraph(f"{so_far} No reads are written until then."), *parts)
    if report.status == "running" and not statistics.pairs:
        return banner("fair", "Waiting for reads.", *parts)
    findings = diagnose(statistics, report.options, report.names)
    parts += list(map(finding_paragraph, findings)) or [paragraph("Nothing here calls for other settings.")]
    shown = [finding.code for finding in findings]
    parts += [note(f"Note: {notice}") for notice in notices_of(statistics) if code_of(notice) not in shown]
    return banner(mood_of(wording.success(statistics)), wording.verdict(statistics), *parts)


def finding_paragraph(finding: Finding) -> str:
    remedy = "".join(
        f"<code>{text(piece)}</code>" if is_flag else text(piece) for piece, is_flag in finding.remedy.pieces
    )
    return f"<p><b>{text(finding.cause)}</b> {remedy}</p>"


def _figures(statistics: Statistics) -> str:
    merged = wording.describe_fate("merged", statistics.task).capitalize()
    figures = [
        ("Pairs", f"{statistics.pairs:,}"),
        (merged, wording.percent(truly_merged(statistics), statistics.pairs)),
    ]
    if joined := statistics.reasons.get("joined"):
        figures.append(("Joined", wording.percent(joined, statistics.pairs)))
    if statistics.corrected_bases:
        figures.append(("Bases corrected from k-mers", f"{statistics.corrected_bases:,}"))
    if statistics.orphans:
        figures.append(("Reads with no mate", f"{statistics.orphans:,}"))
    if statistics.lengths:
        figures.append(("Median fragment", f"{statistics.median_length:,} bp"))
        figures.append(("Median overlap", f"{quantile(statistics.overlaps, 0.5):,} bp"))
    if (survey := survey_of(statistics)) and (rate := survey.mismatch_rate) is not None:
        figures.append(("Mismatches", f"{rate:.2%}"))
    return tiles(figures)


def _outcomes(statistics: Statistics) -> str:
    rows = [
        (
            cell(wording.describe_outcome(reason, statistics.task).capitalize(), "label"),
            cell(wording.describe_reason(reason)),
            cell(f"{count:,}", "number"),
            cell(wording.percent(count, statistics.pairs), "number"),
            bar([(fate, count / statistics.pairs)]),
        )
        for fate in FATES
        for reason, count in wording.reasons_of(statistics, fate)
    ]
    cuts = [f"{what.capitalize()}: {wording.counted(count, 'pair')}." for count, what in wording.other_cuts(statistics)]
    return section("Outcomes", table(rows), *map(paragraph, cuts))


def _lengths(statistics: Statistics) -> str:
    lengths = statistics.lengths
    if not lengths:
        return ""
    lowest, highest = min(lengths), max(lengths)
    width = (highest - lowest) // _MOST_COLUMNS + 1
    heights = binned(lengths, lowest, width, (highest - lowest) // width + 1)
    span = max(lowest - _LEAST_MARGIN, 0), highest + _LEAST_MARGIN
    chart = Chart("Fragment length (bp)", span, "Pairs" if width == 1 else f"Pairs per {width} bp", max(heights))
    chart.add_columns(max(lowest - 0.5, 0), width, heights)
    commonest = max(lengths, key=lengths.__getitem__)
    words = (
        f"Nine in ten are from {quantile(lengths, 0.05):,} to {quantile(lengths, 0.95):,} bp. "
        f"The commonest length is {commonest:,} bp ({wording.percent(lengths[commonest], statistics.merged)})."
    )
    caveat = "A fragment too long for its mates to overlap cannot be measured, and is not shown."
    if statistics.reasons.get("joined"):
        caveat = "A joined pair is shown at the length of its two reads and the Ns, which is not its fragment's."
    if (trimming := trimming_of(statistics)) and trimming.counts.start_bases:
        caveat += " Lengths leave out the primers and clipped bases."
    return section("Fragment lengths", paragraph(words), chart.svg(), note(caveat))


def _cycles(survey: Survey) -> str:
    percents = [[rate and 100 * rate for rate in survey.mismatch_rates(mate, _LEAST_BASES)] for mate in range(2)]
    known = [percent for mate in percents for percent in mate if percent is not None]
    if not known:
        return ""
    chart = Chart("Cycle", (0, max(map(len, percents))), "Mismatches (%)", max(known), finest_y=0.01)
    for mate in range(2):
        chart.add_line(mate, percents[mate])
    caveat = (
        "How often a base differs from the other mate's reading of it, so either may be the wrong one. "
        "A spike in one mate points to a bad cycle. Only cycles that lie in overlaps are shown."
    )
    return section("Errors by cycle", chart.svg(), note(caveat))


def _qualities(survey: Survey) -> str:
    points = [
        [
            (quality, -10 * math.log10(rate))
            for quality, (bases, rate) in mate.items()
            if bases >= _LEAST_BASES and bases * rate >= _LEAST_ERRORS
        ]
        for mate in survey.by_quality
    ]
    if not any(points):
        return ""
    highest = max(max(point) for mate in points for point in mate)
    chart = Chart("Reported quality", (0, highest), "Observed quality", highest)
    chart.add_guide((0, 0), (highest, highest))
    for mate in range(2):
        chart.add_dots(mate, points[mate])
    caveat = (
        "Below the dashed line, bases are wrong more often than their quality says. Estimated from where merged "
        "mates disagree, so errors made before sequencing, as in PCR, do not show."
    )
    return section("Reported against observed quality", paragraph(_judge_qualities(survey)), chart.svg(), note(caveat))


def _judge_qualities(survey: Survey) -> str:
    counts = [(quality, bases, rate) for mate in survey.by_quality for quality, (bases, rate) in mate.items()]
    ratio = sum(bases * rate for _, bases, rate in counts) / sum(bases * 10 ** (-q / 10) for q, bases, _ in counts)
    gap = 10 * math.log10(ratio)
    if abs(gap) < _NOTABLE_GAP:
        return "Overall, the reads have about as many errors as their qualities predict."
    if gap < 0:
        return f"Overall, the reads are better than their qualities say, with {ratio:.0%} of the errors predicted."
    excess = "The reads have {ratio:.1f} times the errors that their qualities predict. A {profile} allows for that."
    return Message("optimistic_qualities", excess, ratio=ratio)


def _adapters(statistics: Statistics, survey: Survey) -> str:
    count = wording.with_adapter(statistics)
    if not count:
        return section("Adapters", paragraph("No fragment was found to be shorter than its reads, so none was seen."))
    words = (
        f"{wording.counted(count, 'pair')} ({wording.percent(count, statistics.pairs)}) read past the fragment's end."
    )
    if survey.kit:
        words += f" The adapters are those of {survey.kit}."
    elif any(survey.adapters):
        words += " What follows the fragment is not a kit that streammerge knows."
    else:
        words += " Too few of them agree on what follows for an adapter to be named."
    rows = [
        (cell(f"R{mate}", "label"), cell(adapter, "sequence"))
        for mate, adapter in enumerate(survey.adapters, 1)
        if adapter
    ]
    return section(
        "Adapters" if overhangs_are_adapters(statistics) else "Overhangs", paragraph(words), table(rows) if rows else ""
    )


def changed_options(options: Options) -> str:
    defaults = describe_options(Options())
    changed = [f"{name}={value}" for name, value in describe_options(options).items() if value != defaults[name]]
    return ", ".join(changed) or "the defaults"


def _run(report: Report) -> str:
    statistics = report.statistics
    facts = [("Input", name) for name in statistics.inputs]
    facts.append(("Options", changed_options(report.options)))
    if statistics.workers:
        used = f"{statistics.seconds:,.2f} s, {wording.counted(statistics.workers, 'worker')}"
        facts.append(("Resources", f"{used}, peak memory {format_size(statistics.peak_memory)}"))
    if (survey := survey_of(statistics)) and survey.pairs < statistics.pairs:
        facts.append(("Sampling", f"Read quality, errors and adapter sequences come from {survey.pairs:,} pairs."))
    return section("The run", table((cell(name, "label"), cell(value)) for name, value in facts))


def primer_section(statistics: Statistics) -> str:
    trimming = trimming_of(statistics)
    if not trimming or not trimming.with_primers:
        return ""
    found, most = sum(trimming.with_primers.values()), max(trimming.with_primers.values())
    words = f"{counted(found, 'pair')} ({percent(found, statistics.pairs)}) had both primers."
    if trimming.counts.turned:
        words += f" In {percent(trimming.counts.turned, found)} of them, R1 had primer 2."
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
