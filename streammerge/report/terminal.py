"""The closing summary on standard error."""

import sys
from collections.abc import Iterator, Mapping

from streammerge.messages import MAIN_NAMES, FlagNames
from streammerge.options import Options
from streammerge.outcomes import FATES
from streammerge.report import wording
from streammerge.report.findings.diagnosis import beyond_notices, diagnose
from streammerge.report.histograms import binned, quantile
from streammerge.report.statistics import Statistics, notices_of, overhangs_are_adapters, trimming_of
from streammerge.sizes import format_size

_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█", " .:-=+*#@"
_BINS = 40
_TAIL = 0.002  # of the pairs at each end, left out so that a stray length does not squeeze the picture
_WIDTH = 100


def summarize(statistics: Statistics, options: Options, names: FlagNames = MAIN_NAMES) -> str:
    lines = [wording.verdict(statistics), *_outcome_lines(statistics)]
    if statistics.lengths:
        what = "length without primers" if statistics.primers else "fragment length"
        what = "read length, joins included," if statistics.reasons.get("joined") else what
        lines.append(f"Median {what} {statistics.median_length}:  {_histogram(statistics.lengths)}")
    lines.append(f"{statistics.seconds:.2f} s, peak memory {format_size(statistics.peak_memory)}")
    # A finding that was given as a notice is on the screen already.
    for finding in beyond_notices(diagnose(statistics, options, names), notices_of(statistics)):
        import textwrap

        lines += ["", *textwrap.wrap(finding.text, _WIDTH, break_on_hyphens=False)]
    return "\n".join(lines)


def _outcome_lines(statistics: Statistics) -> Iterator[str]:
    width = len(f"{statistics.pairs:,}")

    def line(count: int, text: str) -> str:
        return f"  {count:>{width},} {wording.percent(count, statistics.pairs):>6}  {text}"

    for fate in FATES:
        for reason, count in wording.reasons_of(statistics, fate):
            name = wording.describe_outcome(reason, statistics.task)
            yield line(count, name if reason == "overlapped" else f"{name}: {wording.describe_reason(reason)}")
        if fate == "merged" and statistics.read_through:
            action = "which was left on" if statistics.task == "correct" else "which was cut off"
            what = "read into adapter" if overhangs_are_adapters(statistics) else "have an overhang"
            yield line(statistics.read_through, f"  of all pairs {what}, {action}")
    for count, what in wording.other_cuts(statistics):
        yield line(count, f"  of all pairs: {what}")
    if statistics.primers:
        yield line(sum(statistics.primers.values()), f"  of all pairs have both primers{_about_primers(statistics)}")
    if statistics.corrected_bases:
        yield f"  Corrected from k-mers: {wording.counted(statistics.corrected_bases, 'base')} of the merged pairs."
    if statistics.orphans:
        yield f"  Also set aside: {wording.counted(statistics.orphans, 'read')} with no mate."


def _about_primers(statistics: Statistics) -> str:
    trimming, counts = trimming_of(statistics), list(statistics.primers.values())
    turned = f"; in {trimming.counts.turned:,}, R1 has primer 2" if trimming and trimming.counts.turned else ""
    seen = f"; {len(counts) - counts.count(0)} of the panel's {len(counts)} pairs were seen" if len(counts) > 1 else ""
    return turned + seen


def _histogram(lengths: Mapping[int, int]) -> str:
    """One line of bars, between the lengths at its two ends."""
    lowest, highest = quantile(lengths, _TAIL) or 0, quantile(lengths, 1 - _TAIL) or 0
    width = (highest - lowest) // _BINS + 1
    counts = binned(lengths, lowest, width, (highest - lowest) // width + 1)
    blocks = _BLOCKS if str(getattr(sys.stderr, "encoding", "")).lower().startswith("utf") else _ASCII_BLOCKS
    tallest = max(counts)
    bars = "".join(blocks[-(-count * (len(blocks) - 1) // tallest)] for count in counts)
    return f"{lowest} |{bars}| {lowest + width * len(counts) - 1}"
