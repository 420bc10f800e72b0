"""The page's sections on read quality: what people would otherwise open FastQC for."""

from collections.abc import Callable, Iterable

from streammerge.layout.counts import BASE_LETTERS, QUALITY_CYCLES
from streammerge.messages import Message
from streammerge.report.histograms import binned
from streammerge.report.html.charts import HALF_WIDTH, Chart
from streammerge.report.html.page import bar, cell, note, paragraph, section, table
from streammerge.report.read_quality import MateQuality, ReadQuality
from streammerge.report.wording import percent

_Q30, _LEAST_TOP_QUALITY = 30, 40
_MOST_COLUMNS = 160
_NOTABLE_POLY_G = 0.01  # of the pairs
_AFTER = {"merge": "In the merged reads", "trim": "After trimming", "correct": "After correction"}


def quality_sections(quality: ReadQuality, task: str) -> list[str]:
    return [
        _overview(quality, task),
        _quality_by_cycle(quality),
        _base_content(quality),
        _read_lengths(quality),
        _expected_errors(quality),
    ]


def _overview(quality: ReadQuality, task: str) -> str:
    figures: list[tuple[str, Callable[[MateQuality], str]]] = [
        ("Read length", _describe_lengths),
        ("Bases at Q30 or more", lambda mate: _share(mate.q30_bases, mate.scored_bases)),
        ("GC content", lambda mate: _share(mate.count_of("GC"), mate.count_of("ACGT"))),
        ("Unknown bases (N)", lambda mate: _share(mate.count_of("N"), mate.bases)),
        ("Reads with adapter", lambda mate: _share(mate.with_adapter, quality.pairs)),
        ("Reads ending in poly-G", lambda mate: _share(mate.with_poly_g, quality.pairs)),
    ]
    rows = [(cell(name), *(cell(figure(mate)) for mate in quality.mates)) for name, figure in figures]
    words = (
        f"{percent(quality.with_adapter, quality.pairs)} of the pairs came with a known adapter, "
        f"and {percent(quality.with_poly_g, quality.pairs)} with a poly-G tail."
    )
    caveat = "A base at Q30 has one chance in 1,000 of being wrong." if quality.scored_bases else ""
    if quality.with_poly_g >= _NOTABLE_POLY_G * quality.pairs:
        caveat += " Poly-G is how NextSeq, NovaSeq and other two-colour sequencers read a loss of signal."
    summary = paragraph(_describe_q30(quality, task)) + paragraph(words)
    return section("Read quality", summary, table(rows, ("As read", "R1", "R2")), caveat and note(caveat.strip()))


def _describe_q30(quality: ReadQuality, task: str) -> str:
    if not quality.scored_bases:
        return "The input has no qualities."
    before = f"{percent(quality.q30_bases, quality.scored_bases)} of the bases were read at Q30 or more"
    if not quality.written_bases:
        return f"{before}."
    return f"{before}. {_AFTER[task]}, the share is {percent(quality.written_q30_bases, quality.written_bases)}."


def _describe_lengths(mate: MateQuality) -> str:
    shortest, longest, mean = (
        min(mate.reads_by_length),
        max(mate.reads_by_length),
        mate.bases / sum(mate.reads_by_length.values()),
    )
    if longest == QUALITY_CYCLES:
        return f"mean {mean:,.0f} bp"
    return f"{longest} bp" if shortest == longest else f"{shortest} to {longest} bp, mean {mean:.0f}"


def _quality_by_cycle(quality: ReadQuality) -> str:
    means = [mate.mean_quality_by_cycle[: QUALITY_CYCLES - 1] for mate in quality.mates]
    if not any(means):
        return ""
    highest = max(_LEAST_TOP_QUALITY, *(mean or 0 for mate in means for mean in mate))
    charts = []
    for mate in range(2):
        chart = Chart("Cycle", (0, _cycles_shown(quality)), "Mean quality", highest, width=HALF_WIDTH)
        chart.add_guide((0, _Q30), (_cycles_shown(quality), _Q30))
        chart.add_line(mate, means[mate], with_key=False)
        charts.append(chart.svg() if means[mate] else note("No qualities."))
    words = " ".join(_describe_decline(f"R{mate + 1}", means[mate]) for mate in range(2) if means[mate])
    caveat = "The dashed line is Q30. Quality usually falls along a read, and sooner in R2." + _cut_off(quality)
    return section("Quality by cycle", paragraph(words), _side_by_side(charts), note(caveat))


def _describe_decline(name: str, means: list[float | None]) -> str:
    low = [cycle for cycle, mean in enumerate(means, 1) if mean is not None and mean < _Q30]
    if not low or len(low) == len(means):
        return f"{name} averages {'under Q30' if low else 'Q30 or more'} in every cycle."
    where = f"cycle {low[0]} only" if len(low) == 1 else f"{len(low)} cycles, the first being cycle {low[0]}"
    return f"{name} averages under Q30 in {where}."


def _base_content(quality: ReadQuality) -> str:
    if not _cycles_shown(quality):
        return ""
    charts = []
    for mate in quality.mates:
        cycles = mate.cycles[: QUALITY_CYCLES - 1]
        chart = Chart("Cycle", (0, _cycles_shown(quality)), "Bases (%)", 100, width=HALF_WIDTH)
        chart.add_layers(BASE_LETTERS, [[100 * count / sum(cycle) for count in cycle] for cycle in cycles])
        charts.append(chart.svg())
    caveat = (
        "Shotgun reads give level bands, apart from their first few cycles. Amplicons give stripes, because "
        "most reads have the same base in a cycle. G that swells towards the end is poly-G."
    )
    return section("Base content by cycle", _side_by_side(charts), note(caveat + _cut_off(quality)))


def _read_lengths(quality: ReadQuality) -> str:
    if all(len(mate.reads_by_length) == 1 for mate in quality.mates):
        return ""
    longest = max(max(mate.reads_by_length) for mate in quality.mates)
    width = longest // _MOST_COLUMNS + 1
    heights = [binned(mate.reads_by_length, 0, width, longest // width + 1) for mate in quality.mates]
    title, charts = "Reads" if width == 1 else f"Reads per {width} bp", []
    for mate in heights:
        chart = Chart("Read length (bp)", (0, longest + width), title, max(map(max, heights)), width=HALF_WIDTH)
        chart.add_columns(0, width, mate)
        charts.append(chart.svg())
    caveat = "Illumina reads that differ in length have been trimmed already, or come from several runs."
    if longest == QUALITY_CYCLES:
        caveat += f" Reads longer than {QUALITY_CYCLES} bp are shown at that length."
    return section("Read lengths", _side_by_side(charts), note(caveat))


def _expected_errors(quality: ReadQuality) -> str:
    if not quality.merged_reads:
        return ""
    at_most = quality.merged_by_error_limit
    rows = [
        (
            cell(f"At most {limit}", "label"),
            cell(percent(reads, quality.merged_reads), "number"),
            bar([("merged", reads / quality.merged_reads)]),
        )
        for limit, reads in at_most.items()
    ]
    words = (
        f"A merged read has {quality.mean_expected_errors:.2f} wrong bases on average, going by its qualities. "
        f"{percent(at_most[1], quality.merged_reads)} have one or fewer, a usual limit for amplicons."
    )
    caveat = Message("help", "Each share is what {max_expected_errors} would keep of the reads that were written.")
    return section("Expected errors", paragraph(words), table(rows), note(caveat))


def _cycles_shown(quality: ReadQuality) -> int:
    """The last cycle that is counted holds all the later ones too, so it is left out."""
    return min(max(len(mate.cycles) for mate in quality.mates), QUALITY_CYCLES - 1)


def _cut_off(quality: ReadQuality) -> str:
    is_cut = any(QUALITY_CYCLES in mate.reads_by_length for mate in quality.mates)
    return f" Only the first {QUALITY_CYCLES - 1} cycles are shown." if is_cut else ""


def _side_by_side(charts: Iterable[str]) -> str:
    panels = (f'<div><h3 class="r{mate}">R{mate}</h3>{chart}</div>' for mate, chart in enumerate(charts, 1))
    return f'<div class="mates">{"".join(panels)}</div>'


def _share(part: int, whole: int) -> str:
    return percent(part, whole) if whole else "n/a"
